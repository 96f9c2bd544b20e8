"""The alpha rhythm, which lies among the keys' frequencies and must not pass for a response."""

from functools import lru_cache

import numpy as np

from decoders.signal.detection import RESPONSE_STRENGTHS, log_mean_over_directions
from decoders.signal.linalg import Array, log_sum

# Where its peak lies in adults.
ALPHA_HZ, ALPHA_SPREAD_HZ = 10.2, 1.5
SPINDLE_HZ = np.arange(7.2, 13.3, 0.2)
# The chance that a stretch of rest has a spindle beyond what the whitening takes out.
SPINDLE_CHANCE = 0.05
# A response's own fundamental is such a line too, so lines are judged against this much noise.
SPINDLE_NOISE = 1.3


def alpha_share(hz: Array) -> Array:
    """How usual an alpha peak is at these frequencies: 1 where it is most usual."""
    return np.exp(-0.5 * ((hz - ALPHA_HZ) / ALPHA_SPREAD_HZ) ** 2)


class Spindles:
    """The odds of a line in the alpha band, of any phase and direction (docs/methods.md, eq. 7)."""

    def __init__(self, rate: float) -> None:
        self._rate, self._edges = rate, [0]
        self._sums: list[Array] = []

    def add(self, white: Array) -> Array:
        """(stretch,) log-odds of rest that may hold a spindle, against white noise.

        `white` are the new (channel, sample) samples. A stretch begins with each earlier call.
        """
        time = (self._edges[-1] + np.arange(white.shape[-1])) / self._rate
        self._sums.append(np.exp(-2j * np.pi * np.outer(SPINDLE_HZ, time)) @ white.T)
        seconds = (self._edges[-1] + len(time) - np.array(self._edges)) / self._rate
        self._edges.append(self._edges[-1] + len(time))
        lines = np.cumsum(self._sums[::-1], axis=0)[::-1] / np.sqrt(self._rate * SPINDLE_NOISE)
        # (stretch, frequency): the power in the best phase, and across it.
        power, aligned = np.vecdot(lines, lines).real, np.abs(np.sum(lines**2, axis=-1))
        across = (power - aligned) / 2 / max(1, len(white) - 1)
        gains = 1 + np.multiply.outer(RESPONSE_STRENGTHS, seconds / 2)[..., np.newaxis]
        shrinkage = RESPONSE_STRENGTHS[:, np.newaxis, np.newaxis] / gains / 2
        best = shrinkage * ((power + aligned) / 2 - across)
        odds = best - np.interp(best, *_occam(len(white))) + shrinkage * across - np.log(gains)
        prior = np.log(alpha_share(SPINDLE_HZ))
        odds = log_sum(odds + prior, axis=(0, 2)) - log_sum(prior) - np.log(len(gains))
        return np.logaddexp(np.log(SPINDLE_CHANCE) + odds, np.log(1 - SPINDLE_CHANCE))


@lru_cache
def _occam(channels: int) -> tuple[Array, Array]:
    """A table of gains, and of what it costs that their direction was not known."""
    gains = np.expm1(np.linspace(0, 9, 60))
    return gains, gains - log_mean_over_directions(np.outer(gains, np.eye(channels)[0]))
