"""Artefacts: samples that count for nothing, and electrodes that are noisier than usual."""

import statistics

import numpy as np

from decoders.signal.linalg import divide, scatter
from paradigms.arrays import Array

# An electrode's noise counts once it is this many times the usual, relative to the others'.
NOISY_RATIO = 3.0
# One electrode in so many may be mended, since the others must be able to predict it.
ONE_MENDED_IN = 3
# A sample is an artefact from this many times the power that the quietest fifth stay under.
ARTEFACT_POWER = 5.0
# Bridged or flat electrodes make a covariance singular, so this share of its mean is added.
REGULARISATION = 1e-4
# EEG changes at nearly every sample. A trigger channel does at less than this share of them.
TRIGGER_CHANGES = 0.05


def artefact_weights(signals: Array) -> Array:
    """(sample,) w for (row, sample) signals: near 0 for an artefact, and otherwise 1.

    With p a sample's power, and p20 its 20th percentile (docs/methods.md, eq. 2):

        w = min(1, ARTEFACT_POWER p20 / p)
    """
    power = np.einsum("cs,cs->s", signals, signals)
    fifth = len(power) // 5
    quiet_power = np.partition(power, fifth)[fifth]
    return divide(ARTEFACT_POWER * quiet_power, power).clip(max=1)


def trigger_rows(eeg: Array) -> list[int]:
    """The rows of raw (trial, channel, sample) EEG that hold still but for a few steps.

    A row that is wholly flat is not among them.
    """
    with np.errstate(invalid="ignore"):
        slopes = np.diff(eeg)
    is_known = np.isfinite(slopes)
    changes = np.sum(is_known & (slopes != 0), axis=(0, 2))
    is_trigger = (changes > 0) & (changes < TRIGGER_CHANGES * is_known.sum(axis=(0, 2)))
    return np.flatnonzero(is_trigger).tolist()


def roughness(eeg: Array) -> Array:
    """(..., channel, channel): the covariance of the slopes, in which alpha plays a small part."""
    return scatter(np.diff(eeg)) / eeg.shape[-1]


def precision_of(usual: Array) -> Array:
    """Q: the inverse of the electrodes' `usual` roughness."""
    added = REGULARISATION * np.trace(usual) / len(usual) or 1
    return np.linalg.inv(usual + added * np.eye(len(usual)))


def mended(eeg: Array, precision: Array) -> tuple[Array, Array]:
    """(channel, sample) EEG with noisy electrodes turned down, and the (channel,) share kept.

    Of the EEG X, electrode j holds (QX)_j / Q_jj that the others do not predict. If its power has
    grown by a ratio g above `NOISY_RATIO`, relative to the others' (docs/methods.md, eq. 15):

        X_j <- X_j - (1 - NOISY_RATIO / g) (QX)_j / Q_jj
    """
    kept = np.ones(len(eeg))
    for _ in range(len(eeg) // ONE_MENDED_IN):
        worst, worst_power, others_power = _noisiest(eeg, precision)
        if not 0 < NOISY_RATIO * others_power < worst_power:
            break
        share = NOISY_RATIO * others_power / worst_power
        own_part = precision[worst] / precision[worst, worst]
        eeg = eeg.copy()
        eeg[worst] -= (1 - share) * own_part @ eeg
        kept[worst] *= share
    return eeg, kept


def _noisiest(eeg: Array, precision: Array) -> tuple[int, float, float]:
    """The electrode whose unpredicted power has grown most, that power, and the others' level."""
    own_precision = np.diag(precision)
    unpredicted = precision @ np.diff(eeg)
    products = scatter(unpredicted * artefact_weights(unpredicted))
    powers = np.diag(products) / own_precision
    worst = int(powers.argmax())
    # A noisy electrode spoils the prediction of the others too, so they are judged without it.
    leak = precision[worst] / own_precision[worst]
    corrected = (
        powers + leak * (leak * products[worst, worst] - 2 * products[worst]) / own_precision
    )
    others = np.delete(corrected, worst).tolist()
    # NumPy's median takes several times as long on so few values.
    return worst, powers[worst], max(statistics.median(others), statistics.fmean(others))
