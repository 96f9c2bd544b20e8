"""FB-tCNN and tCNN (Ding 2021): networks that need no onset, so they suit continuous flicker."""

from types import ModuleType
from typing import Any

import numpy as np
import scipy

from decoders.abilities import Network, UsesSources
from decoders.base import Decoder, NotEnoughCalibration, prefixed, under
from decoders.trials import IDLE, matching_sources
from paradigms import SpellerError
from paradigms.arrays import Array
from paradigms.extras import not_installed

TOP_HZ = 50.0
SOURCE_SECONDS = 4.0
# Windows that follow each other err alike, so their evidence does not add in full.
TEMPERATURE = 1.5


def _network_module() -> ModuleType:
    try:
        from decoders.published import network
    except ImportError as error:
        raise SpellerError(not_installed("A network decoder", "PyTorch", "torch")) from error
    return network


class FilterBankTCNN(Decoder, Network, UsesSources):
    """Trained on the trials given to `fit`, or without any on the sources.

    The network sees `window_seconds` at a time, and slides over longer input.
    """

    name = "fb-tcnn"
    needs_calibration = True
    single_frequency_only = True
    from_sources_ = np.array(False)

    def __init__(self, *args: Any, window_seconds: float = 0.2, steps: int = 600, **options: Any):
        super().__init__(*args, **options)
        _network_module()
        self.shortest_seconds = self.window_seconds = window_seconds
        self.steps = steps
        self.window = int(window_seconds * self.rate + 1e-9)
        if self.window < 21:
            raise SpellerError(
                f"{self.name} needs a window of 21 samples or more. Lengthen window_seconds."
            )
        self._sections = [
            scipy.signal.butter(3, band, "bandpass", fs=self.rate, output="sos")
            for band in self._bands()
        ]

    @property
    def has_sources(self) -> bool:
        return bool(self.from_sources_)

    def _bands(self) -> list[tuple[float, float]]:
        """One for each harmonic below 50 Hz: 7-17, 16-32 and 25-47 Hz for `jfpm4`."""
        low, high = self.paradigm.frequencies.min(), self.paradigm.frequencies.max()
        orders = [h for h in range(1, 5) if h == 1 or h * high <= TOP_HZ][: self.bands]
        return [(max(1.0, h * low - 2), min(h * high + 2, 0.48 * self.rate)) for h in orders]

    def start_uncalibrated(self, channels: int) -> None:
        if self.is_fitted:
            return
        rows, sources = matching_sources(self.sources, self.channels, channels)
        if not sources:
            raise NotEnoughCalibration(
                f"{self.name} needs calibration, or source subjects with these channels. "
                "Fit it first, or use fbcca, which needs none."
            )
        samples = self.start + round(SOURCE_SECONDS * self.rate)
        parts = [self.preprocessing.source_trials(source, samples) for source in sources]
        samples = min(eeg.shape[-1] for eeg, _ in parts)
        eeg = np.concatenate([eeg[..., :samples] for eeg, _ in parts])
        self._fit(eeg, np.concatenate([targets for _, targets in parts]))
        self.rows_, self.channel_count_ = np.array(rows), np.array(channels)
        self.from_sources_ = np.array(True)

    def log_odds(self, trial: Array) -> Array:
        windows = (trial.shape[-1] - self.start) / self.window
        return self._score(trial) * max(1, windows / TEMPERATURE)

    def _fit(self, eeg: Array, targets: Array) -> None:
        on_target = targets != IDLE
        if not on_target.any():
            return
        banded, classes = self._causal_bands(eeg[on_target]), len(self.paradigm.targets)
        network = _network_module().train(
            banded, targets[on_target], self.window, classes, self.steps
        )
        self.restore(prefixed("network_", {f"{name}_": a for name, a in network.weights().items()}))
        self.rows_ = np.arange(eeg.shape[1])

    def _score(self, trial: Array) -> Array:
        banded = self._causal_bands(trial[np.newaxis, self.rows_])[0]
        stops = range(banded.shape[-1], self.window - 1, -(self.window // 4))
        windows = np.stack([banded[..., stop - self.window : stop] for stop in stops])
        return self._remember("network", self._network).log_probabilities(windows).mean(axis=0)

    def _network(self) -> Any:
        weights = {name[:-1]: value for name, value in under("network_", self.arrays()).items()}
        shape = len(self._sections), len(self.rows_), self.window, len(self.paradigm.targets)
        return _network_module().ConvolutionalNetwork(*shape).with_weights(weights)

    def _causal_bands(self, eeg: Array) -> Array:
        """(trial, band, channel, sample). Filtering backwards would show a window its future."""
        if eeg.shape[-1] - self.start < self.window:
            raise SpellerError(
                f"{self.name} needs a window of {self.shortest_seconds:g} s or more. Lengthen it."
            )
        eeg = eeg - eeg[..., :1]
        bands = [scipy.signal.sosfilt(sections, eeg) for sections in self._sections]
        return np.stack(bands, axis=1)[..., self.start :]


class TCNN(FilterBankTCNN):
    """The same network on one band that spans all the harmonics."""

    name = "tcnn"

    def _bands(self) -> list[tuple[float, float]]:
        bands = super()._bands()
        return [(bands[0][0], bands[-1][1])]
