"""Fitting a `Response` for every target, calibrated or not.

Each spectral line passes a short kernel that all targets share, so a trial of one target teaches
its neighbours too. Beside that there is an onset response, and a small deviation for each target
(docs/methods.md, eq. 4).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from decoders.signal.electrodes import roughness
from decoders.signal.linalg import Array, divide, scatter, single
from decoders.signal.noise import EARLY_SECONDS, Autoregression, lengths, without_lines
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import sinusoids, spectral_lines
from decoders.signal.ridge import ridge
from decoders.transfer_plus.lines import (
    amplitudes_of,
    clock_ratio,
    latency_of,
    shared_features,
)
from decoders.transfer_plus.response import Response
from paradigms.subsets import keys_below

# The response differs from trial to trial, which counts as further noise.
NOISE_VARIANCE = 1.5
LONGEST_SECONDS = 4.1
# The power of what the spectral lines leave out of a response, relative to what they explain.
REMAINDER_POWER = 3.0
# The lower visual field answers strongly, so the key below the watched one shows in the EEG too.
NEIGHBOUR_LINES = 2


class Summary(NamedTuple):
    """All that a fit needs of the trials: a `Response` with no templates yet, and their makings.

    `sums` (target, channel, sample) are whitened and weighted, and `counts` are their weights.
    `hz` is (target, line) on the amplifier's clock, and `time` counts from the latency. `cued` are
    the sums and counts of the trials whose label is certain.
    """

    found: Response
    sums: Array
    counts: Array
    hz: Array
    time: Array
    cued: tuple[Array, Array]


class ResponseModel:
    """Fits and applies a `Response` on `cleaned` trials."""

    def __init__(self, steps: Preprocessing, harmonics: int) -> None:
        self.noise = Autoregression(steps)
        self.rate = steps.rate
        self._hz, self._phases, self._sizes = spectral_lines(
            steps.paradigm, steps.refresh_hz, harmonics
        )
        self._below = keys_below(steps.paradigm)
        self.first = max(0, steps.start - round(EARLY_SECONDS * steps.rate))
        latency = (steps.first_sample - steps.onset) / steps.sample_rate
        self.early = steps.start - self.first
        self._first_seconds = latency - self.early / steps.rate

    def summarise(
        self,
        eeg: Array,
        targets: Array,
        certainty: Array | float = 1.0,
        arrival_seconds: Array | None = None,
    ) -> Summary:
        """A trial counts by the `certainty` of its label, from the arrival of the gaze on."""
        sample, rate = np.arange(eeg.shape[-1]), self.rate
        recorded = sample < lengths(eeg)[:, np.newaxis]
        eeg = self.noise.high_passed(eeg) * recorded[:, np.newaxis]
        samples = eeg.shape[-1] - self.first
        time = self._first_seconds + np.arange(max(samples, LONGEST_SECONDS * rate)) / rate
        lines = sinusoids(self._hz, self._phases, time[:samples], rate)
        noise = without_lines(eeg[..., self.first :], targets, lines)
        whitener, weights = self.noise.fit(noise)
        each = roughness(eeg)
        usual = divide(each, np.trace(each, axis1=1, axis2=2)[:, np.newaxis, np.newaxis]).mean(
            axis=0
        )

        watched = recorded
        if arrival_seconds is not None:
            arrivals = (arrival_seconds > 0) * (self.first + self.early + arrival_seconds * rate)
            watched = recorded & (sample >= arrivals[:, np.newaxis])
        of_target = targets == np.arange(len(self._hz))[:, np.newaxis]
        of_target = of_target * weights * certainty / NOISE_VARIANCE

        def added(shares: Array) -> tuple[Array, Array]:
            sums = np.tensordot(shares, eeg * watched[:, np.newaxis], axes=1)
            return whitener(sums, self.first), (shares @ watched)[:, np.newaxis, self.first :]

        sums, counts = added(of_target)
        cued = (sums, counts) if np.all(certainty == 1) else added(of_target * (certainty == 1))
        ratio = clock_ratio(sums, counts, self._hz, time[:samples], rate)
        hz = self._hz * ratio
        amplitudes = amplitudes_of(sums, hz, time[:samples], rate)
        latency = latency_of(
            amplitudes * np.exp(-1j * self._phases)[..., np.newaxis], hz, self._sizes
        )
        found = Response(*whitener, usual, np.empty(0), np.array(ratio), np.array(latency))
        return Summary(found, sums, counts, hz, time - latency, cued)

    def of_lines(self, summary: Summary) -> Response:
        """The model of each target's own lines alone."""
        found, sums, counts, hz, time, _ = summary
        return replace(found, templates=self._templates(sums, counts, hz, time, hz, self._phases))

    def in_full(self, summary: Summary) -> Response:
        """With the lines of the key below, and the remainder of each target's mean."""
        found, sums, counts, hz, time, cued = summary
        below = np.s_[self._below, :NEIGHBOUR_LINES]
        # A wave that the rate cannot carry is zero, which stands for no key below.
        beside = np.where(self._below[:, np.newaxis] < 0, self.rate, hz[below])
        seen = np.hstack([hz, beside]), np.hstack([self._phases, self._phases[below]])
        templates = self._templates(sums, counts, hz, time, *seen)
        # The remainder learns trials by heart, and would make a mistaken label come true.
        return replace(found, templates=_with_remainder(templates, *cued))

    def _templates(
        self, sums: Array, counts: Array, hz: Array, time: Array, seen_hz: Array, seen_phases: Array
    ) -> Array:
        """The shared kernels first, then each target's deviation from what they predict."""
        used = np.s_[..., : sums.shape[-1]]
        shared, groups = shared_features(seen_hz, seen_phases, time, self.rate)
        seen = np.flatnonzero(counts.any(axis=(1, 2)))
        # (feature, all that was seen), weighted so that one product is the Gram matrix.
        root = np.sqrt(counts[seen, 0])
        features = shared[used].take(seen, axis=1).reshape(len(shared), -1)
        features *= single(root.ravel())
        means = divide(sums[seen].swapaxes(0, 1), root).reshape(sums.shape[1], -1)
        gram, cross = scatter(features).astype(float), scatter(features, single(means))
        kernels = single(ridge(gram[np.newaxis], cross[np.newaxis], groups)[0].T)
        templates = np.tensordot(kernels, shared, axes=1).swapaxes(0, 1)
        onset = kernels[:, groups == groups.max()] @ shared[groups == groups.max(), 0]

        own = sinusoids(hz, self._phases, time, self.rate) * ndtr(time / 0.03)
        cross = scatter(own[used], sums - counts * templates[used])
        gram = scatter(counts * own[used], own[used])
        deviations = ridge(gram, cross, np.arange(own.shape[1]) // 2)
        return np.concatenate(
            [templates + deviations.mT @ own, onset[np.newaxis]], dtype=np.float32
        )


def _with_remainder(templates: Array, sums: Array, counts: Array) -> Array:
    """Adds what is left of each target's mean, along the directions in which responses lie."""
    used = np.s_[:-1, :, : sums.shape[-1]]
    shapes = templates[used] - templates[-1, :, : sums.shape[-1]]
    power, directions = np.linalg.eigh(scatter(shapes).mean(axis=0) / sums.shape[-1])
    prior = REMAINDER_POWER * power.clip(min=0)[:, np.newaxis]
    left = directions.T @ (sums - counts * templates[used]) * (counts > 0)
    refined = templates.copy()
    refined[used] += directions @ (left * prior / (1 + prior * counts))
    return refined
