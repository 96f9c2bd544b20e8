"""All that spelling adapts to a person, with no window, stream or thread."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from calibration.training.learning import Example, Learner, aligned, believed, suffice
from calibration.training.trainer import Today, Trained, Trainer
from decoders import Trials
from decoders.evidence import PROFILE, TODAY
from decoders.signal.linalg import single
from decoders.stopping.rule import Decision
from decoders.stopping.selector import Selector
from decoders.trials import IDLE
from paradigms.arrays import Array

# The profile is called stale once it has had less than this weight for so many trials running.
STALE_WEIGHT = 0.05
STALE_TRIALS = 4
LEADING_WEIGHT = 0.9
STALE = (
    "The profile does not fit today's EEG, so it is set aside. Spelling goes on{}. "
    "See that the cap sits as it did, or calibrate a block."
)


class Adaptation:
    """The `selector` tracks pace, delay and weights; this adds learning, between trials.

    `channels` are those of the trials that it is given. Live, the engine runs `refit` on a worker;
    `decide` does it all in turn.
    """

    def __init__(
        self, trainer: Trainer, trained: Trained, channels: tuple[str, ...], learn: bool
    ) -> None:
        self._trainer = trainer
        self.trained = trained
        self._channels = channels
        self.learns = learn and trainer.setup.can_learn
        self._learner = Learner()
        self._stale_trials = 0
        self._decided = 0

    @property
    def selector(self) -> Selector:
        return self.trained.selector

    @property
    def is_profile_stale(self) -> bool:
        return self._stale_trials >= STALE_TRIALS

    @property
    def due(self) -> bool:
        """Whether the examples have changed enough to fit again."""
        return self._learner.due

    def add(self, number: int, eeg: Array, decision: Decision) -> None:
        """A trial and its decision, which may be none."""
        if self.learns and decision.label:
            trial = self._as_trials(eeg)
            selected = decision.target is not None
            confident = decision.probability is not None
            self._learner.add(number, Example(trial, decision.label, selected, confident))
        # A decoder that decides alone is never set aside.
        if decision.target is None or self.selector.rule.alone:
            return
        stale = self.selector.tracking.weights.get(PROFILE, 1) < STALE_WEIGHT
        self._stale_trials = self._stale_trials + 1 if stale else 0
        if self._stale_trials == STALE_TRIALS:
            self._trainer.profile.notify(STALE.format(", and learns" if self.learns else ""))

    def _as_trials(self, eeg: Array) -> Trials:
        """One trial, with no label yet."""
        setup = self._trainer.setup
        return Trials(
            eeg=single(eeg[np.newaxis]),
            target=np.array([IDLE]),
            block=np.zeros(1, int),
            sample_rate=setup.sample_rate,
            onset=setup.onset,
            channels=self._channels,
            paradigm=setup.paradigm.name,
            definition=setup.paradigm,
        )

    def deleted(self, numbers: Iterable[int]) -> None:
        self._learner.forget(numbers)

    def refit(self, usable: Sequence[str]) -> Callable[[], Trained]:
        """The slow work, on the examples as they are now."""
        taken = self._learner.take()
        decoder = self.selector.decoder
        # A profile that fits takes in today's trials, and does better than they can alone.
        fits = self.selector.tracking.weights.get(PROFILE, 0) >= LEADING_WEIGHT

        def train() -> Trained:
            examples = believed(taken, decoder)
            alone = aligned(examples, TODAY) if suffice(examples) and not fits else None
            pooled = aligned(examples, PROFILE) if examples else None
            return self._trainer.train(usable, Today(alone, pooled))

        return train

    def carry_over(self, trained: Trained) -> None:
        """Hand all that was tracked to the result of a `refit`, which then becomes `trained`."""
        same_channels = trained.selector.decoder.channels == self.selector.decoder.channels
        trained.selector.restore(self.selector.arrays(), same_channels)

    def learned(self) -> Trials | None:
        """Today's selections on one time axis, to be kept. An undecided trial may be rest."""
        leader = max((TODAY, PROFILE), key=lambda name: self.selector.tracking.weights.get(name, 0))
        examples = believed(list(self._learner.examples.values()), self.selector.decoder)
        examples = [each for each in examples if each.selected]
        return aligned(examples, leader) if examples else None

    def classify(self, number: int, eeg: Array, waited_seconds: float | None = None) -> Decision:
        """A whole recorded trial, which began `waited_seconds` after a selection, if any."""
        decoder = self.selector.decoder
        rows = [self._channels.index(name) for name in decoder.channels or ()]
        decision = self.selector.decide(eeg[rows], None, waited_seconds)
        self.add(number, eeg[:, : decoder.samples(decision.window_seconds)], decision)
        return decision

    def learn_if_due(self) -> None:
        """A `refit` that takes no time."""
        if self.due:
            trained = self.refit(self._channels)()
            self.carry_over(trained)
            self.trained = trained

    def decide(self, eeg: Array) -> Decision:
        """The next recorded trial, and any learning that it makes due."""
        decision = self.classify(self._decided, eeg)
        self._decided += 1
        self.learn_if_due()
        return decision
