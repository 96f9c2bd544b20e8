"""Evidence from each target's frequencies, whatever their phases. It needs no calibration."""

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
from paradigms.arrays import Array

MEMORY_SECONDS = 40.0
# Stretches of this many steps are worked out, and the others interpolated.
STEPS_BACK = np.array([1, 2, 4, 7, 12, 22])
# A direction that has held the response is expected by up to this many nats more.
LEANING = 15.0
# What a key taught of that direction counts this much less with each later one.
FADING = 0.97
# A response's phase wanders within a trial, as if its frequency were off by about this much.
WANDER_HZ = 0.03


class LastTrial(NamedTuple):
    """The detector's `products` over so many `samples`, and the (target,) `odds` of those alone."""

    products: Array
    samples: int
    odds: Array


class FrequencyEvidence(Evidence):
    """docs/methods.md, eq. 3. From trial to trial it keeps three things.

    The usual background is a `covariance` of so many `samples`. The `pattern` (channel, channel)
    says where the response has lain. `undecided` is the last trial, whitened, if it typed nothing.
    With a `wander_hz` of 0, a response is taken to be exactly at its key's frequency.
    """

    def __init__(
        self, steps: Preprocessing, seconds: float, harmonics: int, joined: bool = False
    ) -> None:
        self._steps, self._noise = steps, Autoregression(steps)
        self._detector = _detector(steps, seconds, harmonics, joined)
        hz = steps.paradigm.frequencies
        self.mimicry = alpha_share(hz[:, 0]) * (steps.paradigm.coding == "single")
        self.wander_hz = 0.0
        self.restore({})

    def arrays(self) -> dict[str, Array]:
        background = {"covariance_": self._covariance, "samples_": np.array(self._samples)}
        return background | {"pattern_": self._pattern, "undecided_": self._undecided}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        nothing = np.zeros(())
        self._covariance = arrays.get("covariance_", nothing)
        self._samples = float(arrays.get("samples_", nothing))
        self._pattern = arrays.get("pattern_", nothing)
        self._undecided = arrays.get("undecided_", nothing)
        self._whitener: Whitener | None = None
        return self

    def remember(self, undecided: Filtered | None) -> None:
        """The trial that has just ended, if the gaze may stay on its key."""
        self._undecided = np.zeros(())
        if undecided and self._steps.paradigm.phase_locked:
            eeg, steps = undecided.high_passed, self._steps
            self._undecided = RecentNoise(self.usual(eeg), eeg, steps.start, steps.rate).white

    def observe(self, trial: Filtered, target: int, certainty: float = 0.0, first: int = 0) -> None:
        """Learn from EEG in which `target`, or none (-1), may have been watched.

        With that `certainty` it was, from sample `first` of the window on.
        """
        if not trial.cleaned.any():
            # Against the background of a frozen amplifier, any EEG would look like a response.
            return
        start, eeg = self._steps.start, trial.high_passed
        # The direction of what may be alpha would make more alpha pass for a response.
        if (certainty := certainty * (1 - self.mimicry[target])) > 0.01:
            white = RecentNoise(self.usual(eeg), eeg, start + first, self._steps.rate).white
            excess = self._detector.excess(white, first, target)
            self._pattern = FADING**certainty * self._pattern + certainty * excess
        eeg = self.without_key(eeg, target)
        covariance, samples = self._noise.covariance(eeg)
        if self._samples:
            # Each trial counts by its length and not by its size, so an artefact cannot take over.
            whitener = self.usual(eeg)
            covariance *= whitener.variance / np.mean(whitener(eeg, whitener.order) ** 2)
        share = samples / (samples + self._samples)
        self._covariance = share * covariance + (1 - share) * self._covariance
        self._samples = min(self._samples + samples, MEMORY_SECONDS * self._steps.rate)
        self._whitener = None

    def without_key(self, eeg: Array, target: int) -> Array:
        """A high-passed trial with the lines of that target, if any, regressed out."""
        if target < 0:
            return eeg
        start = self._steps.start
        eeg = eeg[:, : start + self._detector.waves.shape[-1]].copy()
        window = eeg[np.newaxis, :, start:]
        window[:] = without_lines(window, np.array([target]), self._detector.waves)
        return eeg

    def follower(self, cued: bool = True) -> Follower:
        start, stretches, edges = self._steps.start, StretchSums(cued), [0]
        usual: tuple[Whitener, Array, Array] | None = None
        last = self._last_trial()

        def follow(trial: Filtered) -> Odds:
            nonlocal usual
            eeg, done = trial.high_passed, start + edges[-1]
            # With no background yet, one fitted to the trial's start would find the rest unusual.
            if usual is None or not self._samples:
                usual = self.usual(eeg), *self._axes(len(eeg))
            whitener, axes, expected = usual
            white = RecentNoise(whitener, eeg, done, self._steps.rate).white
            products = stretches.add(self._detector.products(axes @ white, edges[-1]))
            firsts = np.array(edges[: len(products)])
            edges.append(eeg.shape[-1] - start)
            some = sorted({0, *(len(firsts) - STEPS_BACK).clip(min=0).tolist()})
            odds = self._detector.log_odds(products[some], [*firsts[some]], edges[-1], expected)
            blends = np.array([np.interp(firsts, firsts[some], one) for one in np.eye(len(some))])
            keys = blends.T @ self._wandering(odds)
            found = Odds(keys[:, np.newaxis], np.zeros(len(firsts)))
            if last is None:
                return found
            # A response begins at the same phase in every trial, and alpha does not (eq. 3a).
            both = self._detector.log_odds(
                last.products + products[:1], [0], edges[-1], expected, last.samples
            )
            in_phase = np.logaddexp(both[0] - last.odds - odds[0], 0) - np.log(2)
            return found._replace(in_phase=in_phase)

        return follow

    def _wandering(self, odds: Array) -> Array:
        """(stretch, target) log-odds, if the response may seem to lie between two keys (eq. 3b)."""
        paradigm = self._steps.paradigm
        if not self.wander_hz or paradigm.coding != "single":
            return odds
        order = np.argsort(paradigm.frequencies[:, 0])
        spacings_hz = np.diff(paradigm.frequencies[order, 0])
        # It is nearer to the middle than to its own key once it is off by a quarter of the spacing.
        log_chances = log_ndtr(-spacings_hz / 4 / self.wander_hz)
        ordered = odds[:, order]
        between = log_chances + (ordered[:, :-1] + ordered[:, 1:]) / 2
        leaves = np.convolve(np.exp(log_chances), [1, 1])
        ordered += np.log((1 - leaves).clip(min=1e-9))
        ordered[:, :-1] = np.logaddexp(ordered[:, :-1], between)
        ordered[:, 1:] = np.logaddexp(ordered[:, 1:], between)
        return ordered[:, np.argsort(order)]

    def _last_trial(self) -> LastTrial | None:
        if not self._undecided.ndim:
            return None
        (axes, expected), samples = self._axes(len(self._undecided)), self._undecided.shape[-1]
        products = self._detector.products(axes @ self._undecided, 0)[np.newaxis]
        return LastTrial(
            products, samples, self._detector.log_odds(products, [0], samples, expected)[0]
        )

    def usual(self, eeg: Array) -> Whitener:
        """Before anything has been observed, `eeg` stands for the background."""
        if not self._samples:
            return self._noise.whitener(*self._noise.covariance(eeg), len(eeg))
        if self._whitener is None:
            self._whitener = self._noise.whitener(self._covariance, self._samples, len(eeg))
        return self._whitener

    def _axes(self, channels: int) -> tuple[Array, Array]:
        """The pattern's (direction, channel) axes, and how much each is expected."""
        powers, axes = np.linalg.eigh(self._pattern + np.zeros((channels, channels)))
        return single(axes.T), LEANING * powers / (powers[-1] + 2 * LEANING)


