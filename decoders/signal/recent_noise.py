"""How the last seconds differ from the usual background: muscle, a loose electrode, more alpha."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from decoders.signal.electrodes import NOISY_RATIO, artefact_weights, mended
from decoders.signal.linalg import divide, scatter, single
from decoders.signal.noise import Whitener
from paradigms.arrays import Array

# Long enough to estimate a covariance, and short enough to follow alpha that comes and goes.
RECENT_SECONDS = 2.0
# The flattening filter spans this share of that time, which resolves 2 Hz.
FILTER_SHARE = 0.25
# The recent estimates are shrunk toward the usual background, which counts as this many samples.
PRIOR_SAMPLES = 150
# A band that the amplifier has emptied is not blown up again: none is taken for quieter than this.
QUIETEST_POWER = 0.4
# Against templates, a band is turned down only once its power has risen by this share.
PLAIN_RISE = 0.3
# A direction with less than this share of the strongest one's power is of a flat channel.
DEAD_SHARE = 1e-6
# However little of an electrode was kept, its added noise is that for this share.
LEAST_KEPT = 0.01


class RecentNoise:
    """Whitens the newest samples of high-passed (channel, sample) EEG, from sample `first` on.

    The usual background's `whitener` gives Y. Artefacts in it get a low weight w, and the rest is
    whitened again by its covariance C over the last seconds (docs/methods.md, eq. 2):

        Z(t) = C^(-1/2) w(t) Y(t)

    A causal filter then flattens the spectrum of those seconds. The result is `white`
    (channel, sample), with its `weights` (sample,). `size` is that of the recent noise, relative
    to the usual.

    A caller that matches templates gives the `precision` of the electrodes' usual roughness, by
    which noisy electrodes are mended first. Flattening is then more sparing, since it turns a
    response down too, and noise fits templates less readily than it fits sinusoids.
    """

    def __init__(
        self,
        whitener: Whitener,
        eeg: Array,
        first: int,
        rate: float,
        precision: Array | None = None,
    ) -> None:
        for_templates = precision is not None
        tap_count = run_up(rate) + 1
        new_samples = eeg.shape[-1] - first
        recent_samples = max(round(RECENT_SECONDS * rate), new_samples + tap_count)
        eeg = eeg[:, -(recent_samples + whitener.order) :]
        kept = np.ones(len(eeg))
        if precision is not None:
            eeg, kept = mended(eeg, precision)

        # Samples with no whole past are left out, unless they are among the new ones.
        usual = whitener(eeg, min(eeg.shape[-1] - new_samples, whitener.order))
        samples = usual.shape[-1]
        weights = artefact_weights(usual)
        usual *= weights
        self._fit_unmixing(_covariance(usual, whitener, kept), samples)

        points = fft.next_fast_len(samples + tap_count, real=True)
        spectra = fft.rfft(single(self._unmixing @ usual), points)
        self._taps = _flattening(spectra, points, tap_count, usual.size, for_templates)
        flattened = fft.irfft(spectra * fft.rfft(self._taps, points), points)
        self.white = flattened[:, samples - new_samples : samples]
        self.weights = weights[-new_samples:]

    def filtered(self, signals: Array) -> Array:
        """(channel, row, sample) signals, such as templates, through the filter that Y passed.

        Their first `run_up` samples only fill the filter, and give no output.
        """
        outputs = signals.shape[-1] - len(self._taps) + 1
        padded = np.pad(self._taps, outputs - 1)
        convolution = single(sliding_window_view(padded, outputs)[::-1])
        return np.tensordot(single(self._unmixing), signals @ convolution, axes=1)

    def filtered_from_silence(self, signals: Array) -> Array:
        """The same for signals that silence goes before. It is quicker for a few rows."""
        samples = signals.shape[-1]
        points, gains = self._frequency_response(samples)
        flattened = fft.irfft(fft.rfft(signals, points) * gains, points)[..., :samples]
        return np.tensordot(single(self._unmixing), flattened, axes=1)

    def adjoint(self, white: Array) -> Array:
        """F'z of (channel, sample) z, where F is `filtered_from_silence`.

        Since <Fs, z> = <s, F'z>, one pass over the EEG saves filtering every template s.
        """
        samples = white.shape[-1]
        points, gains = self._frequency_response(samples)
        spectra = fft.rfft(single(self._unmixing.T @ white), points)
        return fft.irfft(spectra * gains.conj(), points)[..., :samples]

    @property
    def least_gain(self) -> float:
        """No signal comes out of the filter smaller than this share of its size."""
        _, gains = self._frequency_response(len(self._taps))
        return float(np.abs(gains).min() / np.sqrt(self._most_power))

    def _fit_unmixing(self, covariance: Array, samples: int) -> None:
        """C^(-1/2), with C's eigenvalues shrunk toward their median."""
        powers, axes = np.linalg.eigh(covariance)
        level = _median_of_live(powers)
        shrunk = (PRIOR_SAMPLES * level + samples * powers) / (PRIOR_SAMPLES + samples)
        self._unmixing = axes / np.sqrt(shrunk) @ axes.T
        self._most_power = shrunk[-1]
        self.size = float(np.sqrt(level))

    def _frequency_response(self, samples: int) -> tuple[int, Array]:
        """The length of an FFT that filters so many samples, and the taps' gains in it."""
        points = fft.next_fast_len(samples + len(self._taps), real=True)
        return points, fft.rfft(self._taps, points)


