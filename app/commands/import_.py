"""`import`: other recordings become people in the source library."""

import contextlib
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from app.options.files import FileFlags
from app.options.likely import advising, reordered, typed
from app.paths import data_path
from app.terminal import Result, progress, table, warn
from calibration.acquisition.roles import Role
from calibration.evaluation.importing import Imported, import_file, keep_session
from calibration.recordings.readers.matlab import CODE_FILE
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import GivenFile, with_data_sets_opened
from calibration.store.folder import DataFolder
from calibration.store.imports import EARLIER_KEPT, Library
from decoders.trials import IDLE
from paradigms import SpellerError

# Of a file's step in the progress bar. The rest is for checking and storing it.
READING_SHARE = 0.9
MOST_NAMED_MARKERS = 8
LISTED = ("subject", "paradigm", "trials", "blocks", "status", "file")
OWN_PARADIGM = (
    "With --frequencies, the phases are unknown, so these trials help no one on a built-in "
    "paradigm. If the flicker had that paradigm's phases, import again with --paradigm."
)


def run(parsed: Namespace) -> Result:
    flags = FileFlags.of(parsed)
    options = replace(flags.import_options(), window_seconds=parsed.window)
    own_words = ["--window", str(parsed.window)] if parsed.window else []
    data = DataFolder(data_path(flags.data))
    files = [file for file in flags.given_files() if file.name != CODE_FILE]
    files = with_data_sets_opened(files, warn)
    library = Library(data)
    rows = []
    failures = []
    with progress("Importing", len(files)) as advance:
        for file in files:
            try:
                with advising("import", flags, *own_words), _one_step(advance) as partly:
                    reporting = replace(options, advance=partly)
                    imported = import_file(
                        library, file, reporting, flags.subject, flags.as_labelled
                    )
                _remark_on(file, imported, options)
                rows.append(_row(file, imported))
                if isinstance(file, Path) and file.suffix.lower() == ".zip":
                    keep_session(data, file)
            except SpellerError as error:
                failures.append(str(error))
            except OSError as error:
                failures.append(f"{file}: {error}. Check its permissions, and the free space.")
    listing = table(LISTED, [[row[name] for name in LISTED] for row in rows])
    text = "\n\n".join([*map(_in_words, rows), listing])
    if rows and flags.frequencies:
        text += f"\n\n{OWN_PARADIGM}"
    if failures:
        causes = "\n".join(dict.fromkeys(failures))
        if rows:
            raise SpellerError(f"{text}\n\n{causes}\nThe other {len(rows)} were imported.")
        raise SpellerError(causes)
    return Result({"imported": rows}, text)


@contextlib.contextmanager
def _one_step(advance: Callable[[float], None]) -> Iterator[Callable[[float], None]]:
    """Of the progress bar. Reading a long file may take most of it in parts."""
    taken: list[float] = []

    def partly(share: float) -> None:
        taken.append(READING_SHARE * share)
        advance(taken[-1])

    try:
        yield partly
    finally:
        advance(1 - sum(taken))


def _remark_on(file: GivenFile, imported: Imported, options: ImportOptions) -> None:
    remarks = list(imported.found.remarks)
    if imported.is_misfit:
        remark = imported.check.text
        if imported.placed.status != EARLIER_KEPT:
            remark += " Until then it is stored but not used."
        if imported.check.order and options.markers:
            pairs = reordered(options.markers, imported.check, imported.paradigm)
            remark += f" These fit: --markers {typed(pairs)}"
        remarks.append(remark)
    name = file.name if isinstance(file, Path) else imported.placed.subject
    for remark in remarks:
        warn(f"{name}: {remark}")


def _row(file: GivenFile, imported: Imported) -> dict[str, Any]:
    trials = imported.found.trials
    counts = Counter(trials.target.tolist())
    return {
        "subject": imported.placed.subject,
        "paradigm": imported.paradigm.name,
        "trials": len(trials),
        "blocks": len(np.unique(trials.block)),
        "status": imported.placed.status,
        "file": str(imported.placed.path),
        "from": str(file),
        "trials_by_target": [counts[target] for target in range(len(imported.paradigm.targets))],
        "idle_trials": counts[IDLE],
        "left_out": list(imported.found.left_out),
        "sample_rate": trials.sample_rate,
        "channels": list(trials.channels),
        "columns": [column._asdict() for column in imported.found.columns],
        "unused_markers": imported.found.unused_markers,
        "unit": imported.found.unit,
        "labels_fit": imported.check.fits,
        "check": imported.check.text,
    }


def _in_words(row: dict[str, Any]) -> str:
    """Every trial, marker and column of the file is in one of these lines."""
    lines = {
        "Person": row["subject"],
        "Trials": _trials_in_words(row),
        "Unused markers": _markers_in_words(row["unused_markers"]),
        "EEG": f"{row['sample_rate']:g} Hz, in {row['unit']}",
        **_columns_in_words(row["columns"]),
        "Check": row["check"],
    }
    shown = {f"{title}:": text for title, text in lines.items() if text}
    width = max(map(len, shown))
    return "\n".join(
        [row["from"], *(f"  {title:{width}}  {text}" for title, text in shown.items())]
    )


def _trials_in_words(row: dict[str, Any]) -> str:
    counts = row["trials_by_target"]
    each = f"{counts[0]} of each target" if len(set(counts)) == 1 else f"by target: {counts}"
    marked = row["trials"] + len(row["left_out"])
    text = f"{row['trials']} of {marked} ({each}, and {row['idle_trials']} idle)"
    if row["left_out"]:
        noun = "trial" if len(row["left_out"]) == 1 else "trials"
        text += f"; left out: {noun} {', '.join(map(str, row['left_out']))}"
    return text


def _markers_in_words(counts: dict[str, int]) -> str:
    named = [f"{count} × {text[:40]!r}" for text, count in counts.items()][:MOST_NAMED_MARKERS]
    rarer = sum(list(counts.values())[MOST_NAMED_MARKERS:])
    return ", ".join([*named, f"and {rarer} more"] if rarer else named)


def _columns_in_words(columns: list[dict[str, Any]]) -> dict[str, str]:
    """A line for those that are stored, and one for each role among the others."""
    stored = [
        each["name"]
        if each["stored_as"] == each["name"]
        else f"{each['name']} as {each['stored_as']}"
        for each in columns
        if each["stored_as"]
    ]
    lines = {"Electrodes": ", ".join(stored)}
    for role in Role:
        title = "Other electrodes" if role is Role.ELECTRODE else role.capitalize()
        names = [each["name"] for each in columns if each["role"] == role and not each["stored_as"]]
        lines[title] = ", ".join(names)
    return lines
