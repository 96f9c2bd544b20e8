"""Ensemble TRCA (Nakanishi 2018)."""

import numpy as np

from decoders.published.templates import TemplateDecoder, cosine
from decoders.signal.linalg import (
    leading_eigenvectors,
    scatter,
    single,
    whitener,
)
from paradigms.arrays import Array


class EnsembleTRCA(TemplateDecoder):
    """Each target's filter makes its trials most alike, and all filters serve every target.

    A filter u maximises the power of u'(sum of the trials) over the summed powers of u'(trial).
    With U all targets' filters side by side, and r taken over both axes:

        score_k = sum_b w_b r(U'X, U'T_k)
    """

    name = "etrca"
    single_frequency_only = False
    trials_per_target = 2
    squares_correlations = False

    def _fit_filters(self, groups: list[Array]) -> None:
        total = np.stack([self._summed_scatter(group) for group in groups], axis=1)
        repeatable = np.stack([scatter(group.sum(axis=1)) for group in groups], axis=1)
        filters = leading_eigenvectors(repeatable, whitener(total))[:, :, 0]
        # The filters enter the correlation only as UU', which is channel by channel.
        self.metric_ = scatter(filters.mT)

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        samples = banded.shape[-1]
        energy = self._remember(("energy", samples), lambda: self._template_energy(samples))
        weighted = banded.mT @ self.metric_
        flat = single(weighted).reshape(len(banded), -1)
        products = np.matvec(self._remember("rows", self._rows)[..., : flat.shape[1]], flat)
        own_energy = np.vecdot(scatter(banded), self.metric_).sum(axis=1, keepdims=True)
        return self.bank.weights @ cosine(products, own_energy, energy)

    def _rows(self) -> Array:
        """The templates as (band, target, sample x channel), in which a window is contiguous.

        Reading them is most of a score's time.
        """
        by_sample = single(self.templates_.mT)
        return by_sample.reshape(*by_sample.shape[:2], -1)

    def _template_energy(self, samples: int) -> Array:
        """(band, target): the squared norm of U'T_k."""
        return np.einsum("btcd,bcd->bt", scatter(self._templates(samples)), self.metric_)
