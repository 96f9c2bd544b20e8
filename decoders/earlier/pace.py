"""Rule 2's model of the time that a search takes."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import ndtr

from decoders.signal.linalg import Array

# The search time is log-normal. These are the medians and spreads that are told apart.
MEDIANS, SPREADS = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(0.2, 6, 36), [0.3, 0.45, 0.7])
)
# Now and then anybody stops to think, for about this long.
THINKING_SHARE, THINKING_SECONDS = 0.04, 3.0
# A selection counts this much less with each later one.
FADING = 0.94
MOST_SELECTIONS = 60
# Of the selections that are deleted, this share came before the eyes had found their key.
HASTY_SHARE = 0.7
# After a trial that chose nothing, the eyes are on a key at the next onset this often.
READY_SHARE = 0.3


class Pace:
    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self._prior, self._likelihoods = arrays["prior"], arrays["fits"]
        self._selections = arrays["selections"].copy()

    def found_by(self, waited_seconds: float | None, seconds: Array) -> Array:
        """The chance that the key is found by those `seconds` after an onset.

        The onset came `waited_seconds` after a selection; None if no selection went before it.
        """
        if waited_seconds is None:
            return READY_SHARE + (1 - READY_SHARE) * self._belief() @ _found_by(seconds)
        return self._belief() @ _found_by(waited_seconds + seconds)

    def observe(self, trial: int, seconds: Array, likelihood: Array) -> None:
        """The likelihood of a trial's EEG if the key was found by each of `seconds`, or later.

        They count from the selection before.
        """
        chances = np.diff(_found_by(seconds), prepend=0, append=1)
        row = [trial, seconds[-1], 0]
        self._selections = np.vstack([self._selections, row])[-MOST_SELECTIONS:]
        self._likelihoods = np.vstack([self._likelihoods, chances @ likelihood])[-MOST_SELECTIONS:]

    def doubt(self, trials: Iterable[int]) -> None:
        """These selections were deleted."""
        self._selections[np.isin(self._selections[:, 0], list(trials)), 2] = 1

    def _belief(self) -> Array:
        _, seconds, deleted = self._selections.T
        fits = self._likelihoods / self._likelihoods.max(axis=1, keepdims=True, initial=1e-300)
        hasty = HASTY_SHARE * (1 - _found_by(seconds).T) + (1 - HASTY_SHARE) * 0.1 * fits
        fits = np.where(deleted[:, np.newaxis], hasty, fits)
        counts = FADING ** np.arange(len(fits))[::-1]
        belief = self._prior * FADING ** len(fits) + counts @ np.log(fits + 1e-6)
        belief = np.exp(belief - belief.max())
        return belief / belief.sum()


def _found_by(seconds: Array) -> Array:
    """(median and spread, time): the chance that the search is over by then."""
    times = np.log(seconds.clip(min=1e-3))
    usual = ndtr((times - np.log(MEDIANS)[:, np.newaxis]) / SPREADS[:, np.newaxis])
    return usual * (1 - THINKING_SHARE * np.exp(-seconds / THINKING_SECONDS))
