"""Rule 2's model of the search for a key."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from decoders.signal.linalg import Array

# A glance is log-normal, and wider than those of reading, so that slow ones type nothing either.
GLANCE_SECONDS, GLANCE_SPREAD = 0.3, 0.5
LONGEST_GLANCE_SECONDS = 1.5
# This share of the glances falls on no key, for this long on average.
AWAY_SHARE, AWAY_SECONDS = 0.25, 0.5


@dataclass(frozen=True)
class Paths:
    """The likelihood of a trial so far, for each delay, before the chances of each arrival.

    `settled` is (arrival, delay, target), `resting` is (arrival, delay) for a gaze that settled on
    no key, and `searching` is (delay,).
    """

    settled: Array
    resting: Array
    searching: Array


class Gaze:
    """The forward pass over one trial, for one evidence model."""

    def __init__(self, prior: Array, delays: int) -> None:
        self._prior = prior
        self._times = [0.0]
        self._searching = [np.zeros(delays)]
        self._begun = [np.broadcast_to(np.log((1 - AWAY_SHARE) * prior), (delays, len(prior)))]
        self._away = np.full(delays, np.log(AWAY_SHARE))

    def step(self, seconds: float, odds: Array) -> Paths:
        """`odds` are (first, delay, target), from the start and from each earlier step on."""
        times, before = np.array(self._times), np.array(self._searching)
        recent = int(np.argmax(times > times[-1] - LONGEST_GLANCE_SECONDS))
        lasted, lasts = (_outlasts(end - times[recent:]) for end in (times[-1], seconds))
        glancing = np.array(self._begun[recent:]) + odds[recent:]
        largest = np.maximum(glancing.max(axis=(0, 2)), self._away)
        glancing = np.exp(glancing - largest[:, np.newaxis])
        away, stays_away = (
            np.exp(self._away - largest),
            np.exp((times[-1] - seconds) / AWAY_SECONDS),
        )
        searching = largest + np.log(lasted @ glancing.sum(axis=2) + away)

        ended = np.tensordot(lasted - lasts, glancing, axes=1)
        # A glance is followed by one at something else.
        free = (1 - AWAY_SHARE) * ended / (1 - self._prior).clip(min=1e-3)
        others = free.sum(axis=1, keepdims=True) - free + (away * (1 - stays_away))[:, np.newaxis]
        self._begun.append(largest[:, np.newaxis] + np.log(self._prior * others.clip(min=1e-200)))
        self._away = largest + np.log(away * stays_away + AWAY_SHARE * ended.sum(axis=1))
        self._times.append(seconds)
        self._searching.append(searching)
        return Paths(before[..., np.newaxis] + odds, before, searching)


def _outlasts(seconds: Array) -> Array:
    """The chance that a glance lasts longer."""
    return ndtr(-np.log(seconds.clip(min=1e-6) / GLANCE_SECONDS) / GLANCE_SPREAD)
