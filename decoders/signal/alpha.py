"""The alpha rhythm, which lies among the keys' frequencies and must not pass for a response."""

import numpy as np

from decoders.signal.detection import RESPONSE_STRENGTHS, log_mean_over_directions
from decoders.signal.linalg import log_sum, single
from paradigms.arrays import Array

# Where its peak lies in adults: the mean and the standard deviation.
ALPHA_HZ = 10.2
ALPHA_SPREAD_HZ = 1.5
# A spindle is looked for at these frequencies, which span two deviations either way.
SPINDLE_HZ = np.arange(7.2, 13.3, 0.2)
# The chance that a stretch of rest has a spindle beyond what the whitening takes out.
SPINDLE_CHANCE = 0.05
# Alpha is less steady than a response, so it earns only this share of a steady line's log-odds.
ALPHA_STEADINESS = 0.8


def alpha_share(hz: Array) -> Array:
    """a(f): how usual an alpha peak is at these frequencies. It is 1 where that is most usual."""
    return np.exp(-0.5 * ((hz - ALPHA_HZ) / ALPHA_SPREAD_HZ) ** 2)


def mimicked_log_odds(keys: Array, chances: Array) -> Array:
    """(stretch,) log-odds of alpha that looks like a key (docs/methods.md, eq. 7).

    With the (stretch, target) log-odds l of the `keys`, and (target,) `chances` c of such alpha:

        log sum_k c_k exp(ALPHA_STEADINESS l_k)
    """
    return log_sum(np.log(chances + 1e-30) + ALPHA_STEADINESS * keys, axis=1)


class Spindles:
    """The odds of a line in the alpha band, of any phase and spatial direction, in one trial."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._samples_done = 0

    def products(self, white: Array) -> Array:
        """(frequency, channel) Fourier sums of the trial's next (channel, sample) white samples."""
        time = single(self._samples_done + np.arange(white.shape[-1])) / self._rate
        angles = np.outer(single(2 * np.pi * SPINDLE_HZ), time)
        self._samples_done += len(time)
        return np.cos(angles) @ white.T + 1j * (np.sin(angles) @ white.T)

    def log_odds(self, products: Array, samples: Array) -> Array:
        """(stretch,) log R, of rest against white noise, from `products` over so many `samples`.

        With l_f the detector's log-odds (eq. 3) for one line at f (docs/methods.md, eq. 7):

            R = 1 - SPINDLE_CHANCE + SPINDLE_CHANCE sum_f a(f) exp l_f / sum_f a(f)

        A lone line's sine and cosine are orthogonal already, so l_f needs no rotation.
        """
        power = np.vecdot(products, products).real
        pseudo_power = np.abs(np.vecdot(products.conj(), products))
        # The axes are (strength, stretch, frequency).
        strengths = RESPONSE_STRENGTHS[:, np.newaxis, np.newaxis]
        gains = 1 + strengths * samples[:, np.newaxis] / self._rate / 2
        shrinkage = strengths / gains / 2 / (self._rate / ALPHA_STEADINESS)
        trace = shrinkage * power
        trace_of_square = shrinkage**2 * (power**2 + pseudo_power**2) / 2
        by_line = log_mean_over_directions(trace, trace_of_square, products.shape[-1])
        prior = alpha_share(SPINDLE_HZ) / alpha_share(SPINDLE_HZ).sum() / len(strengths)
        spindle = log_sum(by_line - np.log(gains) + np.log(prior), axis=(0, 2))
        return np.logaddexp(np.log(SPINDLE_CHANCE) + spindle, np.log(1 - SPINDLE_CHANCE))
