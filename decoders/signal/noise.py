"""The usual background EEG as a vector autoregression, and the causal filter that whitens it."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import cholesky, solve_triangular

from decoders.signal.linalg import (
    divide,
    inverse_root,
    orthonormal,
    scatter,
    single,
    whitener,
)
from decoders.signal.preprocessing import Preprocessing
from paradigms.arrays import Array

# More than a cycle of alpha. The order within that is chosen from the data.
MEMORY_SECONDS = 0.13
MOST_COEFFICIENTS = 300
MOST_NOISE_TRIALS = 240
# Noise added before fitting, as a share of the EEG's own, so that a band that the amplifier has
# emptied is not blown up again.
NOISE_FLOOR = 0.03
# Templates begin this long before the window, for a response that is early.
EARLY_SECONDS = 0.04


class Whitener(NamedTuple):
    """`taps` is (channel, lag x channel). Its output has unit power at each frequency that the EEG
    fills, so its `variance` is below 1 where the amplifier has emptied a band.
    """

    taps: Array
    variance: Array

    @property
    def order(self) -> int:
        return self.taps.shape[1] // len(self.taps) - 1

    def __call__(self, eeg: Array, start: int = 0) -> Array:
        """(..., channel, sample) EEG from sample `start` on (docs/methods.md, eq. 1)."""
        if eeg.ndim == 3:
            return np.array([self(trial, start) for trial in eeg])
        order, count = self.order, eeg.shape[-1] - start
        known = eeg[:, max(0, start - order) :]
        past = np.zeros((len(eeg), order + count), np.float32)
        past[:, -known.shape[-1] :] = known
        windows = np.lib.stride_tricks.sliding_window_view(past, count, axis=1)
        return self.taps @ windows[:, ::-1].swapaxes(0, 1).reshape(-1, count)


class Autoregression:
    """Fits a `Whitener` to trials that are `cleaned`, and then `high_passed`."""

    def __init__(self, steps: Preprocessing) -> None:
        self._rate = steps.rate
        self._low_hz = min(6.0, 0.7 * steps.paradigm.frequencies.min())
        self._pole = np.exp(-2 * np.pi * self._low_hz / self._rate)
        # A window's first sample must have a whole past.
        lead = steps.start - round(EARLY_SECONDS * steps.rate)
        self._longest = min(round(MEMORY_SECONDS * steps.rate), lead)

    def high_passed(self, eeg: Array) -> Array:
        """Causally, so that no later sample changes an earlier one."""
        return scipy.signal.lfilter([1, -1], [1, -self._pole], eeg - eeg[..., :1])

    def high_pass_gain(self, hz: Array) -> Array:
        """Complex."""
        one_sample = np.exp(-2j * np.pi * hz / self._rate)
        return (1 - one_sample) / (1 - self._pole * one_sample)

    def covariance(self, eeg: Array) -> tuple[Array, int]:
        """Of (..., channel, sample) EEG stacked with its own past; and how many samples that is."""
        order = max(2, min(self._longest, MOST_COEFFICIENTS // eeg.shape[-2]))
        trials = eeg.reshape(-1, *eeg.shape[-2:])
        samples = int((lengths(trials) - order).clip(min=1).sum())
        return _lagged_scatter(trials, order) / samples, samples

    def whitener(self, covariance: Array, samples: float, channels: int) -> Whitener:
        """Its order is that with the least error, corrected for the weights that were fitted."""
        filled = covariance + self._added_noise(covariance, channels)
        past, cross = filled[channels:, channels:], filled[channels:, :channels]
        factor = cholesky(past, lower=True, check_finite=False)
        explained = solve_triangular(factor, cross, lower=True, check_finite=False)
        by_lag = explained.reshape(-1, channels, channels)
        errors = filled[:channels, :channels] - np.cumsum(scatter(by_lag.mT), axis=0)
        used = channels * np.arange(1, len(by_lag) + 1)
        optimism = samples / (samples - used).clip(min=1e-9)
        best = int(np.argmin(np.linalg.slogdet(errors)[1] + channels * np.log(optimism)))
        size = used[best]
        weights = solve_triangular(factor[:size, :size], explained[:size], lower=True, trans="T")
        taps = inverse_root(errors[best]) @ np.hstack([np.eye(channels), -weights.T])
        left = scatter(taps @ covariance[: size + channels, : size + channels], taps)
        variance = np.trace(left) / max(1, np.linalg.matrix_rank(left, 1e-5)) or 1.0
        return Whitener(single(inverse_root(left / variance) @ taps), np.array(variance))

    def fit(self, noise: Array) -> tuple[Whitener, Array]:
        """Also each (trial, channel, sample) trial's weight, which is low if it has artefacts."""
        weights, some = np.ones(len(noise)), slice(None, None, -(-len(noise) // MOST_NOISE_TRIALS))
        for _ in range(2):
            scaled = noise[some] * np.sqrt(weights[some, np.newaxis, np.newaxis])
            whitener = self.whitener(*self.covariance(scaled), noise.shape[1])
            power = np.array([np.sum(whitener(each, whitener.order) ** 2) for each in noise])
            power /= (lengths(noise) - whitener.order).clip(min=1)
            weights = divide(np.median(power), power).clip(max=2)
        return whitener, weights

    def _added_noise(self, covariance: Array, channels: int) -> Array:
        """White noise, and as much again below the lowest flicker, spread as the EEG is."""
        lags = np.arange(len(covariance) // channels)
        below_band = np.sinc(2 * self._low_hz / self._rate * (lags - lags[:, np.newaxis]))
        spatial = _without_rhythms(covariance, channels)
        spatial = spatial + 1e-9 * (np.trace(spatial) or 1) * np.eye(channels)
        return NOISE_FLOOR * np.kron(np.eye(len(lags)) + below_band, spatial)


def _without_rhythms(covariance: Array, channels: int) -> Array:
    """The covariance across channels, with no direction slower than the median one.

    Noise that was spread like a strong alpha rhythm would hide its peak from the fit.
    """
    bend = np.kron([[1, -2, 1]], np.eye(channels))
    curvature = bend @ covariance[: 3 * channels, : 3 * channels] @ bend.T
    unmixing = whitener(curvature)
    slowness, axes = np.linalg.eigh(unmixing @ covariance[:channels, :channels] @ unmixing.T)
    live, patterns = max(1, unmixing.any(axis=1).sum()), curvature @ unmixing.T @ axes
    return patterns * slowness.clip(0, np.median(slowness[-live:])) @ patterns.T


def lengths(eeg: Array) -> Array:
    """Of (trial, channel, sample) trials that are filled up with zeros."""
    return eeg.shape[-1] - np.flip(eeg.any(axis=1), axis=1).argmax(axis=1)


def without_lines(eeg: Array, targets: Array, waves: Array) -> Array:
    """The trials with their target's (target, row, sample) waves regressed out. Idle ones stay."""
    noise = eeg.copy()
    kinds = np.column_stack([targets, lengths(eeg)])
    for target, length in np.unique(kinds[targets >= 0], axis=0):
        alike = np.s_[(kinds == (target, length)).all(axis=1), :, :length]
        basis = orthonormal(waves[target, :, :length].astype(float))
        noise[alike] -= scatter(eeg[alike], basis) @ basis
    return noise


def _lagged_scatter(trials: Array, order: int) -> Array:
    """The `scatter` of each trial `_with_past`, summed.

    On a trial that is closed into a ring, each block depends on the difference of its lags alone.
    So one row of blocks is worked out, and what crosses the seam is taken off again.
    """
    channels, samples = trials.shape[1:]
    if samples <= 2 * order:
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
