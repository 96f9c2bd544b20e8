"""An electrode that is noisier than usual is drawn toward what the others predict for it."""

import statistics

import numpy as np

from decoders.signal.linalg import Array, scatter

# Noise counts once it is this many times the usual, relative to the other electrodes.
NOISY_RATIO = 3.0


def roughness(eeg: Array) -> Array:
    """(..., channel, channel): the covariance of the slopes, in which alpha plays a small part."""
    return scatter(np.diff(eeg)) / eeg.shape[-1]


def precision_of(usual: Array) -> Array:
    """The inverse of the electrodes' `usual` roughness."""
    return np.linalg.inv(usual + (1e-4 * np.trace(usual) / len(usual) or 1) * np.eye(len(usual)))


def mended(eeg: Array, precision: Array) -> Array:
    """(channel, sample) EEG, given the `precision_of` its roughness (docs/methods.md, eq. 12)."""
    own = np.diag(precision)
    for _ in range(len(eeg) // 3):
        # Of what each electrode holds that the others do not predict.
        rough = precision @ roughness(eeg) @ precision
        excess = np.diag(rough) / own
        worst = int(excess.argmax())
        # A noisy electrode raises the others' surprise too, so they are judged without it.
        leak = precision[worst] / own[worst]
        calm = excess + leak * (leak * rough[worst, worst] - 2 * rough[worst]) / own
        rest = np.delete(calm, worst).tolist()
        level = max(statistics.median(rest), statistics.fmean(rest))
        if not 0 < NOISY_RATIO * level < excess[worst]:
            break
        share, eeg = NOISY_RATIO * level / excess[worst], eeg.copy()
        eeg[worst] -= (1 - share) * leak @ eeg
    return eeg
