"""Fitting a `Response` for every target, calibrated or not.

Each spectral line passes a short kernel that all targets share, so a trial of one target teaches
its neighbours too (docs/methods.md, eq. 4).
"""

import numpy as np
from scipy.special import ndtr

from decoders.signal.electrodes import roughness
from decoders.signal.linalg import divide, single
from decoders.signal.noise import EARLY_SECONDS, Autoregression, lengths, without_lines
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import sinusoids, spectral_lines
from decoders.transfer_plus.doubt import alternate_keys, doubts_of
from decoders.transfer_plus.lines import clock_ratio, deviations, latency_of, shared_templates
from decoders.transfer_plus.remainder import TrialSums, remainder
from decoders.transfer_plus.response import Response
from decoders.trials import IDLE, repetitions
from paradigms.arrays import Array
from paradigms.subsets import keys_below

# The response differs from trial to trial, which counts as further noise.
NOISE_VARIANCE = 1.5
LONGEST_SECONDS, RISE_SECONDS = 4.1, 0.02
# The lower visual field answers strongly, so the key below the watched one shows in the EEG too.
NEIGHBOUR_LINES = 2


class ResponseModel:
    """Fits a `Response` on `cleaned` trials. Its templates begin at their sample `first`."""

    def __init__(self, steps: Preprocessing, harmonics: int) -> None:
        self._steps, self._noise = steps, Autoregression(steps)
        self._hz, self._phases, _ = spectral_lines(steps.paradigm, steps.refresh_hz, harmonics)
        self.first = max(0, steps.start - round(EARLY_SECONDS * steps.rate))

    def fit(
        self, eeg: Array, targets: Array, certainty: Array, arrival_seconds: Array, own: bool = True
    ) -> Response:
        """A trial counts by the `certainty` of its label, from the arrival of the gaze on.

        Only a person's `own` response has more than each target's lines.
        """
        steps, first, rate = self._steps, self.first, self._steps.rate
        sample, samples = np.arange(eeg.shape[-1]), eeg.shape[-1] - first
        recorded = sample < lengths(eeg)[:, np.newaxis]
        eeg = self._noise.high_passed(eeg) * recorded[:, np.newaxis]
        time = self._since_onset(max(samples, LONGEST_SECONDS * rate))
        lines = sinusoids(self._hz, self._phases, time[:samples], rate)
        whitener, weights = self._noise.fit(without_lines(eeg[..., first:], targets, lines))

        arrivals = (arrival_seconds > 0) * (steps.start + arrival_seconds * rate)
        watched = recorded & (sample >= arrivals[:, np.newaxis])
        shares = (targets == np.arange(len(self._hz))[:, np.newaxis]) * weights / NOISE_VARIANCE

        def added(shares: Array) -> TrialSums:
            sums = np.tensordot(shares, eeg * watched[:, np.newaxis], axes=1)
            return TrialSums(whitener(sums, first), (shares @ watched)[:, np.newaxis, first:])

        sums, counts = added(shares * certainty)
        ratio = clock_ratio(sums, counts, self._hz, time[:samples], rate)
        hz, phases = self._hz * ratio, self._phases
        latency = latency_of(sums, hz, phases, time[:samples], rate)

        if own:
            hz, phases = self._with_key_below(hz, phases)
        waves = single(sinusoids(hz, phases, time - latency, rate))
        waves *= ndtr((time - latency) / RISE_SECONDS)
        templates = shared_templates(sums, counts, hz, waves, time - latency)
        left = sums - counts * templates[:-1, :, :samples]
        templates[:-1] += deviations(left, counts, waves[:, : len(lines[0])])
        doubts = None
        if own:
            held_out = _held_out(TrialSums(sums, counts), hz, waves, time - latency)
            doubts = doubts_of(templates[:-1, :, :samples], held_out, sums, counts)
        # The remainder learns trials by heart, and would make a mistaken label come true.
        if own and (cued := certainty == 1).any():
            is_odd = repetitions(np.where(cued, targets, IDLE)) % 2 == 1
            halves = added(shares * (cued & ~is_odd)), added(shares * (cued & is_odd))
            noise = float(whitener.variance) / NOISE_VARIANCE
            templates[:-1, :, :samples] += remainder(
                templates, halves, lines, time - latency, noise
            )
        each = roughness(eeg)
        usual = divide(each, np.trace(each, axis1=1, axis2=2)[:, np.newaxis, np.newaxis])
        return Response(
            *whitener, usual.mean(axis=0), templates, np.array(ratio), np.array(latency), doubts
        )

    def _since_onset(self, samples: float) -> Array:
        """The time of each of the templates' samples."""
        steps = self._steps
        window_begins = (steps.first_sample - steps.onset) / steps.sample_rate
        return window_begins + (np.arange(samples) + self.first - steps.start) / steps.rate

    def _with_key_below(self, hz: Array, phases: Array) -> tuple[Array, Array]:
        below = keys_below(self._steps.paradigm)
        lines = np.s_[below, :NEIGHBOUR_LINES]
        # A wave that the rate cannot carry is zero, which stands for no key below.
        beside = np.where(below[:, np.newaxis] < 0, self._steps.rate, hz[lines])
        return np.hstack([hz, beside]), np.hstack([phases, phases[lines]])


def _held_out(trials: TrialSums, hz: Array, waves: Array, time: Array) -> Array:
    """(target, channel, sample) templates, each from the half of the keys that it is not among."""
    samples = trials.sums.shape[-1]
    templates = np.zeros_like(trials.sums)
    for tested in alternate_keys(hz[:, 0], trials.counts):
        counts = trials.counts * ~tested[:, np.newaxis, np.newaxis]
        if tested.any() and counts.any():
            fitted = shared_templates(trials.sums, counts, hz, waves[..., :samples], time[:samples])
            templates[tested] = fitted[:-1][tested]
    return templates
