"""LSL is kept to this computer, and to this test run, before anything can load liblsl."""

import os
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from app.cli import ONE_THREAD
from app.lsl_scope import settings_text
from run import virtual_display

# BLAS reads these when NumPy is first imported, which is after this file.
os.environ.update(dict.fromkeys(ONE_THREAD, "1"))

untimed = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("seeded", derandomize=True, database=None, **untimed)
settings.load_profile("seeded")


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
    items.sort(key=lambda item: "screen" not in item.fixturenames)


@pytest.fixture(scope="session")
def screen():
    """A virtual screen on Linux, so that no test flickers at whoever runs it."""
    if sys.platform != "linux":
        pytest.skip("the tests that open a window need Xvfb, which is for Linux")
    with virtual_display() as display, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", display)
        yield display


@pytest.fixture
def cli(tmp_path, capfd):
    """Runs a command that needs no window in this process, on the test's own data folder."""
    from tests.support.commands import InProcess

    return InProcess(tmp_path / "data", capfd)
