"""Evidence from each target's frequencies, whatever their phases. It needs no calibration."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from decoders.evidence import Evidence, Filtered, Follower, Odds
from decoders.signal.alpha import alpha_share
from decoders.signal.detection import Detector, expected_waves
from decoders.signal.filters import MAINS_HZ
from decoders.signal.linalg import Array, log_sum, single
from decoders.signal.noise import Autoregression, Whitener, without_lines
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.recent_noise import RecentNoise
from decoders.signal.references import spectral_lines

MEMORY_SECONDS = 40.0
# Removing the mains leaves a trace this near to it.
MAINS_WIDTH_HZ = 1.0
# Stretches of this many steps are worked out, and the others interpolated.
STEPS_BACK = np.array([1, 2, 4, 7, 12, 22])
# A direction that has held the response is expected by up to this many nats more. It gets half
# of that once it has gathered so much excess power, which fades by this factor with each key.
LEANING, HALF_LEANING_POWER, FADING = 15.0, 30.0, 0.97


class Frequencies(Evidence):
    """docs/methods.md, eq. 3. From trial to trial it learns two things.

    The usual background is a `covariance` of so many `samples`. The `pattern` (channel, channel)
    says where the response has lain.
    """

    def __init__(
        self, steps: Preprocessing, seconds: float, harmonics: int, joined: bool = False
    ) -> None:
        self._steps, self._noise = steps, Autoregression(steps)
        waves = expected_waves(steps, seconds, harmonics, joined)
        if steps.paradigm.coding == "single":
            # Only a fundamental is looked for there.
            lines = spectral_lines(steps.paradigm, steps.refresh_hz, harmonics)[0][:, 1:]
            hums = np.abs(lines[..., np.newaxis] - MAINS_HZ).min(axis=-1) < MAINS_WIDTH_HZ
            waves[:, 2:][hums.repeat(2, axis=1)] = 0
        self._detector = Detector(waves, steps.rate)
        hz = steps.paradigm.frequencies
        self.mimicry = alpha_share(hz[:, 0]) * (steps.paradigm.coding == "single")
        self.restore({})

    def arrays(self) -> dict[str, Array]:
        samples = np.array(self._samples)
        return {"covariance_": self._covariance, "samples_": samples, "pattern_": self._pattern}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        nothing = np.zeros(())
        self._covariance = arrays.get("covariance_", nothing)
        self._samples = float(arrays.get("samples_", nothing))
        self._pattern = arrays.get("pattern_", nothing)
        self._whitener: Whitener | None = None
        return self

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
            white = self._white(self._usual(eeg), eeg, start + first)
            excess = self._detector.excess(white, self._phase_of(first), target)
            self._pattern = FADING**certainty * self._pattern + certainty * excess
        if target >= 0:
            eeg = eeg[:, : start + self._detector.waves.shape[-1]].copy()
            window = eeg[np.newaxis, :, start:]
            window[:] = without_lines(
                window, np.array([target]), self._detector.waves.astype(float)
            )
        covariance, samples = self._noise.covariance(eeg)
        if self._samples:
            # Each trial counts by its length and not by its size, so an artefact cannot take over.
            whitener = self._usual(eeg)
            covariance *= whitener.variance / np.mean(whitener(eeg, whitener.order) ** 2)
        share = samples / (samples + self._samples)
        self._covariance = share * covariance + (1 - share) * self._covariance
        self._samples = min(self._samples + samples, MEMORY_SECONDS * self._steps.rate)
        self._whitener = None

    def follower(self) -> Follower:
        start, firsts = self._steps.start, [0]
        steps: list[Array] = []
        whitener: Whitener | None = None

        def follow(trial: Filtered) -> Odds:
            nonlocal whitener
            whitener = whitener or self._usual(trial.high_passed)
            steps.append(self._white(whitener, trial.high_passed, start + firsts[-1]))
            odds = self._over_stretches(np.hstack(steps), np.array(firsts))
            firsts.append(trial.cleaned.shape[-1] - start)
            return Odds(odds, np.zeros(len(odds)))

        return follow

    def _over_stretches(self, white: Array, firsts: Array) -> Array:
        axes, leaning = self._spread(len(white))
        white = single(axes.T) @ white
        some = firsts[np.unique([0, *(len(firsts) - STEPS_BACK).clip(min=0)])]
        stretches = [white[:, first:] for first in some]
        odds = self._detector.log_odds(stretches, [*map(self._phase_of, some)], leaning)
        blends = np.array([np.interp(firsts, some, one) for one in np.eye(len(some))])
        return (blends.T @ odds)[:, np.newaxis]

    def _phase_of(self, first: int) -> int:
        """One frequency of unknown phase looks alike whenever it begins."""
        return 0 if self._steps.paradigm.coding == "single" else int(first)

    def _usual(self, eeg: Array) -> Whitener:
        """Before anything has been observed, `eeg` stands for the background."""
        if not self._samples:
            return self._noise.whitener(*self._noise.covariance(eeg), len(eeg))
        if self._whitener is None:
            self._whitener = self._noise.whitener(self._covariance, self._samples, len(eeg))
        return self._whitener

    def _white(self, whitener: Whitener, eeg: Array, first: int) -> Array:
        return RecentNoise(whitener, eeg, first, self._steps.rate).white

    def _spread(self, channels: int) -> tuple[Array, Array]:
        """The pattern's (channel, direction) axes, and how much each is expected."""
        powers, axes = np.linalg.eigh(self._pattern + np.zeros((channels, channels)))
        return axes, LEANING * powers / (powers[-1] + HALF_LEANING_POWER)


class WhichKey(Evidence):
    """For evidence that tells only which key: the frequencies say whether any is watched."""

    def __init__(self, which: Evidence, whether: Frequencies) -> None:
        self._which, self._whether = which, whether
        self.mimicry = whether.mimicry

    def follower(self) -> Follower:
        followers = self._which.follower(), self._whether.follower()

        def follow(trial: Filtered) -> Odds:
            (which, _), (whether, rest) = (each(trial) for each in followers)
            shift = log_sum(whether, axis=-1) - log_sum(which, axis=-1)
            return Odds(which + shift[..., np.newaxis], rest)

        return follow
