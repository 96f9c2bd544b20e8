"""A response's spectral lines: their clock, their latency, and the kernels that they pass.

`hz` and `phases` are (target, line), and `time` is (sample,), in seconds.
"""

import numpy as np

from decoders.signal.linalg import scatter, single
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.signal.references import phasors
from decoders.signal.ridge import ridge
from decoders.transfer_plus.trial_sums import TrialSums
from paradigms.arrays import Array

# A kernel has a Gaussian envelope of this width. The wider, the less one key says of the next.
KERNEL_SECONDS = 0.06
# Its taps lie at these multiples of that width.
TAPS = np.linspace(-2, 2, 11)

# The response to the flicker's onset is a sum of Gaussian bumps, at these times after the latency.
BUMP_CENTRES_SECONDS = np.arange(-0.08, 0.46, 0.012)
BUMP_WIDTH_SECONDS = 0.008
# It dies away, so from this time on the bumps are expected to shrink, with this time constant.
BUMPS_FADE_FROM_SECONDS = 0.11
BUMPS_FADE_SECONDS = 0.15
# Many processors are very slow at products that come out too small for single precision.
LEAST_BUMP = 1e-9

# The screen's clock over the amplifier's: the ratios that are tried, and the prior's deviation.
CLOCK_RATIOS = np.linspace(0.99, 1.01, 41)
CLOCK_RATIO_SPREAD = 0.004
# The same for the latency, the lag of the screen and the amplifier included.
LATENCIES_SECONDS = np.arange(0.04, 0.36, 0.005)
LATENCY_SPREAD_SECONDS = 0.2


def clock_ratio(trials: TrialSums, hz: Array, time: Array, rate: float) -> float:
    """How fast the screen ran by the amplifier's clock: the ratio at which the lines peak."""
    seen = trials.has_trials
    counts = trials.counts[seen].mean(axis=-1, keepdims=True)
    # So scaled, noise has a power of 1 at each frequency.
    scaled = trials.sums[seen] / np.sqrt(len(time) * counts)
    scaled = np.ascontiguousarray(scaled.mT, np.complex64)
    ratio_step = CLOCK_RATIOS[1] - CLOCK_RATIOS[0]
    waves = phasors(hz[seen] * CLOCK_RATIOS[0], 0, time, rate).astype(np.complex64)
    to_next_ratio = phasors(hz[seen] * ratio_step, 0, time, rate).astype(np.complex64)
    amplitudes = []
    for _ in CLOCK_RATIOS:
        amplitudes.append(waves @ scaled)
        waves *= to_next_ratio
    # (ratio, target, line, channel)
    power = np.abs(amplitudes).astype(float) ** 2
    # A line and channel counts by the share of its peak that is response, and not noise.
    peak_power = power.max(axis=0).mean(axis=0)
    response_share = 1 - 1 / peak_power.clip(min=1)
    log_likelihood = (power * response_share).sum(axis=(1, 2, 3))
    log_prior = -0.5 * ((CLOCK_RATIOS - 1) / CLOCK_RATIO_SPREAD) ** 2
    return CLOCK_RATIOS[np.argmax(log_likelihood + log_prior)]


def latency_of(trials: TrialSums, hz: Array, phases: Array, time: Array, rate: float) -> float:
    """The delay that best lines up the phases of all targets' lines."""
    amplitudes = scatter(phasors(-hz, -phases, time, rate), trials.sums)
    turns = np.exp(2j * np.pi * np.multiply.outer(LATENCIES_SECONDS, hz))
    # (delay, line, channel)
    over_targets = np.einsum("dtl,tlc->dlc", turns, amplitudes)
    power = np.sum(np.abs(over_targets) ** 2, axis=(1, 2))
    prior = np.exp(-0.5 * ((LATENCIES_SECONDS - LATENCY_SECONDS) / LATENCY_SPREAD_SECONDS) ** 2)
    return LATENCIES_SECONDS[np.argmax(power * prior)]


