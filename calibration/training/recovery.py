"""Calibrations that were killed before their trials reached the profile."""

from collections.abc import Callable
from pathlib import Path

from calibration.recordings.records import our_events, trial_records
from calibration.recordings.session import session_of
from calibration.recordings.xdf.reader import read_xdf
from calibration.store.damage import if_whole
from calibration.store.folder import RECORDING, DataFolder
from calibration.store.people import CALIBRATED, UNFINISHED, Person, Run
from calibration.store.staging import staged
from paradigms import SpellerError


def note_unfinished(person: Person, session: Path) -> Path:
    """The note stays until the session's trials are stored."""
    person.register()
    note = person.folder / UNFINISHED / session.name
    with staged(note) as draft:
        draft.touch()
    return note


def recover_calibrations(data: DataFolder, person: Person, notify: Callable[[str], None]) -> None:
    """Store the finished trials of any calibration that was killed before it could."""
    for note in sorted(person.folder.glob(f"{UNFINISHED}/[!.]*")):
        recording = data.root / "sessions" / note.name / RECORDING
        try:
            if recording.exists() and _recovered(recording, person, notify):
                note.unlink()
        except (SpellerError, OSError) as error:
            notify(
                f"The unfinished session {note.name} could not be recovered. {error} "
                f"It is tried again at each start, unless you delete {note}."
            )


def _recovered(recording: Path, person: Person, notify: Callable[[str], None]) -> bool:
    """Whether the profile now has all that the recording holds."""
    file = read_xdf(recording)
    name = recording.parent.name
    if not any(record.end and not record.spoiled for record in trial_records(our_events(file))):
        # One that was cut short may yet be replaced by a whole copy.
        return bool(file.streams) and not file.skipped
    session = session_of(file, recording)
    trials = session.trials()
    stored = if_whole(person.path_of(CALIBRATED, name), Run.read, notify)
    if stored is None or len(stored.trials) < len(trials):
        # Only the stored run knows what the wizard found, such as a broken phase lock.
        person.add(CALIBRATED, name, trials, session.notes() | (stored.notes if stored else {}))
        notify(f"{len(trials)} trials were recovered from the unfinished session {name}.")
    return True
