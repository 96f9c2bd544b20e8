"""Background EEG as a vector autoregression, and the causal filter that turns it white."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from decoders.signal.filters import FilterBank
from decoders.signal.linalg import Array, divide, orthonormal, scatter, whitener
from paradigms import Paradigm

MEMORY_SECONDS = 0.048
MOST_COEFFICIENTS = 128
MOST_NOISE_TRIALS = 240
# Noise added before fitting, as a share of the EEG's own, so that a band that the amplifier has
# emptied is not blown up again.
WHITE_FLOOR = 0.03
# With fewer samples than this, the plain way to a lagged covariance is the quicker.
FEW_SAMPLES = 200


class Whitening:
    """Estimates and applies the filter, for EEG of one rate."""

    def __init__(self, paradigm: Paradigm, sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self.low_hz = min(6.0, 0.7 * paradigm.frequencies.min())
        self._bank = FilterBank(sample_rate, 1, self.low_hz, paradigm.frequencies.max())

    def band(self, eeg: Array) -> Array:
        """The band that the other methods expect."""
        return self._bank(eeg)[0]

    def covariance(self, eeg: Array) -> Array:
        """Of (..., channel, sample) EEG stacked with its own past, averaged over all samples."""
        channels = eeg.shape[-2]
        order = max(2, min(round(MEMORY_SECONDS * self.sample_rate), MOST_COEFFICIENTS // channels))
        trials = eeg.reshape(-1, *eeg.shape[-2:])
        return _lagged_scatter(trials, order) / (lengths(trials) - order).clip(min=1).sum()

    def design(self, covariance: Array, channels: int) -> Array:
        """The (channel, lag x channel) filter whose output has unit variance at each frequency."""
        lags = np.arange(len(covariance) // channels)
        below_band = np.sinc(2 * self.low_hz / self.sample_rate * (lags - lags[:, np.newaxis]))
        spatial = covariance[:channels, :channels]
        # The Kronecker product of the added noise's covariance across lags and across channels.
        added = (WHITE_FLOOR * np.eye(len(lags)) + below_band).repeat(channels, axis=1)
        filled = (added[:, np.newaxis] * np.tile(spatial, len(lags))).reshape(covariance.shape)
        filled += covariance
        past, cross = filled[channels:, channels:].copy(), filled[channels:, :channels]
        past.flat[:: len(past) + 1] += 1e-10 * (np.trace(spatial) or 1)
        factor = cho_factor(past.T, lower=True, overwrite_a=True, check_finite=False)
        innovation = np.hstack([np.eye(channels), -cho_solve(factor, cross, check_finite=False).T])
        return whitener(innovation @ filled @ innovation.T) @ innovation


def whiten(design: Array, eeg: Array, start: int = 0) -> Array:
    """Apply a `Whitening.design` to (..., channel, sample) EEG, from sample `start` on."""
    channels = eeg.shape[-2]
    if eeg.ndim == 3:
        return np.array([whiten(design, trial, start) for trial in eeg])
    order = design.shape[1] // channels - 1
    padded = np.zeros((channels, order + eeg.shape[-1]))
    padded[:, order:] = eeg
    return design @ _with_past(padded[:, start:], order)


def lengths(eeg: Array) -> Array:
    """Of (trial, channel, sample) trials that are filled up with zeros."""
    return eeg.shape[-1] - np.flip(eeg.any(axis=1), axis=1).argmax(axis=1)


def without_lines(eeg: Array, targets: Array, waves: Array) -> Array:
    """The trials with their target's (target, row, sample) waves regressed out. Idle ones stay."""
    noise = eeg.copy()
    kinds = np.column_stack([targets, lengths(eeg)])
    for target, length in np.unique(kinds[targets >= 0], axis=0):
        alike = np.s_[(kinds == (target, length)).all(axis=1), :, :length]
        basis = orthonormal(waves[target, :, :length])
        noise[alike] -= scatter(eeg[alike], basis) @ basis
    return noise


def fit_noise(noise: Array, whitening: Whitening) -> tuple[Array, Array, Array]:
    """The whitening filter, and each trial's weight and its scatter once whitened.

    A trial with artefacts has a low weight.
    """
    weights, channels, samples = np.ones(len(noise)), noise.shape[1], lengths(noise)
    some = slice(None, None, -(-len(noise) // MOST_NOISE_TRIALS))
    for _ in range(2):
        scaled = noise[some] * np.sqrt(weights[some, np.newaxis, np.newaxis])
        design = whitening.design(whitening.covariance(scaled), channels)
        scatters = np.array([scatter(whiten(design, trial)) for trial in noise])
        power = np.trace(scatters, axis1=1, axis2=2) / samples
        weights = divide(np.median(power), power).clip(max=2)
    return design, weights, scatters


def _lagged_scatter(trials: Array, order: int) -> Array:
    """The `scatter` of each trial `_with_past`, summed.

    On a trial that is closed into a ring, each block depends on the difference of its lags alone.
    So one row of blocks is worked out, and what crosses the seam is taken off again.
    """
    channels, samples = trials.shape[1:]
    if samples < FEW_SAMPLES:
        return _plain_lagged_scatter(trials, order)
    ring = np.concatenate([trials[..., -order:], trials], axis=-1)
    row = [scatter(trials, ring[..., order - lag :][..., :samples]) for lag in range(order + 1)]
    ahead = np.sum(row, axis=1)
    by_difference = np.concatenate([ahead[:0:-1].mT, ahead]).swapaxes(0, 1).reshape(channels, -1)
    size = (order + 1) * channels
    whole = np.vstack(
        [by_difference[:, lag * channels :][:, :size] for lag in range(order, -1, -1)]
    )
    whole -= _plain_lagged_scatter(ring[..., : 2 * order], order)
    return whole


def _plain_lagged_scatter(trials: Array, order: int) -> Array:
    return scatter(np.hstack([_with_past(trial, order) for trial in trials]))


def _with_past(trial: Array, order: int) -> Array:
    """(lag x channel, sample), from the first sample that has a whole past."""
    stop = max(order, trial.shape[-1])
    return np.concatenate([trial[:, order - lag : stop - lag] for lag in range(order + 1)])
