"""What a score looks like on targets that nobody watches, so that any score can become odds."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from paradigms.arrays import Array

MOST_TRIALS = 24
SHORT_SECONDS = 0.4


class Scored(NamedTuple):
    """`scores` (length, trial, ..., target) of some trials, in windows of a few `seconds`."""

    seconds: Array
    scores: Array
    watched: Array

    @classmethod
    def of(
        cls, score: Callable[[Array], Array], eeg: Array, targets: Array, start: int, rate: float
    ) -> Self:
        """`score` maps a (channel, sample) trial, whose window begins at `start`, to its scores."""
        some = np.linspace(0, len(eeg) - 1, min(len(eeg), MOST_TRIALS)).astype(int)
        whole = eeg.shape[-1] - start
        lengths = np.unique(np.geomspace(min(whole, SHORT_SECONDS * rate), whole, 3).round())
        scores = [[score(trial[:, : start + int(n)]) for trial in eeg[some]] for n in lengths]
        return cls(lengths / rate, np.array(scores), targets[some])

    def chance_levels(self) -> Array:
        """(3, length, ...): seconds, and the mean and deviation of unwatched targets' scores."""
        unwatched = np.arange(self.scores.shape[-1]) != self.watched[:, np.newaxis]
        values = np.moveaxis(self.scores, -1, 2)[:, unwatched]
        means = values.mean(axis=1)
        seconds = np.broadcast_to(self.seconds, means.T.shape).T
        return np.array([seconds, means, values.std(axis=1) + 1e-9])


def standardised(scores: Array, levels: Array, seconds: float) -> Array:
    """(target,) scores as deviations above chance in a window of that length."""
    lengths, means, deviations = levels
    mean = np.interp(np.log(seconds), np.log(lengths), means)
    # Past the lengths measured, the deviation shrinks as the root of the time.
    scaled = np.interp(np.log(seconds), np.log(lengths), deviations * np.sqrt(lengths))
    return (scores - mean) / scaled * np.sqrt(seconds)