@lru_cache(maxsize=4)
def _detector(steps: Preprocessing, seconds: float, harmonics: int, joined: bool) -> Detector:
    """One serves every fit of a session, since it keeps what it has worked out of its waves."""
    waves = expected_waves(steps, seconds, harmonics, joined)
    if steps.paradigm.coding == "single":
        # Near the mains and its harmonics, only a fundamental is looked for.
        lines = spectral_lines(steps.paradigm, steps.refresh_hz, harmonics)[0][:, 1:]
        mains_hz = np.outer(MAINS_HZ, [1, 2, 3]).ravel()
        hums = np.abs(lines[..., np.newaxis] - mains_hz).min(axis=-1) < MAINS_WIDTH_HZ
        waves[:, 2:][hums.repeat(2, axis=1)] = 0
    return Detector(waves, steps.rate)


class WhichKey(Evidence):
    """For evidence that tells only which key: the frequencies say whether any is watched."""

    def __init__(self, which: Evidence, whether: FrequencyEvidence) -> None:
        self._which, self._whether = which, whether
        self.mimicry = whether.mimicry

    def follower(self, cued: bool = True) -> Follower:
        followers = self._which.follower(cued), self._whether.follower(cued)

        def follow(trial: Filtered) -> Odds:
            (which, *_), (whether, rest, _) = (each(trial) for each in followers)
            shift = log_sum(whether, axis=-1) - log_sum(which, axis=-1)
            return Odds(which + shift[..., np.newaxis], rest)

        return follow
