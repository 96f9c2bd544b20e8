"""Correlation, CCA and the generalised eigenproblem, batched over any leading axes.

Signals are (..., row, sample). Everything tolerates rank-deficient data and any units.
"""

import numpy as np

from paradigms.arrays import Array

# Variance below this share of the largest is rounding error, even in data stored as float32.
RANK_TOLERANCE = 1e-9
# Up to so many values, NumPy's own reduction is the quickest way to a log of a sum.
FEW_VALUES = 300


def single(values: Array) -> Array:
    """As contiguous float32, which halves the time of a product that waits on memory."""
    return np.ascontiguousarray(values, dtype=np.float32)


def centred(signals: Array) -> Array:
    """With zero mean along the last axis."""
    return signals - signals.sum(axis=-1, keepdims=True) / signals.shape[-1]


def scatter(one: Array, other: Array | None = None) -> Array:
    """Sums of products of rows, (..., row of one, row of other)."""
    return one @ (one if other is None else other).mT


def all_scatters(ones: Array, others: Array) -> Array:
    """`scatter` of each of `ones` with each of `others`, in a single matrix product."""
    products = scatter(ones.reshape(-1, ones.shape[-1]), others.reshape(-1, others.shape[-1]))
    return products.reshape(*ones.shape[:2], *others.shape[:2]).swapaxes(1, 2)


def divide(numerator: Array, denominator: Array) -> Array:
    """The quotient, or zero where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def correlation(one: Array, other: Array) -> Array:
    """Pearson's r along the last axis."""
    one = centred(one)
    other = centred(other)
    return divide(np.vecdot(one, other), np.sqrt(np.vecdot(one, one) * np.vecdot(other, other)))


def signed_square(values: Array) -> Array:
    """sign(r) r^2, by which the papers add correlations up."""
    return values * np.abs(values)


def whitener(covariance: Array) -> Array:
    """W such that W C W' is the identity, with rows of zeros where C has no variance."""
    variances, directions = np.linalg.eigh(covariance)
    variances = np.where(variances > RANK_TOLERANCE * variances[..., -1:], variances, 0)
    return divide(directions, np.sqrt(variances)[..., np.newaxis, :]).mT


def inverse_root(covariance: Array) -> Array:
    """The `whitener` that leaves each row as near to its own channel as it can."""
    return np.linalg.eigh(covariance)[1] @ whitener(covariance)


def orthonormal(signals: Array) -> Array:
    """Orthonormal rows that span the centred signals."""
    signals = centred(signals)
    return whitener(scatter(signals)) @ signals


def gram(matrices: Array) -> Array:
    """M M' or M'M, whichever is smaller. Its eigenvalues are M's squared singular values."""
    wide = matrices if matrices.shape[-2] <= matrices.shape[-1] else matrices.mT
    # NumPy is twice as quick on small matrices when both lie in rows.
    return np.ascontiguousarray(wide) @ wide.mT.copy()


def squared_norm(matrices: Array) -> Array:
    """The sum of each matrix's squared elements."""
    flat = matrices.reshape(*matrices.shape[:-2], matrices.shape[-2] * matrices.shape[-1])
    return np.vecdot(flat, flat)


def largest_root(grams: Array) -> Array:
    """The largest singular value, from a `gram`. Of a whitened cross-covariance, CCA's r."""
    return np.sqrt(np.linalg.eigvalsh(grams.astype(float))[..., -1].clip(min=0))


def largest_root_bounds(grams: Array) -> Array:
    """(2, ...): a lower and an upper bound of `largest_root`, at a tenth of its cost.

    With s(n) the sum of the eigenvalues' nth powers, and r the largest root:

        s(8) / s(4) <= r^8 <= s(8)^(1/2)
    """
    square = grams @ grams
    fourth = squared_norm(square)
    eighth = squared_norm(square @ square)
    lower = divide(eighth, fourth)
    # The eighth powers of small values are lost in single precision, and the bound must still hold.
    upper = np.sqrt(eighth + 1e-36)
    return np.sqrt(np.sqrt(np.sqrt([lower, upper])))


def canonical_correlation(one: Array, other: Array) -> Array:
    """The highest r between a mixture of one signal's rows and a mixture of the other's."""
    return largest_root(gram(scatter(orthonormal(one), orthonormal(other))))


def canonical_pairs(one: Array, other: Array, cross: Array) -> tuple[Array, Array, Array]:
    """CCA from the two sides' covariances and their cross-covariance.

    Returns the weights for each side, (..., pair, row), and the correlations, strongest first.
    """
    left = whitener(one)
    right = whitener(other)
    u, correlations, vt = np.linalg.svd(left @ cross @ right.mT, full_matrices=False)
    return u.mT @ left, vt @ right, correlations


def canonical_weights(one: Array, other: Array) -> tuple[Array, Array, Array]:
    """The first pair of CCA weights of two signals, each (..., 1, row), and its correlation."""
    one = centred(one)
    other = centred(other)
    left, right, correlations = canonical_pairs(scatter(one), scatter(other), scatter(one, other))
    return left[..., :1, :], right[..., :1, :], correlations[..., 0]


def leading_eigenvectors(objective: Array, whitening: Array, count: int = 1) -> Array:
    """(..., count, row): the w that maximise w' objective w / w' Q w, given Q's `whitener`."""
    _, vectors = np.linalg.eigh(whitening @ objective @ whitening.mT)
    return vectors[..., ::-1][..., :count].mT @ whitening


def log_sum(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """log(sum(exp(values))). SciPy's takes several times as long on arrays this small."""
    if values.size < FEW_VALUES:
        return np.logaddexp.reduce(values, axis=axis)
    largest = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - largest).sum(axis=axis)) + largest.squeeze(axis)
