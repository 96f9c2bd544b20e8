"""What can be learned of flicker that has no phases: the noise, and where the response lies."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from decoders.signal.detection import Detector, expected_waves
from decoders.signal.linalg import Array, scatter, whitener
from decoders.signal.noise import Whitening, fit_noise, lengths, whiten, without_lines
from decoders.signal.preprocessing import Preprocessing
from decoders.trials import IDLE

LONGEST_SECONDS = 8.0


class Directions(NamedTuple):
    """The whitening filter, the variance after it, and each trial's direction of response."""

    design: Array
    variance: Array
    directions: Array

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Directions | None":
        return cls(*(arrays[f"{name}_"] for name in cls._fields)) if "design_" in arrays else None

    def arrays(self) -> dict[str, Array]:
        return {f"{name}_": value for name, value in self._asdict().items()}


class UnlockedModel:
    """Fits and applies `Directions` on `cleaned` trials."""

    def __init__(self, steps: Preprocessing, harmonics: int) -> None:
        self._steps, self._harmonics = steps, harmonics
        self._whitening = Whitening(steps.paradigm, steps.rate)
        self._detector = Detector(expected_waves(steps, LONGEST_SECONDS, harmonics), steps.rate)

    def fit(self, eeg: Array, targets: Array) -> Directions:
        steps, watching = self._steps, np.flatnonzero(targets != IDLE)
        banded = self._whitening.band(eeg) * (eeg != 0)
        waves = expected_waves(steps, steps.seconds(eeg), self._harmonics)[..., :-1]
        noise = without_lines(banded[..., steps.start :], targets, waves)
        design, weights, _ = fit_noise(noise, self._whitening)
        white = whiten(design, banded[watching], steps.start)
        power = scatter(scatter(white, waves[targets[watching]])) * weights[watching, None, None]
        energy = np.median((white**2).sum(axis=(1, 2)) / lengths(noise[watching]))
        directions = np.linalg.eigh(power / 2 + power.mean(axis=0))[1][..., -1]
        return Directions(design, energy / design.any(axis=1).sum(), directions)

    def log_odds(self, learned: Directions, trial: Array) -> Array:
        """The trial is whitened once more across channels, since muscle noise comes and goes."""
        white = whiten(learned.design, self._whitening.band(trial), self._steps.start)
        relative = scatter(white) / (white.shape[-1] * learned.variance)
        rewhitening = whitener(0.8 * relative + 0.2 * np.eye(len(white)))
        directions = scatter(learned.directions, rewhitening)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return self._detector.log_odds_along(rewhitening @ white, directions)
