"""The running background of rules 1 and 2."""

from typing import NamedTuple

import numpy as np

from decoders.earlier.detection import Detector
from decoders.earlier.whitening import Whitening, whiten
from decoders.signal.linalg import Array, orthonormal, scatter, whitener
from decoders.signal.preprocessing import Preprocessing

MEMORY_SECONDS = 40.0
# The background counts as this many seconds of the trial itself, so a burst of alpha that is
# stronger than any before is still partly whitened away.
TRUST_SECONDS = 8.0
# How many independent samples a second of EEG holds.
SAMPLES_A_SECOND = 80


class Usual(NamedTuple):
    """A background's `covariance` with its whitening filter, and what is left after that."""

    covariance: Array
    design: Array
    power: float
    whitener: Array


class Background:
    """The person's own spectrum, alpha included, against which frequencies are judged.

    Its trials are `cleaned`, and then passed through `whitening.band`.
    """

    def __init__(self, steps: Preprocessing, detector: Detector) -> None:
        self._steps, self._detector = steps, detector
        self.whitening = Whitening(steps.paradigm, steps.rate)
        self.covariance = np.zeros(())
        self.seconds = 0.0
        self._usual: Usual | None = None

    def observe(self, banded: Array, target: int) -> None:
        """Learn from a trial in which `target`, or none (-1), was watched."""
        window = banded[:, self._steps.start :]
        if target >= 0:
            waves = self._detector.waves[target, :, : window.shape[-1]].astype(float)
            window, basis = window[:, : waves.shape[-1]], orthonormal(waves)
            window = window - scatter(window, basis) @ basis
        seconds = window.shape[-1] / self._steps.rate
        self.covariance = self._blended(window, self.seconds)
        self.seconds = min(MEMORY_SECONDS, self.seconds + seconds)

    def white(self, banded: Array) -> Array:
        """A trial's window, with this background whitened away.

        Each row stays as near to its own channel as it can, so that trials can be compared.
        """
        covariance = self._blended(banded, min(self.seconds, TRUST_SECONDS))
        design = self.whitening.design(covariance, len(banded))
        left, _, right = np.linalg.svd(design[:, : len(banded)])
        return whiten((left @ right).T @ design, banded, self._steps.start)

    def _blended(self, eeg: Array, trust_seconds: float) -> Array:
        """The background at the size of `eeg`, averaged with `eeg`'s own covariance."""
        own = self.whitening.covariance(eeg)
        if not trust_seconds:
            return own
        usual, seconds = self._usual_of(len(eeg)), eeg.shape[-1] / self._steps.rate
        # Sizes are compared after whitening, where neither alpha nor a response dominates.
        whitened = scatter(usual.design @ own, usual.design)
        size = (usual.power > 0 and np.trace(whitened) / usual.power) or 1
        trust_seconds *= _agreement(usual.whitener @ whitened @ usual.whitener.T, seconds)
        share = trust_seconds / (trust_seconds + seconds)
        return share * size * self.covariance + (1 - share) * own

    def _usual_of(self, channels: int) -> Usual:
        if self._usual is None or self._usual.covariance is not self.covariance:
            design = self.whitening.design(self.covariance, channels)
            left = scatter(design @ self.covariance, design)
            self._usual = Usual(self.covariance, design, np.trace(left), whitener(left))
        return self._usual


def _agreement(relative: Array, seconds: float) -> float:
    """From 1 down to 0, as a covariance `relative` to the usual one departs from its shape.

    A background from before the cap settled, say, would make everything look like a response.
    The two strongest directions are not judged, since a response itself lies there.
    """
    ratios = np.linalg.eigvalsh(relative)
    ratios = ratios[ratios > 1e-6 * ratios.max()][:-2]
    if len(ratios) < 3:
        return 1.0
    by_chance = 2 * len(ratios) / (SAMPLES_A_SECOND * seconds)
    return min(1.0, max(0.0, 1.5 - (np.log(ratios).var() - by_chance) / 0.2))
