"""Fitting a `Response` for every target, calibrated or not.

Each spectral line passes a short kernel that all targets share, so a trial of one target teaches
its neighbours too. With o the onset response, u a smooth step at the latency, H_l the kernel of
line l, d a target's own deviation and e its remainder (docs/methods.md, eq. 4):

    T_k(t) = o(t) + u(t) sum_l Re[(H_l(f_kl) + d_kl) exp i(2 pi f_kl t + phase_kl)] + e_k(t)
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from decoders.signal.electrodes import roughness
from decoders.signal.linalg import divide, single
from decoders.signal.noise import EARLY_SECONDS, Autoregression, Whitener, lengths, without_lines
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import sinusoids, spectral_lines
from decoders.transfer_plus.doubt import alternate_keys, doubts_of
from decoders.transfer_plus.lines import clock_ratio, deviations, latency_of, shared_templates
from decoders.transfer_plus.remainder import remainder
from decoders.transfer_plus.response import Response
from decoders.transfer_plus.trial_sums import TrialSums
from decoders.trials import IDLE, repetitions
from paradigms.arrays import Array
from paradigms.subsets import keys_below

# The response differs from trial to trial, which counts as further noise.
NOISE_VARIANCE = 1.5
# Templates outlast the longest usual window, however short the calibration's trials were.
TEMPLATE_SECONDS = 4.1
# The standard deviation of the step with which the lines set in.
RISE_SECONDS = 0.02
# The lower visual field answers strongly, so the key below the watched one shows in the EEG too,
# with this many of its lines.
NEIGHBOUR_LINES = 2


class LabelledTrials(NamedTuple):
    """Cleaned (trial, channel, sample) `eeg`, filled up with zeros. The others are (trial,).

    A trial counts by the `certainty` of its label, from the arrival of the gaze on.
    """

    eeg: Array
    targets: Array
    certainty: Array
    arrival_seconds: Array

    @classmethod
    def cued(cls, eeg: Array, targets: Array) -> "LabelledTrials":
        return cls(eeg, targets, np.ones(len(eeg)), np.zeros(len(eeg)))


class WeightedTrials(NamedTuple):
    """High-passed (trial, channel, sample) `eeg`, with what it takes to add it up by target.

    `weights` (target, trial) are 0 but for each trial's own target, and low where it is noisy.
    `is_watched` is (trial, sample). The templates begin at sample `first`.
    """

    eeg: Array
    weights: Array
    is_watched: Array
    whitener: Whitener
    first: int

    def added(self, shares: Array) -> TrialSums:
        """With each trial's weight times its (trial,) share."""
        weights = self.weights * shares
        sums = np.tensordot(weights, self.eeg * self.is_watched[:, np.newaxis], axes=1)
        counts = (weights @ self.is_watched)[:, np.newaxis, self.first :]
        return TrialSums(self.whitener(sums, self.first), counts)


