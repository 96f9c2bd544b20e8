"""A response's spectral lines: their clock, their latency, and the kernels that they pass."""

import numpy as np

from decoders.signal.linalg import scatter, single
from decoders.signal.references import phasors
from decoders.signal.ridge import ridge
from paradigms.arrays import Array

# A kernel has a Gaussian envelope of this width, and taps as far as twice that.
KERNEL_SECONDS = 0.06
TAPS = np.linspace(-2, 2, 11)
ONSET_SECONDS = np.arange(-0.08, 0.46, 0.012)
CLOCK_RATIOS = np.linspace(0.99, 1.01, 41)
LATENCIES_SECONDS = np.arange(0.04, 0.36, 0.005)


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


def latency_of(sums: Array, hz: Array, phases: Array, time: Array, rate: float) -> float:
    """The delay that best lines up the phases of all targets' lines."""
    amplitudes = scatter(phasors(-hz, -phases, time, rate), sums)
    turns = np.exp(2j * np.pi * np.multiply.outer(LATENCIES_SECONDS, hz))
    power = np.sum(np.abs(np.einsum("dtl,tlc->dlc", turns, amplitudes)) ** 2, axis=(1, 2))
    prior = np.exp(-0.5 * ((LATENCIES_SECONDS - 0.14) / 0.2) ** 2)
    return LATENCIES_SECONDS[np.argmax(power * prior)]


def shared_templates(sums: Array, counts: Array, hz: Array, waves: Array, time: Array) -> Array:
    """(target + 1, channel, sample) from the kernels. The last is the onset response alone.

    `waves` (target, row, sample) are the lines at `hz` (target, line), over `time` since the
    latency. docs/methods.md, eq. 4.
    """
    bumps = _bumps(time)
    basis = np.concatenate([waves, np.broadcast_to(bumps, (len(hz), *bumps.shape))], axis=1)
    features, groups = _features(hz)
    seen, used = counts.any(axis=(1, 2)), basis[..., : sums.shape[-1]]
    by_target = features[seen] @ scatter(single(counts[seen]) * used[seen], used[seen])
    gram = np.tensordot(by_target, features[seen], ((0, 2), (0, 2)))
    cross = np.sum(features[seen] @ scatter(used[seen], single(sums[seen])), axis=0)
    kernels = single(ridge(gram[np.newaxis].astype(float), cross[np.newaxis], groups)[0].T)
    return np.concatenate([kernels @ features @ basis, [kernels[:, -len(bumps) :] @ bumps]])


def deviations(left: Array, counts: Array, waves: Array) -> Array:
    """(target, channel, sample): each target's lines, fitted to what the kernels have `left`."""
    used = waves[..., : left.shape[-1]]
    weights = ridge(scatter(counts * used, used), scatter(used, left), np.arange(len(used[0])) // 2)
    return single(weights.mT) @ waves


def _bumps(time: Array) -> Array:
    """(bump, sample): what the onset response is made of. Later ones are expected to be smaller."""
    centres = ONSET_SECONDS[:, np.newaxis]
    bumps = np.exp(-0.5 * ((time - centres) / 0.008) ** 2 - (centres - 0.11).clip(min=0) / 0.15)
    # Many processors are very slow at products that come out too small for single precision.
    return single(bumps * (bumps > 1e-9))


def _features(hz: Array) -> tuple[Array, Array]:
    """(target, feature, row): each feature as a mixture of a target's waves and of the bumps.

    A tap of a line's kernel delays its sine and cosine, which turns them. The features of one line
    are a group with one prior, as are the bumps.
    """
    targets, lines = hz.shape
    turns = np.exp(-2j * np.pi * np.multiply.outer(hz, KERNEL_SECONDS * TAPS) - TAPS**2 / 4)
    # (new row, old row, target, line, tap), and then a block of those for each line.
    rotations = np.array([[turns.real, turns.imag], [-turns.imag, turns.real]])
    kernels = np.einsum("ijtla,lm->tlaimj", rotations, np.eye(lines)).reshape(
        targets, -1, 2 * lines
    )
    bumps = len(ONSET_SECONDS)
    features = np.pad(single(kernels), ((0, 0), (0, bumps), (0, bumps)))
    features[:, -bumps:, -bumps:] = np.eye(bumps)
    return features, np.arange(lines + 1).repeat([2 * len(TAPS)] * lines + [bumps])
