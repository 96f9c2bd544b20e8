"""The alpha rhythm, which lies among the keys' frequencies and must not pass for a response."""

import numpy as np

from decoders.signal.detection import RESPONSE_STRENGTHS, log_mean_over_directions
from decoders.signal.linalg import log_sum, single
from paradigms.arrays import Array

# Where its peak lies in adults.
ALPHA_HZ, ALPHA_SPREAD_HZ = 10.2, 1.5
SPINDLE_HZ = np.arange(7.2, 13.3, 0.2)
# The chance that a stretch of rest has a spindle beyond what the whitening takes out.
SPINDLE_CHANCE = 0.05
# Alpha is less steady than a response, so it earns only this share of a line's log-odds.
MIMICKED = 0.8


def alpha_share(hz: Array) -> Array:
    """How usual an alpha peak is at these frequencies: 1 where it is most usual."""
    return np.exp(-0.5 * ((hz - ALPHA_HZ) / ALPHA_SPREAD_HZ) ** 2)


def mimicked_log_odds(keys: Array, chances: Array) -> Array:
    """(stretch,) of alpha that looks like a key, from the keys' (stretch, target) odds (eq. 7)."""
    return log_sum(np.log(chances + 1e-30) + MIMICKED * keys, axis=1)


class Spindles:
    """The odds of a line in the alpha band, of any phase and direction (docs/methods.md, eq. 7)."""

    def __init__(self, rate: float) -> None:
        self._rate, self._done = rate, 0

    def products(self, white: Array) -> Array:
        """(frequency, channel), complex, of a trial's next (channel, sample) white samples."""
        time = single(self._done + np.arange(white.shape[-1])) / self._rate
        angles = np.outer(single(2 * np.pi * SPINDLE_HZ), time)
        self._done += len(time)
        return np.cos(angles) @ white.T + 1j * (np.sin(angles) @ white.T)

    def log_odds(self, products: Array, samples: Array) -> Array:
        """(stretch,) of rest against white noise, from the `products` of so many `samples` each."""
        noise = self._rate / MIMICKED
        power, aligned = np.vecdot(products, products).real, np.vecdot(products.conj(), products)
        strengths = RESPONSE_STRENGTHS[:, np.newaxis, np.newaxis]
        gains = 1 + strengths * samples[:, np.newaxis] / self._rate / 2
        shrinkage = strengths / gains / 2 / noise
        squares = shrinkage**2 * (power**2 + np.abs(aligned) ** 2) / 2
        odds = log_mean_over_directions(shrinkage * power, squares, products.shape[-1])
        prior = alpha_share(SPINDLE_HZ) / alpha_share(SPINDLE_HZ).sum() / len(gains)
        odds = log_sum(odds - np.log(gains) + np.log(prior), axis=(0, 2))
        return np.logaddexp(np.log(SPINDLE_CHANCE) + odds, np.log(1 - SPINDLE_CHANCE))
