"""What a person's EEG looks like when they watch nothing, kept up to date as they type."""

import numpy as np

from decoders.base import Decoder
from decoders.detection import Detector
from decoders.linalg import Array, divide, scatter
from decoders.noise import Whitening, whiten, without_lines

MEMORY_SECONDS = 40.0
# The background counts as this many seconds of the trial itself, so a burst of alpha that is
# stronger than any before is still partly whitened away.
TRUST_SECONDS = 8.0


class Background:
    """Judges each target's frequencies against the person's own spectrum, alpha included."""

    def __init__(self, decoder: Decoder, longest_seconds: float) -> None:
        self._decoder = decoder
        self._whitening = Whitening(decoder.paradigm, decoder.rate)
        self._detector = Detector(decoder, longest_seconds)
        self.covariance = np.zeros(())
        self.seconds = 0.0

    def observe(self, trial: Array, target: int) -> None:
        """Learn from `cleaned` EEG in which `target`, or none (-1), was watched."""
        window = self._whitening.band(trial)[:, self._decoder.start :]
        if target >= 0:
            waves = self._detector.waves[:, :, : window.shape[-1]].astype(float)
            window = window[np.newaxis, :, : waves.shape[-1]]
            window = without_lines(window, np.array([target]), waves)[0]
        seconds = window.shape[-1] / self._decoder.rate
        self.covariance = self._blended(window, self.seconds)
        self.seconds = min(MEMORY_SECONDS, self.seconds + seconds)

    def log_odds(self, trial: Array) -> Array:
        """(target,) log Bayes factors of a `cleaned` trial against the background."""
        banded = self._whitening.band(trial)
        covariance = self._blended(banded, min(self.seconds, TRUST_SECONDS))
        design = self._whitening.design(covariance, len(trial))
        return self._detector.log_odds(whiten(design, banded)[:, self._decoder.start :])

    def _blended(self, eeg: Array, trust_seconds: float) -> Array:
        """The background at the size of `eeg`, averaged with `eeg`'s own covariance."""
        own = self._whitening.covariance(eeg)
        if not trust_seconds:
            return own
        channels, seconds = len(eeg), eeg.shape[-1] / self._decoder.rate
        # Sizes are compared after whitening, where neither alpha nor a response dominates.
        design = self._whitening.design(self.covariance, channels)
        powers = [np.trace(scatter(design @ each, design)) for each in (own, self.covariance)]
        scaled = self.covariance * (divide(*powers) or 1)
        return (trust_seconds * scaled + seconds * own) / (trust_seconds + seconds)
