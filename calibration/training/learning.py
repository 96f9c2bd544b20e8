"""Learning while typing: which trials to learn from, and when to fit again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calibration.store.people import MOST_LEARNED_TRIALS
from calibration.training.relabelling import MOST_CERTAINTY, relabelled
from decoders import Decoder, Trials
from decoders.evidence import TODAY
from decoders.stopping.rule import Label
from decoders.trials import joined

# From any less, templates learn the noise by heart.
FEWEST_SELECTIONS = 3
FEWEST_SECONDS = 4.0
# Fitting again is worth its time once the examples have changed by this share.
WORTHWHILE_CHANGE = 0.2
# Labels are worked out again while the examples are so many.
RELABELLED_TRIALS = range(5, 61)
# So many undecided trials are kept, since that may yet give them a label.
MOST_UNDECIDED = 24


class Example(NamedTuple):
    """One trial, with the label that the speller gave it.

    It is `confident` if its key reached the threshold, and was not forced by a fixed window.
    """

    trial: Trials
    label: Label
    selected: bool
    confident: bool


class Learner:
    """Today's training examples, by the number of their trial."""

    def __init__(self) -> None:
        self.examples: dict[int, Example] = {}
        self._fitted: set[int] = set()

    def add(self, number: int, example: Example) -> None:
        self.examples[number] = example
        for selected, most in ((True, MOST_LEARNED_TRIALS), (False, MOST_UNDECIDED)):
            oldest_first = [n for n, each in self.examples.items() if each.selected == selected]
            self.forget(oldest_first[:-most])

    def forget(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self.examples.pop(number, None)

    @property
    def due(self) -> bool:
        if not self._fitted:
            return sum(each.selected for each in self.examples.values()) >= FEWEST_SELECTIONS
        changes = len(self._fitted ^ set(self.examples))
        return changes >= max(2, WORTHWHILE_CHANGE * len(self._fitted))

    def take(self) -> list[Example]:
        """The examples for a fit."""
        self._fitted = set(self.examples)
        return list(self.examples.values())


def believed(examples: Sequence[Example], decoder: Decoder) -> list[Example]:
    """Those whose label is likelier than not. The others must bear out all but a confident one."""
    if len(examples) in RELABELLED_TRIALS and decoder.paradigm.phase_locked:
        trials = aligned(examples, TODAY).with_channels(decoder.channels or ())
        found = relabelled(trials, np.array([each.label.first_odds for each in examples]), decoder)
        examples = [
            each
            if each.confident
            else each._replace(label=replace(each.label, target=target, certainty=certainty))
            for each, target, certainty in zip(examples, *found, strict=True)
        ]
    else:
        examples = [each for each in examples if each.selected]
    return [each for each in examples if each.label.certainty >= 0.5]


def suffice(examples: Sequence[Example]) -> bool:
    """For templates of their own."""
    trials = [each.trial for each in examples]
    return sum((t.eeg.shape[-1] - t.onset) / t.sample_rate for t in trials) >= FEWEST_SECONDS


def aligned(examples: Sequence[Example], evidence: str) -> Trials:
    """The labelled trials, on the time axis of that evidence model."""
    labels = [each.label for each in examples]
    trials = replace(
        joined([each.trial for each in examples]),
        target=np.array([label.target for label in labels]),
        certainty=np.array([min(label.certainty, MOST_CERTAINTY) for label in labels]),
        arrival_seconds=np.array([label.arrival_seconds for label in labels]),
    )
    return trials.advanced(np.array([label.delays_seconds.get(evidence, 0.0) for label in labels]))
