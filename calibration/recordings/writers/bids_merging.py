"""Moving one recording into a BIDS data set. What the lab has written there stays."""

import csv
import re
from pathlib import Path

from calibration.store.staging import put_in_place, staged

Rows = list[dict[str, str]]
PARTICIPANTS = "participants.tsv"
OF_A_RECORDING = re.compile(r"_(eeg|events|channels)\.\w+$")


def merge(draft: Path, root: Path, earlier: list[Path]) -> None:
    """`draft` is a data set of one recording. `earlier` are the sidecars of those it replaces."""
    outdated = [
        file
        for sidecar in earlier
        for file in _files_of(sidecar)
        if not (draft / file.relative_to(root)).exists()
    ]
    for file in sorted(path for path in draft.rglob("*") if path.is_file()):
        place = root / file.relative_to(draft)
        is_listing = file.name == PARTICIPANTS or file.name.endswith("_scans.tsv")
        if is_listing and place.exists():
            write_rows(place, _joined(read_rows(place), read_rows(file)))
        elif file.parent.name == "eeg" or not _is_there(place):
            put_in_place(file, place)
    for file in outdated:
        _remove(file)
    for sidecar in earlier:
        _prune(sidecar.parent, root)


def read_rows(path: Path) -> Rows:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def write_rows(path: Path, rows: Rows) -> None:
    """The columns are those of the first row."""
    with staged(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(
            file,
            list(rows[0]),
            restval="n/a",
            extrasaction="ignore",
            delimiter="\t",
            lineterminator="\n",
        )
        writer.writeheader()
        writer.writerows(rows)


def _files_of(sidecar: Path) -> list[Path]:
    beside = sidecar.parent.glob(sidecar.name.replace("_eeg.json", "_*"))
    return [file for file in beside if OF_A_RECORDING.search(file.name)]


def _is_there(place: Path) -> bool:
    """A data set may have only one README, under any ending."""
    if place.name == "README":
        return any(place.parent.glob("README*"))
    return place.exists()


def _joined(old: Rows, new: Rows) -> Rows:
    """Rows are known by their first column. The lab's cells stay, but the date is the new one."""
    key = next(iter(new[0]))
    joined = {row.get(key): row for row in old}
    for row in new:
        kept = joined.setdefault(row[key], row)
        if "acq_time" in kept and "acq_time" in row:
            kept["acq_time"] = row["acq_time"]
    return list(joined.values())


def _remove(file: Path) -> None:
    """With its row in the list of scans."""
    file.unlink()
    for scans in file.parents[1].glob("*_scans.tsv"):
        rows = [row for row in read_rows(scans) if row["filename"] != f"eeg/{file.name}"]
        if rows:
            write_rows(scans, rows)
        else:
            scans.unlink()


def _prune(folder: Path, root: Path) -> None:
    """A subject whose only session has moved leaves no name behind."""
    participants = root / PARTICIPANTS
    while folder != root and folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
        if folder.parent == root and participants.exists():
            rows = read_rows(participants)
            write_rows(participants, [r for r in rows if r.get("participant_id") != folder.name])
        folder = folder.parent
