"""Extended CCA (Chen 2015)."""

import numpy as np

from decoders.published.templates import TemplateDecoder, filtered_correlation
from decoders.signal.linalg import (
    canonical_weights,
    signed_square,
)
from paradigms.arrays import Array


class ExtendedCCA(TemplateDecoder):
    """Correlates the trial with each template under three spatial filters, and adds plain CCA."""

    name = "ecca"

    def _fit_filters(self, groups: list[Array]) -> None:
        references = self._references(self.templates_.shape[-1])
        self.template_filter_ = canonical_weights(self.templates_, references)[0]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        samples = banded.shape[-1]
        templates, each = self._templates(samples), banded[:, np.newaxis]
        to_reference, _, plain = canonical_weights(each, self._references(samples))
        to_template = canonical_weights(each, templates)[0]
        matches = [
            filtered_correlation(weights, banded, templates)
            for weights in (to_reference, to_template, self.template_filter_)
        ]
        return self.bank.weights @ signed_square(np.array([plain, *matches])).sum(axis=0)
