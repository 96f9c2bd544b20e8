"""Artefacts: samples that count for nothing, and electrodes that are noisier than usual."""

import statistics

import numpy as np

from decoders.signal.linalg import divide, scatter
from paradigms.arrays import Array

# Noise counts once it is this many times the usual, relative to the other electrodes.
NOISY_RATIO = 3.0
# A sample is an artefact from this many times the power that the quietest fifth stay under.
ARTEFACT_POWER = 5.0


def artefact_weights(signals: Array) -> Array:
    """(sample,) for (row, sample) signals: near 0 for an artefact, and otherwise 1."""
    power = np.einsum("cs,cs->s", signals, signals)
    quiet = np.partition(power, len(power) // 5)[len(power) // 5]
    return divide(ARTEFACT_POWER * quiet, power).clip(max=1)


def roughness(eeg: Array) -> Array:
    """(..., channel, channel): the covariance of the slopes, in which alpha plays a small part."""
    return scatter(np.diff(eeg)) / eeg.shape[-1]


def precision_of(usual: Array) -> Array:
    """The inverse of the electrodes' `usual` roughness."""
    return np.linalg.inv(usual + (1e-4 * np.trace(usual) / len(usual) or 1) * np.eye(len(usual)))


def mended(eeg: Array, precision: Array) -> tuple[Array, Array]:
    """(channel, sample) EEG, given the `precision_of` its roughness (docs/methods.md, eq. 15).

    Also the share of each electrode's own signal that was kept.
    """
    own, kept = np.diag(precision), np.ones(len(eeg))
    for _ in range(len(eeg) // 3):
        # What each electrode holds that the others do not predict, artefacts aside.
        surprise = precision @ np.diff(eeg)
        rough = scatter(surprise * artefact_weights(surprise))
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
        kept[worst] *= share
    return eeg, kept
