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

# There is a Butterworth band for each harmonic that stays below the mains, with a margin each side.
TOP_HZ = 50.0
MOST_HARMONICS = 4
MARGIN_HZ = 2
FILTER_ORDER = 3
# No band reaches into the drift, or up to the Nyquist frequency.
LOWEST_HZ = 1.0
HIGHEST_SHARE_OF_RATE = 0.48
# After the stride of 5, fewer samples would not fill the third convolution's kernel of 5.
FEWEST_SAMPLES = 21
# Over a longer trial, the window slides by this share of itself.
STEPS_IN_WINDOW = 4
# Of each source trial so much is used, which bounds the memory.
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

    The network sees `window_seconds` at a time, and slides over longer input. A score is the mean
    of its log-probabilities over those windows. Training takes so many `steps`.
    """

    name = "fb-tcnn"
    needs_calibration = True
    single_frequency_only = True
    from_sources_ = np.array(False)

    def __init__(self, *args: Any, window_seconds: float = 0.2, steps: int = 600, **options: Any):
        super().__init__(*args, **options)
        _network_module()
        self.window_seconds = window_seconds
        self.shortest_seconds = window_seconds
        self.steps = steps
        self.window = int(window_seconds * self.rate + 1e-9)
        if self.window < FEWEST_SAMPLES:
            raise SpellerError(
                f"{self.name} needs a window of {FEWEST_SAMPLES} samples or more. "
                "Lengthen window_seconds."
            )
        self._sections = [
            scipy.signal.butter(FILTER_ORDER, band, "bandpass", fs=self.rate, output="sos")
            for band in self._bands()
        ]

    @property
    def has_sources(self) -> bool:
        return bool(self.from_sources_)

    def _bands(self) -> list[tuple[float, float]]:
        """One for each harmonic below 50 Hz: 7-17, 16-32 and 25-47 Hz for `jfpm4`."""
        slowest_hz = self.paradigm.frequencies.min()
        fastest_hz = self.paradigm.frequencies.max()
        bands = []
        for harmonic in range(1, min(MOST_HARMONICS, self.bands) + 1):
            if harmonic == 1 or harmonic * fastest_hz <= TOP_HZ:
                low_hz = max(LOWEST_HZ, harmonic * slowest_hz - MARGIN_HZ)
                high_hz = min(harmonic * fastest_hz + MARGIN_HZ, HIGHEST_SHARE_OF_RATE * self.rate)
                bands.append((low_hz, high_hz))
        return bands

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
        self.rows_ = np.array(rows)
        self.channel_count_ = np.array(channels)
        self.from_sources_ = np.array(True)

    def log_odds(self, trial: Array) -> Array:
        windows = (trial.shape[-1] - self.start) / self.window
        return self._score(trial) * max(1, windows / TEMPERATURE)

    def _fit(self, eeg: Array, targets: Array) -> None:
        on_target = targets != IDLE
        if not on_target.any():
            return
        banded = self._causal_bands(eeg[on_target])
        classes = len(self.paradigm.targets)
        network = _network_module().train(
            banded, targets[on_target], self.window, classes, self.steps
        )
        self.restore(prefixed("network_", {f"{name}_": a for name, a in network.weights().items()}))
        self.rows_ = np.arange(eeg.shape[1])

    def _score(self, trial: Array) -> Array:
        banded = self._causal_bands(trial[np.newaxis, self.rows_])[0]
        stops = range(banded.shape[-1], self.window - 1, -(self.window // STEPS_IN_WINDOW))
        windows = np.stack([banded[..., stop - self.window : stop] for stop in stops])
        return self._remember("network", self._network).log_probabilities(windows).mean(axis=0)

    def _network(self) -> Any:
        stored = under("network_", self.arrays())
        network = _network_module().ConvolutionalNetwork(
            bands=len(self._sections),
            channels=len(self.rows_),
            samples=self.window,
            classes=len(self.paradigm.targets),
        )
        return network.with_weights({name.removesuffix("_"): stored[name] for name in stored})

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
        edges_hz = np.array(super()._bands())
        return [(edges_hz.min(), edges_hz.max())]
