"""LSL is kept to this computer, and to this test run, before anything can load liblsl."""

import os
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from app.cli import ONE_THREAD
from run import LIVE_LANES, virtual_display
from stimuli.lsl_scope import settings_text
from tests.support.wine import SkipUnloadable, is_wine

# BLAS reads these when NumPy is first imported, which is after this file.
os.environ.update(dict.fromkeys(ONE_THREAD, "1"))
# What commands print is read in this encoding, whatever the code page.
os.environ["PYTHONIOENCODING"] = "utf-8"

if is_wine():
    sys.meta_path.insert(0, SkipUnloadable())

# Of a test that opens a window, unless it is marked with what it takes.
USUAL_SECONDS = 20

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
    """Tests in real time share a few lanes, and the others go file by file beside them.

    Linux gives each lane a virtual screen. Elsewhere they all take turns on the real one.
    """
    lanes = [0.0] * (LIVE_LANES if sys.platform == "linux" else 1)
    for item in sorted(filter(is_live, items), key=usual_seconds, reverse=True):
        lane = lanes.index(min(lanes))
        lanes[lane] += usual_seconds(item)
        item.add_marker(pytest.mark.xdist_group(f"lane-{lane}"))
    for item in items:
        if "screen" in item.fixturenames:
            item.add_marker("slow")
        if not is_live(item):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    items.sort(key=lambda item: not is_live(item))


def is_live(item):
    if item.get_closest_marker("unhurried") and sys.platform == "linux":
        return False
    return "screen" in item.fixturenames or item.get_closest_marker("real_time") is not None


def usual_seconds(item):
    takes = item.get_closest_marker("takes")
    return takes.args[0] if takes else USUAL_SECONDS if "screen" in item.fixturenames else 1


def pytest_runtest_setup(item):
    """A worker that has come to the other tests gives way to those that draw frames."""
    is_worker = hasattr(item.config, "workerinput")
    if is_worker and not is_live(item) and hasattr(os, "SCHED_IDLE"):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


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
