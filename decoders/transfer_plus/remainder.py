"""What the spectral lines leave out of a response: e of eq. 4 in docs/methods.md."""

from typing import NamedTuple

import numpy as np

from decoders.signal.linalg import orthonormal, scatter
from paradigms.arrays import Array

# A response takes about this long to become steady.
SETTLING_SECONDS = 0.4
# The remainder's power relative to the noise's, while the response settles and after that: what is
# expected before any key has been repeated, and how far it may lie from that.
EXPECTED_POWER = np.array([0.25, 0.1])
POWER_SPREAD = np.array([0.15, 0.1])


class TrialSums(NamedTuple):
    """Whitened (target, channel, sample) sums of trials, and their (target, 1, sample) weights."""

    sums: Array
    counts: Array


def remainder(
    templates: Array, halves: tuple[TrialSums, TrialSums], lines: Array, time: Array, noise: float
) -> Array:
    """(target, channel, sample): what the `templates` leave of each target's mean, shrunk.

    It lies along the directions in which the response does. The `halves` are alternate
    repetitions of each target, and `noise` is the variance that a count of 1 stands for. The
    templates were fitted to the (target, row, sample) `lines`.
    """
    samples = halves[0].sums.shape[-1]
    fitted = templates[:-1, :, :samples]
    powers, directions = np.linalg.eigh(scatter(fitted - templates[-1, :, :samples]).sum(axis=0))
    shares = powers.clip(min=0) / (powers[-1] or 1)
    settling = np.exp(-time[:samples].clip(min=0) / SETTLING_SECONDS)
    # (part, direction, sample): how the power of each of the two parts is spread.
    parts = np.array([np.outer(shares, settling), np.outer(shares, 1 - settling)])
    one, other = (directions.T @ (half.sums - half.counts * fitted) for half in halves)
    pairs = halves[0].counts * halves[1].counts
    # Along the lines the fit has taken up the mean of the halves, which leaves them opposed.
    basis = orthonormal(lines)
    products = (one - scatter(one, basis) @ basis) * other
    prior = np.tensordot(_powers(parts, products / noise, pairs), parts, axes=1)
    counts = halves[0].counts + halves[1].counts
    return directions @ ((one + other) * (counts > 0) * prior / (1 + prior * counts))


def _powers(parts: Array, products: Array, pairs: Array) -> Array:
    """The posterior mean of each part's power. Only a remainder is the same in both halves.

    The (target, direction, sample) `products` of the halves have a mean of `pairs` times its
    power, and under noise alone a variance of `pairs`.
    """
    rows = parts.reshape(len(parts), -1)
    weights = np.broadcast_to(pairs.sum(axis=0), parts.shape[1:]).ravel()
    precision = scatter(rows * weights, rows) + np.diag(POWER_SPREAD**-2)
    found = rows @ products.sum(axis=0).ravel() + EXPECTED_POWER / POWER_SPREAD**2
    return np.linalg.solve(precision, found).clip(min=0)
