"""Profiles and sources. Both are a person's trials files; decoders are trained from them afresh.

people/NAME/person.json     the name, and whether the person may serve as a source
people/NAME/trials/*.npz    calibration runs and imported files
people/NAME/learned/*.npz   selections made while typing, which can be erased on their own
people/NAME/learned/pace.json   how quickly they find a key
people/NAME/replaced/       imports that a later one took the place of
people/NAME/unfinished/     a note for each calibration whose trials are not all stored yet
"""

import hashlib
import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.store.damage import Damaged, Notify, if_readable, if_whole, on_standard_error
from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder, is_name, person_key, safe_name
from calibration.store.trials_file import read_trials_file, write_trials_file
from calibration.store.unordered import UNORDERED, unordered
from decoders import Trials
from decoders.trials import IDLE, joined
from paradigms import Paradigm, SpellerError

CALIBRATED = "trials"
LEARNED = "learned"
SUPERSEDED = "replaced"
UNFINISHED = "unfinished"
CARD = "person.json"
PACE = "pace.json"
MOST_LEARNED_TRIALS = 160
MOST_LEARNED_RUNS = 20
# Every cut of a trial has so many after its onset, and no two trials have the same.
FINGERPRINT_SAMPLES = 32
TO_VOLTS = 1e-6


@dataclass(frozen=True)
class Run:
    """One trials file. Its `notes` may hold `refresh_hz`, `lag_seconds`, `simulated`, `locked`.

    An import also notes where it is `from`, a `misfit` of its labels, if they `spelled` a text,
    and its `writer` if the file said so.
    """

    path: Path
    trials: Trials
    notes: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Run":
        return cls(path, *read_trials_file(path))


@dataclass(frozen=True)
class Person:
    """`notify` is told of each of their files that cannot be used."""

    name: str
    folder: Path
    notify: Notify = field(default=on_standard_error, compare=False)

    @classmethod
    def named(cls, data: DataFolder, name: str) -> "Person":
        return cls(name.strip(), data.person(name), data.notify)

    @property
    def is_stored(self) -> bool:
        patterns = f"{CARD}*", f"{CALIBRATED}/*.npz", f"{LEARNED}/*.npz"
        return any(any(self.folder.glob(pattern)) for pattern in patterns)

    @property
    def is_source(self) -> bool:
        """Not if their card is lost, since it may have said no."""
        card = if_readable(self.folder / CARD, _read_card, self.notify)
        return card is not None and bool(card.get("source", True))

    def register(self, **changes: Any) -> None:
        card = if_whole(self.folder / CARD, _read_card, self.notify)
        new: dict[str, Any] = {"name": self.name}
        if card:
            new |= card
        elif self.is_stored:
            # Their card is lost, and may have said no.
            new["source"] = False
        new |= changes
        if new != card:
            write_json(self.folder / CARD, new)

    def path_of(self, kind: str, run: str) -> Path:
        return self.folder / kind / f"{safe_name(run)}.npz"

    def add(self, kind: str, run: str, trials: Trials, notes: Mapping[str, Any]) -> Path:
        """Store a run's trials. A run that is still growing replaces its own earlier file.

        Selections lose their order, and push out the runs that are too old to be used.
        """
        self.register()
        path = self.path_of(kind, run)
        notes = {**notes, "subject": self.name}
        if kind != LEARNED:
            write_trials_file(path, trials, notes)
            return path
        write_trials_file(path, unordered(trials), notes | {UNORDERED: True})
        # A clock that was set back must not cost the run at hand.
        others = [each for each in self._paths(LEARNED) if each != path]
        for old in others[: 1 - MOST_LEARNED_RUNS]:
            old.unlink()
        return path

    def runs(self, kind: str = CALIBRATED, paradigm: Paradigm | None = None) -> list[Run]:
        """Those that can be read, oldest first."""
        read = self._read_learned if kind == LEARNED else Run.read
        paths = self._paths(kind)
        first = max(0, len(paths) - MOST_LEARNED_RUNS) if kind == LEARNED else 0
        # Runs that are too old to be used are read too, so that they lose their order.
        runs = (if_readable(path, read, self.notify) for path in paths)
        return [
            run
            for number, run in enumerate(runs)
            if run and number >= first and (paradigm is None or run.trials.belongs_to(paradigm))
        ]

    def pace(self, key: str) -> float | None:
        """The median seconds that they took to find a target, if that is known."""
        seconds = (if_readable(self.folder / LEARNED / PACE, read_json, self.notify) or {}).get(key)
        return float(seconds) if isinstance(seconds, int | float) and 0 < seconds < 60 else None

    def keep_pace(self, key: str, seconds: float) -> None:
        self.register()
        path = self.folder / LEARNED / PACE
        write_json(path, (if_whole(path, read_json, self.notify) or {}) | {key: round(seconds, 3)})

    def remove_run(self, name: str) -> None:
        """By its own name, or that of the file that it was imported from."""
        paths = self._paths(CALIBRATED)
        wanted = Path(name).name
        chosen = [path for path in paths if wanted in (path.name, path.stem)]
        if not chosen:
            chosen = [run.path for run in self.runs() if run.notes.get("from") == wanted]
        if len(chosen) != 1:
            known = ", ".join(path.stem for path in paths) or "none"
            raise SpellerError(
                f'{len(chosen)} runs of {self.name} are "{name}". Give one of: {known}.'
            )
        (self.folder / UNFINISHED / chosen[0].stem).unlink(missing_ok=True)
        chosen[0].unlink()

    def forget_learned(self) -> None:
        if (self.folder / LEARNED).exists():
            shutil.rmtree(self.folder / LEARNED)

    def remove(self) -> None:
        if self.folder.exists():
            shutil.rmtree(self.folder)

    def _paths(self, kind: str) -> list[Path]:
        # macOS leaves a "._" file beside each one on a memory stick.
        return sorted(self.folder.glob(f"{kind}/[!.]*.npz"))

    def _read_learned(self, path: Path) -> Run:
        """Releases up to 1.1 kept the selections' order, which is removed at the first reading."""
        run = Run.read(path)
        if run.notes.get(UNORDERED):
            return run
        run = Run(path, unordered(run.trials), run.notes | {UNORDERED: True})
        try:
            write_trials_file(path, run.trials, run.notes)
        except SpellerError as error:
            self.notify(f"{path.name} still tells the order of its selections. {error}")
        return run


