"""Cleaning raw EEG and splitting it into sub-bands."""

from functools import lru_cache

import numpy as np
import scipy

from decoders.signal.linalg import centred, orthonormal
from paradigms.arrays import Array

MAINS_HZ = (50.0, 60.0)
# Removing the mains leaves a trace this near to it.
MAINS_WIDTH_HZ = 1.0
# Mains wanders, so its envelope is a polynomial with one more degree for each second, up to this.
HIGHEST_HUM_DEGREE = 8

# The bands end here (Chen 2015), or above faster flicker, but short of the Nyquist frequency.
TOP_HZ = 90.0
TOP_SHARE_OF_RATE = 0.47
# A narrower band is left out, and the top lies at least this far above the fastest flicker.
NARROWEST_BAND_HZ = 10
# The usual design, 40 dB down within 2 Hz, takes order 7 to 12 and rings through a short window.
ORDER = 2
RIPPLE_DB = 0.5
# A trial is mirrored this far at each end, where the filters settle.
PADDING_SECONDS = 0.25


def without_drift_and_mains(eeg: Array, sample_rate: float) -> Array:
    """Offset, slope and hum are regressed out, which unlike a notch does not ring."""
    nuisance = _nuisance(eeg.shape[-1], sample_rate)
    eeg = centred(eeg)
    return eeg - (eeg @ nuisance.T) @ nuisance


@lru_cache(maxsize=128)
def _nuisance(samples: int, sample_rate: float) -> Array:
    """(row, sample): an orthonormal basis of the slope and the hum."""
    time = np.arange(samples) / sample_rate
    polynomials = np.polynomial.legendre.legvander(
        np.linspace(-1, 1, samples), HIGHEST_HUM_DEGREE
    ).T
    slope = polynomials[1]
    envelopes = polynomials[: 1 + int(samples / sample_rate)]
    hum = [
        envelope * wave(2 * np.pi * hz * time)
        for hz in MAINS_HZ
        if hz < sample_rate / 2
        for envelope in envelopes
        for wave in (np.sin, np.cos)
    ]
    return orthonormal(np.array([slope, *hum]))


class FilterBank:
    """Sub-band b passes b x `step_hz` to 90 Hz and weighs b^-1.25 + 0.25 (Chen 2015).

    Bands that the sample rate has no room for are left out. `highest_hz` is the fastest flicker.
    """

    def __init__(self, sample_rate: float, bands: int, step_hz: float, highest_hz: float) -> None:
        top_hz = min(max(TOP_HZ, highest_hz + NARROWEST_BAND_HZ), TOP_SHARE_OF_RATE * sample_rate)
        higher_hz = [band * step_hz for band in range(2, bands + 1)]
        edges_hz = [step_hz, *(hz for hz in higher_hz if hz < top_hz - NARROWEST_BAND_HZ)]
        self.weights = np.arange(1, len(edges_hz) + 1) ** -1.25 + 0.25
        self._filters = [_band_pass(low_hz, top_hz, sample_rate) for low_hz in edges_hz]
        self._padding = round(PADDING_SECONDS * sample_rate)

    def __call__(self, eeg: Array, start: int = 0) -> Array:
        """(band, *eeg's axes) from sample `start` on, filtered forwards and backwards."""
        pad = min(self._padding, eeg.shape[-1] - 1)
        padded = np.concatenate([eeg[..., pad:0:-1], eeg, eeg[..., -2 : -pad - 2 : -1]], axis=-1)
        bands = np.empty((len(self._filters), *eeg.shape[:-1], eeg.shape[-1] - start))
        for band, (numerator, denominator) in enumerate(self._filters):
            forwards = scipy.signal.lfilter(numerator, denominator, padded)[..., pad + start :]
            backwards = scipy.signal.lfilter(numerator, denominator, forwards[..., ::-1])
            bands[band] = backwards[..., pad:][..., ::-1]
        return bands

    def window(self, eeg: Array, start: int) -> Array:
        """The same, with zero mean."""
        return centred(self(eeg, start))

    def weighted(self, values: Array) -> Array:
        """The weighted sum over bands of (..., band, target). Tied targets stay exactly tied."""
        return (self.weights[:, np.newaxis] * values).sum(axis=-2)


@lru_cache(maxsize=64)
def _band_pass(low_hz: float, high_hz: float, sample_rate: float) -> tuple[Array, Array]:
    return scipy.signal.cheby1(ORDER, RIPPLE_DB, (low_hz, high_hz), "bandpass", fs=sample_rate)
