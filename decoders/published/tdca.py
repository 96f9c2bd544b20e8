"""Task-discriminant component analysis (Liu 2021)."""

import numpy as np

from decoders.published.templates import TemplateDecoder, cosine
from decoders.signal.linalg import (
    centred,
    leading_eigenvectors,
    orthonormal,
    scatter,
    whitener,
)
from paradigms.arrays import Array

# The delayed copies of the EEG that are added as channels, and the filters that are kept.
DELAYS = 2
COMPONENTS = 8


class TDCA(TemplateDecoder):
    """Discriminant filters over delayed copies of the EEG, joined with its reference projection.

    With X~ the trial and its delayed copies, and P_k the projection onto Y_k, a trial becomes
    [X~, X~ P_k]. The filters U maximise the scatter between the targets' means over that within
    them, and r is taken over both axes:

        score_k = sum_b w_b r(U'[X~, X~ P_k], U'[T~_k, T~_k P_k])
    """

    name = "tdca"
    trials_per_target = 2
    squares_correlations = False

    def _fit_filters(self, groups: list[Array]) -> None:
        bases = orthonormal(self._references(self.templates_.shape[-1]))
        means = []
        within = []
        for group, basis in zip(groups, bases, strict=True):
            delayed = _with_delays(group)
            joined = np.concatenate([delayed, scatter(delayed, basis) @ basis], axis=-1)
            mean = joined.mean(axis=1)
            means.append(mean)
            within.append(self._summed_scatter(joined - mean[:, np.newaxis]))
        between = scatter(means - np.mean(means, axis=0)).sum(axis=0)
        self.filters_ = leading_eigenvectors(between, whitener(np.sum(within, axis=0)), COMPONENTS)

    def _score(self, trial: Array) -> Array:
        features = self.filters_ @ _with_delays(self._window(trial))
        samples = features.shape[-1]
        bases, patterns, energy = self._remember(("patterns", samples), lambda: self._cut(samples))
        projected = scatter(features[:, np.newaxis], bases)
        plain_energy = (features**2).sum(axis=(1, 2))[:, np.newaxis]
        own_energy = plain_energy + (projected**2).sum(axis=(2, 3))
        products = np.matvec(patterns, features.reshape(len(features), -1).astype(np.float32))
        return self.bank.weights @ cosine(products, own_energy, energy)

    def _cut(self, samples: int) -> tuple[Array, Array, Array]:
        """For a window: the references' bases, each U'(T~ + T~ P), and the energy of U'[T~, T~ P].

        A projection is its own square, so the product of X~ with that sum is that of both halves.
        """
        bases = orthonormal(self._references(samples))
        templates = self.filters_[:, np.newaxis] @ _with_delays(self._templates(samples))
        patterns = templates + scatter(templates, bases) @ bases
        energy = (patterns * templates).sum(axis=(2, 3))
        return bases, patterns.reshape(*energy.shape, -1).astype(np.float32), energy


def _with_delays(eeg: Array) -> Array:
    """Shifted copies as further channels. Zeros stand in for samples after the window."""
    padded = np.concatenate([eeg, np.zeros((*eeg.shape[:-1], DELAYS))], axis=-1)
    copies = [padded[..., delay : delay + eeg.shape[-1]] for delay in range(DELAYS + 1)]
    return centred(np.concatenate(copies, axis=-2))
