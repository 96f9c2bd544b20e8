"""`sessions`: what is stored."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from app.paths import data_path
from app.terminal import Result, table
from calibration.recordings.records import our_events, settings_of, trial_records
from calibration.recordings.xdf.reader import read_xdf
from calibration.store.folder import RECORDING, DataFolder
from paradigms import SpellerError

COLUMNS = ("name", "mode", "subject", "paradigm", "participant", "trials", "state")


def run(parsed: Namespace) -> Result:
    data = DataFolder(data_path(parsed.data))
    rows = [_described(folder) for folder in data.sessions()]
    if not rows:
        return Result({"sessions": []}, f"There are no sessions in {data.root} yet.")
    lines = [["" if row[name] is None else row[name] for name in COLUMNS] for row in rows]
    listing = table(COLUMNS, lines)
    return Result({"sessions": rows}, f"In {data.root / 'sessions'}:\n\n{listing}")


def _described(folder: Path) -> dict[str, Any]:
    row = dict.fromkeys(COLUMNS) | {"name": folder.name, "session": str(folder)}
    try:
        file = read_xdf(folder / RECORDING, with_eeg=False)
    except SpellerError:
        return row | {"state": "damaged"}
    markers = our_events(file)
    settings = settings_of(markers) or {}
    return row | {
        "mode": settings.get("mode"),
        "subject": settings.get("subject"),
        "paradigm": settings.get("paradigm", {}).get("name"),
        "participant": settings.get("participant") or "live",
        "trials": len(trial_records(markers)),
        "state": "cut short" if file.skipped else "whole",
    }
