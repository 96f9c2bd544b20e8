"""Erasing all in the data folder that holds or reveals what one person wrote."""

import contextlib
import shutil
from pathlib import Path

from app.writing.keeping import DRAFT, MESSAGES, WORDS, read_draft
from calibration.recordings.records import our_events, settings_of
from calibration.recordings.xdf.reader import read_xdf
from calibration.store.folder import RECORDING, DataFolder, is_name, person_key
from calibration.store.people import CALIBRATED, SUPERSEDED, Person, Run, everyone
from calibration.store.staging import SCRATCH
from paradigms import SpellerError


def forget_words(person: Person) -> None:
    """With the damaged and half-written copies."""
    for path in [*person.folder.glob(f"{WORDS}*"), *person.folder.glob(f"{SCRATCH}*")]:
        _erase(path)


def forget_text(data: DataFolder, person: Person, sessions: list[Path]) -> None:
    """Their calibrations stay, since those are cued at random."""
    forget_words(person)
    for path in person.folder.glob(f"{MESSAGES}*"):
        _erase(path)
    person.forget_learned()
    for run in [*person.runs(CALIBRATED), *person.runs(SUPERSEDED)]:
        if run.notes.get("spelled"):
            run.path.unlink()
    # What a power cut left half written does not say whose it is, and is of use to nobody.
    for folder in (data.root / "sessions", data.exports, *person.folder.glob("*/")):
        for scratch in folder.glob(f"{SCRATCH}*"):
            _erase(scratch)
    for session in sessions:
        # The menu names its exports after the session.
        for export in data.exports.glob(f"{session.name}*"):
            _erase(export)
        # The recording says whose it is, so it goes last, and a second try still finds it.
        for path in sorted(session.iterdir(), key=lambda path: path.name == RECORDING):
            _erase(path)
        session.rmdir()


def written_sessions(data: DataFolder, name: str) -> list[Path]:
    """Those in which this person spelled. One whose writer cannot be told is named."""
    found = []
    for session in sorted(data.root.glob("sessions/[!.]*/")):
        if session.name.endswith("_calibrate") or not any(session.iterdir()):
            continue
        writers = _writers(session)
        if not writers:
            data.notify(f"Who wrote in {session} cannot be read. If it was {name}, delete it.")
        elif person_key(name) in writers:
            found.append(session)
    return found


def imports_that_may_be_theirs(data: DataFolder, name: str) -> list[tuple[str, str]]:
    """The person and the run of each import of spelling that did not say whose it was."""
    return [
        (person.name, run.path.stem)
        for person in everyone(data)
        if person_key(person.name) != person_key(name)
        for run in [*person.runs(CALIBRATED), *person.runs(SUPERSEDED)]
        if _may_be_by(run, name)
    ]


def _may_be_by(run: Run, name: str) -> bool:
    # A MATLAB export of an earlier release did not say that it was of spelling.
    is_matlab = str(run.notes.get("from", "")).lower().endswith(".mat")
    spelled = run.notes.get("spelled", is_matlab)
    return bool(spelled) and run.notes.get("writer", person_key(name)) == person_key(name)


def _writers(session: Path) -> set[str | None]:
    """By the recording and by the text, since either may be damaged. None is nobody by name."""
    writers: set[str | None] = set()
    with contextlib.suppress(SpellerError):
        writers.add(read_draft(session / DRAFT)[0])
    with contextlib.suppress(SpellerError):
        markers = our_events(read_xdf(session / RECORDING, with_eeg=False))
        if settings := settings_of(markers):
            spelled = settings.get("mode") != "calibrate" and is_name(settings.get("subject"))
            writers.add(person_key(settings["subject"]) if spelled else None)
    return writers


def _erase(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()