def shared_templates(trials: TrialSums, hz: Array, waves: Array, time: Array) -> Array:
    """(target + 1, channel, sample) templates. The last is the onset response o alone.

    `waves` (target, row, sample) are the sine and cosine of each line, and `time` counts from the
    latency. Line l passes a kernel that all targets share, whose frequency response is H_l. These
    are the first terms of eq. 4 of docs/methods.md, fitted by ridge regression:

        T_k(t) = o(t) + sum_l Re[H_l(f_kl) wave_kl(t)]
    """
    bumps = _bumps(time)
    bumps_of_each = np.broadcast_to(bumps, (len(hz), *bumps.shape))
    basis = np.concatenate([waves, bumps_of_each], axis=1)
    features, groups = _features(hz)

    # The regression's X is features @ basis. It is never built, since X'X needs only the basis's.
    seen = trials.has_trials
    seen_features = features[seen]
    seen_basis = basis[seen, :, : trials.samples]
    basis_gram = scatter(single(trials.counts[seen]) * seen_basis, seen_basis)
    gram = np.tensordot(seen_features @ basis_gram, seen_features, ((0, 2), (0, 2)))
    cross = np.sum(seen_features @ scatter(seen_basis, single(trials.sums[seen])), axis=0)

    # (channel, feature)
    weights = single(ridge(gram[np.newaxis].astype(float), cross[np.newaxis], groups)[0].T)
    onset = weights[:, -len(bumps) :] @ bumps
    return np.concatenate([weights @ features @ basis, [onset]])


def deviations(trials: TrialSums, templates: Array, waves: Array) -> Array:
    """(target, channel, sample): d of eq. 4, each target's own lines.

    They are fitted to what the (target, channel, sample) `templates` leave of its trials.
    """
    recorded = waves[..., : trials.samples]
    gram = scatter(trials.counts * recorded, recorded)
    cross = scatter(recorded, trials.residual(templates))
    line_of_row = np.arange(waves.shape[1]) // 2
    return single(ridge(gram, cross, line_of_row).mT) @ waves


def _bumps(time: Array) -> Array:
    """(bump, sample): what the onset response is made of."""
    centres = BUMP_CENTRES_SECONDS[:, np.newaxis]
    log_shapes = -0.5 * ((time - centres) / BUMP_WIDTH_SECONDS) ** 2
    fading = (centres - BUMPS_FADE_FROM_SECONDS).clip(min=0) / BUMPS_FADE_SECONDS
    bumps = np.exp(log_shapes - fading)
    return single(np.where(bumps > LEAST_BUMP, bumps, 0))


def _features(hz: Array) -> tuple[Array, Array]:
    """(target, feature, row) mixtures of a target's waves and of the bumps, and (feature,) groups.

    A tap of a line's kernel delays its sine and cosine, which rotates that pair of rows. The
    features of one line are a group with one prior, as are the bumps.
    """
    targets, lines = hz.shape
    turns = np.exp(-2j * np.pi * np.multiply.outer(hz, KERNEL_SECONDS * TAPS) - TAPS**2 / 4)
    # (new row i, old row j, target, line, tap)
    rotations = np.array([[turns.real, turns.imag], [-turns.imag, turns.real]])
    # A line's taps act on that line's rows alone, so the whole is block-diagonal.
    blocks = np.einsum("ijtla,lm->tlaimj", rotations, np.eye(lines))
    kernels = blocks.reshape(targets, -1, 2 * lines)
    bumps = len(BUMP_CENTRES_SECONDS)
    features = np.pad(single(kernels), ((0, 0), (0, bumps), (0, bumps)))
    features[:, -bumps:, -bumps:] = np.eye(bumps)
    group_sizes = [2 * len(TAPS)] * lines + [bumps]
    return features, np.arange(lines + 1).repeat(group_sizes)
