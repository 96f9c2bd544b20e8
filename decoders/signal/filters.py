"""Cleaning raw EEG and splitting it into sub-bands."""

from functools import lru_cache

import numpy as np
import scipy

from decoders.signal.block_filter import BLOCK, MOST_BLOCKS, BlockFilter
from decoders.signal.linalg import centred, orthonormal
from paradigms.arrays import Array

MAINS_HZ = (50.0, 60.0)
# Removing the mains leaves a trace this near to it.
MAINS_WIDTH_HZ = 1.0
TOP_HZ = 90.0
# The usual design, 40 dB down within 2 Hz, takes order 7 to 12 and rings through a short window.
ORDER = 2
# So many channels of a few bands stay within the processor's cache.
ROWS_AT_ONCE = 24


def without_drift_and_mains(eeg: Array, sample_rate: float) -> Array:
    """Offset, slope and hum are regressed out, which unlike a notch does not ring."""
    nuisance = _nuisance(eeg.shape[-1], sample_rate)
    eeg = centred(eeg)
    return eeg - (eeg @ nuisance.T) @ nuisance


@lru_cache(maxsize=128)
def _nuisance(samples: int, sample_rate: float) -> Array:
    time = np.arange(samples) / sample_rate
    # Mains wanders, so its amplitude and phase get one more degree of freedom each second.
    envelopes = np.polynomial.legendre.legvander(np.linspace(-1, 1, samples), 8).T
    hum = [
        envelope * wave(2 * np.pi * hz * time)
        for hz in MAINS_HZ
        if hz < sample_rate / 2
        for envelope in envelopes[: 1 + int(samples / sample_rate)]
        for wave in (np.sin, np.cos)
    ]
    return orthonormal(np.array([envelopes[1], *hum]))


class FilterBank:
    """Sub-band b passes b x `step_hz` to 90 Hz and weighs b^-1.25 + 0.25 (Chen 2015).

    Bands that the sample rate has no room for are left out.
    """

    def __init__(self, sample_rate: float, bands: int, step_hz: float, highest_hz: float) -> None:
        top_hz = min(max(TOP_HZ, highest_hz + 10), 0.47 * sample_rate)
        edges = [b * step_hz for b in range(1, bands + 1) if b == 1 or b * step_hz < top_hz - 10]
        self.weights = np.arange(1, len(edges) + 1) ** -1.25 + 0.25
        self._coefficients, self._forward, self._backward = _design(sample_rate, top_hz, *edges)
        self._padding = round(0.25 * sample_rate)

    def __call__(self, eeg: Array, start: int = 0) -> Array:
        """(band, *eeg's axes) from sample `start` on, filtered forwards and backwards."""
        rows = eeg.reshape(-1, eeg.shape[-1])
        bands = np.empty((len(self.weights), len(rows), eeg.shape[-1] - start))
        for first in range(0, len(rows), ROWS_AT_ONCE):
            some = slice(first, first + ROWS_AT_ONCE)
            bands[:, some] = self._zero_phase(rows[some], start)
        return bands.reshape(len(bands), *eeg.shape[:-1], bands.shape[-1])

    def window(self, eeg: Array, start: int) -> Array:
        """The same, with zero mean."""
        return centred(self(eeg, start))

    def weighted(self, values: Array) -> Array:
        """The weighted sum over bands of (..., band, target). Tied targets stay exactly tied."""
        return (self.weights[:, np.newaxis] * values).sum(axis=-2)

    def _zero_phase(self, rows: Array, start: int) -> Array:
        pad = min(self._padding, rows.shape[-1] - 1)
        silence = np.zeros((len(rows), -(rows.shape[-1] + 2 * pad) % BLOCK))
        padded = np.hstack([silence, rows[:, pad:0:-1], rows, rows[:, -2 : -pad - 2 : -1]])
        first = silence.shape[1] + pad + start
        if padded.shape[1] > MOST_BLOCKS * BLOCK:
            both_ways = [
                scipy.signal.lfilter(b, a, scipy.signal.lfilter(b, a, padded)[:, ::-1])[:, ::-1]
                for b, a in self._coefficients
            ]
            return np.array(both_ways)[..., first:-pad]
        whole_blocks, rest = first - first % BLOCK, first % BLOCK
        return self._backward(self._forward(padded[np.newaxis])[..., whole_blocks:])[..., rest:-pad]


@lru_cache(maxsize=16)
def _design(
    sample_rate: float, top_hz: float, *edges_hz: float
) -> tuple[list[tuple[Array, Array]], BlockFilter, BlockFilter]:
    coefficients = [
        scipy.signal.cheby1(ORDER, 0.5, (low, top_hz), "bandpass", fs=sample_rate)
        for low in edges_hz
    ]
    forward = BlockFilter.of(coefficients)
    return coefficients, forward, forward.reversed()
