"""Steady spectral lines that are no response: of amplifiers, railways, or bedside devices."""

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

# The spectrum is worked out this finely, and a peak is then interpolated between its bins.
BINS_A_HZ = 16
# A line is narrow: it stands above the spectrum this far to either side, as alpha does not.
FLANKS_HZ = np.arange(0.5, 2.1, 0.25)
# These bound the work: the highest peaks that are tested, and the clearest lines that are kept.
MOST_CANDIDATES = 40
MOST_LINES = 10
# Two devices may share a frequency, so a peak is tested in this many spatial directions.
DIRECTIONS = 2
# In a band that the amplifier has emptied, the whitened noise is taken to have this power.
LEAST_NOISE = 1e-3
# A peak is a clearer line's side lobe within so many steps of the resolution, if their directions
# share more than this much of their power.
SIDE_LOBE_STEPS = 4
SIDE_LOBE_OVERLAP = 0.5
# A direction in which the whitener passes less than this share is of a flat channel.
DEAD_GAIN = 1e-5
# Without whitening in time, a line must be this clear to be told from alpha.
STRONG_CLARITY = 20.0
# A period of the slowest usual flicker.
SMOOTHING_SECONDS = 0.125
# No more is taken from a trial than so many times the line's own amplitude, so that a response
# at the same frequency and in the same direction is still seen.
MOST_AMPLITUDE = 2.0


class SteadyLine(NamedTuple):
    """`direction` (channel,) is complex and of unit length, and `amplitude` lies along it.

    Both are of whitened EEG. `clarity` is how many deviations it stands above what noise gives.
    """

    hz: float
    direction: Array
    amplitude: float
    clarity: float


def find_lines(
    segments: Sequence[Array], whitener: Whitener, rate: float, lowest_hz: float, clarity: float
) -> list[SteadyLine]:
    """Those of at least that `clarity` in (channel, sample) segments, the clearest first."""
    points = fft.next_fast_len(round(BINS_A_HZ * rate))
    hz = fft.rfftfreq(points, 1 / rate)
    spectra = np.array([_spectrum(each, whitener, rate, points) for each in segments])
    samples = np.mean([each.shape[-1] for each in segments])
    lines = []
    for peak in _highest_peaks(spectra, hz, lowest_hz):
        lines += _lines_at(spectra, peak, hz[1], samples)
    clear = [line for line in lines if line.clarity >= clarity]
    clear.sort(key=lambda line: -line.clarity)
    return _without_side_lobes(clear, rate / samples)[:MOST_LINES]


def across_channels(eeg: Array) -> Whitener:
    """A whitener with no memory. One that whitens in time learns to cancel a strong line."""
    return Whitener(single(inverse_root(scatter(eeg) / eeg.shape[-1])), np.array(1.0))


def amplitudes_in(
    eeg: Array, lines: Sequence[SteadyLine], whitener: Whitener, rate: float
) -> Array:
    """(line,) complex amplitudes that the lines have in (channel, sample) EEG, up to a limit."""
    hz = np.array([line.hz for line in lines])
    directions = np.array([line.direction for line in lines])
    white = whitener(eeg, whitener.order)
    weights = _weights(white, rate)
    waves = phasors(-hz, 0, np.arange(whitener.order, eeg.shape[-1]) / rate, rate)
    sums = np.sum(directions.conj() * (waves @ (white * weights).T), axis=1)
    amplitudes = 2 * sums / (weights.sum() or 1)
    most = MOST_AMPLITUDE * np.array([line.amplitude for line in lines])
    return amplitudes * divide(most, np.abs(amplitudes)).clip(max=1)


def pattern_of(line: SteadyLine, whitener: Whitener, rate: float) -> Array:
    """(channel,) complex amplitudes on the electrodes, which whitening turns into the direction."""
    channels = len(whitener.taps)
    turns = np.exp(-2j * np.pi * line.hz * np.arange(whitener.order + 1) / rate)
    gain = np.tensordot(whitener.taps.reshape(channels, -1, channels), turns, (1, 0))
    return np.linalg.pinv(gain, DEAD_GAIN) @ line.direction


