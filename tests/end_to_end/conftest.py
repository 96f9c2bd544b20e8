"""Real PsychoPy windows, real LSL, and the command in processes of its own."""

import pytest


@pytest.fixture(autouse=True)
def data(screen, tmp_path, monkeypatch):
    monkeypatch.setenv("SSVEP_SPELLER_DATA", str(tmp_path / "data"))
    return tmp_path / "data"
