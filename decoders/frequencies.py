"""Evidence from each target's frequencies, whatever their phases. It needs no calibration.

`signal.detection` has the likelihood ratio itself. This file adds what is learned from trial to
trial, and follows a trial as it grows.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from decoders.evidence import Evidence, Filtered, Follower, Odds, StretchSums
from decoders.signal.alpha import alpha_share
from decoders.signal.detection import Detector, expected_waves
from decoders.signal.filters import MAINS_HZ, MAINS_WIDTH_HZ
from decoders.signal.linalg import log_sum, single
from decoders.signal.noise import Autoregression, Whitener, without_lines
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.recent_noise import RecentNoise
from decoders.signal.references import spectral_lines
from decoders.trials import IDLE
from paradigms.arrays import Array

# The usual background is a running mean over about this much EEG.
BACKGROUND_SECONDS = 40.0
# To save time, only stretches of this many steps are worked out, and the others interpolated.
EXACT_STRETCH_STEPS = np.array([1, 2, 4, 7, 12, 22])
# The log prior of the spatial direction of earlier responses exceeds that of others by up to this.
MOST_DIRECTION_LOG_PRIOR = 15.0
# What a selection showed of that direction counts this much less with each later one.
DIRECTION_FADING = 0.97
# A less certain trial would hardly move the direction, so the work is saved.
LEAST_CERTAINTY = 0.01
# A response's phase wanders within a trial, as if its frequency were off by about this much.
WANDER_HZ = 0.03
# Hum is strong at these multiples of the mains frequency.
MAINS_MULTIPLES = (1, 2, 3)

# Stands for an array that has not been learned yet. It can be stored, as None cannot.
NOTHING = np.zeros(())


class DirectionPrior(NamedTuple):
    """A Bingham distribution: log p(u) = sum of `concentrations` x (`axes` @ u)^2 + a constant.

    `axes` is (axis, channel), and `concentrations` is (axis,).
    """

    axes: Array
    concentrations: Array


class UndecidedTrial(NamedTuple):
    """The detector's `products` over so many `samples`, and the (target,) `odds` of those alone."""

    products: Array
    samples: int
    odds: Array


