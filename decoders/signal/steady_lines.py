"""Steady spectral lines that are no response: of amplifiers, railways, or bedside devices.

docs/methods.md, eq. 2a.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from decoders.signal.electrodes import artefact_weights
from decoders.signal.filters import MAINS_HZ, MAINS_WIDTH_HZ
from decoders.signal.linalg import divide, inverse_root, scatter, single
from decoders.signal.noise import Whitener
from decoders.signal.references import phasors
from paradigms.arrays import Array

STEPS_A_HZ = 16
# A line is narrow: it stands above the spectrum this far to either side, as alpha does not.
FLANKS_HZ = np.arange(0.5, 2.1, 0.25)
MOST_CANDIDATES = 40
MOST_LINES = 10
# Without whitening in time, a line must be this clear to be told from alpha.
STRONG_CLARITY = 20.0
# A period of the slowest usual flicker.
SMOOTHING_SECONDS = 0.125
# No more is taken from a trial than so many times the line's own amplitude, so that a response
# at the same frequency and in the same direction is still seen.
MOST_AMPLITUDE = 2.0


class Line(NamedTuple):
    """`direction` (channel,) is complex and of unit length, and `amplitude` lies along it.

    Both are of whitened EEG. `clarity` is how many deviations it stands above what noise gives.
    """

    hz: float
    direction: Array
    amplitude: float
    clarity: float


def find_lines(
    stretches: Sequence[Array], whitener: Whitener, rate: float, lowest_hz: float, clarity: float
) -> list[Line]:
    """Those of at least that `clarity` in (channel, sample) stretches, the clearest first."""
    points = fft.next_fast_len(round(STEPS_A_HZ * rate))
    hz = fft.rfftfreq(points, 1 / rate)
    spectra = np.array([_spectrum(each, whitener, rate, points) for each in stretches])
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=(0, 1))
    is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    is_peak &= (hz >= lowest_hz) & (hz < hz[-1] - FLANKS_HZ[0])
    is_peak &= np.abs(np.subtract.outer(hz, MAINS_HZ)).min(axis=1) > MAINS_WIDTH_HZ
    peaks = np.flatnonzero(is_peak)
    peaks = peaks[np.argsort(-power[peaks])[:MOST_CANDIDATES]]
    samples = np.mean([each.shape[-1] for each in stretches])
    lines = [line for peak in peaks for line in _lines_at(spectra, peak, hz[1], samples)]
    clear = [line for line in lines if line.clarity >= clarity]
    return _distinct(sorted(clear, key=lambda line: -line.clarity), rate / samples)[:MOST_LINES]


def across_channels(eeg: Array) -> Whitener:
    """One that whitens in time learns to cancel a strong line, and so hides it. This one cannot."""
    return Whitener(single(inverse_root(scatter(eeg) / eeg.shape[-1])), np.array(1.0))


def amplitudes_in(eeg: Array, lines: Sequence[Line], whitener: Whitener, rate: float) -> Array:
    """(line,) complex amplitudes that the lines have in (channel, sample) EEG."""
    hz = np.array([line.hz for line in lines])
    directions = np.array([line.direction for line in lines])
    white = whitener(eeg, whitener.order)
    weights = _weights(white, rate)
    waves = phasors(-hz, 0, np.arange(whitener.order, eeg.shape[-1]) / rate, rate)
    sums = np.sum(directions.conj() * (waves @ (white * weights).T), axis=1)
    amplitudes = 2 * sums / (weights.sum() or 1)
    most = MOST_AMPLITUDE * np.array([line.amplitude for line in lines])
    return amplitudes * divide(most, np.abs(amplitudes)).clip(max=1)


def pattern_of(line: Line, whitener: Whitener, rate: float) -> Array:
    """(channel,) complex amplitudes on the electrodes, which whitening turns into the direction."""
    channels = len(whitener.taps)
    turns = np.exp(-2j * np.pi * line.hz * np.arange(whitener.order + 1) / rate)
    gain = np.tensordot(whitener.taps.reshape(channels, -1, channels), turns, (1, 0))
    return np.linalg.pinv(gain, 1e-5) @ line.direction


def _weights(white: Array, rate: float) -> Array:
    """(sample,) near 0 for an artefact. Weights that followed a strong line would distort it."""
    power = uniform_filter1d(np.mean(white**2, axis=0), round(SMOOTHING_SECONDS * rate))
    return artefact_weights(np.sqrt(power.clip(min=0))[np.newaxis]) ** 2


def _spectrum(eeg: Array, whitener: Whitener, rate: float, points: int) -> Array:
    """(channel, frequency) of a stretch, whose noise has a power of no more than about 1."""
    white = whitener(eeg, whitener.order)
    spectrum = fft.rfft(white * _weights(white, rate), points) / np.sqrt(white.shape[-1])
    noise = np.median(np.mean(spectrum.real**2 + spectrum.imag**2, axis=0))
    return spectrum / np.sqrt(max(1.0, float(noise)))


def _lines_at(spectra: Array, peak: int, step_hz: float, samples: float) -> list[Line]:
    """The two strongest directions at one frequency of (stretch, channel, frequency) spectra."""
    count, channels, frequencies = spectra.shape
    _, sizes, directions = np.linalg.svd(spectra[..., peak], full_matrices=False)
    steps = np.round(FLANKS_HZ / step_hz).astype(int)
    flanks = np.concatenate([peak - steps, peak + steps])
    flanks = flanks[(flanks > 0) & (flanks < frequencies)]
    # The largest eigenvalue of complex noise, by Tracy and Widom's law: its centre and scale.
    edge = count**0.5 + channels**0.5
    scale = edge * (count**-0.5 + channels**-0.5) ** (1 / 3)
    lines = []
    for size, direction in zip(sizes[:2], directions[:2], strict=True):
        along = np.abs(direction.conj() @ spectra[..., [peak - 1, peak, peak + 1, *flanks]]) ** 2
        before, top, after, *beside = along.mean(axis=0)
        noise = max(np.median(beside), np.mean(np.abs(spectra[..., flanks]) ** 2), 1e-3)
        offset = np.clip((after - before) / (2 * (2 * top - before - after) or 1), -0.5, 0.5)
        amplitude = 2 * np.sqrt(max(0, top - noise) / samples)
        clarity = (size**2 / noise - edge**2) / scale
        lines.append(Line((peak + offset) * step_hz, direction, amplitude, clarity))
    return lines


def _distinct(lines: Sequence[Line], resolution_hz: float) -> list[Line]:
    """A strong line has side lobes, which lie in its own direction."""
    kept: list[Line] = []
    for line in lines:
        if not any(_is_side_lobe(line, clearer, resolution_hz) for clearer in kept):
            kept.append(line)
    return kept


def _is_side_lobe(line: Line, clearer: Line, resolution_hz: float) -> bool:
    is_near = abs(line.hz - clearer.hz) < 4 * resolution_hz
    return bool(is_near and abs(np.vdot(line.direction, clearer.direction)) ** 2 > 0.5)
