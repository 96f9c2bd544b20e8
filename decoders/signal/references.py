"""Sine and cosine references for each coding (Wong 2023, eqs. 3 to 12)."""

from typing import NamedTuple

import numpy as np

from paradigms import Paradigm
from paradigms.arrays import Array

# Waves are worked out for every so many samples, and turned on from there, which is much quicker.
STRIDE = 32
# A wave at a higher share of the sample rate would be aliased.
HIGHEST_SHARE_OF_RATE = 0.49

# A response's spectral lines lie at a multiple of the flicker plus a multiple of the refresh rate.
# A screen shows a sampled wave, so the eye also answers at the refresh rate minus each harmonic.
FLICKER_MULTIPLES = np.array([1, 2, 3, 4, -1, -2, -3])
REFRESH_MULTIPLES = np.array([0, 0, 0, 0, 1, 1, 1])
# The typical size of each, once the EEG is whitened.
LINE_SIZES = np.array([1.0, 0.7, 0.45, 0.3, 0.45, 0.45, 0.3])


class SpectralLines(NamedTuple):
    """`hz` and `phases`, in radians, are (target, line). `sizes` is (line,)."""

    hz: Array
    phases: Array
    sizes: Array


def phasors(frequencies: Array, phases: Array | float, time: Array, sample_rate: float) -> Array:
    """(..., sample) exp(i (2 pi f t + phase)) at evenly spaced times.

    A frequency that the sample rate cannot carry gives zero.
    """
    speed = 2j * np.pi * frequencies[..., np.newaxis]
    is_carried = np.abs(frequencies) < HIGHEST_SHARE_OF_RATE * sample_rate
    first = np.where(is_carried, np.exp(1j * phases), 0)
    coarse = first[..., np.newaxis] * np.exp(speed * time[::STRIDE])
    fine = np.exp(speed * (time[:STRIDE] - time[:1]))
    waves = coarse[..., np.newaxis] * fine[..., np.newaxis, :]
    return waves.reshape(*first.shape, coarse.shape[-1] * fine.shape[-1])[..., : len(time)]


def sinusoids(frequencies: Array, phases: Array, time: Array, sample_rate: float) -> Array:
    """(..., 2 x component, sample) from (..., component): the sine and cosine of each phasor."""
    waves = phasors(frequencies, phases, time, sample_rate)
    pairs = np.stack([waves.imag, waves.real], axis=-2)
    return pairs.reshape(*frequencies.shape[:-1], 2 * frequencies.shape[-1], len(time))


def mixtures(coding: str, harmonics: int) -> Array:
    """(block, harmonic, wave): how many times each of a target's waves enters each component.

    The blocks are those that eqs. 8 and 11 join in time. One slot of a sequence is one block.
    """
    orders = range(1, harmonics + 1)
    if coding in ("single", "sequence"):
        return np.array([[(h,) for h in orders]])
    blocks = [[(h, 0) for h in orders], [(0, h) for h in orders], [(h, h) for h in orders]]
    if coding == "dual":
        blocks += [[(h, 1) for h in orders], [(1, h) for h in orders]]
    return np.array(blocks)


def components(coding: str, harmonics: int) -> Array:
    """(component, wave): each distinct mixture once, for the plain CCA of eqs. 3, 7 and 10."""
    blocks = mixtures(coding, harmonics)
    return np.unique(blocks.reshape(-1, blocks.shape[-1]), axis=0)


def spectral_lines(paradigm: Paradigm, refresh_hz: float, harmonics: int) -> SpectralLines:
    """What each target evokes, up to that harmonic, where it has a single frequency."""
    used = np.abs(FLICKER_MULTIPLES) <= harmonics
    if not paradigm.phase_locked:
        # Flicker without phases may come from lamps, which have no refresh.
        used &= REFRESH_MULTIPLES == 0
    hz = paradigm.frequencies * FLICKER_MULTIPLES[used] + refresh_hz * REFRESH_MULTIPLES[used]
    return SpectralLines(hz, paradigm.phases * FLICKER_MULTIPLES[used], LINE_SIZES[used])


def evoked_frequencies(paradigm: Paradigm, refresh_hz: float) -> Array:
    """(target, line) in Hz: where a response of any coding may have power."""
    if paradigm.coding == "single":
        return spectral_lines(paradigm, refresh_hz, FLICKER_MULTIPLES.max()).hz
    hz = paradigm.frequencies
    lines = [hz, 2 * hz, 3 * hz]
    if paradigm.coding != "sequence":
        lines.append(hz.sum(axis=1, keepdims=True))
    return np.hstack(lines)
