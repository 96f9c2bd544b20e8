"""Where in a BIDS data set a session goes, and where it lies already."""

import hashlib
import json
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from mne_bids import BIDSPath, get_entities_from_fname
from numpy.typing import NDArray

from calibration.recordings.session import RecordedSession
from calibration.store.folder import person_key, safe_name
from decoders.signal.linalg import correlation
from paradigms import SpellerError

DESCRIPTION = "dataset_description.json"
# The field of the events' sidecar by which its session is known again: a hash of its first samples.
MARK = "SpellerSession"
MARKED_SAMPLES = 2000
# Without a mark, so many samples are compared. Single precision keeps them this well correlated.
COMPARED_SAMPLES = 200
SAME_CORRELATION = 0.9999


@dataclass(frozen=True)
class Labels:
    """Those that the user gave."""

    subject: str | None = None
    session: str | None = None


def mark_of(session: RecordedSession) -> str:
    first = session.eeg.values[:MARKED_SAMPLES, list(session.montage.eeg)]
    return hashlib.sha256(first.tobytes()).hexdigest()[:16]


def earlier_exports(root: Path, session: RecordedSession) -> list[Path]:
    """The sidecars of this session in that data set."""
    mark = json.dumps(mark_of(session)).encode()
    found = []
    for events in root.glob("sub-*/**/eeg/*_events.json"):
        text = events.read_bytes()
        sidecar = events.with_name(events.name.replace("_events", "_eeg"))
        unmarked = b"ssvep-speller" in text and MARK.encode() not in text
        if mark in text or (unmarked and _begins_alike(sidecar, session)):
            found.append(sidecar)
    return found


def _begins_alike(sidecar: Path, session: RecordedSession) -> bool:
    """The exports of version 1 have no mark, and are known by their samples."""
    samples = sidecar.with_suffix(".eeg")
    if not samples.is_file():
        return False
    own = session.eeg.values[:COMPARED_SAMPLES]
    theirs = np.fromfile(samples, "<f4", own.size)
    if theirs.size != own.size:
        return False

    def changes(values: NDArray) -> NDArray[np.float64]:
        eeg = values.reshape(own.shape)[:, list(session.montage.eeg)]
        return np.nan_to_num(np.diff(eeg, axis=0)).ravel().astype(float)

    return bool(correlation(changes(own), changes(theirs)) > SAME_CORRELATION)


def place_of(session: RecordedSession, root: Path, given: Labels, earlier: list[Path]) -> BIDSPath:
    """The next run of its subject and task; or, where the data set has them, the next session."""
    before: dict[str, Any] = get_entities_from_fname(earlier[0].name, "ignore") if earlier else {}
    subject = _subject_label(session, root, given.subject, before.get("subject"))
    if before.get("subject") != subject:
        before = {}
    folder = root / f"sub-{subject}"
    visit = _label(given.session or "") or before.get("session")
    has_bare_runs = (folder / "eeg").exists()
    if visit and has_bare_runs:
        raise SpellerError(f"{folder} has no sessions, only runs. Leave --session-label out.")
    if not visit and not has_bare_runs and any(root.glob("sub-*/ses-*")):
        visit = _first_free(folder, "ses-{}")
    if visit:
        folder = folder / f"ses-{visit}"
    task = _label(f"{session.settings.get('mode', 'ssvep')}{session.paradigm.name}")
    if before.get("run") and before.get("session") == visit:
        run = before["run"]
    else:
        run = _first_free(folder, f"eeg/*_task-{task}_run-{{}}_*")
    return BIDSPath(subject=subject, session=visit, task=task, run=run, datatype="eeg")


def _subject_label(
    session: RecordedSession, root: Path, given: str | None, before: str | None
) -> str:
    if session.settings.get("subject"):
        return _label_of_name(session, root, given)
    # A label that is no number may be a name.
    if before and (before.isdecimal() or not session.settings.get("anonymised")):
        return before
    return _first_free(root, "sub-{}")


def _label_of_name(session: RecordedSession, root: Path, given: str | None) -> str:
    """BIDS takes only letters and digits. A name that has more gets a mark that keeps it apart."""
    name = session.settings["subject"]
    text = given.strip().removeprefix("sub-") if given else safe_name(name)
    label = _label(text)
    # Two hyphens show that `safe_name` has added its own mark.
    is_marked = not given and "--" in text
    if not label or (label != text and not is_marked):
        label += hashlib.sha256(person_key(name).encode(errors="replace")).hexdigest()[:8]
    # To Windows, and to BIDS, labels that differ only in case are the same.
    known = (folder.name.removeprefix("sub-") for folder in sorted(root.glob("sub-*")))
    label = next((each for each in known if each.lower() == label.lower()), label)
    if given and label != text:
        session.remark(
            f"The subject is sub-{label}: BIDS takes only letters and digits, in one spelling."
        )
    return label


def _first_free(folder: Path, pattern: str) -> str:
    labels = (f"{number:02}" for number in count(1))
    return next(label for label in labels if not any(folder.glob(pattern.format(label))))


def _label(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text)