def run_up(rate: float) -> int:
    """How many earlier samples the flattening filter needs."""
    return round(RECENT_SECONDS * FILTER_SHARE * rate) - 1


def _covariance(usual: Array, whitener: Whitener, kept: Array) -> Array:
    """C of the whitened (channel, sample) EEG, of whose electrodes a share was `kept`.

    A mended electrode has lost its response too. Noise is added in its direction, so that what
    is missing there does not count against a template.
    """
    covariance = scatter(usual) / (usual.shape[-1] * whitener.variance)
    if kept.min() < 1:
        channels = len(kept)
        taps = whitener.taps.reshape(channels, -1, channels)
        directions = divide(taps, np.linalg.norm(taps, axis=(0, 1)))
        lost = directions * np.sqrt(1 / kept.clip(LEAST_KEPT) - 1)
        added = NOISY_RATIO * scatter(lost.reshape(channels, -1))
        covariance += added * np.trace(covariance) / channels
    return covariance


def _median_of_live(powers: Array) -> float:
    """Of sorted powers. NumPy's median takes several times as long on so few values."""
    live = powers[powers > DEAD_SHARE * powers[-1]] if powers[-1] > 0 else np.ones(1)
    return (live[len(live) // 2] + live[(len(live) - 1) // 2]) / 2


def _flattening(spectra: Array, points: int, tap_count: int, values: int, sparing: bool) -> Array:
    """The taps of the causal filter that flattens the channels' pooled spectrum.

    `spectra` (channel, frequency) are FFTs of so many `points`, of `values` numbers in all. The
    spectrum is Blackman and Tukey's, and the minimum-phase filter comes from its cepstrum.
    """
    channels = len(spectra)
    bins = 2 * tap_count
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
    autocorrelation = fft.irfft(power, points)[:tap_count]
    smoothed = fft.rfft(autocorrelation * _lag_window(tap_count), bins).real
    prior_values = PRIOR_SAMPLES * channels
    spectrum = (prior_values + smoothed) / (prior_values + values)
    if channels == 1:
        # With no other channel to pool with, a response would flatten itself.
        spectrum = np.ones_like(spectrum)
    elif sparing:
        rise = spectrum - 1
        spectrum = 1 + rise * (rise - PLAIN_RISE).clip(0, 1)
    cepstrum = fft.irfft(-np.log(spectrum.clip(min=QUIETEST_POWER)))[:tap_count]
    cepstrum[0] /= 2
    return single(fft.irfft(np.exp(fft.rfft(cepstrum, bins)))[:tap_count])


@lru_cache
def _lag_window(lags: int) -> Array:
    """Hann's, for one side: every lag but the first stands for its negative too."""
    window = 1 + np.cos(np.pi * np.arange(lags) / lags)
    window[0] = 1
    return window
