"""What a decoder offers to dynamic stopping: each target's odds over each stretch of a trial.

"Odds" are log-likelihood ratios: how much likelier the EEG is with a key's response in it than
as background alone. A trial is classified in steps. A *stretch* runs from the start of one of
those steps to the newest sample. A cued trial has one stretch, its whole window. In free spelling
the gaze may have arrived at any step, so there is a stretch for each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paradigms.arrays import Array

# The evidence models, by what they learned from. The names appear in summaries and markers.
CALIBRATION_FREE = "calibration-free"
SOURCES = "sources"
PROFILE = "profile"
TODAY = "today"


class Filtered(NamedTuple):
    """A (channel, sample) trial, filtered once for all the evidence models."""

    cleaned: Array
    high_passed: Array


class Odds(NamedTuple):
    """Log-likelihood ratios against the background, over each stretch of a trial.

    `keys` is (stretch, delay, target). `rest` (stretch,) allows for a spindle of alpha.
    `in_phase` (target,) is what a key's whole trial gains if the gaze was on it in the last one.
    Templates also give their `match_and_energy`, which is (stretch, 2, delay, target).
    """

    keys: Array
    rest: Array
    in_phase: Array = np.zeros(1)
    match_and_energy: Array | None = None


# Follows one trial. It is called with all of the trial so far, each time that it has grown.
Follower = Callable[[Filtered], Odds]


class Evidence:
    """An evidence model: one account of how a response looks, at each of its `delays_seconds`.

    `mimicry` (target,) is how readily the alpha rhythm passes for each key under it, from 0 to 1.
    """

    delays_seconds: Array = np.zeros(1)
    mimicry: Array = np.zeros(1)

    def follower(self, cued: bool = True) -> Follower:
        """For one new trial."""
        raise NotImplementedError

    def at_gain(self, gain: float) -> "Evidence":
        """The same model for a response that is so much stronger, if it expects a size at all."""
        return self

    def full_score(self, trial: Filtered, delay_seconds: float) -> Array | None:
        """(target,) log-odds of a whole trial, from a model whose best score is too slow to follow.

        None from any other model.
        """
        return None


class Increments(Evidence):
    """For a decoder that scores only whole trials: a stretch has the odds that it added to them.

    `log_odds` gives the (target,) odds of a cleaned (channel, sample) trial.
    """

    def __init__(self, log_odds: Callable[[Array], Array | None]) -> None:
        self._log_odds = log_odds

    def follower(self, cued: bool = True) -> Follower:
        sums = StretchSums(cued)
        odds_before = np.zeros(1)

        def follow(trial: Filtered) -> Odds:
            nonlocal odds_before
            odds = self._log_odds(trial.cleaned)
            assert odds is not None
            by_stretch = sums.add(odds - odds_before)
            odds_before = odds
            return Odds(by_stretch[:, np.newaxis], np.zeros(len(by_stretch)))

        return follow


class StretchSums:
    """Running sums of what each step of a trial brings, one for each stretch."""

    def __init__(self, cued: bool) -> None:
        self._cued = cued
        self._sums: Array | None = None

    def add(self, step: Array) -> Array:
        """The sums with this step in them, as (stretch, *the step's axes), the longest first."""
        new = step[np.newaxis]
        if self._sums is None:
            self._sums = new
        elif self._cued:
            self._sums = self._sums + new
        else:
            self._sums = np.concatenate([self._sums + new, new])
        return self._sums
