"""The installation, the data folder and sound."""

import sys
import tempfile
from importlib.util import find_spec

import pylsl

from app.checks.findings import FAULT, FINE, WARNING, Finding
from app.writing.alarm import try_alarm
from app.writing.speech import try_speaking
from calibration.store.folder import DataFolder

EXTRAS = {"brainflow": "boards", "torch": "torch", "pyttsx3": "speech", "distributed": "cluster"}


def installation() -> Finding:
    present = [extra for module, extra in EXTRAS.items() if find_spec(module)]
    versions = f"Python {sys.version.split()[0]}, liblsl {pylsl.library_version() / 100:.2f}"
    return Finding("Installation", FINE, f"{versions}; extras: {', '.join(present) or 'none'}.")


def data_folder(data: DataFolder) -> Finding:
    try:
        data.root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=data.root).close()
    except OSError as error:
        return Finding("Data folder", FAULT, f"{data.root}: {error.strerror}. Pass another --data.")
    return Finding("Data folder", FINE, str(data.root))


def speech(language: str) -> Finding:
    problem = try_speaking(language)
    if problem:
        return Finding("Speech", WARNING, problem)
    return Finding("Speech", FINE, "A voice works. The loudspeaker was not tried.")


def alarm() -> Finding:
    """Silence is played, so that a check frightens nobody."""
    problem = try_alarm(aloud=False)
    if problem:
        return Finding("Alarm", WARNING, f"{problem} It will only show, on both screens.")
    return Finding("Alarm", FINE, "Sound can be played. spell --check-first plays it aloud.")
