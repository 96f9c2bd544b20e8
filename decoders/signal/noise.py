"""The usual background EEG as a vector autoregression, and the causal filter that whitens it."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import cholesky, solve_triangular

from decoders.signal.linalg import divide, inverse_root, orthonormal, scatter, single, whitener
from decoders.signal.preprocessing import Preprocessing
from paradigms.arrays import Array

# The filter looks back by more than a cycle of alpha. Within that, the data choose its order.
MEMORY_SECONDS = 0.13
# The second difference, by which rhythms are told from noise, needs two lags.
LOWEST_ORDER = 2
# These bound the time of a fit: the weights for each channel, and the trials that are read.
MOST_COEFFICIENTS = 300
MOST_NOISE_TRIALS = 240
# Noise added before fitting, as a share of the EEG's own, so that a band that the amplifier has
# emptied is not blown up again.
NOISE_FLOOR = 0.03
# Templates begin this long before the window, for a response that is early.
EARLY_SECONDS = 0.04
# The high-pass takes out drift and blinks. Under slow flicker it lies at a share of the slowest.
HIGH_PASS_HZ = 6.0
HIGH_PASS_SHARE = 0.7
# A trial weighs the inverse of its power, up to this, so that a nearly flat one cannot take over.
MOST_TRIAL_WEIGHT = 2
# The first fit finds the trials with artefacts, and the second does without them.
FITTING_ROUNDS = 2
# A whitened direction with less variance than this is of a flat or a repeated channel.
DEAD_VARIANCE = 1e-5


class Whitener(NamedTuple):
    """The filter whose output is the autoregression's innovation (docs/methods.md, eq. 1):

        Y(t) = S^(-1/2) [X(t) - sum_m A_m X(t - m)]

    `taps` is (channel, lag x channel). Its output has unit power at each frequency that the EEG
    fills, so its `variance` is below 1 where the amplifier has emptied a band.
    """

    taps: Array
    variance: Array

    @property
    def order(self) -> int:
        return self.taps.shape[1] // len(self.taps) - 1

    def __call__(self, eeg: Array, start: int = 0) -> Array:
        """Y of (..., channel, sample) EEG from sample `start` on. Silence goes before the EEG."""
        if eeg.ndim == 3:
            return np.array([self(trial, start) for trial in eeg])
        samples = eeg.shape[-1] - start
        known = eeg[:, max(0, start - self.order) :]
        padded = np.zeros((len(eeg), self.order + samples), np.float32)
        padded[:, -known.shape[-1] :] = known
        # (channel, lag, sample)
        lagged = np.lib.stride_tricks.sliding_window_view(padded, samples, axis=1)[:, ::-1]
        return self.taps @ lagged.swapaxes(0, 1).reshape(-1, samples)


class Autoregression:
    """Fits a `Whitener` to trials that are `cleaned`, and then `high_passed`."""

    def __init__(self, preprocessing: Preprocessing) -> None:
        rate = preprocessing.rate
        slowest_hz = preprocessing.paradigm.frequencies.min()
        self._rate = rate
        self._high_pass_hz = min(HIGH_PASS_HZ, HIGH_PASS_SHARE * slowest_hz)
        self._pole = np.exp(-2 * np.pi * self._high_pass_hz / rate)
        # A template's first sample must have a whole past.
        samples_before = preprocessing.start - round(EARLY_SECONDS * rate)
        self._highest_order = min(round(MEMORY_SECONDS * rate), samples_before)

    def high_passed(self, eeg: Array) -> Array:
        """By one pole, and causally, so that no later sample changes an earlier one."""
        return scipy.signal.lfilter([1, -1], [1, -self._pole], eeg - eeg[..., :1])

    def high_pass_gain(self, hz: Array) -> Array:
        """The complex frequency response of `high_passed`."""
        one_sample = np.exp(-2j * np.pi * hz / self._rate)
        return (1 - one_sample) / (1 - self._pole * one_sample)

    def covariance(self, eeg: Array) -> tuple[Array, int]:
        """Of (..., channel, sample) EEG stacked with its own past, and how many samples that is.

        It is (lag x channel, lag x channel), with the present first.
        """
        affordable_order = MOST_COEFFICIENTS // eeg.shape[-2]
        order = max(LOWEST_ORDER, min(self._highest_order, affordable_order))
        trials = eeg.reshape(-1, *eeg.shape[-2:])
        samples = int((lengths(trials) - order).clip(min=1).sum())
        return _lagged_scatter(trials, order) / samples, samples

    def whitener(self, covariance: Array, samples: float, channels: int) -> Whitener:
        """By least squares, from such a `covariance` of so many `samples`."""
        taps = _innovation_taps(
            covariance + self._added_noise(covariance, channels), samples, channels
        )
        # The added noise is not in the EEG, so the output is whitened across channels once more.
        used = taps.shape[1]
        output = scatter(taps @ covariance[:used, :used], taps)
        live_directions = max(1, np.linalg.matrix_rank(output, DEAD_VARIANCE))
        variance = np.trace(output) / live_directions or 1.0
        return Whitener(single(inverse_root(output / variance) @ taps), np.array(variance))

    def fit(self, noise: Array) -> tuple[Whitener, Array]:
        """From (trial, channel, sample) noise. Also (trial,) weights, low for artefacts."""
        some = slice(None, None, math.ceil(len(noise) / MOST_NOISE_TRIALS))
        weights = np.ones(len(noise))
        for _ in range(FITTING_ROUNDS):
            weighted = noise[some] * np.sqrt(weights[some, np.newaxis, np.newaxis])
            covariance, samples = self.covariance(weighted)
            fitted = self.whitener(covariance, samples, noise.shape[1])
            power = np.array([np.sum(fitted(trial, fitted.order) ** 2) for trial in noise])
            power /= (lengths(noise) - fitted.order).clip(min=1)
            weights = divide(np.median(power), power).clip(max=MOST_TRIAL_WEIGHT)
        return fitted, weights

    def _added_noise(self, covariance: Array, channels: int) -> Array:
        """The covariance of white noise, and of as much again below the high-pass.

        Across the channels it is spread as the EEG is.
        """
        lags = np.arange(len(covariance) // channels)
        low_passed = np.sinc(2 * self._high_pass_hz / self._rate * (lags - lags[:, np.newaxis]))
        in_time = np.eye(len(lags)) + low_passed
        in_space = _without_rhythms(covariance, channels)
        in_space = in_space + 1e-9 * (np.trace(in_space) or 1) * np.eye(channels)
        return NOISE_FLOOR * np.kron(in_time, in_space)


def _innovation_taps(covariance: Array, samples: float, channels: int) -> Array:
    """(channel, lag x channel) taps of eq. 1, at the order whose prediction error is least.

    One Cholesky factor of the past gives the error at every order. Each is corrected for the
    weights that it fitted, which make the error on these samples look smaller than it is.
    """
    present = covariance[:channels, :channels]
    past = covariance[channels:, channels:]
    cross = covariance[channels:, :channels]
    factor = cholesky(past, lower=True, check_finite=False)
    explained = solve_triangular(factor, cross, lower=True, check_finite=False)
    explained_by_lag = scatter(explained.reshape(-1, channels, channels).mT)
    errors = present - np.cumsum(explained_by_lag, axis=0)

    weight_counts = channels * np.arange(1, len(errors) + 1)
    optimism = samples / (samples - weight_counts).clip(min=1e-9)
    best = int(np.argmin(np.linalg.slogdet(errors)[1] + channels * np.log(optimism)))
    count = weight_counts[best]
    weights = solve_triangular(factor[:count, :count], explained[:count], lower=True, trans="T")
    return inverse_root(errors[best]) @ np.hstack([np.eye(channels), -weights.T])


def _without_rhythms(covariance: Array, channels: int) -> Array:
    """The covariance across channels, with no direction slower than the median one.

    Noise that was spread like a strong alpha rhythm would hide its peak from the fit. A
    direction's slowness is its variance over that of its second difference.
    """
    second_difference = np.kron([[1, -2, 1]], np.eye(channels))
    three_lags = covariance[: 3 * channels, : 3 * channels]
    curvature = second_difference @ three_lags @ second_difference.T
    unmixing = whitener(curvature)
    slowness, axes = np.linalg.eigh(unmixing @ covariance[:channels, :channels] @ unmixing.T)
    live_directions = max(1, unmixing.any(axis=1).sum())
    capped = slowness.clip(0, np.median(slowness[-live_directions:]))
    patterns = curvature @ unmixing.T @ axes
    return patterns * capped @ patterns.T


def lengths(eeg: Array) -> Array:
    """(trial,) lengths of (trial, channel, sample) trials that are filled up with zeros."""
    filled_up = np.flip(eeg.any(axis=1), axis=1).argmax(axis=1)
    return eeg.shape[-1] - filled_up


def without_lines(eeg: Array, targets: Array, waves: Array) -> Array:
    """The trials with their target's (target, row, sample) waves regressed out. Idle ones stay."""
    noise = eeg.copy()
    trial_lengths = lengths(eeg)
    kinds = np.column_stack([targets, trial_lengths])
    for target, length in np.unique(kinds[targets >= 0], axis=0):
        alike = (targets == target) & (trial_lengths == length)
        basis = orthonormal(waves[target, :, :length].astype(float))
        noise[alike, :, :length] -= scatter(eeg[alike, :, :length], basis) @ basis
    return noise


