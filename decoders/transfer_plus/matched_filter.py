"""Templates matched against a growing trial, at every delay and over every stretch."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decoders.evidence import Evidence, Filtered, Follower, Odds, StretchSums
from decoders.signal.alpha import Spindles
from decoders.signal.electrodes import precision_of
from decoders.signal.linalg import scatter, single
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.recent_noise import RecentNoise, run_up
from decoders.transfer_plus.doubt import widened
from decoders.transfer_plus.response import Response
from paradigms.arrays import Array

# Three refreshes of a 60 Hz screen either way.
FURTHEST_SECONDS = 0.05
DELAY_STEP_SECONDS = 0.004
# Attention makes a trial's response weaker or stronger than the average that was learned.
GAIN_SPREAD = 0.3
WEAKEST_GAIN = 0.3
# So many of the best matches are worked out first, to rule the others out.
FIRST_TRIED = 4


class MatchedFilter(Evidence):
    """docs/methods.md, eq. 5. The templates begin at sample `first` of a trial.

    `rows` are the channels that they have, if they are other people's. Such templates give the
    response's size only relative to the noise.
    """

    def __init__(
        self, response: Response, first: int, steps: Preprocessing, rows: Array | None = None
    ) -> None:
        rate = steps.rate
        self._response, self._first, self._rate, self._rows = response, first, rate, rows
        self._hz = single(steps.paradigm.frequencies[:, 0])
        self._precision = precision_of(response.roughness)
        step = max(1, round(DELAY_STEP_SECONDS * rate))
        self._reach = step * round(FURTHEST_SECONDS * rate / step)
        self._delays = np.arange(-self._reach, self._reach + 1, step)
        self.delays_seconds = self._delays / rate
        # (channel, target + 1, sample) with silence around: each target's own part, and the onset.
        parts = response.templates.copy()
        parts[:-1] -= parts[-1]
        silence = (0, 0), (0, 0), (run_up(rate) + self._reach, self._reach)
        self._parts = single(np.pad(parts.swapaxes(0, 1), silence))

    def follower(self, cued: bool = True) -> Follower:
        done, spindles = self._first, Spindles(self._rate)
        keys, alpha, samples = StretchSums(cued), StretchSums(cued), StretchSums(cued)

        def follow(trial: Filtered) -> Odds:
            nonlocal done
            eeg = trial.high_passed[:, : self._first + self._response.templates.shape[-1]]
            eeg = eeg if self._rows is None else eeg[self._rows]
            white = eeg[:, :0]
            products = np.zeros((2, len(self._delays), self._parts.shape[1] - 1), np.float32)
            if eeg.shape[-1] > done:
                noise = RecentNoise(self._response.whitener, eeg, done, self._rate, self._precision)
                white, products = noise.white, self._products(noise, done - self._first)
                done = eeg.shape[-1]
            lines = alpha.add(spindles.products(white))
            lengths = samples.add(np.array(white.shape[-1]))
            match, energy = keys.add(products).swapaxes(0, 1)
            odds = _over_gains(match, energy)
            if self._response.doubts is not None:
                odds = widened(odds, energy, self._response.doubts, self._hz, lengths / self._rate)
            return Odds(odds, spindles.log_odds(lines, lengths))

        return follow

    def at_no_delay(self, trial: Filtered, only_best: bool = False) -> Array:
        """(target,) log-odds of a whole trial by eq. 5, for a decoder that tracks no delay.

        The match is quick to find for all targets, and the energy is not. With `only_best`, a
        target whose match rules it out gets a bound that lies below the best target's odds.
        """
        eeg = trial.high_passed[:, : self._first + self._response.templates.shape[-1]]
        noise = RecentNoise(self._response.whitener, eeg, self._first, self._rate, self._precision)
        samples = noise.white.shape[-1]
        begin = run_up(self._rate) + self._reach
        parts = self._parts[..., begin : begin + samples]
        size = np.float32(self._size(noise))
        weights = noise.weights**2
        onset = size * noise.from_silence(parts[:, -1:])[:, 0]
        left = noise.backwards(noise.white * noise.weights - onset * weights)
        match = size * np.matvec(parts[:, :-1], left).sum(axis=0)

        def exactly(targets: Array) -> Array:
            shapes = size * noise.from_silence(parts[:, targets])
            return _over_gains(match[targets], np.sum(shapes**2, axis=0) @ weights)

        if not only_best:
            return exactly(np.arange(len(match)))
        least_gain = (size * noise.least_gain) ** 2 * weights.min()
        odds = _over_gains(match, least_gain * self._energies[:, samples - 1])
        likeliest = np.argsort(match)[-FIRST_TRIED:]
        odds[likeliest] = exactly(likeliest)
        rivals = np.flatnonzero(odds > odds[likeliest].max())
        if rivals.size:
            odds[rivals] = exactly(rivals)
        return odds

    @cached_property
    def _energies(self) -> Array:
        """(target, sample): of each target's own part, up to and with that sample."""
        shapes = self._parts[:, :-1, run_up(self._rate) + self._reach :]
        return np.cumsum(np.sum(shapes**2, axis=0), axis=-1)

    def full_score(self, trial: Filtered, delay_seconds: float) -> Array | None:
        """Other people's response lies elsewhere on the scalp, so its channels are mixed anew.

        The mixture is integrated out, under a Gaussian prior around none (eq. 6).
        """
        if self._rows is None:
            return None
        delay, templates = round(delay_seconds * self._rate), self._response.templates
        eeg = trial.high_passed[self._rows, : self._first + templates.shape[-1] + min(0, delay)]
        first, channels = self._first + max(0, delay), len(eeg)
        noise = RecentNoise(self._response.whitener, eeg, first, self._rate, self._precision)
        parts = self._filtered(noise, self._reach + max(0, -delay), noise.white.shape[-1])
        shapes, white = parts[:, :-1].swapaxes(0, 1).astype(float), noise.white - parts[:, -1]
        # With the posterior precision P of a row of M, and B = P times its mean, the log-odds
        # are (tr B'P^-1 B - c^2 - c log |P / c|) / 2.
        precision = channels * np.eye(channels) + scatter(shapes)
        cross = channels * np.eye(channels) + scatter(shapes, white)
        fit = np.sum(cross * np.linalg.solve(precision, cross), axis=(1, 2)) - channels**2
        return (fit - channels * np.linalg.slogdet(precision / channels)[1]) / 2

    def _products(self, noise: RecentNoise, first: int) -> Array:
        """(2, delay, target) match and energy of samples that begin at the templates' `first`."""
        parts = self._filtered(noise, first, noise.white.shape[-1] + 2 * self._reach)
        shapes, onset = parts[:, :-1], parts[:, -1]
        weights = self._moved(noise.weights**2)
        white = self._moved(noise.white * noise.weights) - onset[:, np.newaxis] * weights
        match = scatter(white, shapes).sum(axis=0)
        return np.array([match, scatter(weights, np.einsum("cts,cts->ts", shapes, shapes))])

    def _filtered(self, noise: RecentNoise, first: int, samples: int) -> Array:
        """So many samples of the parts and their silence, as they would lie in `noise.white`."""
        parts = noise.alike(self._parts[..., first : first + run_up(self._rate) + samples])
        size = self._size(noise)
        return parts if size == 1 else parts * np.float32(size)

    def _size(self, noise: RecentNoise) -> float:
        """Of the templates. So great a change since the calibration is one of units or gain."""
        relative = self._rows is not None or not 0.25 < noise.size < 8
        return noise.size if relative else 1.0

    def _moved(self, values: Array) -> Array:
        """(..., delay, sample): (..., sample) values on the templates' time, at each delay."""
        count, reach = values.shape[-1], self._reach
        padded = np.zeros((*values.shape[:-1], count + 4 * reach), np.float32)
        padded[..., 2 * reach : 2 * reach + count] = values
        return sliding_window_view(padded, count + 2 * reach, axis=-1)[..., self._delays + reach, :]


def _over_gains(match: Array, energy: Array) -> Array:
    """The log-odds with the response's size integrated out, by Laplace's method."""
    precision = energy + GAIN_SPREAD**-2
    gain = ((match + GAIN_SPREAD**-2) / precision).clip(min=WEAKEST_GAIN)
    surprise = ((gain - 1) / GAIN_SPREAD) ** 2 + np.log(precision * GAIN_SPREAD**2)
    return gain * match - (gain**2 * energy + surprise) / 2
