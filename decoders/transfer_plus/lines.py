"""A response's spectral lines: their clock and latency, and the waves that they are fitted by."""

import numpy as np
from scipy.special import ndtr

from decoders.signal.linalg import Array, scatter, single
from decoders.signal.references import phasors

KERNEL_SECONDS = np.arange(-0.12, 0.121, 0.02)
KERNEL_WIDTH_SECONDS = 0.06
RISE_SECONDS = 0.35
ONSET_SECONDS = np.arange(-0.08, 0.46, 0.012)
CLOCK_RATIOS = np.linspace(0.99, 1.01, 41)
LATENCIES_SECONDS = np.arange(0.04, 0.36, 0.005)


def amplitudes_of(sums: Array, hz: Array, time: Array, rate: float) -> Array:
    """(target, line, channel) complex amplitudes, scaled so that noise has unit power."""
    return scatter(phasors(-hz, 0, time, rate), sums) / np.sqrt(len(time))


def clock_ratio(sums: Array, counts: Array, hz: Array, time: Array, rate: float) -> float:
    """How fast the screen ran by the amplifier's clock: where the lines are strongest."""
    seen = counts.any(axis=(1, 2))
    scaled = sums[seen] / np.sqrt(len(time) * counts[seen].mean(axis=-1, keepdims=True))
    scaled = np.ascontiguousarray(scaled.mT, np.complex64)
    waves, turn = (
        phasors(hz[seen] * ratio, 0, time, rate).astype(np.complex64)
        for ratio in (CLOCK_RATIOS[0], CLOCK_RATIOS[1] - CLOCK_RATIOS[0])
    )
    amplitudes = []
    for _ in CLOCK_RATIOS:
        amplitudes.append(waves @ scaled)
        waves *= turn
    power = np.abs(amplitudes).astype(float) ** 2
    prior = -0.5 * ((CLOCK_RATIOS - 1) / 0.004) ** 2
    strength = power.max(axis=0).mean(axis=0)
    likelihood = (power * (1 - 1 / strength.clip(min=1))).sum(axis=(1, 2, 3))
    return CLOCK_RATIOS[np.argmax(likelihood + prior)]


def latency_of(amplitudes: Array, hz: Array, sizes: Array) -> float:
    """The delay that best lines up the phases of all targets."""
    turns = np.exp(2j * np.pi * hz * LATENCIES_SECONDS[:, np.newaxis, np.newaxis])
    power = np.abs(np.einsum("dtl,tlc->dlc", turns, amplitudes)) ** 2
    fit = power.sum(axis=2) @ sizes
    return LATENCIES_SECONDS[
        np.argmax(fit * np.exp(-0.5 * ((LATENCIES_SECONDS - 0.14) / 0.2) ** 2))
    ]


def shared_features(hz: Array, phases: Array, time: Array, rate: float) -> tuple[Array, Array]:
    """(feature, target, sample) and each feature's group; `time` counts from the latency.

    Each tap of the kernel has a sine and a cosine of each line, and a fading pair of the first,
    since the fundamental takes a while to build up. The last group is the onset response.
    """
    targets, lines = hz.shape
    tap_groups = np.arange(2 * lines + 2) // 2
    groups = np.append(np.tile(tap_groups, len(KERNEL_SECONDS)), [lines + 1] * len(ONSET_SECONDS))
    features = np.empty((len(groups), targets, len(time)), np.float32)
    taps = features[: -len(ONSET_SECONDS)].reshape(-1, lines + 1, 2, targets, len(time))
    waves = phasors(hz.T, phases.T, time, rate).astype(np.complex64)
    fading = single(np.exp(-time.clip(min=0) / RISE_SECONDS))
    for tap, delay in zip(taps, KERNEL_SECONDS, strict=True):
        size = np.exp(-0.25 * (delay / KERNEL_WIDTH_SECONDS) ** 2)
        late = waves * np.exp(-2j * np.pi * hz.T * delay).astype(np.complex64)[..., np.newaxis]
        begun = _flushed(size * ndtr((time - delay) / 0.01))
        np.multiply(late.imag, begun, out=tap[:-1, 0])
        np.multiply(late.real, begun, out=tap[:-1, 1])
        tap[-1] = tap[0] * fading
    bumps = np.exp(-0.5 * ((time - ONSET_SECONDS[:, np.newaxis]) / 0.008) ** 2)
    bumps *= np.exp(-(ONSET_SECONDS[:, np.newaxis] - 0.11).clip(min=0) / 0.15)
    features[-len(ONSET_SECONDS) :] = _flushed(bumps)[:, np.newaxis]
    return features, groups


def _flushed(envelope: Array) -> Array:
    """Many processors are very slow at products that come out too small for single precision."""
    return single(envelope * (envelope > 1e-9))
