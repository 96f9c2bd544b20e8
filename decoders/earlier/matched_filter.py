"""Rule 2's match of a response at every delay and over every stretch."""

import statistics
from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decoders.earlier.evidence import Evidence, Filtered
from decoders.earlier.response import NOISE_TRUST_SAMPLES, Response, ResponseModel
from decoders.signal.linalg import (
    Array,
    divide,
    scatter,
    single,
)

# Three refreshes of a 60 Hz screen either way.
FURTHEST_SECONDS = 0.05
DELAY_STEP_SECONDS = 0.004
# Attention makes a trial's response weaker or stronger than the average that was learned.
GAIN_SPREAD = 0.3
WEAKEST_GAIN = 0.3


class MatchedFilter(Evidence):
    """`trust` scales the odds of templates that may flatter themselves.

    `usual` is the electrodes' roughness, and `whole` a slower score for the `full_score`.
    """

    def __init__(
        self,
        model: ResponseModel,
        response: Response,
        trust: float,
        usual: Array | None = None,
        whole: Callable[[Array], Array | None] | None = None,
    ) -> None:
        self._precision, self._whole = None if usual is None else precision_of(usual), whole
        self._model, self._response, self._trust = model, response, trust
        step = max(1, round(DELAY_STEP_SECONDS * model.rate))
        reach = round(FURTHEST_SECONDS * model.rate / step)
        self._delays = step * np.arange(-reach, reach + 1)
        self.delays_seconds = self._delays / model.rate
        self._shapes, self._onset = single(response.shapes), single(response.onset)
        # Time comes before channels, so that any stretch of a template is one row of memory.
        self._rows = _rows(single(response.shapes.mT))

    def log_odds(self, trial: Filtered, firsts: Array) -> Array:
        return self._log_odds(trial.banded, firsts)

    def _log_odds(self, banded: Array, firsts: Array) -> Array:
        white, metric = self._white(banded)
        samples, delays = white.shape[-1], self._delays
        stop = min(samples - delays[0], self._onset.shape[-1])
        edges = np.minimum([0, *(firsts[1:] + self._model.early), stop], stop)
        # (stretch, delay): which samples of the templates the trial holds.
        ends = np.minimum(samples - delays, stop).clip(min=0)
        begins = np.minimum(np.maximum(edges[:-1, np.newaxis], -delays), ends)
        shapes = self._shapes[..., :stop]
        weighted = metric @ shapes
        energy = _sums_between(np.einsum("tcs,tcs->ts", weighted, shapes).T, begins, ends)
        onset = _sums_between(
            np.einsum("tcs,cs->ts", weighted, self._onset[:, :stop]).T, begins, ends
        )
        match = self._matches(single(white.T) @ metric, edges) - onset
        return _over_gains(self._trust * match, self._trust * energy)

    def _matches(self, weighted: Array, edges: Array) -> Array:
        """(stretch, delay, target) products of a (sample, channel) trial with the shapes.

        Each step of the trial is multiplied once, and a stretch is the sum of its steps.
        """
        (samples, channels), delays = weighted.shape, self._delays
        padded = np.zeros((samples + 3 * delays[-1], channels), np.float32)
        padded[delays[-1] : delays[-1] + samples] = weighted
        moved = sliding_window_view(padded.ravel(), edges[-1] * channels)
        moved = moved[(delays - delays[0]) * channels]
        steps = [slice(*span) for span in pairwise(edges * channels)]
        products = [scatter(moved[:, step], self._rows[:, step]) for step in reversed(steps)]
        return np.array(list(accumulate(products))[::-1])

    def full_score(self, trial: Array, delay_seconds: float) -> Array | None:
        delay = round(delay_seconds * self._model.rate)
        moved = trial[:, np.arange(delay, trial.shape[-1]).clip(min=0)]
        return self._whole(moved) if self._whole else None

    def _white(self, banded: Array) -> tuple[Array, Array]:
        """The whitened trial, and the inverse of its noise across channels."""
        response, kept = self._response, np.ones(len(banded))
        if self._precision is not None:
            banded, kept = mended(banded, self._precision)
        white = self._model.white_of_band(response, banded)
        samples = white.shape[-1]
        own = scatter(white - response.onset[:, :samples])
        noise = (NOISE_TRUST_SAMPLES * response.covariance + own) / (NOISE_TRUST_SAMPLES + samples)
        if kept.min() < 1:
            # What a noisy electrode would have added to the response must not be missed either.
            taps = response.design.reshape(len(banded), -1, len(banded))
            lost = divide(taps, np.linalg.norm(taps, axis=(0, 1))) * np.sqrt(1 / kept.clip(0.1) - 1)
            noise += NOISY_RATIO * response.variance * scatter(_rows(lost))
        return white, single(response.variance * np.linalg.inv(noise))


def _rows(values: Array) -> Array:
    return values.reshape(len(values), -1)


def _sums_between(values: Array, begins: Array, ends: Array) -> Array:
    """(stretch, delay, target) sums of (sample, target) values."""
    running = np.zeros((len(values) + 1, values.shape[1]), values.dtype)
    np.cumsum(values, axis=0, out=running[1:])
    return running[ends] - running[begins]


def _over_gains(match: Array, energy: Array) -> Array:
    """The log-odds with the response's size integrated out, by Laplace's method."""
    precision = energy + GAIN_SPREAD**-2
    gain = ((match + GAIN_SPREAD**-2) / precision).clip(min=WEAKEST_GAIN)
    surprise = ((gain - 1) / GAIN_SPREAD) ** 2 + np.log(precision * GAIN_SPREAD**2)
    return gain * match - (gain**2 * energy + surprise) / 2


# Noise counts once it is this many times the usual, relative to the other electrodes.
NOISY_RATIO = 3.0


def roughness(eeg: Array) -> Array:
    """(..., channel, channel): the covariance of the slopes, in which alpha plays a small part."""
    return scatter(np.diff(eeg)) / eeg.shape[-1]


def precision_of(usual: Array) -> Array:
    """The inverse of the electrodes' `usual` roughness."""
    return np.linalg.inv(usual + (1e-4 * np.trace(usual) / len(usual) or 1) * np.eye(len(usual)))


def mended(eeg: Array, precision: Array) -> tuple[Array, Array]:
    """(channel, sample) EEG, given the `precision_of` its roughness.

    Also the share of each electrode's own signal that was kept.
    """
    own, kept = np.diag(precision), np.ones(len(eeg))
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
        kept[worst] *= share
    return eeg, kept
