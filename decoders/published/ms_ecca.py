"""Multi-stimulus extended CCA (Wong 2020)."""

import numpy as np

from decoders.published.templates import TemplateDecoder, cosine
from decoders.signal.linalg import (
    canonical_pairs,
    centred,
    divide,
    scatter,
    signed_square,
    single,
)
from paradigms.arrays import Array

NEIGHBOURS = 12


class MultiStimulusCCA(TemplateDecoder):
    """One pair of CCA weights for a target and its neighbours in frequency, joined in time."""

    name = "ms-ecca"

    def _fit_filters(self, groups: list[Array]) -> None:
        hz = self.paradigm.frequencies[:, 0]
        nearest = np.argsort(np.abs(hz[:, np.newaxis] - hz), axis=1, kind="stable")[:, :NEIGHBOURS]
        templates, references = self.templates_, self._references(self.templates_.shape[-1])
        spatial, harmonic, _ = canonical_pairs(
            scatter(templates)[:, nearest].sum(axis=2),
            scatter(references)[nearest].sum(axis=1),
            scatter(templates, references)[:, nearest].sum(axis=2),
        )
        self.spatial_filter_, self.reference_filter_ = spatial[..., :1, :], harmonic[..., :1, :]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        samples = banded.shape[-1]
        expected = self._remember(("expected", samples), lambda: self._expected(samples))
        weights = self.spatial_filter_[:, :, 0]
        products = np.vecdot(scatter(expected, single(banded)), weights)
        energy = np.vecdot(weights @ scatter(banded), weights)
        return self.bank.weights @ signed_square(cosine(products, energy, np.ones(1))).sum(axis=0)

    def _expected(self, samples: int) -> Array:
        """(2, band, target, sample) at unit length: the filtered reference, and the template."""
        reference = self.reference_filter_ @ self._references(samples)
        both = centred(np.array([reference, self.spatial_filter_ @ self.templates_[..., :samples]]))
        return single(divide(both, np.linalg.norm(both, axis=-1, keepdims=True))[..., 0, :])