class ResponseModel:
    """Fits a `Response`. Its templates begin at sample `first` of a cleaned trial."""

    def __init__(self, preprocessing: Preprocessing, harmonics: int) -> None:
        self._preprocessing = preprocessing
        self._autoregression = Autoregression(preprocessing)
        self._lines = spectral_lines(preprocessing.paradigm, preprocessing.refresh_hz, harmonics)
        self.first = max(0, preprocessing.start - round(EARLY_SECONDS * preprocessing.rate))

    def fit(self, trials: LabelledTrials, own: bool = True) -> Response:
        """Only a person's `own` response gets the key below, doubts and a remainder."""
        rate = self._preprocessing.rate
        samples = trials.eeg.shape[-1] - self.first
        time = self._since_onset(max(samples, TEMPLATE_SECONDS * rate))
        nominal_waves = sinusoids(self._lines.hz, self._lines.phases, time[:samples], rate)
        weighted = self._weighted(trials, nominal_waves)
        sums = weighted.added(trials.certainty)

        ratio = clock_ratio(sums, self._lines.hz, time[:samples], rate)
        hz = self._lines.hz * ratio
        phases = self._lines.phases
        latency = latency_of(sums, hz, phases, time[:samples], rate)
        since_latency = time - latency

        if own:
            hz, phases = self._with_key_below(hz, phases)
        waves = single(sinusoids(hz, phases, since_latency, rate))
        waves *= ndtr(since_latency / RISE_SECONDS)
        templates = shared_templates(sums, hz, waves, since_latency)
        own_rows = nominal_waves.shape[1]
        templates[:-1] += deviations(sums, templates[:-1], waves[:, :own_rows])

        doubts = None
        if own:
            held_out = _held_out(sums, hz, waves[..., :samples], since_latency[:samples])
            doubts = doubts_of(templates[:-1, :, :samples], held_out, sums)
        # The remainder learns trials by heart, and would make a mistaken label come true.
        is_cued = trials.certainty == 1
        if own and is_cued.any():
            halves = _alternate_repetitions(weighted, trials.targets, is_cued)
            noise = float(weighted.whitener.variance) / NOISE_VARIANCE
            left = remainder(templates, halves, nominal_waves, since_latency, noise)
            templates[:-1, :, :samples] += left

        return Response(
            taps=weighted.whitener.taps,
            variance=weighted.whitener.variance,
            roughness=_usual_roughness(weighted.eeg),
            templates=templates,
            clock_ratio=np.array(ratio),
            latency_seconds=np.array(latency),
            doubts=doubts,
        )

    def _weighted(self, trials: LabelledTrials, waves: Array) -> WeightedTrials:
        """The background is fitted to what each target's (target, row, sample) `waves` leave."""
        sample = np.arange(trials.eeg.shape[-1])
        is_recorded = sample < lengths(trials.eeg)[:, np.newaxis]
        eeg = self._autoregression.high_passed(trials.eeg) * is_recorded[:, np.newaxis]
        noise = without_lines(eeg[..., self.first :], trials.targets, waves)
        whitener, trial_weights = self._autoregression.fit(noise)

        arrivals = self._preprocessing.start + trials.arrival_seconds * self._preprocessing.rate
        # A gaze that was there from the start counts before the window too.
        arrivals = np.where(trials.arrival_seconds > 0, arrivals, 0)
        is_watched = is_recorded & (sample >= arrivals[:, np.newaxis])
        is_own_target = trials.targets == np.arange(len(waves))[:, np.newaxis]
        weights = is_own_target * trial_weights / NOISE_VARIANCE
        return WeightedTrials(eeg, weights, is_watched, whitener, self.first)

    def _since_onset(self, samples: float) -> Array:
        """The time of each of the templates' samples."""
        preprocessing = self._preprocessing
        latency = (preprocessing.first_sample - preprocessing.onset) / preprocessing.sample_rate
        in_window = np.arange(samples) + self.first - preprocessing.start
        return latency + in_window / preprocessing.rate

    def _with_key_below(self, hz: Array, phases: Array) -> tuple[Array, Array]:
        """The (target, line) frequencies and phases, with the first lines of the key below."""
        below = keys_below(self._preprocessing.paradigm)
        hz_below = hz[below, :NEIGHBOUR_LINES]
        # A wave that the rate cannot carry is zero, which stands for no key below.
        hz_below[below < 0] = self._preprocessing.rate
        return np.hstack([hz, hz_below]), np.hstack([phases, phases[below, :NEIGHBOUR_LINES]])


def _held_out(trials: TrialSums, hz: Array, waves: Array, time: Array) -> Array:
    """(target, channel, sample) templates, each from the half of the keys that it is not among."""
    templates = np.zeros_like(trials.sums)
    for is_tested in alternate_keys(hz[:, 0], trials.has_trials):
        others = trials._replace(counts=trials.counts.copy())
        others.counts[is_tested] = 0
        if is_tested.any() and others.has_trials.any():
            templates[is_tested] = shared_templates(others, hz, waves, time)[:-1][is_tested]
    return templates


def _alternate_repetitions(
    weighted: WeightedTrials, targets: Array, is_cued: Array
) -> tuple[TrialSums, TrialSums]:
    """The cued trials in two halves: each target's first, third and so on, and the others."""
    is_odd = repetitions(np.where(is_cued, targets, IDLE)) % 2 == 1
    return weighted.added(is_cued & ~is_odd), weighted.added(is_cued & is_odd)


def _usual_roughness(eeg: Array) -> Array:
    """(channel, channel). Each trial's is brought to one size, so that artefacts count no more."""
    by_trial = roughness(eeg)
    sizes = np.trace(by_trial, axis1=1, axis2=2)
    return divide(by_trial, sizes[:, np.newaxis, np.newaxis]).mean(axis=0)