class FrequencyEvidence(Evidence):
    """The odds that whitened EEG holds a key's sines and cosines, in any one spatial direction.

    That is eq. 3 of docs/methods.md, for trials of up to `seconds`. If `joined`, a target's several
    frequencies share their weights, as in pdCCA. From trial to trial it learns three things:

    - the usual background, as the `covariance` of so many `samples` of EEG with their own past;
    - the `pattern` (channel, channel), the scatter of earlier responses in the whitened EEG;
    - the last trial, whitened, if it was `undecided`.

    With a `wander_hz` of 0, a response is taken to be exactly at its key's frequency.
    """

    def __init__(
        self, preprocessing: Preprocessing, seconds: float, harmonics: int, joined: bool = False
    ) -> None:
        self.preprocessing = preprocessing
        self.detector = _detector(preprocessing, seconds, harmonics, joined)
        self.wander_hz = 0.0
        self._autoregression = Autoregression(preprocessing)
        paradigm = preprocessing.paradigm
        if paradigm.coding == "single":
            self.mimicry = alpha_share(paradigm.frequencies[:, 0])
        else:
            self.mimicry = np.zeros(len(paradigm.targets))
        self.restore({})

    def arrays(self) -> dict[str, Array]:
        return {
            "covariance_": self._covariance,
            "samples_": np.array(self._samples),
            "pattern_": self._pattern,
            "undecided_": self._undecided,
        }

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        self._covariance = arrays.get("covariance_", NOTHING)
        self._samples = float(arrays.get("samples_", NOTHING))
        self._pattern = arrays.get("pattern_", NOTHING)
        self._undecided = arrays.get("undecided_", NOTHING)
        self._whitener: Whitener | None = None
        return self

    def follower(self, cued: bool = True) -> Follower:
        return FrequencyFollower(self, cued)

    @property
    def knows_background(self) -> bool:
        return self._samples > 0

    def usual_whitener(self, eeg: Array) -> Whitener:
        """That of the usual background. Until one is known, the high-passed `eeg` stands for it."""
        channels = len(eeg)
        if not self.knows_background:
            covariance, samples = self._autoregression.covariance(eeg)
            return self._autoregression.whitener(covariance, samples, channels)
        if self._whitener is None:
            self._whitener = self._autoregression.whitener(
                self._covariance, self._samples, channels
            )
        return self._whitener

    def direction_prior(self, channels: int) -> DirectionPrior:
        """It sharpens as responses add to the pattern, up to `MOST_DIRECTION_LOG_PRIOR`."""
        powers, axes = np.linalg.eigh(self._pattern + np.zeros((channels, channels)))
        most = MOST_DIRECTION_LOG_PRIOR
        return DirectionPrior(single(axes.T), most * powers / (powers[-1] + 2 * most))

    def undecided_trial(self) -> UndecidedTrial | None:
        """The trial that was last given to `remember`."""
        if not self._undecided.ndim:
            return None
        channels, samples = self._undecided.shape
        prior = self.direction_prior(channels)
        products = self.detector.products(prior.axes @ self._undecided, 0)[np.newaxis]
        odds = self.detector.log_odds(products, [0], samples, prior.concentrations)
        return UndecidedTrial(products, samples, odds[0])

    def remember(self, undecided: Filtered | None) -> None:
        """The trial that has just ended, if the gaze may stay on its key, or else None."""
        if undecided and self.preprocessing.paradigm.phase_locked:
            self._undecided = self._whitened(undecided.high_passed, 0)
        else:
            self._undecided = NOTHING

    def observe(self, trial: Filtered, target: int, certainty: float = 0.0, first: int = 0) -> None:
        """Learn from EEG in which `target`, or none (-1), may have been watched.

        With that `certainty` it was, from sample `first` of the window on.
        """
        if not trial.cleaned.any():
            # Against the background of a frozen amplifier, any EEG would look like a response.
            return
        self._learn_direction(trial.high_passed, target, certainty, first)
        self._learn_background(self.without_key(trial.high_passed, target))

    def without_key(self, eeg: Array, target: int) -> Array:
        """A high-passed trial with the spectral lines of that target, if any, regressed out."""
        if target == IDLE:
            return eeg
        start = self.preprocessing.start
        waves = self.detector.waves
        eeg = eeg[:, : start + waves.shape[-1]].copy()
        window = eeg[np.newaxis, :, start:]
        eeg[:, start:] = without_lines(window, np.array([target]), waves)[0]
        return eeg

    def with_wandering(self, odds: Array) -> Array:
        """(stretch, target) log-odds, allowing that a response may seem to lie between two keys.

        With p_j the chance that it seems to lie between key k and its neighbour j (eq. 3b):

            exp l_k <- (1 - sum_j p_j) exp l_k + sum_j p_j exp((l_k + l_j) / 2)
        """
        paradigm = self.preprocessing.paradigm
        if not self.wander_hz or paradigm.coding != "single":
            return odds
        by_frequency = np.argsort(paradigm.frequencies[:, 0])
        spacings_hz = np.diff(paradigm.frequencies[by_frequency, 0])
        # It is nearer to the middle than to its own key once it is off by a quarter of the spacing.
        log_chances = log_ndtr(-spacings_hz / 4 / self.wander_hz)
        ordered = odds[:, by_frequency]
        between = log_chances + (ordered[:, :-1] + ordered[:, 1:]) / 2
        to_either_side = np.convolve(np.exp(log_chances), [1, 1])
        ordered += np.log((1 - to_either_side).clip(min=1e-9))
        ordered[:, :-1] = np.logaddexp(ordered[:, :-1], between)
        ordered[:, 1:] = np.logaddexp(ordered[:, 1:], between)
        return ordered[:, np.argsort(by_frequency)]

    def _whitened(self, eeg: Array, first: int) -> Array:
        """A high-passed trial's window, from its sample `first` on."""
        start = self.preprocessing.start + first
        return RecentNoise(self.usual_whitener(eeg), eeg, start, self.preprocessing.rate).white

    def _learn_direction(self, eeg: Array, target: int, certainty: float, first: int) -> None:
        # The direction of what may be alpha would make more alpha pass for a response.
        weight = certainty * (1 - self.mimicry[target])
        if weight > LEAST_CERTAINTY:
            response = self.detector.response_scatter(self._whitened(eeg, first), first, target)
            self._pattern = DIRECTION_FADING**weight * self._pattern + weight * response

    def _learn_background(self, eeg: Array) -> None:
        covariance, samples = self._autoregression.covariance(eeg)
        if self.knows_background:
            # Each trial counts by its length and not by its size, so an artefact cannot take over.
            whitener = self.usual_whitener(eeg)
            covariance *= whitener.variance / np.mean(whitener(eeg, whitener.order) ** 2)
        share = samples / (samples + self._samples)
        self._covariance = share * covariance + (1 - share) * self._covariance
        self._samples = min(self._samples + samples, BACKGROUND_SECONDS * self.preprocessing.rate)
        self._whitener = None


