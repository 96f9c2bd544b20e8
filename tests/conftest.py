"""LSL is kept to this computer, and to this test run, before anything can load liblsl."""

import os
import sys
import tempfile
import uuid
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from app.lsl_scope import settings_text  # noqa: E402
from run import virtual_display  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    path = Path(folder.name, "lsl_api.cfg")
    path.write_text(f"[lab]\nSessionID = tests-{uuid.uuid4().hex}\n")
    os.environ["LSLAPICFG"] = str(path)
    path.write_text(settings_text(local=True))
    os.environ["SSVEP_SPELLER_DATA"] = str(Path(folder.name, "data"))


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
