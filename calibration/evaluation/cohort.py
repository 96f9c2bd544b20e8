"""The people of an evaluation, and who may serve as whose source."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from calibration.evaluation.overlap import shared_stretches
from calibration.labels.check import check_labels
from calibration.recordings.readers.cutting import PIECES
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import GivenFile, read_continuous, read_file
from calibration.store.folder import person_key
from calibration.store.people import fingerprints
from calibration.store.trials_file import paradigm_of
from decoders import Trials
from decoders.trials import IDLE, joined, repetitions
from paradigms import Paradigm, SpellerError

MOST_PARTS = 4
USUAL_REFRESH_HZ = 60.0


@dataclass(frozen=True)
class CohortOptions:
    """How an evaluation's files are read, and whose they all are if that is given.

    The `import_options` describe the tested files, so they hold only for the same `suffixes`.
    """

    import_options: ImportOptions
    suffixes: frozenset[str] = frozenset()
    subject: str | None = None
    as_labelled: bool = False

    def of_others(self, path: Path, paradigm: Paradigm | None) -> "CohortOptions":
        alike = path.suffix.lower() in self.suffixes
        import_options = replace(
            self.import_options if alike else ImportOptions(), paradigm=paradigm, channels=()
        )
        return replace(self, import_options=import_options, subject=None)


@dataclass(frozen=True)
class Member:
    """`subject` is the person's key, when the file says who they are.

    Two members whose files overlap have one of their `links` in common.
    """

    name: str
    subject: str | None
    trials: Trials
    notes: dict[str, Any]
    links: set[bytes] = field(default_factory=set)

    @property
    def refresh_hz(self) -> float:
        return float(self.notes.get("refresh_hz", self.trials.refresh_hz or USUAL_REFRESH_HZ))

    @property
    def blocks(self) -> int:
        return len(np.unique(self.trials.block))

    @property
    def trial_seconds(self) -> float:
        """From the onset."""
        return (self.trials.eeg.shape[-1] - self.trials.onset) / self.trials.sample_rate

    @property
    def is_in_pieces(self) -> bool:
        """Whether trials were cut from longer stretches of flicker, each in one block."""
        return bool(self.notes.get(PIECES))

    @property
    def repeats_every_target(self) -> bool:
        watched = self.trials.select(self.trials.target != IDLE)
        return all(np.ptp(watched.block[watched.target == each]) for each in set(watched.target))

    def with_pieces_apart(self) -> "Member":
        """Each stretch spread over a few blocks, for want of other stretches to train on."""
        target = self.trials.target
        piece = repetitions(self.trials.target)
        counts = np.bincount(target - IDLE)[target - IDLE]
        block = piece * min(MOST_PARTS, counts.min()) // counts
        return replace(self, trials=replace(self.trials, block=block))

    @cached_property
    def prints(self) -> set[bytes]:
        return fingerprints(self.trials)

    def is_same(self, other: "Member") -> bool:
        named_alike = self.subject is not None and self.subject == other.subject
        return named_alike or self.shares_eeg(other)

    def shares_eeg(self, other: "Member") -> bool:
        return bool(self.prints & other.prints or self.links & other.links)

    def others(self, members: Sequence["Member"]) -> list[Trials]:
        """Everybody's trials but this person's own, under whatever file name."""
        return [member.trials for member in members if not self.is_same(member)]


@dataclass(frozen=True)
class Cohort:
    """The `people` who are tested, the `sources` who lend them EEG, and any calibration."""

    paradigm: Paradigm
    people: list[Member]
    sources: list[Member]
    profile: list[Member] = field(default_factory=list)


def read_cohort(
    files: Sequence[GivenFile],
    source_files: Sequence[Path] | None,
    options: CohortOptions,
    remark: Callable[[str], None],
    merge: bool = True,
) -> Cohort:
    """With no `source_files`, the people are each other's sources.

    Unless told to `merge` a person's files, each is tested on its own.
    """
    given = options.import_options.paradigm
    members = [_read(path, options, remark) for path in files]
    sources = [_read(path, options.of_others(path, given), remark) for path in source_files or ()]
    _link(members + sources)
    for member in members:
        if member.notes.get("overlapping") and not member.is_in_pieces:
            remark(f"{member.name}: Some trials share EEG. None trains the test of another.")
    paradigm = paradigm_of(members[0].trials, given)
    people: list[Member] = []
    for member in members:
        if not given and not member.trials.belongs_to(paradigm):
            raise SpellerError(
                f'{member.name} is not of paradigm "{paradigm.name}". Evaluate it on its own.'
            )
        trials = replace(member.trials, definition=paradigm_of(member.trials, paradigm))
        if merge:
            _merge(people, replace(member, trials=trials), remark)
        else:
            people.append(replace(member, trials=trials))
    if source_files is None:
        return Cohort(paradigm, people, people)
    _name_strangers(sources, paradigm, remark)
    return Cohort(paradigm, people, sources)


def read_resting(
    files: Sequence[Path],
    source_files: Sequence[Path] | None,
    paradigm: Paradigm,
    options: CohortOptions,
    remark: Callable[[str], None],
) -> Cohort:
    """The people at rest, each with one long trial, and the sources."""
    key = options.subject and person_key(options.subject)
    people = [
        Member(str(path), key, read_continuous(path, options.import_options), {})
        for path in dict.fromkeys(files)
    ]
    sources = [_read(p, options.of_others(p, paradigm), remark) for p in source_files or ()]
    _name_strangers(sources, paradigm, remark)
    return Cohort(paradigm, people, sources)


def _name_strangers(
    sources: Sequence[Member], paradigm: Paradigm, remark: Callable[[str], None]
) -> None:
    for source in sources:
        if not source.trials.belongs_to(paradigm):
            remark(f"{source.name} is of another paradigm, and is not a source subject.")


def read_profile(
    files: Sequence[Path],
    paradigm: Paradigm,
    tested: Sequence[Member],
    options: CohortOptions,
    remark: Callable[[str], None],
) -> list[Member]:
    """A calibration, which must hold none of the trials that are tested."""
    profile = [_read(path, options.of_others(path, paradigm), remark) for path in files]
    if profile:
        _link([*profile, *tested])
    for member in profile:
        paradigm_of(member.trials, paradigm)
        if shared := [person.name for person in tested if person.shares_eeg(member)]:
            raise SpellerError(
                f"The profile {member.name} holds trials of {shared[0]}, which would be tested on "
                "what it was trained on. Give other trials."
            )
    return profile


def _merge(people: list[Member], member: Member, remark: Callable[[str], None]) -> None:
    """Further files of one person add blocks; a copy adds nothing."""
    for index, known in enumerate(people):
        if known.shares_eeg(member):
            remark(f"{member.name} repeats trials of {known.name}, and is left out.")
            return
        old = known.trials
        new = member.trials
        if known.is_same(member) and old.channels == new.channels:
            both = joined([old, new.resampled(old.sample_rate).with_onset(old.onset)])
            people[index] = replace(known, trials=both.whole(), links=known.links | member.links)
            return
    people.append(member)


def _link(members: Sequence[Member]) -> None:
    """Files that share a stretch of EEG get a link in common, however their trials were cut."""
    rigs = {(each.trials.sample_rate, frozenset(each.trials.channels)) for each in members}
    for rate, channels in rigs:
        alike = [
            m for m in members if m.trials.sample_rate == rate and channels <= {*m.trials.channels}
        ]
        owners = np.repeat(np.arange(len(alike)), [len(member.trials) for member in alike])
        first, second = np.nonzero(
            shared_stretches([member.trials.with_channels(sorted(channels)) for member in alike])
        )
        above_diagonal = first < second
        pairs = zip(owners[first[above_diagonal]], owners[second[above_diagonal]], strict=True)
        for one, other in set(pairs):
            link = uuid.uuid4().bytes
            alike[one].links.add(link)
            alike[other].links.add(link)
            if one == other:
                alike[one].notes["overlapping"] = True


def _read(path: GivenFile, options: CohortOptions, remark: Callable[[str], None]) -> Member:
    found = read_file(path, options.import_options)
    name = str(path) if isinstance(path, Path) else options.subject or path.stem
    for text in found.remarks:
        remark(f"{name}: {text}")
    if (found.trials.target == IDLE).all():
        raise SpellerError(f"{path} has only idle trials. Give a file with target trials.")
    subject = options.subject or found.subject
    key = person_key(subject) if subject else None
    trials = found.trials.whole()
    if len(trials) < len(found.trials):
        remark(f"{path}: {len(found.trials) - len(trials)} trials ended early, and are left out.")
    if options.import_options.gives_labels and not options.as_labelled:
        check = check_labels(trials, paradigm_of(trials, options.import_options.paradigm))
        if check.fits is False:
            remark(f"{name}: {check.text}")
    return Member(name, key, trials, dict(found.notes))
