"""The search for a key, as a hidden semi-Markov chain of glances (docs/methods.md, eq. 8)."""

import numpy as np
from scipy.special import ndtr

from paradigms.arrays import Array

# A glance is log-normal, and wider than those of reading, so that slow ones type nothing either.
GLANCE_SECONDS, GLANCE_SPREAD = 0.3, 0.5
LONGEST_GLANCE_SECONDS = 1.5
# This share of the glances falls on no key.
AWAY_SHARE = 0.25


class GazeSearch:
    """The forward pass over one trial, for one evidence model. Masses are logarithms."""

    def __init__(self, keys: Array, delays: int) -> None:
        # Where a glance may fall: on each key, or away.
        self._prior = np.append((1 - AWAY_SHARE) * keys, AWAY_SHARE)
        self._times = [0.0]
        self._begun = [np.tile(np.log(self._prior), (delays, 1))]

    def step(self, seconds: float, odds: Array) -> Array:
        """The (delay,) likelihood of a search until `seconds`, given (stretch, delay, key) odds."""
        times = np.array(self._times)
        recent = int(np.argmax(times > times[-1] - LONGEST_GLANCE_SECONDS))
        until_before, until_now = (_outlasts(end - times[recent:]) for end in (times[-1], seconds))
        # (beginning, delay, where it falls), scaled so that it can leave the logarithms.
        glances = np.array(self._begun[recent:])
        glances[..., :-1] += odds[recent:]
        scale = glances.max(axis=(0, 2))[:, np.newaxis]
        glances = np.exp(glances - scale)
        ended = np.tensordot(until_before - until_now, glances, axes=1)
        self._begun.append(scale + np.log(self._next_glances(ended)))
        self._times.append(seconds)
        return scale[:, 0] + np.log(until_before @ glances.sum(axis=2))

    def _next_glances(self, ended: Array) -> Array:
        """A glance at a key is followed by one at something else."""
        ended[:, :-1] /= 1 - self._prior[:-1]
        others = np.repeat(ended.sum(axis=1, keepdims=True), ended.shape[1], axis=1)
        others[:, :-1] -= ended[:, :-1]
        return self._prior * others.clip(min=1e-200)


def _outlasts(seconds: Array) -> Array:
    """The chance that a glance lasts longer."""
    return ndtr(-np.log(seconds.clip(min=1e-6) / GLANCE_SECONDS) / GLANCE_SPREAD)
