"""What the spectral lines leave out of a response: e of eq. 4 in docs/methods.md."""

import numpy as np

from decoders.signal.linalg import orthonormal, scatter
from decoders.transfer_plus.trial_sums import TrialSums
from paradigms.arrays import Array

# A response takes about this long to become steady.
SETTLING_SECONDS = 0.4
# The remainder's power relative to the noise's, while the response settles and after that: what is
# expected before any key has been repeated, and how far it may lie from that.
EXPECTED_POWER = np.array([0.25, 0.1])
POWER_SPREAD = np.array([0.15, 0.1])


def remainder(
    templates: Array, halves: tuple[TrialSums, TrialSums], lines: Array, time: Array, noise: float
) -> Array:
    """(target, channel, sample): what the `templates` leave of each target's mean, shrunk.

    With P the remainder's prior power at a sample and in a spatial direction, and n the count:

        e = (sum of the trials - n templates) P / (1 + P n)

    P is largest along the directions in which the response lies. The `halves` are alternate
    repetitions of each target, and `noise` is the variance that a count of 1 stands for. The
    (target + 1, channel, sample) templates were fitted to the (target, row, sample) `lines`.
    """
    first, second = halves
    keys = templates[:-1, :, : first.samples]
    onset = templates[-1, :, : first.samples]
    powers, directions = np.linalg.eigh(scatter(keys - onset).sum(axis=0))
    shares = powers.clip(min=0) / (powers[-1] or 1)
    settling = np.exp(-time[: first.samples].clip(min=0) / SETTLING_SECONDS)
    # (part, direction, sample): how the power is spread while the response settles, and after.
    parts = np.array([np.outer(shares, settling), np.outer(shares, 1 - settling)])

    first_left = directions.T @ first.residual(keys)
    second_left = directions.T @ second.residual(keys)
    # Along the lines the fit has taken up the mean of the halves, which leaves them opposed.
    basis = orthonormal(lines)
    products = (first_left - scatter(first_left, basis) @ basis) * second_left
    part_powers = _powers(parts, products / noise, first.counts * second.counts)
    prior = np.tensordot(part_powers, parts, axes=1)

    counts = first.counts + second.counts
    left = np.where(counts > 0, first_left + second_left, 0)
    return directions @ (left * prior / (1 + prior * counts))


def _powers(parts: Array, products: Array, pairs: Array) -> Array:
    """(part,): the posterior mean of each part's power, by Bayesian linear regression.

    Only a remainder is the same in both halves. So their (target, direction, sample) `products`
    have a mean of `pairs` times its power, and under noise alone a variance of `pairs`.
    """
    rows = parts.reshape(len(parts), -1)
    weights = np.broadcast_to(pairs.sum(axis=0), parts.shape[1:]).ravel()
    precision = scatter(rows * weights, rows) + np.diag(POWER_SPREAD**-2)
    weighted_mean = rows @ products.sum(axis=0).ravel() + EXPECTED_POWER / POWER_SPREAD**2
    return np.linalg.solve(precision, weighted_mean).clip(min=0)
