"""One person's part in an evaluation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration.acquisition.timeline import LEAD_SECONDS
from calibration.evaluation.cohort import Member
from calibration.evaluation.cross_validation import cross_validate, within_trials
from calibration.evaluation.folds import Fold, across_targets, block_folds
from calibration.evaluation.outcome import Outcome
from calibration.evaluation.rehearsal import rehearse
from calibration.labels.odds import believed_sources
from calibration.store.people import Run
from calibration.training.adaptation import Adaptation
from calibration.training.factory import DecoderFactory
from calibration.training.profile import Profile
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders import Trials
from decoders.abilities import Network, TransfersBetweenTargets, UsesSources
from decoders.registry import decoder_class
from decoders.stopping.rule import LISTENING_SECONDS, Rule
from decoders.trials import IDLE
from paradigms import Paradigm, SpellerError
from paradigms.arrays import Array
from paradigms.errors import suggestion
from paradigms.subsets import spread_targets


@dataclass(frozen=True)
class Limits:
    """What an experiment withholds from the decoders. None withholds nothing.

    `targets` is how many are calibrated, and `sources` how many are drawn at random by `seed`.
    """

    targets: int | None = None
    sources: int | None = None
    seed: int = 0
    channels: tuple[str, ...] | None = None
    bands: int | None = None

    def calibrated_targets(self, name: str, paradigm: Paradigm) -> int | None:
        """A method that transfers between targets gets a fifth of them, as in Wang's 8 of 40."""
        total = len(paradigm.targets)
        if self.targets is not None and self.targets >= total:
            raise SpellerError(
                f'"{paradigm.name}" has {total} targets, and some must be left out. '
                f"Pass --targets up to {total - 1}."
            )
        if self.targets is None and issubclass(decoder_class(name), TransfersBetweenTargets):
            return min(max(3, total // 5), total - 1)
        return self.targets

    def of_person(self, person: Member) -> Trials:
        known = [name.lower() for name in person.trials.channels]
        for name in self.channels or ():
            if name.lower() not in known:
                hint = suggestion(name, person.trials.channels)
                raise SpellerError(f'{person.name} has no channel "{name}". {hint}')
        return person.trials.with_channels(self.channels) if self.channels else person.trials

    def of_sources(self, sources: Sequence[Trials]) -> list[Trials]:
        if self.sources is not None:
            if self.sources > len(sources):
                raise SpellerError(
                    f"There are {len(sources)} source subjects. Pass --draw-sources up to that."
                )
            drawn = np.random.default_rng(self.seed).permutation(len(sources))[: self.sources]
            sources = [sources[index] for index in sorted(drawn)]
        if self.channels is None:
            return list(sources)
        wanted = {name.lower() for name in self.channels}
        shared = [[name for name in each.channels if name.lower() in wanted] for each in sources]
        return [s.with_channels(names) for s, names in zip(sources, shared, strict=True) if names]


def cross_validated(
    name: str,
    paradigm: Paradigm,
    person: Member,
    sources: Sequence[Trials],
    blocks: int,
    rules: Sequence[Rule],
    limits: Limits,
    notify: Callable[[str], None],
) -> list[Outcome]:
    """For each rule: each block in turn, after training on so many other `blocks`."""
    folds = list(block_folds(person.trials, blocks))
    count = limits.calibrated_targets(name, paradigm)
    if count:
        known = spread_targets(paradigm, count)
        tests_known = limits.targets is not None
        folds = list(across_targets(person.trials, folds, known, tests_known))
    return over_folds(name, paradigm, person, sources, folds, rules, limits, notify)


def over_folds(
    name: str,
    paradigm: Paradigm,
    person: Member,
    sources: Sequence[Trials],
    folds: Sequence[Fold],
    rules: Sequence[Rule],
    limits: Limits,
    notify: Callable[[str], None],
) -> list[Outcome]:
    """One outcome for each rule. `evaluate` and the public functions both come through here."""
    trials = limits.of_person(person)
    kind = decoder_class(name)
    believed = []
    if issubclass(kind, UsesSources):
        believed = believed_sources(limits.of_sources(sources), paradigm, notify)
    factory = DecoderFactory.for_trials(
        trials, paradigm, person.refresh_hz, sources=believed, bands=limits.bands
    )
    if not issubclass(kind, Network):
        return cross_validate(factory.make(name), trials, folds, rules)
    # A network is built for one window.
    return [
        cross_validate(factory.make(name, rule.window_seconds), trials, folds, [rule])[0]
        for rule in rules
    ]


def in_order(
    name: str | None,
    paradigm: Paradigm,
    person: Member,
    sources: Sequence[Trials],
    profile: Sequence[Member],
    rules: Sequence[Rule],
    limits: Limits,
    notify: Callable[[str], None],
) -> list[Outcome]:
    """For each rule: the trials in their stored order, through all that spelling does."""
    trials = limits.of_person(person)
    outcomes = []
    for rule in rules:
        setup = _setup(name, paradigm, person, within_trials(rule, trials), trials.onset, limits)
        adaptation = _adaptation(setup, trials.channels, sources, profile, limits, notify)
        decisions = [adaptation.decide(eeg) for eeg in trials.eeg]
        outcomes.append(
            Outcome.of(zip(trials.target, decisions, strict=True), len(paradigm.targets))
        )
    return outcomes


def at_rest(
    name: str | None,
    paradigm: Paradigm,
    person: Member,
    sources: Sequence[Trials],
    profile: Sequence[Member],
    rules: Sequence[Rule],
    limits: Limits,
    notify: Callable[[str], None],
) -> list[Outcome]:
    """For each rule: one long idle trial through free spelling, which listens first, as live."""
    whole = limits.of_person(person)
    outcomes = []
    rate = whole.sample_rate
    (eeg,) = whole.eeg
    lead = round(LEAD_SECONDS * rate)

    def eeg_from(onset_seconds: float, samples: int) -> Array:
        first = round(onset_seconds * rate) - lead
        return eeg[:, first : first + samples]

    for rule in rules:
        setup = _setup(name, paradigm, person, replace(rule, cued=False), lead, limits)
        adaptation = _adaptation(setup, whole.channels, sources, profile, limits, notify)
        adaptation.selector.observe(eeg[:, : round(LISTENING_SECONDS * rate)])
        decided = rehearse(adaptation, eeg_from, LISTENING_SECONDS, (eeg.shape[-1] - 1) / rate)
        outcomes.append(Outcome.of([(IDLE, each) for _, each in decided], len(paradigm.targets)))
    return outcomes


def _setup(
    name: str | None, paradigm: Paradigm, person: Member, rule: Rule, onset: int, limits: Limits
) -> Setup:
    setup = Setup(
        paradigm,
        refresh_hz=person.refresh_hz,
        lag_seconds=person.notes.get("lag_seconds", 0.0),
        subject=person.name,
        decoder=name,
        rule=rule,
        bands=limits.bands,
        sample_rate=person.trials.sample_rate,
        onset=onset,
    )
    return setup.for_learning()


def _adaptation(
    setup: Setup,
    channels: tuple[str, ...],
    sources: Sequence[Trials],
    profile: Sequence[Member],
    limits: Limits,
    notify: Callable[[str], None],
) -> Adaptation:
    runs = [Run(Path(each.name), each.trials, each.notes) for each in profile]
    used = (
        limits.of_sources(sources)
        if issubclass(decoder_class(setup.decoder_name), UsesSources)
        else []
    )
    trainer = Trainer(Profile(setup, notify, runs), used)
    return Adaptation(trainer, trainer.train(channels), channels, learn=True)
