"""What a decoder offers to dynamic stopping: each target's odds over each stretch of a trial."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decoders.signal.linalg import Array

# Whose evidence it is. The names appear in summaries and markers.
CALIBRATION_FREE, SOURCES, PROFILE, TODAY = "calibration-free", "sources", "profile", "today"


class Filtered(NamedTuple):
    """A (channel, sample) trial, filtered once for all the evidence: `cleaned`, and band-passed."""

    cleaned: Array
    banded: Array


class Evidence:
    """One account of how a response looks, at each of its `delays_seconds`."""

    delays_seconds: Array = np.zeros(1)

    def log_odds(self, trial: Filtered, firsts: Array) -> Array:
        """(first, delay, target) log-likelihood ratios against no target.

        Each is of the stretch from one of `firsts` to the trial's end. They count samples from the
        start of the window: 0, and then where each earlier call for this trial ended.
        """
        raise NotImplementedError

    def full_score(self, trial: Array, delay_seconds: float) -> Array | None:
        """(target,) log-odds of a whole `cleaned` trial, if a better score is too slow to track."""
        return None


class Increments(Evidence):
    """For a score that knows only whole trials: a stretch has the odds that it added."""

    def __init__(self, whole: Callable[[Array], Array | None]) -> None:
        self._whole = whole
        self._earlier: list[Array] = []

    def log_odds(self, trial: Filtered, firsts: Array) -> Array:
        odds = self._whole(trial.cleaned)
        assert odds is not None
        earlier = [np.zeros_like(odds), *self._earlier[: len(firsts) - 1]]
        self._earlier = [*earlier[1:], odds]
        return (odds - np.array(earlier))[:, np.newaxis]
