"""How the last seconds differ from the usual background: muscle, a loose electrode, more alpha.

docs/methods.md, eq. 2.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from decoders.signal.electrodes import NOISY_RATIO, artefact_weights, mended
from decoders.signal.linalg import divide, scatter, single
from decoders.signal.noise import Whitener
from paradigms.arrays import Array

RECENT_SECONDS = 2.0
# The usual background counts as this many samples of the recent one.
TRUST = 150
# A band that the amplifier has emptied is not blown up again.
QUIETEST = 0.4
# Against templates, a band is turned down only once its power has risen by this share.
PLAIN_RISE = 0.3


class RecentNoise:
    """The newest samples of high-passed (channel, sample) EEG, from sample `first` on.

    They are `white` (channel, sample): by the usual background, and then by the recent one, across
    channels and in time. Their `weights` (sample,) are near 0 for an artefact, and otherwise 1.
    `size` is that of the recent noise, relative to the usual.

    Templates give the `precision` of the electrodes' usual roughness. Flattening turns a response
    down too, and noise fits templates less readily, so for them it is more sparing.
    """

    def __init__(
        self,
        whitener: Whitener,
        eeg: Array,
        first: int,
        rate: float,
        precision: Array | None = None,
    ) -> None:
        lags, count = run_up(rate) + 1, eeg.shape[-1] - first
        span = max(round(RECENT_SECONDS * rate), count + lags)
        skipped = max(0, eeg.shape[-1] - span - whitener.order)
        eeg, first = eeg[:, skipped:], first - skipped
        eeg, kept = (eeg, None) if precision is None else mended(eeg, precision)
        usual = whitener(eeg, min(first, max(whitener.order, eeg.shape[-1] - span)))
        samples, weights = usual.shape[-1], artefact_weights(usual)
        usual *= weights

        covariance = scatter(usual) / (samples * whitener.variance)
        if kept is not None and kept.min() < 1:
            covariance += _lost(whitener, kept) * np.trace(covariance) / len(kept)
        powers, axes = np.linalg.eigh(covariance)
        live = powers[powers > 1e-6 * powers[-1]] if powers[-1] > 0 else np.ones(1)
        level = (live[len(live) // 2] + live[(len(live) - 1) // 2]) / 2
        powers = (TRUST * level + samples * powers) / (TRUST + samples)
        self._unmixing, self.size = axes / np.sqrt(powers) @ axes.T, float(np.sqrt(level))
        self._most_power = powers[-1]

        points = fft.next_fast_len(samples + lags, real=True)
        spectra = fft.rfft(single(self._unmixing @ usual), points)
        self._taps = _flattening(spectra, points, lags, usual.size, precision is not None)
        white = fft.irfft(spectra * fft.rfft(self._taps, points), points)
        self.white, self.weights = white[:, samples - count : samples], weights[-count:]

    def alike(self, signals: Array) -> Array:
        """Whitened (channel, row, sample) signals through the same filter, less its `run_up`."""
        outputs = signals.shape[-1] - len(self._taps) + 1
        padded = np.pad(self._taps, outputs - 1)
        convolution = single(sliding_window_view(padded, outputs)[::-1])
        return np.tensordot(single(self._unmixing), signals @ convolution, axes=1)

    def from_silence(self, signals: Array) -> Array:
        """The same for signals that silence goes before. It is quicker for a few rows."""
        samples = signals.shape[-1]
        points, gains = self._gains(samples)
        filtered = fft.irfft(fft.rfft(signals, points) * gains, points)[..., :samples]
        return np.tensordot(single(self._unmixing), filtered, axes=1)

    def backwards(self, white: Array) -> Array:
        """The adjoint of `from_silence`: its product with a signal is theirs after the filter."""
        samples = white.shape[-1]
        points, gains = self._gains(samples)
        spectra = fft.rfft(single(self._unmixing.T @ white), points)
        return fft.irfft(spectra * gains.conj(), points)[..., :samples]

    @property
    def least_gain(self) -> float:
        """No signal comes out of the filter smaller than this share of its size."""
        return float(np.abs(self._gains(len(self._taps))[1]).min() / np.sqrt(self._most_power))

    def _gains(self, samples: int) -> tuple[int, Array]:
        points = fft.next_fast_len(samples + len(self._taps), real=True)
        return points, fft.rfft(self._taps, points)


def run_up(rate: float) -> int:
    """How many earlier samples the filter needs."""
    return round(RECENT_SECONDS / 4 * rate) - 1


def _lost(whitener: Whitener, kept: Array) -> Array:
    """Noise where mended electrodes lie after whitening, so that their response is not missed."""
    taps = whitener.taps.reshape(len(kept), -1, len(kept))
    lost = divide(taps, np.linalg.norm(taps, axis=(0, 1))) * np.sqrt(1 / kept.clip(0.01) - 1)
    return NOISY_RATIO * scatter(lost.reshape(len(kept), -1))


def _flattening(spectra: Array, points: int, lags: int, values: int, spare: bool) -> Array:
    """The taps of the causal filter that flattens the channels' pooled spectrum.

    The spectrum is Blackman and Tukey's, and the filter of least delay comes from its cepstrum.
    """
    power, bins = (spectra.real**2 + spectra.imag**2).sum(axis=0), 2 * lags
    smoothed = fft.rfft(fft.irfft(power, points)[:lags] * _lag_window(lags), bins).real
    spectrum = (TRUST * len(spectra) + smoothed) / (TRUST * len(spectra) + values)
    if len(spectra) == 1:
        # With no other channel to pool with, a response would flatten itself.
        spectrum = np.ones_like(spectrum)
    elif spare:
        spectrum = 1 + (spectrum - 1) * (spectrum - 1 - PLAIN_RISE).clip(0, 1)
    cepstrum = fft.irfft(-np.log(spectrum.clip(min=QUIETEST)))[:lags]
    cepstrum[0] /= 2
    return single(fft.irfft(np.exp(fft.rfft(cepstrum, bins)))[:lags])


@lru_cache
def _lag_window(lags: int) -> Array:
    """Hann's, for one side: every lag but the first stands for its negative too."""
    window = 1 + np.cos(np.pi * np.arange(lags) / lags)
    window[0] = 1
    return window
