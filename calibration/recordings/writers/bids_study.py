"""A BIDS data set that holds many sessions: where one goes, and putting it there."""

import csv
import hashlib
import json
import re
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from mne_bids import BIDSPath, get_entities_from_fname

from calibration.recordings.session import RecordedSession
from calibration.store.folder import person_key, safe_name
from calibration.store.staging import put_in_place, staged
from decoders.signal.linalg import correlation
from paradigms import SpellerError

DESCRIPTION = "dataset_description.json"
# The field of the events' sidecar by which its session is known again.
MARK = "SpellerSession"


def mark_of(session: RecordedSession) -> str:
    first = session.eeg.values[:2000, list(session.montage.eeg)]
    return hashlib.sha256(first.tobytes()).hexdigest()[:16]


def earlier_exports(root: Path, session: RecordedSession) -> list[Path]:
    """The sidecars of this session in that data set."""
    mark, found = json.dumps(mark_of(session)).encode(), []
    for events in root.glob("sub-*/**/eeg/*_events.json"):
        text, sidecar = (
            events.read_bytes(),
            events.with_name(events.name.replace("_events", "_eeg")),
        )
        unmarked = b"ssvep-speller" in text and MARK.encode() not in text
        if mark in text or (unmarked and _begins_alike(sidecar, session)):
            found.append(sidecar)
    return found


def _begins_alike(sidecar: Path, session: RecordedSession) -> bool:
    """The exports of version 1 have no mark, and are known by their samples."""
    samples, rows = sidecar.with_suffix(".eeg"), list(session.montage.eeg)
    if not samples.is_file():
        return False
    own = session.eeg.values[:200]
    theirs = np.fromfile(samples, "<f4", own.size)
    if theirs.size != own.size:
        return False
    changes = (
        np.nan_to_num(np.diff(each.reshape(own.shape)[:, rows], axis=0)).ravel()
        for each in (own, theirs)
    )
    return bool(correlation(*(each.astype(float) for each in changes)) > 0.9999)


def place_of(session: RecordedSession, root: Path, earlier: list[Path]) -> BIDSPath:
    """The next run of its subject and task; or, where the data set has them, the next session."""
    settings = session.settings
    before: dict[str, Any] = get_entities_from_fname(earlier[0].name, "ignore") if earlier else {}
    subject = _subject_label(session, root) if settings.get("subject") else None
    # A label that is no number may be a name.
    earlier_subject = before.get("subject") or ""
    kept = earlier_subject.isdecimal() or not settings.get("anonymised")
    subject = subject or earlier_subject * kept or _first_free(root, "sub-{}", 2)
    before = before if before.get("subject") == subject else {}
    folder, visit = (
        root / f"sub-{subject}",
        _label(settings.get("visit") or "") or before.get("session"),
    )
    if not visit and not (folder / "eeg").exists() and any(root.glob("sub-*/ses-*")):
        visit = _first_free(folder, "ses-{}", 2)
    if visit and (folder / "eeg").exists():
        raise SpellerError(f"{folder} has no sessions, only runs. Leave --session-label out.")
    task = _label(f"{settings.get('mode', 'ssvep')}{session.paradigm.name}")
    folder = folder / f"ses-{visit}" if visit else folder
    same_place = before.get("run") and before.get("session") == (visit or None)
    run = before["run"] if same_place else _first_free(folder, f"eeg/*_task-{task}_run-{{}}_*", 2)
    return BIDSPath(subject=subject, session=visit or None, task=task, run=run, datatype="eeg")


def _subject_label(session: RecordedSession, root: Path) -> str:
    """BIDS takes only letters and digits. A name that has more gets a mark that keeps it apart."""
    given, name = session.settings.get("label"), session.settings["subject"]
    text = given.strip().removeprefix("sub-") if given else safe_name(name)
    label = _label(text)
    # Two hyphens show that `safe_name` has added its own mark.
    if not label or (label != text and (given or "--" not in text)):
        label += hashlib.sha256(person_key(name).encode(errors="replace")).hexdigest()[:8]
    # To Windows, and to BIDS, labels that differ only in case are the same.
    known = (folder.name.removeprefix("sub-") for folder in sorted(root.glob("sub-*")))
    label = next((each for each in known if each.lower() == label.lower()), label)
    if given and label != text:
        session.skipped.append(
            f"The subject is sub-{label}: BIDS takes only letters and digits, in one spelling."
        )
    return label


def merge(draft: Path, root: Path, earlier: list[Path]) -> None:
    """Move a data set of one recording into `root`. What the lab has written there stays."""
    replaced = [
        file
        for sidecar in earlier
        for file in sidecar.parent.glob(sidecar.name.replace("_eeg.json", "_*"))
        if not (draft / file.relative_to(root)).exists()
        and re.search(r"_(eeg|events|channels)\.\w+$", file.name)
    ]
    for file in sorted(path for path in draft.rglob("*") if path.is_file()):
        place = root / file.relative_to(draft)
        if place.exists() and file.name.endswith(("participants.tsv", "_scans.tsv")):
            write_rows(place, _joined(read_rows(place), read_rows(file)))
        elif file.parent.name == "eeg" or not _is_covered(place):
            put_in_place(file, place)
    for file in replaced:
        file.unlink()
        for scans in file.parents[1].glob("*_scans.tsv"):
            rows = [row for row in read_rows(scans) if row["filename"] != f"eeg/{file.name}"]
            write_rows(scans, rows) if rows else scans.unlink()
    for sidecar in earlier:
        _prune(sidecar.parent, root)


def _prune(folder: Path, root: Path) -> None:
    """A subject whose only session has moved leaves no name behind."""
    while folder != root and folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
        if (listed := root / "participants.tsv").exists() and folder.parent == root:
            write_rows(
                listed, [r for r in read_rows(listed) if r.get("participant_id") != folder.name]
            )
        folder = folder.parent


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def write_rows(path: Path, rows: list[dict[str, str]]) -> None:
    with staged(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(
            file, list(rows[0]), "n/a", "ignore", delimiter="\t", lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)


def _joined(old: list[dict[str, str]], new: list[dict[str, str]]) -> list[dict[str, str]]:
    key = next(iter(new[0]))
    rows = {row.get(key): row for row in old}
    for row in new:
        # The lab's own cells stay, but the date is the new export's.
        dated = {
            name: row[name] for name in row.keys() & rows.get(row[key], {}).keys() & {"acq_time"}
        }
        rows[row[key]] = rows.get(row[key], row) | dated
    return list(rows.values())


def _is_covered(place: Path) -> bool:
    return place.exists() or (place.name == "README" and any(place.parent.glob("README*")))


def _first_free(folder: Path, pattern: str, digits: int) -> str:
    labels = (f"{number:0{digits}}" for number in count(1))
    return next(label for label in labels if not any(folder.glob(pattern.format(label))))


def _label(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text)
