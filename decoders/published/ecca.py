"""Extended CCA (Chen 2015)."""

import numpy as np

from decoders.published.templates import TemplateDecoder, filtered_correlation
from decoders.signal.linalg import (
    canonical_weights,
    signed_square,
)
from paradigms.arrays import Array


class ExtendedCCA(TemplateDecoder):
    """Correlates the trial with each template under three spatial filters, and adds plain CCA.

    The filters u are the first CCA weights of X with Y_k, of X with T_k, and of T_k with Y_k. With
    s(r) = sign(r) r^2:

        score_k = sum_b w_b [s(CCA(X, Y_k)) + sum_u s(r(u'X, u'T_k))]
    """

    name = "ecca"

    def _fit_filters(self, groups: list[Array]) -> None:
        references = self._references(self.templates_.shape[-1])
        self.template_filter_ = canonical_weights(self.templates_, references)[0]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        samples = banded.shape[-1]
        templates = self._templates(samples)
        for_each_target = banded[:, np.newaxis]
        to_reference, _, plain = canonical_weights(for_each_target, self._references(samples))
        to_template = canonical_weights(for_each_target, templates)[0]
        matches = [
            filtered_correlation(weights, banded, templates)
            for weights in (to_reference, to_template, self.template_filter_)
        ]
        return self.bank.weights @ signed_square(np.array([plain, *matches])).sum(axis=0)
