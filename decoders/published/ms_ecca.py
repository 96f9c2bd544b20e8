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

# So many targets, its own included, train each target's weights.
NEIGHBOURS = 12


class MultiStimulusCCA(TemplateDecoder):
    """One pair of CCA weights for a target and its neighbours in frequency, joined in time.

    With u_k and v_k those weights for the templates and for the references, and s(r) = sign(r) r^2:

        score_k = sum_b w_b [s(r(u_k'X, v_k'Y_k)) + s(r(u_k'X, u_k'T_k))]
    """

    name = "ms-ecca"

    def _fit_filters(self, groups: list[Array]) -> None:
        hz = self.paradigm.frequencies[:, 0]
        nearest = np.argsort(np.abs(hz[:, np.newaxis] - hz), axis=1, kind="stable")[:, :NEIGHBOURS]
        templates = self.templates_
        references = self._references(templates.shape[-1])
        spatial, harmonic, _ = canonical_pairs(
            scatter(templates)[:, nearest].sum(axis=2),
            scatter(references)[nearest].sum(axis=1),
            scatter(templates, references)[:, nearest].sum(axis=2),
        )
        self.spatial_filter_ = spatial[..., :1, :]
        self.reference_filter_ = harmonic[..., :1, :]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        samples = banded.shape[-1]
        expected = self._remember(("expected", samples), lambda: self._expected(samples))
        weights = self.spatial_filter_[:, :, 0]
        products = np.vecdot(scatter(expected, single(banded)), weights)
        energy = np.vecdot(weights @ scatter(banded), weights)
        correlations = cosine(products, energy, np.ones(1))
        return self.bank.weights @ signed_square(correlations).sum(axis=0)

    def _expected(self, samples: int) -> Array:
        """(2, band, target, sample) at unit length: the filtered reference, and the template."""
        reference = self.reference_filter_ @ self._references(samples)
        template = self.spatial_filter_ @ self.templates_[..., :samples]
        both = centred(np.array([reference, template]))
        return single(divide(both, np.linalg.norm(both, axis=-1, keepdims=True))[..., 0, :])
