"""Profiles and sources. Both are a person's trials files; decoders are trained from them afresh.

people/NAME/person.json     the name, and whether the person may serve as a source
people/NAME/trials/*.npz    calibration runs and imported files
people/NAME/learned/*.npz   selections made while typing, which can be erased on their own
people/NAME/learned/pace.json   how quickly they find a key
"""

import hashlib
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder, person_key, safe_name
from calibration.store.trials_file import read_trials_file, write_trials_file
from decoders import Trials
from decoders.trials import IDLE, joined
from paradigms import Paradigm, SpellerError

CALIBRATED, LEARNED = "trials", "learned"
PACE = "pace.json"
MOST_LEARNED_TRIALS = 160
MOST_LEARNED_RUNS = 20


@dataclass(frozen=True)
class Run:
    """One trials file. Its `notes` may hold `refresh_hz`, `lag_seconds`, `simulated`, `locked`.

    An import also notes where it is `from`, and a `misfit` of its labels.
    """

    path: Path
    trials: Trials
    notes: dict[str, Any]


@dataclass(frozen=True)
class Person:
    name: str
    folder: Path

    @classmethod
    def named(cls, data: DataFolder, name: str) -> "Person":
        return cls(name.strip(), data.person(name))

    @property
    def is_source(self) -> bool:
        return bool(self._card().get("source", True))

    def register(self, **changes: Any) -> None:
        write_json(self.folder / "person.json", {"name": self.name} | self._card() | changes)

    def add(self, kind: str, run: str, trials: Trials, notes: Mapping[str, Any]) -> Path:
        """Store a run's trials. A run that is still growing replaces its own earlier file."""
        self.register()
        path = self.folder / kind / f"{safe_name(run)}.npz"
        write_trials_file(path, trials, {**notes, "subject": self.name})
        return path

    def runs(self, kind: str = CALIBRATED, paradigm: Paradigm | None = None) -> list[Run]:
        """Oldest first."""
        paths = sorted(self.folder.glob(f"{kind}/*.npz"))
        paths = paths[-MOST_LEARNED_RUNS:] if kind == LEARNED else paths
        runs = (Run(path, *read_trials_file(path)) for path in paths)
        return [run for run in runs if paradigm is None or run.trials.belongs_to(paradigm)]

    def readable_runs(self, complain: Callable[[str], None]) -> Iterator[Run]:
        """The calibrations, less any damaged file: one of those must not stop everybody."""
        for path in sorted(self.folder.glob(f"{CALIBRATED}/*.npz")):
            try:
                yield Run(path, *read_trials_file(path))
            except SpellerError as error:
                complain(f"A file of {self.name} was passed over. {error}")

    def pace(self, key: str) -> float | None:
        """The median seconds that they took to find a target, if that is known."""
        seconds = read_json(self.folder / LEARNED / PACE).get(key)
        return float(seconds) if isinstance(seconds, int | float) and 0 < seconds < 60 else None

    def keep_pace(self, key: str, seconds: float) -> None:
        self.register()
        path = self.folder / LEARNED / PACE
        write_json(path, read_json(path) | {key: round(seconds, 3)})

    def remove_run(self, name: str) -> None:
        """By its own name, or that of the file that it was imported from."""
        paths = sorted(self.folder.glob(f"{CALIBRATED}/*.npz"))
        chosen = [path for path in paths if Path(name).name in (path.name, path.stem)] or [
            run.path for run in self.runs() if run.notes.get("from") == Path(name).name
        ]
        if len(chosen) != 1:
            known = ", ".join(path.stem for path in paths) or "none"
            raise SpellerError(
                f'{len(chosen)} runs of {self.name} are "{name}". Give one of: {known}.'
            )
        chosen[0].unlink()

    def forget_learned(self) -> None:
        if (self.folder / LEARNED).exists():
            shutil.rmtree(self.folder / LEARNED)

    def remove(self) -> None:
        shutil.rmtree(self.folder)

    def _card(self) -> dict[str, Any]:
        return read_json(self.folder / "person.json")


def everyone(data: DataFolder) -> Iterator[Person]:
    for card in sorted(data.people.glob("*/person.json")):
        yield Person(str(read_json(card).get("name") or card.parent.name), card.parent)


def find_person(data: DataFolder, name: str) -> Person:
    people = {person_key(person.name): person for person in everyone(data)}
    if person_key(name) not in people:
        known = ", ".join(person.name for person in people.values()) or "nobody"
        raise SpellerError(f'Nobody called "{name}" is stored in {data.root}. Stored: {known}.')
    return people[person_key(name)]


def fingerprints(trials: Trials) -> set[bytes]:
    return set(trial_prints(trials))


def trial_prints(trials: Trials) -> list[bytes]:
    """One for each trial, so that a copy is recognised under any name, cut or numbering."""
    starts = trials.eeg[:, :, trials.onset : trials.onset + 32].astype(np.float32)
    # Sorting makes the order of the channels irrelevant.
    return [hashlib.sha1(np.sort(start, axis=0).tobytes()).digest() for start in starts]


def adapted(
    runs: Sequence[Run], channels: Sequence[str], sample_rate: float, onset: int, lag_seconds: float
) -> Trials:
    """The runs as one set on this rig's channels, rate and screen lag."""
    parts = []
    for run in runs:
        trials = run.trials.with_channels(channels)
        # Trials are cut at the light if the lag is known. If only one side knows it, they differ.
        if "lag_seconds" in run.notes and not (lag_seconds and run.notes["lag_seconds"]):
            later = round((lag_seconds - run.notes["lag_seconds"]) * trials.sample_rate)
            trials = replace(trials, onset=max(0, trials.onset + later))
        parts.append(trials.resampled(sample_rate).with_onset(onset))
    return joined(parts)


def shared_channels(run: Run, channels: Sequence[str]) -> list[str]:
    known = {name.lower() for name in run.trials.channels}
    return [name for name in channels if name.lower() in known]


def source_library(
    data: DataFolder,
    paradigm: Paradigm,
    leave_out: Collection[str] = (),
    own: Sequence[Run] = (),
    simulated: bool = False,
    lag_seconds: float = 0.0,
) -> tuple[list[Trials], list[str]]:
    """One `Trials` for each person who may serve as a source, and why others could not be read.

    Simulated people serve only when the participant is `simulated` too. Like a profile, sources
    move with the screen's lag.
    """
    left_out = {person_key(name) for name in leave_out}
    own_prints = set().union(*(fingerprints(run.trials) for run in own))
    sources, problems = [], []
    for card in sorted(data.people.glob("*/person.json")):
        try:
            person = Person(str(read_json(card).get("name") or card.parent.name), card.parent)
            wanted = person.is_source and person_key(person.name) not in left_out
            runs = person.runs(CALIBRATED, paradigm) if wanted else []
        except SpellerError as error:
            problems.append(f"A source subject was left out. {error}")
            continue
        runs = [run for run in runs if simulated or not run.notes.get("simulated")]
        runs = [run for run in runs if run.notes.get("locked", True) and "misfit" not in run.notes]
        if runs and not any(fingerprints(run.trials) & own_prints for run in runs):
            last = runs[-1].trials
            alike = [run for run in runs if run.trials.channels == last.channels]
            trials = adapted(alike, last.channels, last.sample_rate, last.onset, lag_seconds)
            if (trials := trials.whole()).target.max() != IDLE:
                sources.append(trials)
    return sources, problems