def _weights(white: Array, rate: float) -> Array:
    """(sample,) near 0 for an artefact. Weights that followed a strong line would distort it."""
    power = uniform_filter1d(np.mean(white**2, axis=0), round(SMOOTHING_SECONDS * rate))
    return artefact_weights(np.sqrt(power.clip(min=0))[np.newaxis]) ** 2


def _spectrum(eeg: Array, whitener: Whitener, rate: float, points: int) -> Array:
    """(channel, frequency) of a segment, whose noise has a power of no more than about 1."""
    white = whitener(eeg, whitener.order)
    spectrum = fft.rfft(white * _weights(white, rate), points) / np.sqrt(white.shape[-1])
    noise = np.median(np.mean(spectrum.real**2 + spectrum.imag**2, axis=0))
    return spectrum / np.sqrt(max(1.0, float(noise)))


def _highest_peaks(spectra: Array, hz: Array, lowest_hz: float) -> Array:
    """The bins of (segment, channel, frequency) spectra that are tested. The mains are left out."""
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=(0, 1))
    is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    is_in_range = (hz >= lowest_hz) & (hz < hz[-1] - FLANKS_HZ[0])
    is_mains = np.abs(np.subtract.outer(hz, MAINS_HZ)).min(axis=1) <= MAINS_WIDTH_HZ
    peaks = np.flatnonzero(is_peak & is_in_range & ~is_mains)
    return peaks[np.argsort(-power[peaks])[:MOST_CANDIDATES]]


def _lines_at(spectra: Array, peak: int, bin_hz: float, samples: float) -> list[SteadyLine]:
    """The strongest directions at one bin of (segment, channel, frequency) spectra."""
    segments, channels, bins = spectra.shape
    _, sizes, directions = np.linalg.svd(spectra[..., peak], full_matrices=False)
    distances = np.round(FLANKS_HZ / bin_hz).astype(int)
    flanks = np.concatenate([peak - distances, peak + distances])
    flanks = flanks[(flanks > 0) & (flanks < bins)]
    around = spectra[..., [peak - 1, peak, peak + 1, *flanks]]
    noise_in_any_direction = np.mean(np.abs(spectra[..., flanks]) ** 2)
    lines = []
    for size, direction in zip(sizes[:DIRECTIONS], directions[:DIRECTIONS], strict=True):
        power = np.mean(np.abs(direction.conj() @ around) ** 2, axis=0)
        before, top, after, *on_flanks = power
        noise = max(np.median(on_flanks), noise_in_any_direction, LEAST_NOISE)
        hz = (peak + _vertex(before, top, after)) * bin_hz
        amplitude = 2 * np.sqrt(max(0, top - noise) / samples)
        clarity = _clarity(size**2 / noise, segments, channels)
        lines.append(SteadyLine(hz, direction, amplitude, clarity))
    return lines


def _vertex(before: float, top: float, after: float) -> float:
    """How many bins from the middle one a parabola through three powers peaks."""
    bend = 2 * (2 * top - before - after)
    return np.clip((after - before) / (bend or 1), -0.5, 0.5)


def _clarity(eigenvalue: float, segments: int, channels: int) -> float:
    """How far an eigenvalue of the summed cross-spectra stands above the largest that noise gives.

    By Tracy and Widom's law for N segments and c channels (docs/methods.md, eq. 2a):

        edge = sqrt N + sqrt c
        clarity = (eigenvalue - edge^2) / (edge (1 / sqrt N + 1 / sqrt c)^(1/3))
    """
    edge = segments**0.5 + channels**0.5
    scale = edge * (segments**-0.5 + channels**-0.5) ** (1 / 3)
    return (eigenvalue - edge**2) / scale


def _without_side_lobes(lines: Sequence[SteadyLine], resolution_hz: float) -> list[SteadyLine]:
    """Of `lines` with the clearest first. A strong line's side lobes lie in its own direction."""
    kept: list[SteadyLine] = []
    for line in lines:
        if not any(_is_side_lobe(line, clearer, resolution_hz) for clearer in kept):
            kept.append(line)
    return kept


def _is_side_lobe(line: SteadyLine, clearer: SteadyLine, resolution_hz: float) -> bool:
    is_near = abs(line.hz - clearer.hz) < SIDE_LOBE_STEPS * resolution_hz
    overlap = abs(np.vdot(line.direction, clearer.direction)) ** 2
    return bool(is_near and overlap > SIDE_LOBE_OVERLAP)