def _read_card(path: Path) -> dict[str, Any]:
    card = read_json(path)
    if not is_name(card.get("name")):
        raise Damaged(f"{path} is damaged: it has no name.")
    return card


def everyone(data: DataFolder) -> Iterator[Person]:
    """Someone whose card is lost is known by the name in their trials, or by their folder."""
    for folder in sorted(data.people.glob("*")):
        person = Person(folder.name, folder, data.notify)
        if card := if_readable(folder / CARD, _read_card, data.notify):
            yield replace(person, name=card["name"])
        elif person.is_stored:
            names = [run.notes.get("subject") for run in person.runs() or person.runs(LEARNED)]
            yield replace(person, name=str(next(filter(is_name, names), folder.name)))


def find_person(data: DataFolder, name: str) -> Person:
    people = {person_key(person.name): person for person in everyone(data)}
    if person_key(name) in people:
        return people[person_key(name)]
    person = Person.named(data, name)
    if person.is_stored:
        return person
    known = ", ".join(person.name for person in people.values()) or "nobody"
    raise SpellerError(f'Nobody called "{name}" is stored in {data.root}. Stored: {known}.')


def fingerprints(trials: Trials, scale: float = TO_VOLTS) -> set[bytes]:
    return set(trial_prints(trials, scale))


def trial_prints(trials: Trials, scale: float = TO_VOLTS) -> list[bytes]:
    """One for each trial, so that a copy is recognised under any name, cut or numbering.

    A copy that came through MNE has been rounded in volts, and is the same only in those.
    """
    microvolts = trials.eeg[:, :, trials.onset : trials.onset + FINGERPRINT_SAMPLES]
    starts = (microvolts.astype(np.float32).astype(float) * scale).astype(np.float32)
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
            trials = trials.with_onset(max(trials.onset, -later))
            trials = replace(trials, onset=trials.onset + later)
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
    sources = []
    problems = list[str]()
    for person in everyone(replace(data, notify=problems.append)):
        if person_key(person.name) in left_out or not person.is_source:
            continue
        runs = [run for run in person.runs(CALIBRATED, paradigm) if _may_serve(run, simulated)]
        if not runs or any(fingerprints(run.trials) & own_prints for run in runs):
            continue
        last = runs[-1].trials
        alike = [run for run in runs if run.trials.channels == last.channels]
        trials = adapted(alike, last.channels, last.sample_rate, last.onset, lag_seconds).whole()
        if trials.target.max() != IDLE:
            sources.append(trials)
    return sources, problems


def _may_serve(run: Run, simulated: bool) -> bool:
    if run.notes.get("simulated") and not simulated:
        return False
    return bool(run.notes.get("locked", True)) and "misfit" not in run.notes
