"""Bayesian ridge regression that chooses its own penalties."""

import numpy as np
import scipy.linalg

from decoders.signal.linalg import scatter, single
from paradigms.arrays import Array


def ridge(gram: Array, cross: Array, groups: Array, rounds: int = 5) -> Array:
    """(batch, feature, channel) weights under unit noise, with priors learned from the data.

    Each group of features has a prior variance and the channels have a prior covariance, both set
    by MacKay's evidence updates. What the data does not support is shrunk to nothing.
    """
    channels = cross.shape[-1]
    variance, spatial, axes = np.full(groups.max() + 1, 1e-3), np.ones(channels), np.eye(channels)
    for _ in range(rounds):
        scale = np.sqrt(variance[groups])[:, np.newaxis]
        strength, basis = _eigh(scale * gram * scale.T)
        strength = strength.clip(min=0)[..., np.newaxis]
        posterior = spatial / (1 + strength * spatial)
        rotated = posterior * (basis.mT @ (scale * cross) @ axes)
        weights = scale * basis @ rotated @ axes.T

        determined = strength * posterior
        found = np.bincount(groups, ((basis @ rotated) ** 2 / spatial).sum(axis=(0, 2)))
        expected = np.bincount(groups, (basis**2 @ determined).sum(axis=(0, 2)))
        freedom = np.sqrt(determined.sum(axis=(0, 1))) + 1e-9
        spatial, turn = np.linalg.eigh(scatter(rotated.mT).sum(axis=0) / np.outer(freedom, freedom))
        largest = max(spatial.max(), 1e-9)
        variance = variance * (found + 1e-9) / (expected + 1e-9) * largest
        spatial, axes = (spatial / largest).clip(min=1e-3), axes @ turn
    return weights


def _eigh(matrices: Array) -> tuple[Array, Array]:
    """One large matrix is done in single precision, like its features, in half the time."""
    if len(matrices) > 1:
        return np.linalg.eigh(matrices)
    values, vectors = scipy.linalg.eigh(single(matrices[0]), driver="evd", check_finite=False)
    return values[np.newaxis].astype(float), vectors[np.newaxis].astype(float)
