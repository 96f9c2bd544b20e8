"""Sine and cosine references for each coding (Wong 2023, eqs. 3 to 12)."""

import numpy as np

from paradigms import Paradigm
from paradigms.arrays import Array

# Waves are worked out for every so many samples, and turned on from there, which is much quicker.
STRIDE = 32


def phasors(frequencies: Array, phases: Array | float, time: Array, sample_rate: float) -> Array:
    """(..., sample) exp(i (2 pi f t + phase)) at evenly spaced times.

    A frequency that the sample rate cannot carry gives zero.
    """
    speed = 2j * np.pi * frequencies[..., np.newaxis]
    first = np.exp(1j * phases) * (np.abs(frequencies) < 0.49 * sample_rate)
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


# (multiple of the flicker, multiple of the refresh rate, typical size once the EEG is whitened).
# A screen shows a sampled wave, so the eye also answers at the refresh rate minus each harmonic.
LINES = np.array(
    [
        (1, 0, 1.0),
        (2, 0, 0.7),
        (3, 0, 0.45),
        (4, 0, 0.3),
        (-1, 1, 0.45),
        (-2, 1, 0.45),
        (-3, 1, 0.3),
    ]
)


def spectral_lines(
    paradigm: Paradigm, refresh_hz: float, harmonics: int
) -> tuple[Array, Array, Array]:
    """Frequency and phase, each (target, line), and the size of what a single frequency evokes."""
    # Flicker without phases may come from lamps, which have no refresh.
    shown = paradigm.phase_locked | (LINES[:, 1] == 0)
    multiples, refreshes, sizes = LINES[shown & (np.abs(LINES[:, 0]) <= harmonics)].T
    hz = paradigm.frequencies * multiples + refresh_hz * refreshes
    return hz, paradigm.phases * multiples, sizes


def evoked_frequencies(paradigm: Paradigm, refresh_hz: float) -> Array:
    """(target, line) in Hz: where a response of any coding may have power."""
    if paradigm.coding == "single":
        return spectral_lines(paradigm, refresh_hz, len(LINES))[0]
    hz = paradigm.frequencies
    summed = [] if paradigm.coding == "sequence" else [hz.sum(axis=1, keepdims=True)]
    return np.hstack([hz, 2 * hz, 3 * hz, *summed])
