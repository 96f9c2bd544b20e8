"""Adding recordings to the source library: each trial once, under its latest labels."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from calibration.store.damage import free_name
from calibration.store.folder import TIME_FORMAT, DataFolder
from calibration.store.people import CALIBRATED, SUPERSEDED, Person, Run, everyone, trial_prints
from calibration.store.staging import move
from calibration.store.unordered import unordered
from decoders import Trials

ADDED = "added"
REPLACED = "replaced"
THERE_ALREADY = "there already"
EARLIER_KEPT = "earlier one kept"


class Placed(NamedTuple):
    """Whose the trials now are, their file, and which of the statuses above applies."""

    subject: str
    path: Path
    status: str


class _HowRead(NamedTuple):
    """All that options can change about a file's trials, but for their labels."""

    frequencies: bytes | None
    sample_rate: float
    channels: tuple[str, ...]
    samples: int
    misfit: str | None


@dataclass(frozen=True)
class _Stored:
    """`labels` has the target of each trial's fingerprint."""

    person: Person
    path: Path
    labels: dict[bytes, int]
    how_read: _HowRead
    notes: Mapping[str, Any]

    @classmethod
    def of(cls, person: Person, path: Path, trials: Trials, notes: Mapping[str, Any]) -> "_Stored":
        labels = dict(zip(trial_prints(trials), trials.target.tolist(), strict=True))
        how_read = _HowRead(
            frequencies=trials.definition.frequencies.tobytes() if trials.definition else None,
            sample_rate=trials.sample_rate,
            channels=trials.channels,
            samples=trials.eeg.shape[-1] - trials.onset,
            misfit=notes.get("misfit"),
        )
        return cls(person, path, labels, how_read, notes)

    def shares_trials(self, other: "_Stored") -> bool:
        return bool(self.labels.keys() & other.labels.keys())

    def is_corrected_by(self, new: "_Stored") -> bool:
        """The same file, read another way; or another file that has all of these trials."""
        if "_import" not in self.path.name:
            return False
        if self.labels.keys() <= new.labels.keys():
            return True
        if self.notes.get("origin", "") != new.notes["origin"]:
            return False
        # One file may hold two conditions, or the electrodes of two people.
        old_markers = set(self.notes.get("markers", ()))
        new_markers = set(new.notes.get("markers", ()))
        if old_markers and new_markers and old_markers.isdisjoint(new_markers):
            return False
        is_other_person = bool(new.person.name) and new.person.folder != self.person.folder
        return self.shares_trials(new) or not is_other_person

    def covers(self, new: "_Stored") -> bool:
        """Whether it has all of these trials, read and labelled the same way."""
        return self.how_read == new.how_read and new.labels.items() <= self.labels.items()


def origin_of(path: Path, part: str = "") -> str:
    """Names a file, or a `part` of one such as a stream, whatever it is called."""
    digest = hashlib.sha256(part.encode())
    for file in sorted(path.glob("*.xdf")) if path.is_dir() else [path]:
        # A header alone can be the same for two recordings.
        samples = {".vhdr": ".eeg", ".set": ".fdt"}.get(file.suffix.lower(), file.suffix)
        file = file.with_suffix(samples) if file.with_suffix(samples).is_file() else file
        with file.open("rb") as opened:
            hashlib.file_digest(opened, lambda: digest)
    return digest.hexdigest()[:16]


class Library:
    def __init__(self, data: DataFolder) -> None:
        self._data = data
        self._warn = data.notify
        self._stored = [
            _Stored.of(person, run.path, run.trials, run.notes)
            for person in everyone(data)
            for run in person.runs()
        ]

    def add(
        self,
        trials: Trials,
        notes: Mapping[str, Any],
        subject: str | None,
        usual_name: str,
        renames: bool,
        is_better: Callable[[Run], bool],
    ) -> Placed:
        """`notes` have the `origin`. With no `subject`, a new person gets the `usual_name`.

        With `renames`, an earlier import under another name moves to this `subject`. One that
        `is_better` than these trials stays as it is.
        """
        if notes.get("spelled"):
            trials = unordered(trials)
        named = Person.named(self._data, subject) if subject else Person("", Path())
        new = _Stored.of(named, Path(), trials, notes)
        replaced = [old for old in self._stored if old.is_corrected_by(new)]
        if len(replaced) == 1 and replaced[0].covers(new):
            moves = renames and subject and replaced[0].person.folder != named.folder
            if not moves:
                return Placed(replaced[0].person.name, replaced[0].path, THERE_ALREADY)
        for old in replaced:
            if is_better(Run.read(old.path)):
                self._warn(
                    "The earlier import of these trials fits its labels better, so it stays, and "
                    "this one is not stored. --as-labelled replaces it all the same."
                )
                return Placed(old.person.name, old.path, EARLIER_KEPT)
        kept = [old for old in self._stored if all(old is not each for each in replaced)]
        holding = [old for old in kept if old.shares_trials(new)]
        self._warn_of_copies(holding, new, renames)
        held = {mark for old in holding for mark in old.labels}
        fresh = trials.select(np.array([mark not in held for mark in trial_prints(trials)]))
        if not len(fresh):
            return Placed(holding[0].person.name, holding[0].path, THERE_ALREADY)
        if len(fresh) < len(trials):
            self._warn(f"{len(trials) - len(fresh)} of these trials are stored already.")
        earlier_name = next((old.person.name for old in replaced + holding), None)
        person = Person.named(self._data, subject or earlier_name or self._free(usual_name))
        path = person.add(CALIBRATED, _run_name(person), fresh, notes)
        for old in replaced:
            self._put_aside(old, person)
        self._stored = [*kept, _Stored.of(person, path, fresh, notes)]
        return Placed(person.name, path, REPLACED if replaced else ADDED)

    def _warn_of_copies(self, holding: list[_Stored], new: _Stored, renames: bool) -> None:
        for old in holding:
            if any(old.labels.get(mark, target) != target for mark, target in new.labels.items()):
                self._warn(
                    "Some of these trials are stored under other labels. To drop those: "
                    f'ssvep-speller people "{old.person.name}" --remove-run {old.path.stem}'
                )
        if renames:
            others = {old.person.name for old in holding if old.person.folder != new.person.folder}
            for name in others:
                self._warn(f"Trials that are stored under {name} already stay there.")

    def _put_aside(self, old: _Stored, heir: Person) -> None:
        """Nothing proves the new options right, so the earlier import can be had back."""
        aside = free_name(heir.folder / SUPERSEDED / old.path.name)
        move(old.path, aside)
        if old.person.folder != heir.folder:
            self._warn(
                f"These trials were stored under {old.person.name}, and are moved to {heir.name}. "
                f'To move them back, import them again with --subject "{old.person.name}".'
            )
        self._warn(f"The earlier import is no longer used. It is kept as {aside}.")

    def _free(self, wanted: str) -> str:
        """Two data sets may each have an "S1", and those are two people."""
        name = wanted
        number = 1
        while Person.named(self._data, name).is_stored:
            number += 1
            name = f"{wanted}-{number}"
        return name


def _run_name(person: Person) -> str:
    taken = (re.search(r"_import(\d+)\.npz$", p.name) for p in person.folder.rglob("*.npz"))
    number = max((int(each[1]) + 1 for each in taken if each), default=0)
    return f"{datetime.now():{TIME_FORMAT}}_import{number:03}"
