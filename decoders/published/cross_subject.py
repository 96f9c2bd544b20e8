"""Cross-subject transfer of spatial filters and templates (Zhang 2023).

In the paper's symbols, the trial, template and reference filters are u, v and z; a source's two
transferred templates are I and R; the maps from this person's channels onto them are S and T.
"""

from typing import NamedTuple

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


class Filters(NamedTuple):
    """u, v and z, each (band, row) for one target, or (band, target, row) for all."""

    trial: Array
    template: Array
    reference: Array


class SourceFit(NamedTuple):
    """What eqs. 20 to 23 need of one source. Each is (I or R, band, target, ...).

    With S the map onto such a template: `pattern` (channel, sample) is the template mapped back
    onto this person's channels, `metric` (channel, channel) is S S', and `energy` (sample,) is the
    template's about its mean, for each length of window. `distance` is d.
    """

    pattern: Array
    metric: Array
    energy: Array
    distance: Array


def joint_filters(group: Array, references: Array) -> Filters:
    """Eqs. 2 to 13, from a target's (band, trial, channel, sample) trials.

    u, v and z together maximise the covariances among the trials, their mean and the references.
    """
    bands, _, channels, _ = group.shape
    references = np.broadcast_to(references, (bands, *references.shape))
    objective = scatter(np.concatenate([group.sum(axis=1), group.mean(axis=1), references], axis=1))
    trial = slice(channels)
    template = slice(channels, 2 * channels)
    reference = slice(2 * channels, None)
    within_trials = scatter(group).sum(axis=1)
    objective[:, trial, trial] -= within_trials
    whitening = np.zeros_like(objective)
    whitening[:, trial, trial] = whitener(within_trials)
    for part in (template, reference):
        whitening[:, part, part] = whitener(objective[:, part, part])
    weights = leading_eigenvectors(objective, whitening)[:, 0]
    return Filters(weights[:, trial], weights[:, template], weights[:, reference])


def transferred(group: Array, template: Array) -> tuple[Array, Array]:
    """The mean least-squares map onto a (band, row, sample) template, and how well it fits.

    The map is (band, row, channel) (eqs. 18, 19); the fit is the distance d (eqs. 22, 23).
    """
    covariance = scatter(group)
    cross = scatter(template[:, np.newaxis], group)
    mapping = (cross @ scatter(whitener(covariance).mT)).mean(axis=1)
    products = np.einsum("brc,bjrc->bj", mapping, cross)
    mapped_energy = np.einsum("bcd,bjcd->bj", scatter(mapping.mT), covariance)
    energy = (template**2).sum(axis=(1, 2))[:, np.newaxis]
    return mapping, cosine(products, mapped_energy, energy).sum(axis=1)


def _fit_template(group: Array, template: Array) -> SourceFit:
    """For one target and one (band, row, sample) template, so each part is (band, ...)."""
    mapping, distance = transferred(group, template)
    sums = np.cumsum(template, axis=-1)
    squares = np.cumsum(template**2, axis=-1)
    energy = (squares - sums**2 / np.arange(1, template.shape[-1] + 1)).sum(axis=1)
    pattern = (mapping.mT @ template).astype(np.float32)
    return SourceFit(pattern, scatter(mapping.mT), energy, distance)


def _by_kind(parts: list[Array]) -> Array:
    """(I or R, band, target, ...) from (band, ...) parts, listed as I and R of each target."""
    by_target = np.stack(parts).reshape(-1, 2, *parts[0].shape)
    return np.moveaxis(by_target, 0, 2).copy()


class CrossSubjectTransfer(TemplateDecoder, UsesSources):
    """Adds the signed squares of four correlations in each band (eqs. 26, 27 and 30).

    Two are with the sources' I and R, each a mean over the sources that is weighted by how well
    they fit this person. The others are r(u'X, v'T_k) and r(u'X, z'Y_k), and without sources only
    those remain.
    """

    name = "transfer"
    patterns_: Array | None = None

    @property
    def has_sources(self) -> bool:
        return self.patterns_ is not None

    def _fit_filters(self, groups: list[Array]) -> None:
        filters = self._filters(groups)
        references = self._references(self.templates_.shape[-1])
        self.trial_filter_ = filters.trial
        self.own_patterns_ = np.stack(
            [np.vecmat(filters.template, self.templates_), np.vecmat(filters.reference, references)]
        )
        fits = [self._fit_source(groups, source) for source in self._source_groups()]
        best = sorted(fits, key=lambda fit: -fit.distance.sum())[:MOST_SOURCES]
        if not best:
            return
        self.patterns_ = np.stack([fit.pattern for fit in best])
        self.metrics_ = np.stack([fit.metric for fit in best])
        self.energies_ = np.stack([fit.energy for fit in best])
        distances = np.stack([fit.distance for fit in best])
        self.contributions_ = divide(distances, distances.sum(axis=0))  # eqs. 24, 25

    def _references(self, samples: int) -> Array:
        """Eq. 1 has no phases, which matters once one target's z meets another's reference."""
        hz = self.paradigm.frequencies * np.arange(1, self.harmonics + 1)
        time = np.arange(1, samples + 1) / self.rate
        return centred(sinusoids(hz, np.zeros_like(hz), time, self.rate))

    def _filters(self, groups: list[Array]) -> Filters:
        references = self._references(groups[0].shape[-1])
        by_target = [joint_filters(*pair) for pair in zip(groups, references, strict=True)]
        return Filters(
            trial=np.stack([filters.trial for filters in by_target], axis=1),
            template=np.stack([filters.template for filters in by_target], axis=1),
            reference=np.stack([filters.reference for filters in by_target], axis=1),
        )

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

    def _fit_source(self, groups: list[Array], source: list[Array]) -> SourceFit:
        """From this person's trials and the source's, both by target."""
        samples = source[0].shape[-1]
        filters = self._filters(source)
        # The ensemble of filters enters only as v'v, so its square root stands in for it.
        template_filters = np.linalg.qr(filters.template, mode="r")
        reference_filters = np.linalg.qr(filters.reference, mode="r")
        fits = []
        for own, theirs, reference in zip(groups, source, self._references(samples), strict=True):
            own = centred(own[..., :samples])
            fits.append(_fit_template(own, template_filters @ theirs.mean(axis=1)))
            fits.append(_fit_template(own, reference_filters @ reference))
        return SourceFit(
            pattern=_by_kind([fit.pattern for fit in fits]),
            metric=_by_kind([fit.metric for fit in fits]),
            energy=_by_kind([fit.energy for fit in fits]),
            distance=_by_kind([fit.distance for fit in fits]),
        )

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        own = correlation(self.trial_filter_ @ banded, self.own_patterns_[..., : banded.shape[-1]])
        features = [*own, *self._source_features(banded)]
        return self.bank.weights @ signed_square(np.array(features)).sum(axis=0)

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
