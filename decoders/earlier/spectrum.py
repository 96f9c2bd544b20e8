"""The running cross-spectrum of rule 2."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from decoders.signal.linalg import Array

BIN_HZ = 0.25
NARROW_HZ, WIDE_HZ = 0.5, 3.0
MEMORY_SECONDS = 60.0
# Until a frequency has been heard for this long, it is taken to be like those around it.
NARROW_TRUST_SECONDS, WIDE_TRUST_SECONDS = 20.0, 1.0
# A band that the amplifier has emptied is not blown up again.
QUIETEST = 0.5
SHORTEST_SECONDS = 0.45


class Filters:
    """The inverse root of each frequency's covariance. A short trial asks for few of them."""

    def __init__(self, covariances: Array) -> None:
        self._covariances, self._roots = covariances, np.empty_like(covariances)
        self._made = np.zeros(len(covariances), bool)

    def at(self, bins: Array) -> Array:
        if (new := bins[~self._made[bins]]).size:
            variances, axes = np.linalg.eigh(self._covariances[new])
            sizes = np.sqrt(variances.clip(min=QUIETEST))[:, np.newaxis]
            self._roots[new], self._made[new] = axes / sizes @ axes.mT.copy(), True
        return self._roots[bins]


class Spectrum:
    """The cross-spectrum of whitened EEG, away from the frequencies that were watched.

    `sums` is (frequency, channel, channel), and `seconds` (frequency,) says how much went in.
    """

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._points = 2 * round(sample_rate / BIN_HZ / 2)
        self._hz = fft.rfftfreq(self._points, 1 / sample_rate)
        self.sums, self.seconds = np.zeros(0), np.zeros(0)
        self._filters: Filters | None = None

    def observe(self, white: Array, watched_hz: Array) -> None:
        white = white[:, -self._points :]
        seconds = white.shape[-1] / self._rate
        if seconds < SHORTEST_SECONDS:
            return
        parts = _parts(fft.rfft(white, self._points))
        apart = np.abs(self._hz[:, np.newaxis] - np.abs(watched_hz)).min(axis=1, initial=np.inf)
        free = apart > 1 / seconds + 0.1
        sums = (parts * (free / self._rate)[:, np.newaxis, np.newaxis]) @ parts.mT.copy()
        heard = seconds * free
        if self.sums.shape == sums.shape:
            kept = np.exp(-seconds / MEMORY_SECONDS)
            sums, heard = sums + kept * self.sums, heard + kept * self.seconds
        self.restore(sums, heard)

    def restore(self, sums: Array, seconds: Array) -> None:
        self.sums, self.seconds, self._filters = sums, seconds, None

    def flattened(self, white: Array) -> Array:
        if not self.sums.size:
            return white
        if self._filters is None:
            self._filters = Filters(self._covariances())
        points = fft.next_fast_len(white.shape[-1] + round(self._rate / 2), real=True)
        nearest = np.round(np.arange(points // 2 + 1) * self._points / points).astype(int)
        flat = self._filters.at(nearest) @ _parts(fft.rfft(white, points))
        return fft.irfft(flat.view(complex)[..., 0].T, points)[:, : white.shape[-1]]

    def _covariances(self) -> Array:
        """(frequency, channel, channel)."""

        def smoothed(values: Array, hz: float) -> Array:
            return gaussian_filter1d(values, hz / BIN_HZ, axis=0)

        channels = self.sums.shape[-1]
        total = smoothed(np.trace(self.sums, axis1=1, axis2=2), WIDE_HZ) / self._live_channels()
        level = (total + WIDE_TRUST_SECONDS) / (
            smoothed(self.seconds, WIDE_HZ) + WIDE_TRUST_SECONDS
        )
        usual = NARROW_TRUST_SECONDS * level[:, np.newaxis, np.newaxis] * np.eye(channels)
        seconds = smoothed(self.seconds, NARROW_HZ) + NARROW_TRUST_SECONDS
        return (smoothed(self.sums, NARROW_HZ) + usual) / seconds[:, np.newaxis, np.newaxis]

    def _live_channels(self) -> int:
        return max(1, np.linalg.matrix_rank(self.sums.sum(axis=0), rtol=1e-4))


def _parts(spectra: Array) -> Array:
    """(frequency, channel, real and imaginary) from complex (channel, frequency)."""
    return np.ascontiguousarray(spectra.T)[..., np.newaxis].view(float)
