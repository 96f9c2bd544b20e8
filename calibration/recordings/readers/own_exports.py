"""What this program's continuous exports say of themselves, when they are read back."""

import csv
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.values import FileTrials, Marker
from paradigms import SpellerError, events
from paradigms.loading import paradigm_from_table

# The annotation at the start of a simulated participant's recording.
SIMULATED = "simulated_participant"
SPOILED = "BAD_spoiled"
DECIMAL = re.compile(r"\d+\.?\d*")
ONSET = re.compile(r"(?:flicker_on|listen)/(\d+|idle)$")
SOFTWARE = "ssvep-speller"
# The file that makes a folder a BIDS data set, and our own part of a recording's sidecar.
DESCRIPTION = "dataset_description.json"
DETAILS = "Speller"
# The shortest that `import --window` takes.
SHORTEST_WINDOW_SECONDS = 0.2
UNCUED = (
    "It is free spelling. Its labels are the speller's own selections, and its trials hold the "
    "search for the key, so accuracy on them means little. Use a calibration or copy spelling."
)


def is_own_export(markers: Sequence[Marker]) -> bool:
    return any(ONSET.search(marker.text) for marker in markers)


def with_own_notes(found: FileTrials, markers: Sequence[Marker]) -> FileTrials:
    """As a session's own notes: whether it was simulated, and whether its labels spell a text."""
    if not is_own_export(markers):
        return found
    names = {part for marker in markers for part in marker.text.split("/")}
    notes = {"simulated": SIMULATED in names, "spelled": events.SELECTION in names}
    remarks = [] if events.CUE in names else [UNCUED]
    return replace(found, notes=found.notes | notes, remarks=found.remarks + remarks)


def own_sidecar(path: Path) -> dict[str, Any] | None:
    """The `StimulusPresentation` of a BIDS events sidecar, if this program wrote it."""
    try:
        described = json.loads(path.read_text("utf-8-sig"))["StimulusPresentation"]
        return described if described["SoftwareName"] == SOFTWARE else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def own_recordings(path: Path, notify: Callable[[str], None]) -> list[Path]:
    """The recordings to import from a BIDS data set of ours; empty for any other path.

    Those with cues, as only their labels are certain. If none has any, those with selections.
    """
    if not (path / DESCRIPTION).is_file():
        return []
    headers = sorted(path.glob("sub-*/**/eeg/*_eeg.vhdr"))
    ours = [header for header in headers if own_sidecar(_beside(header, "_events.json"))]
    if not ours:
        return []
    labelled = [header for header in ours if _trial_seconds(header)]
    if not labelled:
        raise SpellerError(
            f"{path} holds no labelled trial, as is so of anonymised spelling. "
            "Give a data set with a calibration."
        )
    chosen = [header for header in labelled if _has_cues(header)] or labelled
    if len(chosen) < len(headers):
        notify(
            f"{path} has {len(headers)} recordings. The {len(headers) - len(chosen)} with no cued "
            "trial of this speller are left out; give their .vhdr files to import them."
        )
    return chosen


def _has_cues(path: Path) -> bool:
    return any(row["trial_type"].startswith(events.CUE) for row in _events_of(path))


def with_own_options(path: Path, options: ImportOptions) -> ImportOptions:
    """A BIDS export of ours knows its paradigm, its decoded channels and its trials' length."""
    sidecar = _beside(path, "_events.json")
    described = own_sidecar(sidecar)
    if described is None:
        return options
    try:
        paradigm = paradigm_from_table(described["Paradigm"])
    except (KeyError, TypeError, ValueError) as error:
        raise SpellerError(f"{sidecar} is damaged ({error}). Export the session again.") from error
    if options.paradigm and not options.paradigm.same_flicker(paradigm):
        raise SpellerError(
            f'It was recorded with "{paradigm.name}", as its sidecar says, and not with '
            f'"{options.paradigm.name}". Leave --paradigm and --frequencies out.'
        )
    options = replace(options, paradigm=options.paradigm or paradigm)
    details = described.get(DETAILS, {})
    if not options.channels and not options.labels:
        options = replace(options, channels=_good_channels(path, details))
    seconds = _trial_seconds(path)
    if seconds and not options.window_seconds and not options.split_seconds:
        # A longer window would run on into the next trial.
        shortest = max(min(seconds), SHORTEST_WINDOW_SECONDS)
        options = replace(options, window_seconds=details.get("FlickerSeconds") or shortest)
    return options


def _good_channels(path: Path, details: dict[str, Any]) -> tuple[str, ...]:
    """Of those that were decoded. The lab may have marked more as bad since."""
    rows = _rows_of(_beside(path, "_channels.tsv"))
    good = {row.get("name") for row in rows if row.get("status") != "bad"}
    return tuple(name for name in details.get("DecodedChannels", ()) if name in good)


def _trial_seconds(path: Path) -> list[float]:
    """How long each trial flickered that has a label and an end, and is not spoiled."""
    rows = _events_of(path)
    spoiled = {row["onset"] for row in rows if row["trial_type"] == SPOILED}
    trials = [r for r in rows if ONSET.search(r["trial_type"]) and r["onset"] not in spoiled]
    durations = [float(row["duration"]) for row in trials if DECIMAL.fullmatch(row["duration"])]
    return [seconds for seconds in durations if seconds > 0]


def _events_of(path: Path) -> list[dict[str, str]]:
    rows = _rows_of(_beside(path, "_events.tsv"))
    return [row for row in rows if {"onset", "duration", "trial_type"} <= row.keys()]


def _rows_of(path: Path) -> list[dict[str, str]]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", restval=""))


def _beside(path: Path, ending: str) -> Path:
    return path.parent / (path.stem.removesuffix("_eeg") + ending)
