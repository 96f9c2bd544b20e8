"""Cross-subject transfer of spatial filters and templates (Zhang 2023).

In the paper's symbols, the trial, template and reference filters are u, v and z; a source's two
transferred templates are I and R; the maps from this person's channels onto them are S and T.
"""

import numpy as np

from decoders.abilities import UsesSources
from decoders.published.templates import TemplateDecoder, cosine
from decoders.signal.linalg import (
    centred,
    correlation,
    divide,
    leading_eigenvectors,
    scatter,
    signed_square,
    whitener,
)
from decoders.signal.references import sinusoids
from paradigms.arrays import Array

# Each source adds to the time of a decision, and the paper finds no gain past five.
MOST_SOURCES = 8


def joint_filters(group: Array, references: Array) -> tuple[Array, Array, Array]:
    """Eqs. 2-13: u, v and z, each (band, row), from a target's (band, trial, channel, sample)."""
    bands, _, channels, _ = group.shape
    references = np.broadcast_to(references, (bands, *references.shape))
    objective = scatter(np.concatenate([group.sum(axis=1), group.mean(axis=1), references], axis=1))
    trial, template, reference = (
        slice(channels),
        slice(channels, 2 * channels),
        slice(2 * channels, None),
    )
    within_trials = scatter(group).sum(axis=1)
    objective[:, trial, trial] -= within_trials
    whitening = np.zeros_like(objective)
    whitening[:, trial, trial] = whitener(within_trials)
    for part in (template, reference):
        whitening[:, part, part] = whitener(objective[:, part, part])
    weights = leading_eigenvectors(objective, whitening)[:, 0]
    return weights[:, trial], weights[:, template], weights[:, reference]


def transferred(group: Array, template: Array) -> tuple[Array, Array]:
    """The mean least-squares map onto a (band, row, sample) template, and how well it fits.

    The map is (band, row, channel) (eqs. 18, 19); the fit is the distance d (eqs. 22, 23).
    """
    covariance, cross = scatter(group), scatter(template[:, np.newaxis], group)
    mapping = (cross @ scatter(whitener(covariance).mT)).mean(axis=1)
    products = np.einsum("brc,bjrc->bj", mapping, cross)
    mapped_energy = np.einsum("bcd,bjcd->bj", scatter(mapping.mT), covariance)
    energy = (template**2).sum(axis=(1, 2))[:, np.newaxis]
    return mapping, cosine(products, mapped_energy, energy).sum(axis=1)


class CrossSubjectTransfer(TemplateDecoder, UsesSources):
    """Without sources, only the person's own two features of eq. 26 remain."""

    name = "transfer"
    patterns_: Array | None = None

    @property
    def has_sources(self) -> bool:
        return self.patterns_ is not None

    def _fit_filters(self, groups: list[Array]) -> None:
        self.trial_filter_, template_filter, reference_filter = self._filters(groups)
        references = self._references(self.templates_.shape[-1])
        self.own_patterns_ = np.stack(
            [np.vecmat(template_filter, self.templates_), np.vecmat(reference_filter, references)]
        )
        fitted = [self._fit_source(groups, source) for source in self._source_groups()]
        fitted = sorted(fitted, key=lambda arrays: -arrays[-1].sum())[:MOST_SOURCES]
        if fitted:
            patterns, metrics, energies, distances = map(np.stack, zip(*fitted, strict=True))
            self.patterns_, self.metrics_, self.energies_ = patterns, metrics, energies
            self.contributions_ = divide(distances, distances.sum(axis=0))  # eqs. 24, 25

    def _references(self, samples: int) -> Array:
        """Eq. 1 has no phases, which matters once one target's z meets another's reference."""
        hz = self.paradigm.frequencies * np.arange(1, self.harmonics + 1)
        return centred(sinusoids(hz, 0 * hz, np.arange(1, samples + 1) / self.rate, self.rate))

    def _filters(self, groups: list[Array]) -> list[Array]:
        """u, v and z, each (band, target, row)."""
        references = self._references(groups[0].shape[-1])
        filters = map(joint_filters, groups, references)
        return [np.stack(part, axis=1) for part in zip(*filters, strict=True)]

    def _source_groups(self) -> list[list[Array]]:
        """The trials by target of each source that has every target, all cut to one length."""
        samples = self.start + self.templates_.shape[-1]
        complete = [
            self.preprocessing.source_trials(source, samples)
            for source in self.sources
            if np.isin(range(len(self.paradigm.targets)), source.target).all()
        ]
        samples = min([eeg.shape[-1] for eeg, _ in complete], default=samples)
        return [self._by_target(eeg[..., :samples], targets) for eeg, targets in complete]

    def _fit_source(self, groups: list[Array], source: list[Array]) -> list[Array]:
        """What eqs. 20 and 21 need of one source, each as (kind of template, band, target, ...).

        These are the template mapped back onto this person's channels, S S', the template's
        energy about its mean for every window length, and the distance.
        """
        samples = source[0].shape[-1]
        # The ensemble of filters enters only as v'v, so its square root stands in for it.
        template_filters, reference_filters = (
            np.linalg.qr(filters, mode="r") for filters in self._filters(source)[1:]
        )
        rows = []
        for own, theirs, reference in zip(groups, source, self._references(samples), strict=True):
            own = centred(own[..., :samples])
            for template in (template_filters @ theirs.mean(axis=1), reference_filters @ reference):
                mapping, distance = transferred(own, template)
                squares, sums = np.cumsum(template**2, axis=-1), np.cumsum(template, axis=-1)
                energy = (squares - sums**2 / np.arange(1, samples + 1)).sum(axis=1)
                pattern = (mapping.mT @ template).astype(np.float32)
                rows.append((pattern, scatter(mapping.mT), energy, distance))
        parts = (np.stack(part) for part in zip(*rows, strict=True))
        return [np.moveaxis(part.reshape(-1, 2, *part.shape[1:]), 0, 2).copy() for part in parts]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        own = correlation(self.trial_filter_ @ banded, self.own_patterns_[..., : banded.shape[-1]])
        features = [*own, *self._source_features(banded)]
        return self.bank.weights @ signed_square(np.array(features)).sum(axis=0)  # eqs. 27, 30

    def _source_features(self, banded: Array) -> list[Array]:
        """The first two rows of eq. 26, each (band, target)."""
        if self.patterns_ is None:
            return []
        samples = min(banded.shape[-1], self.patterns_.shape[-1])
        banded = centred(banded[..., :samples])
        window = banded.astype(np.float32)[:, np.newaxis]
        products = np.vecdot(self.patterns_[..., :samples], window).sum(axis=-1)
        mapped_energy = np.einsum("nkbtcd,bcd->nkbt", self.metrics_, scatter(banded))
        matches = cosine(products, mapped_energy, self.energies_[..., samples - 1])
        return list((self.contributions_ * matches).sum(axis=0))