class FrequencyFollower:
    """One growing trial under a `FrequencyEvidence`. Each call reads only the new samples."""

    def __init__(self, evidence: FrequencyEvidence, cued: bool) -> None:
        self._evidence = evidence
        self._undecided = evidence.undecided_trial()
        self._products = StretchSums(cued)
        # The samples of the window at which the steps so far began, and at which the next will.
        self._edges = [0]
        self._learned: tuple[Whitener, DirectionPrior] | None = None

    def __call__(self, trial: Filtered) -> Odds:
        evidence = self._evidence
        eeg = trial.high_passed
        start = evidence.preprocessing.start
        # With no background yet, one fitted to the trial's start would find the rest unusual.
        if self._learned is None or not evidence.knows_background:
            self._learned = evidence.usual_whitener(eeg), evidence.direction_prior(len(eeg))
        whitener, prior = self._learned

        first = self._edges[-1]
        white = RecentNoise(whitener, eeg, start + first, evidence.preprocessing.rate).white
        products = self._products.add(evidence.detector.products(prior.axes @ white, first))
        self._edges.append(eeg.shape[-1] - start)

        firsts = np.array(self._edges[: len(products)])
        exact = _exact_stretches(len(firsts))
        odds = evidence.detector.log_odds(
            products[exact], list(firsts[exact]), self._edges[-1], prior.concentrations
        )
        keys = _interpolation(firsts, firsts[exact]) @ evidence.with_wandering(odds)
        in_phase = self._in_phase(products[:1], odds[0], prior)
        return Odds(keys[:, np.newaxis], np.zeros(len(firsts)), in_phase)

    def _in_phase(self, products: Array, odds: Array, prior: DirectionPrior) -> Array:
        """(target,): what the whole trial's `odds` gain if it continues the undecided one.

        A response begins at the same phase in every trial, and alpha does not. So trials Z' and Z
        are also tried with one set of weights for both, which counts half (eq. 3a):

            exp l' = [exp(l(Z', Z) - l(Z')) + exp l(Z)] / 2
        """
        last = self._undecided
        if last is None:
            return np.zeros(1)
        both = self._evidence.detector.log_odds(
            last.products + products, [0], self._edges[-1], prior.concentrations, last.samples
        )
        return np.logaddexp(both[0] - last.odds - odds, 0) - np.log(2)


class WhichKey(Evidence):
    """For evidence that tells only `which` key: the frequencies say `whether` any is watched."""

    def __init__(self, which: Evidence, whether: FrequencyEvidence) -> None:
        self._which = which
        self._whether = whether
        self.mimicry = whether.mimicry

    def follower(self, cued: bool = True) -> Follower:
        follow_which = self._which.follower(cued)
        follow_whether = self._whether.follower(cued)

        def follow(trial: Filtered) -> Odds:
            which = follow_which(trial).keys
            whether = follow_whether(trial)
            shift = log_sum(whether.keys, axis=-1) - log_sum(which, axis=-1)
            return Odds(which + shift[..., np.newaxis], whether.rest)

        return follow


def _exact_stretches(count: int) -> list[int]:
    """Those of so many stretches that are not interpolated. The first is the whole window."""
    recent = (count - EXACT_STRETCH_STEPS).clip(min=0)
    return sorted({0, *recent.tolist()})


def _interpolation(wanted: Array, known: Array) -> Array:
    """(wanted, known): the weights of linear interpolation between the `known` points."""
    return np.array([np.interp(wanted, known, one) for one in np.eye(len(known))]).T


@lru_cache(maxsize=4)
def _detector(
    preprocessing: Preprocessing, seconds: float, harmonics: int, joined: bool
) -> Detector:
    """One serves every fit of a session, since it keeps what it has worked out of its waves."""
    waves = expected_waves(preprocessing, seconds, harmonics, joined)
    paradigm = preprocessing.paradigm
    if paradigm.coding == "single":
        # Near the mains and its harmonics, only a fundamental is looked for.
        harmonics_hz = spectral_lines(paradigm, preprocessing.refresh_hz, harmonics).hz[:, 1:]
        hum_hz = np.outer(MAINS_HZ, MAINS_MULTIPLES).ravel()
        is_hum = np.abs(harmonics_hz[..., np.newaxis] - hum_hz).min(axis=-1) < MAINS_WIDTH_HZ
        # Each line has two rows, its sine and its cosine.
        waves[:, 2:][is_hum.repeat(2, axis=1)] = 0
    return Detector(waves, preprocessing.rate)
