"""How the last seconds differ from the usual background: muscle, a loose electrode, more alpha.

docs/methods.md, eq. 2.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from decoders.signal.linalg import Array, divide, scatter
from decoders.signal.noise import Whitener

RECENT_SECONDS = 2.0
# The spectrum is resolved to about the inverse of this.
LAG_SECONDS = 0.5
# The usual background counts as this many samples of the recent one: across channels, and in time.
SPATIAL_TRUST, SPECTRAL_TRUST = 150, 500
# A band that the amplifier has emptied is not blown up again.
QUIETEST = 0.4
# A sample is an artefact from this many times the power that the quietest fifth stay under.
ARTEFACT_POWER = 5.0


class RecentNoise:
    """The newest samples of high-passed (channel, sample) EEG, from sample `first` on.

    They are `white` (channel, sample), by the usual background and then by the recent `unmixing`
    of the channels. Their `weights` (sample,) are near 0 for an artefact, and otherwise 1. `size`
    is that of the recent noise, relative to the usual.
    """

    def __init__(self, whitener: Whitener, eeg: Array, first: int, rate: float) -> None:
        self._rate, count = rate, eeg.shape[-1] - first
        span = max(round(RECENT_SECONDS * rate), count + round(LAG_SECONDS * rate))
        usual = whitener(eeg, min(first, max(whitener.order, eeg.shape[-1] - span)))
        samples, power = usual.shape[-1], np.einsum("cs,cs->s", usual, usual)
        quiet = np.partition(power, samples // 5)[samples // 5]
        weights = divide(ARTEFACT_POWER * quiet, power).clip(max=1)
        usual *= weights

        powers, axes = np.linalg.eigh(scatter(usual) / (samples * whitener.variance))
        live = powers[powers > 1e-6 * powers[-1]] if powers[-1] > 0 else np.ones(1)
        level = (live[len(live) // 2] + live[(len(live) - 1) // 2]) / 2
        powers = (SPATIAL_TRUST * level + samples * powers) / (SPATIAL_TRUST + samples)
        self.unmixing, self.size = axes / np.sqrt(powers) @ axes.T, float(np.sqrt(level))
        self._recent = self.unmixing @ usual
        self.white, self.weights = self._recent[:, -count:], weights[-count:]

    def flattened(self) -> Array:
        """`white` through the causal filter that also flattens the recent spectrum.

        The spectrum is Blackman and Tukey's, and the filter of least delay comes from its cepstrum.
        """
        recent, lags = self._recent, round(LAG_SECONDS * self._rate)
        points = fft.next_fast_len(recent.shape[-1] + lags, real=True)
        spectra = fft.rfft(recent, points)
        power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
        smoothed = fft.rfft(fft.irfft(power, points)[:lags] * _lag_window(lags), points).real
        spectrum = (SPECTRAL_TRUST + smoothed) / (SPECTRAL_TRUST + recent.size)
        cepstrum = fft.irfft(-np.log(spectrum.clip(min=QUIETEST)), points)[:lags]
        cepstrum[0] /= 2
        flat = fft.irfft(spectra * np.exp(fft.rfft(cepstrum, points)), points)
        return flat[:, recent.shape[-1] - self.white.shape[-1] : recent.shape[-1]]


@lru_cache
def _lag_window(lags: int) -> Array:
    """Hann's, for one side: every lag but the first stands for its negative too."""
    window = 1 + np.cos(np.pi * np.arange(lags) / lags)
    window[0] = 1
    return window
