"""How long this person takes to find a key, learned as they write."""

import numpy as np
from scipy.special import ndtr

from decoders.signal.linalg import log_sum
from paradigms.arrays import Array

# The search time is log-normal. A *pace* is a pair of its median and the deviation of its
# logarithm, and these are the pairs that are told apart.
_GRID = np.meshgrid(np.geomspace(0.2, 6, 36), [0.3, 0.45, 0.7])
MEDIANS_SECONDS = _GRID[0].ravel()
SPREADS = _GRID[1].ravel()
# The prior of the median is log-normal too: wide for a novice, and narrower on another day.
NOVICE_SECONDS = 1.6
NOVICE_SPREAD = 0.6
REMEMBERED_SPREAD = 0.35
# This share of the searches is drawn out by a pause for thought, of about this long.
THINKING_SHARE = 0.04
THINKING_SECONDS = 3.0
# People speed up and tire, so a selection counts this much less with each later one.
FADING = 0.94
# No single selection may rule a pace out, so each keeps this share of the best likelihood.
LEAST_LIKELIHOOD = 1e-6
# After a trial that chose nothing, the eyes are on a key at the next onset this often.
ALREADY_FOUND = 0.3
# The pause between trials lets the person see what was typed, and never seems like a stop.
SHORTEST_GAP_SECONDS = 0.4
LONGEST_GAP_SECONDS = 4.0
# Quantiles of the search time are interpolated between these times.
QUANTILE_SECONDS = np.geomspace(0.1, 20, 100)


class Pace:
    """A posterior over the paces. `remembered_seconds` is the median of an earlier session."""

    def __init__(self, remembered_seconds: float | None = None) -> None:
        if remembered_seconds:
            deviations = np.log(MEDIANS_SECONDS / remembered_seconds) / REMEMBERED_SPREAD
        else:
            deviations = np.log(MEDIANS_SECONDS / NOVICE_SECONDS) / NOVICE_SPREAD
        self.log_posterior = -0.5 * deviations**2
        self.is_learned = False

    @property
    def median_seconds(self) -> float:
        return self._seconds_until(0.5)

    def gap_seconds(self, share: float) -> float:
        """After a selection, the time by which that share of the next keys has been found."""
        return float(np.clip(self._seconds_until(share), SHORTEST_GAP_SECONDS, LONGEST_GAP_SECONDS))

    def found_by(self, waited_seconds: float | None, seconds: Array) -> Array:
        """(time,): the chance that the key is found by those `seconds` after an onset.

        The onset came `waited_seconds` after a selection; None if no selection went before it.
        """
        if waited_seconds is None:
            return ALREADY_FOUND + (1 - ALREADY_FOUND) * self.found_by(0, seconds)
        posterior = np.exp(self.log_posterior - log_sum(self.log_posterior))
        return posterior @ _found_by(waited_seconds + seconds)

    def observe(self, seconds: Array, likelihood: Array) -> None:
        """Learn from a trial that typed. Its (step,) `seconds` count from the selection before.

        `likelihood` (step + 1,) is A(i): that of the trial if its key was found by each of those
        times, or later. With q(i) the chance of that under a pace (docs/methods.md, eq. 12):

            p(pace) <- p(pace)^FADING  sum_i q(i) A(i)
        """
        arrival_chances = np.diff(_found_by(seconds), prepend=0, append=1)
        by_pace = arrival_chances @ likelihood
        log_likelihood = np.log(by_pace / by_pace.max() + LEAST_LIKELIHOOD)
        self.log_posterior = FADING * self.log_posterior + log_likelihood
        self.is_learned = True

    def array(self) -> Array:
        """The form in which it is stored."""
        return np.append(self.log_posterior, self.is_learned)

    def restore(self, array: Array) -> None:
        self.log_posterior = array[:-1]
        self.is_learned = bool(array[-1])

    def _seconds_until(self, share: float) -> float:
        return float(np.interp(share, self.found_by(0, QUANTILE_SECONDS), QUANTILE_SECONDS))


def _found_by(seconds: Array) -> Array:
    """(pace, time): the chance that the search is over by then."""
    log_seconds = np.log(seconds.clip(min=1e-3))
    log_medians = np.log(MEDIANS_SECONDS)[:, np.newaxis]
    without_thinking = ndtr((log_seconds - log_medians) / SPREADS[:, np.newaxis])
    still_thinking = THINKING_SHARE * np.exp(-seconds / THINKING_SECONDS)
    return without_thinking * (1 - still_thinking)
