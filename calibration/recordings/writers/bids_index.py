"""The sessions that a BIDS data set holds already, so that none is added twice."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from mne_bids import get_entities_from_fname
from numpy.typing import NDArray

from calibration.recordings.readers.own_exports import DETAILS, own_sidecar
from calibration.recordings.session import RecordedSession
from decoders.signal.linalg import correlation

# The field of the events' sidecar by which its session is known again: a hash of its first samples.
MARK = "SpellerSession"
MARKED_SAMPLES = 2000
# Without a mark, so many samples are compared. Single precision keeps them this well correlated.
COMPARED_SAMPLES = 200
SAME_CORRELATION = 0.9999


@dataclass(frozen=True)
class Place:
    """BIDS's labels of one recording. A `visit` is what BIDS calls a session."""

    subject: str
    visit: str | None
    task: str
    run: str


@dataclass(frozen=True)
class Entry:
    """One of our recordings, by its `_eeg.json`. `details` are empty for earlier releases."""

    sidecar: Path
    place: Place
    mark: str | None
    details: dict[str, Any]


def mark_of(session: RecordedSession) -> str:
    first = session.eeg.values[:MARKED_SAMPLES, list(session.montage.eeg)]
    return hashlib.sha256(first.tobytes()).hexdigest()[:16]


def run_mark_of(session: RecordedSession) -> str | None:
    """Tells sessions apart that begin with the same samples, as those of a replayed file do.

    The run's id is random, so the hash gives nothing away.
    """
    if not session.settings.get("run"):
        return None
    fields = [session.settings.get(name) for name in ("run", "started", "subject", "study")]
    return hashlib.sha256(json.dumps(fields).encode()).hexdigest()[:16]


def read_entries(root: Path) -> list[Entry]:
    found = (read_entry(path) for path in sorted(root.glob("sub-*/**/eeg/*_events.json")))
    return [entry for entry in found if entry]


def read_entry(events_sidecar: Path) -> Entry | None:
    """None for another program's recording."""
    described = own_sidecar(events_sidecar)
    if described is None:
        return None
    labels = get_entities_from_fname(events_sidecar.name, "ignore")
    place = Place(labels["subject"], labels["session"], labels["task"], labels["run"])
    sidecar = events_sidecar.with_name(events_sidecar.name.replace("_events", "_eeg"))
    return Entry(sidecar, place, described.get(MARK), described.get(DETAILS, {}))


def entries_of(session: RecordedSession, run_mark: str | None, entries: list[Entry]) -> list[Entry]:
    """Those that are exports of this session."""
    mark = mark_of(session)

    def is_same(entry: Entry) -> bool:
        if entry.mark is None:
            return _begins_alike(entry.sidecar, session)
        theirs = entry.details.get("RunMark")
        is_other_run = run_mark and theirs and run_mark != theirs
        return entry.mark == mark and not is_other_run

    return [entry for entry in entries if is_same(entry)]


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
