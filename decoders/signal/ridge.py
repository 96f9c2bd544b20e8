"""Bayesian ridge regression that chooses its own penalties."""

import numpy as np
import scipy.linalg

from decoders.signal.linalg import scatter, single
from paradigms.arrays import Array

# The updates settle within so many rounds, from a prior variance that is small beside the noise.
ROUNDS = 5
FIRST_VARIANCE = 1e-3
# No spatial direction's prior falls below this share of the strongest one's, so it can come back.
LEAST_SPATIAL_SHARE = 1e-3
# Keeps 0 / 0 away where there is no data.
TINY = 1e-9


def ridge(gram: Array, cross: Array, groups: Array) -> Array:
    """The posterior mean of W in Y = X W + unit noise, as (batch, feature, channel).

    `gram` (batch, feature, feature) is X'X, and `cross` (batch, feature, channel) is X'Y. `groups`
    (feature,) numbers the features that share a prior variance, and the channels have a prior
    covariance. Both serve the whole batch, and are set by MacKay's evidence updates:

        prior variance <- sum of squared weights / number of weights that the data determine

    What the data do not support is thereby shrunk to nothing.
    """
    channels = cross.shape[-1]
    group_variances = np.full(groups.max() + 1, FIRST_VARIANCE)
    # The channels' prior covariance, as its eigenvalues and eigenvectors.
    spatial_variances = np.ones(channels)
    spatial_axes = np.eye(channels)
    for _ in range(ROUNDS):
        # On the scaled X'X's eigenvectors and on the spatial axes, the weights are independent.
        scale = np.sqrt(group_variances[groups])[:, np.newaxis]
        data_precisions, basis = _eigh(scale * gram * scale.T)
        data_precisions = data_precisions.clip(min=0)[..., np.newaxis]
        posterior_variances = spatial_variances / (1 + data_precisions * spatial_variances)
        rotated = posterior_variances * (basis.mT @ (scale * cross) @ spatial_axes)
        weights = scale * basis @ rotated @ spatial_axes.T

        # From 0 to 1: how far the data, and not the prior, have set each rotated weight.
        determined = data_precisions * posterior_variances
        squares = ((basis @ rotated) ** 2 / spatial_variances).sum(axis=(0, 2))
        group_squares = np.bincount(groups, squares) + TINY
        group_determined = np.bincount(groups, (basis**2 @ determined).sum(axis=(0, 2))) + TINY
        root_determined = np.sqrt(determined.sum(axis=(0, 1))) + TINY
        spatial = scatter(rotated.mT).sum(axis=0) / np.outer(root_determined, root_determined)
        spatial_variances, turn = np.linalg.eigh(spatial)

        # The two priors multiply, so the overall size is kept in the groups' alone.
        largest = max(spatial_variances.max(), TINY)
        group_variances = group_variances * group_squares / group_determined * largest
        spatial_variances = (spatial_variances / largest).clip(min=LEAST_SPATIAL_SHARE)
        spatial_axes = spatial_axes @ turn
    return weights


def _eigh(matrices: Array) -> tuple[Array, Array]:
    """One large matrix is done in single precision, like its features, in half the time."""
    if len(matrices) > 1:
        return np.linalg.eigh(matrices)
    values, vectors = scipy.linalg.eigh(single(matrices[0]), driver="evd", check_finite=False)
    return values[np.newaxis].astype(float), vectors[np.newaxis].astype(float)
