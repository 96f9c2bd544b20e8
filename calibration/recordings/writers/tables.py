"""A session's trials as a CSV table."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from calibration.recordings.records import TrialRecord
from calibration.recordings.session import RecordedSession

TRIAL_COLUMNS = (
    "trial", "block", "onset_seconds", "onset_sample", "flicker_seconds", "frames", "late_frames",
    "spoiled", "cue", "selection", "correct", "key", "probability", "window_seconds", "decoder",
    "decided_by", "meant", "taken_back",
)  # fmt: skip
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(session: RecordedSession, path: Path) -> None:
    rows = [_row(session, number, record) for number, record in enumerate(session.records)]
    write_table(path, TRIAL_COLUMNS, rows)


def _row(session: RecordedSession, number: int, record: TrialRecord) -> dict[str, object]:
    sample = session.sample_at(record.onset)
    selection = record.selection or {}
    can_be_judged = record.meant is not None and record.selection is not None
    return {
        "trial": number,
        "block": record.block,
        "onset_seconds": round(sample / session.measured_rate, 6),
        "onset_sample": sample,
        "flicker_seconds": round(record.seconds, 6) if record.end else None,
        "frames": record.frames,
        "late_frames": record.late_frames,
        "spoiled": int(record.spoiled),
        "cue": record.cue,
        "selection": record.chosen,
        "correct": int(record.meant == record.chosen) if can_be_judged else None,
        "key": selection.get("key"),
        "probability": selection.get("probability"),
        "window_seconds": selection.get("window"),
        "decoder": selection.get("decoder"),
        "decided_by": record.decided_by,
        "meant": record.meant,
        "taken_back": int(record.taken_back),
    }


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Those `columns` of each row."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for row in rows:
            writer.writerow([_inert(row[column]) for column in columns])


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(cell, str) and cell.startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell
