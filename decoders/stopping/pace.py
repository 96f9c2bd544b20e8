"""How long this person takes to find a key, learned as they write (docs/methods.md, eq. 12)."""

import numpy as np
from scipy.special import ndtr

from decoders.signal.linalg import log_sum
from paradigms.arrays import Array

# The search time is log-normal. These are the medians and spreads that are told apart.
MEDIANS, SPREADS = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(0.2, 6, 36), [0.3, 0.45, 0.7])
)
NOVICE_SECONDS = 1.6
NOVICE_SPREAD, REMEMBERED_SPREAD = 0.6, 0.35
# Now and then anybody stops to think, for about this long.
THINKING_SHARE, THINKING_SECONDS = 0.04, 3.0
# A selection counts this much less with each later one.
FADING = 0.94
# After a trial that chose nothing, the eyes are on a key at the next onset this often.
ALREADY_FOUND = 0.3
SHORTEST_GAP_SECONDS, LONGEST_GAP_SECONDS = 0.4, 4.0


class Pace:
    """`remembered_seconds` is the median of an earlier session, if there was one."""

    def __init__(self, remembered_seconds: float | None = None) -> None:
        centre = remembered_seconds or NOVICE_SECONDS
        spread = REMEMBERED_SPREAD if remembered_seconds else NOVICE_SPREAD
        self.log_posterior = -0.5 * (np.log(MEDIANS / centre) / spread) ** 2
        self.is_learned = False

    @property
    def median_seconds(self) -> float:
        return self._seconds_until(0.5)

    def gap_seconds(self, share: float) -> float:
        """After a selection, the time by which that share of the next keys has been found."""
        return float(np.clip(self._seconds_until(share), SHORTEST_GAP_SECONDS, LONGEST_GAP_SECONDS))

    def found_by(self, waited_seconds: float | None, seconds: Array) -> Array:
        """The chance that the key is found by those `seconds` after an onset.

        The onset came `waited_seconds` after a selection; None if no selection went before it.
        """
        if waited_seconds is None:
            return ALREADY_FOUND + (1 - ALREADY_FOUND) * self.found_by(0, seconds)
        posterior = np.exp(self.log_posterior - log_sum(self.log_posterior))
        return posterior @ _found_by(waited_seconds + seconds)

    def observe(self, seconds: Array, likelihood: Array) -> None:
        """The likelihood of a trial if its key was found by each of `seconds`, or later.

        They count from the selection before.
        """
        fits = np.diff(_found_by(seconds), prepend=0, append=1) @ likelihood
        self.log_posterior = FADING * self.log_posterior + np.log(fits / fits.max() + 1e-6)
        self.is_learned = True

    def _seconds_until(self, share: float) -> float:
        times = np.geomspace(0.1, 20, 100)
        return float(np.interp(share, self.found_by(0, times), times))


def _found_by(seconds: Array) -> Array:
    """(median and spread, time): the chance that the search is over by then."""
    times = np.log(seconds.clip(min=1e-3))
    usual = ndtr((times - np.log(MEDIANS)[:, np.newaxis]) / SPREADS[:, np.newaxis])
    return usual * (1 - THINKING_SHARE * np.exp(-seconds / THINKING_SECONDS))
