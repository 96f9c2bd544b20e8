"""The search for a key, as a hidden semi-Markov chain of glances."""

import numpy as np
from scipy.special import ndtr

from paradigms.arrays import Array

# A glance's length is log-normal, with this median and this deviation of its logarithm. That is
# wider than in reading, so that slow glances type nothing either.
GLANCE_SECONDS = 0.3
GLANCE_SPREAD = 0.5
# Fewer than one in a thousand last longer, so older glances are left out of the sum.
LONGEST_GLANCE_SECONDS = 1.5
# This share of the glances falls on no key.
AWAY_SHARE = 0.25


class GazeSearch:
    """The forward algorithm over one trial, for one evidence model with so many `delays`.

    A glance falls on a *place*: on a key, by the (target,) prior `keys`, or away from all, which is
    the last place. With b_k(i) the mass of a glance at k that begins at step i, G(d) the chance
    that a glance outlasts d, and l_k(i, j) the log-odds from step i to j, the likelihood of a
    search that lasts until step j is (docs/methods.md, eq. 8):

        alpha(j) = sum over i < j and k of b_k(i) G(t_(j-1) - t_i) exp l_k(i, j)
    """

    def __init__(self, keys: Array, delays: int) -> None:
        self._place_prior = np.append((1 - AWAY_SHARE) * keys, AWAY_SHARE)
        # For each step so far: when it began, and log b as (delay, place).
        self._times = [0.0]
        self._log_begun = [np.tile(np.log(self._place_prior), (delays, 1))]

    def step(self, seconds: float, odds: Array) -> Array:
        """(delay,) log alpha at `seconds`, given the (stretch, delay, target) log-odds."""
        times = np.array(self._times)
        oldest = int(np.argmax(times > times[-1] - LONGEST_GLANCE_SECONDS))
        lasted_into_step = _outlasts(times[-1] - times[oldest:])
        lasted_through_step = _outlasts(seconds - times[oldest:])

        # (beginning, delay, place). The largest is divided out, so that exp cannot overflow.
        log_glances = np.array(self._log_begun[oldest:])
        log_glances[..., :-1] += odds[oldest:]
        log_scale = log_glances.max(axis=(0, 2))[:, np.newaxis]
        glances = np.exp(log_glances - log_scale)

        ended = np.tensordot(lasted_into_step - lasted_through_step, glances, axes=1)
        self._log_begun.append(log_scale + np.log(self._next_glances(ended)))
        self._times.append(seconds)
        return log_scale[:, 0] + np.log(lasted_into_step @ glances.sum(axis=2))

    def _next_glances(self, ended: Array) -> Array:
        """(delay, place) masses of the glances that begin as the (delay, place) others end.

        A glance at a key is followed by one at another place, so the prior is renormalised
        without that key.
        """
        ended[:, :-1] /= 1 - self._place_prior[:-1]
        from_elsewhere = np.repeat(ended.sum(axis=1, keepdims=True), ended.shape[1], axis=1)
        from_elsewhere[:, :-1] -= ended[:, :-1]
        return self._place_prior * from_elsewhere.clip(min=1e-200)


def _outlasts(seconds: Array) -> Array:
    """G: the chance that a glance lasts longer."""
    return ndtr(-np.log(seconds.clip(min=1e-6) / GLANCE_SECONDS) / GLANCE_SPREAD)
