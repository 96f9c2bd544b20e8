"""A file's trials, checked against their labels and added to the source library."""

import filecmp
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calibration.evaluation.overlap import shared_stretches
from calibration.labels.check import LabelCheck, check_labels
from calibration.recordings.readers.cutting import PIECES
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.values import FileTrials
from calibration.recordings.reading import GivenFile, read_file
from calibration.recordings.writers.archive import unpack_session
from calibration.store.folder import RECORDING, DataFolder, person_key
from calibration.store.imports import Library, Placed, origin_of
from calibration.store.people import Run
from calibration.store.staging import staged
from calibration.store.trials_file import paradigm_of
from paradigms import Paradigm

# Those of a file's notes that are stored with its trials.
KEPT_NOTES = ("refresh_hz", "lag_seconds", "simulated", "locked", "spelled", PIECES)


@dataclass(frozen=True)
class Imported:
    """A `misfit` is stored but not used, since its labels do not fit its EEG."""

    found: FileTrials
    paradigm: Paradigm
    check: LabelCheck
    is_misfit: bool
    placed: Placed


def import_file(
    library: Library,
    file: GivenFile,
    options: ImportOptions,
    subject: str | None,
    as_labelled: bool,
) -> Imported:
    """`subject` overrules the file's own. `as_labelled` overrules the check of labels."""
    found = read_file(file, options)
    paradigm = paradigm_of(found.trials, options.paradigm)
    trials = replace(found.trials, paradigm=paradigm.name, definition=paradigm)
    check = check_labels(trials, paradigm)
    is_misfit = check.fits is False and not as_labelled
    notes = _notes(file, found, options)
    if is_misfit:
        notes["misfit"] = check.text
    remarks = list(found.remarks)
    # Pieces always overlap a little: each ends a visual latency after the next begins.
    if not options.split_seconds:
        overlapping = (shared_stretches([trials]).sum(axis=1) > 1).sum()
        if overlapping:
            remarks.append(f"{overlapping} trials share EEG with others. Is --window too long?")

    def is_better(earlier: Run) -> bool:
        if check.fits or as_labelled or "misfit" in earlier.notes:
            return False
        return is_misfit or bool(check_labels(earlier.trials, paradigm_of(earlier.trials)).fits)

    placed = library.add(
        trials,
        notes,
        subject=subject or found.subject,
        usual_name=file.stem,
        renames=bool(subject),
        is_better=is_better,
    )
    found = replace(found, trials=trials, remarks=remarks)
    return Imported(found, paradigm, check, is_misfit, placed)


def _notes(file: GivenFile, found: FileTrials, options: ImportOptions) -> dict[str, Any]:
    notes = {name: found.notes[name] for name in KEPT_NOTES if name in found.notes}
    notes["from"] = file.name
    notes["markers"] = [pair.rpartition("=")[0] for pair in options.markers]
    paths = [file] if isinstance(file, Path) else [path for path, _ in file.files]
    part = f"{options.stream} {options.variable}"
    notes["origin"] = " ".join(sorted(origin_of(path, part) for path in paths))
    # A BIDS label is not the name that its person writes under.
    if notes.get("spelled") and found.subject and not file.name.startswith("sub-"):
        notes["writer"] = person_key(found.subject)
    return notes


def keep_session(data: DataFolder, archive: Path) -> None:
    """A session's archive also becomes one of this lab's sessions, unless it is one already."""
    with tempfile.TemporaryDirectory() as scratch:
        unpack_session(archive, Path(scratch))
        recording = Path(scratch, RECORDING)
        if any(
            filecmp.cmp(recording, known / RECORDING, shallow=False) for known in data.sessions()
        ):
            return
        with staged(data.new_session("imported")) as draft:
            draft.mkdir()
            for file in Path(scratch).iterdir():
                shutil.copyfile(file, draft / file.name)
