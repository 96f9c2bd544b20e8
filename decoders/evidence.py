"""What a decoder offers to dynamic stopping: each target's odds over each stretch of a trial."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paradigms.arrays import Array

# Whose evidence it is. The names appear in summaries and markers.
CALIBRATION_FREE, SOURCES, PROFILE, TODAY = "calibration-free", "sources", "profile", "today"


class Filtered(NamedTuple):
    """A (channel, sample) trial, filtered once for all the evidence."""

    cleaned: Array
    high_passed: Array


class Odds(NamedTuple):
    """Log-likelihood ratios against the background, over each stretch of a trial.

    `keys` is (stretch, delay, target). `rest` (stretch,) allows for a spindle of alpha.
    `in_phase` (target,) is what a key's whole trial gains if the gaze was on it in the last one.
    """

    keys: Array
    rest: Array
    in_phase: Array = np.zeros(1)


# Called each time that a trial has grown. The stretches run to the trial's end: from the start of
# the window and, unless the trial is cued, from where each earlier call ended.
Follower = Callable[[Filtered], Odds]


class Evidence:
    """One model of how a response looks, at each of its `delays_seconds`.

    `mimicry` (target,) is how readily the alpha rhythm passes for each key under this model.
    """

    delays_seconds: Array = np.zeros(1)
    mimicry: Array = np.zeros(1)

    def follower(self, cued: bool = True) -> Follower:
        """For one new trial."""
        raise NotImplementedError

    def full_score(self, trial: Filtered, delay_seconds: float) -> Array | None:
        """(target,) log-odds of a whole trial, if a better score is too slow to track."""
        return None


class Increments(Evidence):
    """For a score that knows only whole trials: a stretch has the odds that it added."""

    def __init__(self, whole: Callable[[Array], Array | None]) -> None:
        self._whole = whole

    def follower(self, cued: bool = True) -> Follower:
        stretches, before = StretchSums(cued), np.zeros(1)

        def follow(trial: Filtered) -> Odds:
            nonlocal before
            odds = self._whole(trial.cleaned)
            assert odds is not None
            added, before = stretches.add(odds - before), odds
            return Odds(added[:, np.newaxis], np.zeros(len(added)))

        return follow


class StretchSums:
    """Adds up what each step of a trial brings, over each stretch of a `Follower`."""

    def __init__(self, cued: bool) -> None:
        self._cued = cued
        self._sums: Array | None = None

    def add(self, step: Array) -> Array:
        """(stretch, *the step's axes)."""
        new = step[np.newaxis]
        if self._sums is None:
            self._sums = new
        elif self._cued:
            self._sums = self._sums + new
        else:
            self._sums = np.concatenate([self._sums + new, new])
        return self._sums
