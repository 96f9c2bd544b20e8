"""`import`: other recordings become people in the source library."""

import contextlib
import filecmp
import shutil
import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.options.files import FileFlags
from app.options.freezing import frozen
from app.options.likely import advising, reordered, typed
from app.paths import data_path
from app.terminal import Result, progress, table, warn
from calibration.evaluation.overlap import shared_stretches
from calibration.labels.check import check_labels
from calibration.recordings.readers.cutting import PIECES
from calibration.recordings.readers.matlab import CODE_FILE
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import GivenFile, read_file
from calibration.recordings.writers.archive import unpack_session
from calibration.store.folder import RECORDING, DataFolder, person_key
from calibration.store.imports import EARLIER_KEPT, Library, origin_of
from calibration.store.people import Run
from calibration.store.staging import staged
from calibration.store.trials_file import paradigm_of
from decoders.trials import IDLE
from paradigms import SpellerError

RIG_NOTES = ("refresh_hz", "lag_seconds", "simulated", "locked", "spelled", PIECES)


@dataclass(frozen=True)
class ImportCommand:
    reading: FileFlags
    window: float | None


def run(parsed: Namespace) -> Result:
    command = frozen(ImportCommand, parsed)
    options = command.reading
    window = ["--window", str(command.window)] * bool(command.window)
    data = DataFolder(data_path(options.data))
    rows = []
    failures = list[str]()
    import_options = replace(options.import_options(), window_seconds=command.window)
    sources = [source for source in options.given_files() if source.name != CODE_FILE]
    library = Library(data)
    with progress("Importing", len(sources)) as advance:
        for source in sources:
            try:
                with advising("import", options, *window), _one_step(advance) as partly:
                    rows.append(
                        _add(library, source, replace(import_options, advance=partly), options)
                    )
                if isinstance(source, Path) and source.suffix.lower() == ".zip":
                    _keep_session(data, source)
            except SpellerError as error:
                failures.append(str(error))
    header = "subject", "paradigm", "trials", "blocks", "status", "file"
    listing = table(header, [[row[name] for name in header] for row in rows])
    text = "\n\n".join([*map(_in_words, rows), listing])
    if failures:
        others = [f"The other {len(rows)} were imported."] * bool(rows)
        raise SpellerError(
            "\n".join([f"{text}\n"] * bool(rows) + [*dict.fromkeys(failures)] + others)
        )
    return Result({"imported": rows}, text)


@contextlib.contextmanager
def _one_step(advance: Callable[[float], None]) -> Iterator[Callable[[float], None]]:
    """Of the progress bar. Reading a long file may take most of it in parts."""
    taken: list[float] = []

    def partly(share: float) -> None:
        taken.append(0.9 * share)
        advance(taken[-1])

    try:
        yield partly
    finally:
        advance(1 - sum(taken))


def _add(
    library: Library, path: GivenFile, import_options: ImportOptions, options: FileFlags
) -> dict[str, Any]:
    found = read_file(path, import_options)
    subject = options.subject
    as_labelled = options.as_labelled
    paradigm = paradigm_of(found.trials, import_options.paradigm)
    trials = replace(found.trials, paradigm=paradigm.name, definition=paradigm)
    check = check_labels(trials, paradigm)
    remarks = list(found.remarks)
    notes = {name: found.notes[name] for name in RIG_NOTES if name in found.notes}
    notes |= {
        "from": path.name,
        "markers": [pair.rpartition("=")[0] for pair in import_options.markers],
    }
    files = [path] if isinstance(path, Path) else [file for file, _ in path.files]
    origins = sorted(
        origin_of(file, f"{import_options.stream} {import_options.variable}") for file in files
    )
    notes["origin"] = " ".join(origins)
    if notes.get("spelled") and found.subject:
        notes["writer"] = person_key(found.subject)
    if check.fits is False and not as_labelled:
        notes["misfit"] = check.text
    # A piece ends a visual latency after the next begins.
    if not import_options.split_seconds and (
        overlapping := np.sum(shared_stretches([trials]).sum(1) > 1)
    ):
        remarks.append(f"{overlapping} trials share EEG with others. Is --window too long?")

    def is_better(earlier: Run) -> bool:
        if check.fits or as_labelled or "misfit" in earlier.notes:
            return False
        if check.fits is False:
            return True
        return bool(check_labels(earlier.trials, paradigm_of(earlier.trials)).fits)

    name, file, status = library.add(
        trials, notes, subject or found.subject, path.stem, bool(subject), is_better
    )
    if "misfit" in notes:
        unused = " Until then it is stored but not used." * (status != EARLIER_KEPT)
        pairs = reordered(import_options.markers, check, paradigm) if check.order else ()
        fitting = f" These fit: --markers {typed(pairs)}" * bool(pairs)
        remarks.append(check.text + unused + fitting)
    for remark in remarks:
        warn(f"{path.name if isinstance(path, Path) else name}: {remark}")
    counts = Counter(trials.target.tolist())
    return {
        "subject": name,
        "paradigm": paradigm.name,
        "trials": len(trials),
        "blocks": len(np.unique(trials.block)),
        "status": status,
        "file": str(file),
        "from": str(path),
        "trials_by_target": [counts[target] for target in range(len(paradigm.targets))],
        "idle_trials": counts[IDLE],
        "left_out": list(found.left_out),
        "sample_rate": trials.sample_rate,
        "channels": list(trials.channels),
        "unit": found.unit,
        "labels_fit": check.fits,
        "check": check.text,
    }


def _keep_session(data: DataFolder, path: Path) -> None:
    """A session's archive also becomes one of this lab's sessions."""
    with tempfile.TemporaryDirectory() as scratch:
        unpack_session(path, Path(scratch))
        recording = Path(scratch, RECORDING)
        if not any(filecmp.cmp(recording, known / RECORDING, False) for known in data.sessions()):
            with staged(data.new_session("imported")) as draft:
                draft.mkdir()
                for file in Path(scratch).iterdir():
                    shutil.copyfile(file, draft / file.name)


def _in_words(row: dict[str, Any]) -> str:
    counts = row["trials_by_target"]
    each = f"{counts[0]} of each target" if len(set(counts)) == 1 else f"by target: {counts}"
    return (
        f"{row['from']}\n"
        f"  Person:    {row['subject']}\n"
        f"  Trials:    {each}, and {row['idle_trials']} idle\n"
        f"  EEG:       {row['sample_rate']:g} Hz, in {row['unit']}: {', '.join(row['channels'])}\n"
        f"  Check:     {row['check']}"
    )