def _lagged_scatter(trials: Array, order: int) -> Array:
    """The same as `_plain_lagged_scatter`, at the cost of one of its rows of blocks.

    On a trial that is closed into a ring, each block depends on the difference of its lags alone.
    So one row of blocks is worked out, and what crosses the seam is taken off again.
    """
    channels, samples = trials.shape[1:]
    if samples <= 2 * order:
        return _plain_lagged_scatter(trials, order)
    ring = np.concatenate([trials[..., -order:], trials], axis=-1)
    lags = range(order + 1)
    by_trial = [scatter(trials, ring[..., order - lag :][..., :samples]) for lag in lags]
    by_lag = np.sum(by_trial, axis=1)
    # The blocks side by side, for differences of lag from -order to order.
    both_ways = np.concatenate([by_lag[:0:-1].mT, by_lag])
    blocks = both_ways.swapaxes(0, 1).reshape(channels, -1)
    size = (order + 1) * channels
    on_ring = np.vstack([blocks[:, lag * channels :][:, :size] for lag in reversed(lags)])
    return on_ring - _plain_lagged_scatter(ring[..., : 2 * order], order)


def _plain_lagged_scatter(trials: Array, order: int) -> Array:
    """The `scatter` of each trial `_with_past`, summed."""
    return scatter(np.hstack([_with_past(trial, order) for trial in trials]))


def _with_past(trial: Array, order: int) -> Array:
    """(lag x channel, sample), from the first sample that has a whole past."""
    stop = max(order, trial.shape[-1])
    return np.concatenate([trial[:, order - lag : stop - lag] for lag in range(order + 1)])
