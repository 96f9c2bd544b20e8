"""LSL is kept to this computer, and to this test run, before anything can load liblsl."""

import os
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from app.cli import ONE_THREAD
from run import virtual_display
from stimuli.lsl_scope import settings_text
from tests.support.wine import SkipUnloadable, is_wine

# BLAS reads these when NumPy is first imported, which is after this file.
os.environ.update(dict.fromkeys(ONE_THREAD, "1"))
# What commands print is read in this encoding, whatever the code page.
os.environ["PYTHONIOENCODING"] = "utf-8"

if is_wine():
    sys.meta_path.insert(0, SkipUnloadable())

untimed = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("seeded", derandomize=True, database=None, **untimed)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--on-screen",
        action="store_true",
        help="on Windows and macOS, also run the tests that flicker on the real screen",
    )


def pytest_configure(config):
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    path = Path(folder.name, "lsl_api.cfg")
    path.write_text(f"[lab]\nSessionID = tests-{uuid.uuid4().hex}\n")
    os.environ["LSLAPICFG"] = str(path)
    path.write_text(settings_text(local=True))
    os.environ["SSVEP_SPELLER_DATA"] = str(Path(folder.name, "data"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that open a window are slow. They go first, so that the others fill in beside them."""
    for item in items:
        if "screen" in item.fixturenames:
            item.add_marker("slow")
            if sys.platform != "linux":
                item.add_marker(pytest.mark.xdist_group("the one screen"))
    items.sort(key=lambda item: "screen" not in item.fixturenames)


@pytest.fixture(scope="session")
def screen(request):
    """A virtual screen on Linux. Elsewhere, no test flickers at someone who has not asked."""
    if sys.platform != "linux":
        if not request.config.getoption("--on-screen"):
            pytest.skip("it flickers on the real screen; pass --on-screen")
        yield None
        return
    with virtual_display() as display, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", display)
        yield display


@pytest.fixture
def cli(tmp_path, capfd):
    """Runs a command that needs no window in this process, on the test's own data folder."""
    from benchmarks.support.commands import InProcess

    return InProcess(tmp_path / "data", capfd)
