"""Templates for targets that were never calibrated, by DP-MAFD (Wang, eqs. 9 to 21)."""

from itertools import pairwise

import numpy as np
import scipy

from decoders.abilities import TransfersBetweenTargets
from decoders.base import HARMONICS, NotEnoughCalibration
from decoders.published.templates import TemplateDecoder, filtered_correlation
from decoders.signal.linalg import (
    canonical_correlation,
    canonical_pairs,
    canonical_weights,
    correlation,
    scatter,
    signed_square,
)
from decoders.trials import IDLE
from paradigms.arrays import Array

LEVELS = 50
ENERGY_SHARE, FENCE, OUTLIER_SHARE = 0.9, 1.5, 0.2  # alpha, kappa, beta
_AXIS = np.linspace(-0.9, 0.9, 19)
_SQUARE = (_AXIS[:, np.newaxis] + 1j * _AXIS).ravel()
POLES = _SQUARE[np.abs(_SQUARE) < 0.95]


def evaluator(pole: Array, circle: Array) -> Array:
    """Eq. 15, where `circle` is exp(j theta)."""
    return np.sqrt(1 - np.abs(pole) ** 2) / (1 - pole.conj() * circle)


def blaschke(pole: Array, circle: Array) -> Array:
    return (circle - pole) / (1 - pole.conj() * circle)


def basis(poles: Array, circle: Array) -> Array:
    """Eq. 3: (..., level, sample) from (..., level) poles."""
    poles = poles[..., np.newaxis]
    factors = blaschke(poles, circle)
    return evaluator(poles, circle) * np.cumprod(factors, axis=-2) * factors.conj()


def decompose(analytic: Array, circle: Array, levels: int = LEVELS) -> tuple[Array, Array]:
    """Poles (channel, level) and coefficients (target, channel, level) (eqs. 13 to 16).

    `analytic` is (target, channel, sample) and `circle` (target, sample). A pole maximises eq. 16's
    energy by period, which decodes better than the whole-window magnitudes of the authors' program.
    """
    candidates = evaluator(POLES[:, np.newaxis], circle[:, np.newaxis]).conj().mT
    turns = np.unwrap(np.angle(circle / circle[:, :1])) // (2 * np.pi)
    edges = [[0, *np.flatnonzero(np.diff(row)) + 1, len(row)] for row in turns]
    periods = [(j, slice(*span)) for j, row in enumerate(edges) for span in pairwise(row)]
    circle, remainder = circle[:, np.newaxis], analytic
    poles, coefficients = [], []
    for level in range(levels):
        energies = [np.abs(remainder[j, :, span] @ candidates[j, span]) ** 2 for j, span in periods]
        best = POLES[np.sum(energies, axis=0).argmax(axis=-1)]
        pole = (best if level else np.zeros_like(best))[:, np.newaxis]
        atom = evaluator(pole, circle)
        # A window holds no whole number of periods, so the atom's norm is only near 1.
        coefficient = np.vecdot(atom, remainder) / np.vecdot(atom, atom)
        remainder = (remainder - coefficient[..., np.newaxis] * atom) / blaschke(pole, circle)
        poles.append(pole[:, 0])
        coefficients.append(coefficient)
    return np.stack(poles, axis=-1), np.stack(coefficients, axis=-1)


def common_levels(coefficients: Array) -> Array:
    """(channel, level): the strong levels (eq. 18) whose size the targets agree on (eq. 19)."""
    size = np.abs(coefficients)
    before = np.cumsum(size**2, axis=-1) - size**2
    strong = (before < ENERGY_SHARE * (size**2).sum(axis=-1, keepdims=True)).all(axis=0)
    lower, upper = np.percentile(size, [25, 75], axis=0)
    reach = FENCE * (upper - lower)
    outliers = ((size < lower - reach) | (size > upper + reach)).sum(axis=0)
    return strong & (outliers < OUTLIER_SHARE * len(size))


def constructed(poles: Array, coefficients: Array, circle: Array) -> Array:
    """Eq. 21: (target, channel, sample) from the coefficients that each target borrows."""
    borrowed = zip(coefficients, circle, strict=True)
    return np.stack([np.vecmat(a.conj(), basis(poles, z)).real for a, z in borrowed])


class StimulusTransfer(TemplateDecoder, TransfersBetweenTargets):
    """Calibrated targets keep their averages; each other one borrows from the nearest."""

    name = "dp-mafd"

    def _bank_settings(self) -> tuple[int, int, float]:
        return 1, HARMONICS, min(7.0, self.paradigm.frequencies.min() - 0.5)

    def fit_templates(self, eeg: Array, targets: Array) -> None:
        known = np.unique(targets[targets != IDLE])
        if not known.size:
            raise NotEnoughCalibration(
                "dp-mafd was given only idle trials. Calibrate a few targets."
            )
        groups = self._by_target(eeg, targets)
        averages = np.stack([groups[target][0].mean(axis=0) for target in known])
        hz, time = self.paradigm.frequencies, np.arange(averages.shape[-1]) / self.rate
        circle = np.exp(1j * (2 * np.pi * hz * time + self.paradigm.phases))
        poles, coefficients = decompose(scipy.signal.hilbert(averages), circle[known])
        nearest = np.abs(hz - hz[known, 0]).argmin(axis=1)  # eq. 20
        templates = constructed(
            poles, (coefficients * common_levels(coefficients))[nearest], circle
        )
        templates[known] = averages
        self.templates_ = templates[np.newaxis]
        self._fit_groups(nearest[:, np.newaxis] == nearest)

    def _fit_groups(self, same_group: Array) -> None:
        templates, references = self.templates_[0], self._references(self.templates_.shape[-1])
        covariances = scatter(templates), scatter(references), scatter(templates, references)
        spatial, harmonic, _ = canonical_pairs(
            *(np.tensordot(same_group, covariance, axes=1) for covariance in covariances)
        )
        self.group_filter_, self.reference_filter_ = spatial[None, :, :1], harmonic[None, :, :1]
        self.template_filter_ = canonical_weights(self.templates_, references)[0]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        samples, each = banded.shape[-1], banded[:, np.newaxis]
        templates, references = self._templates(samples), self._references(samples)
        to_reference, _, plain = canonical_weights(each, references)
        wave = self.reference_filter_ @ references
        features = [
            canonical_correlation(self.group_filter_ @ each, references),
            np.abs(correlation(self.group_filter_[..., 0, :] @ banded, wave[..., 0, :])),
            plain,
            canonical_correlation(each, templates),
            filtered_correlation(to_reference, banded, templates),
            filtered_correlation(self.template_filter_, banded, templates),
        ]
        return signed_square(np.array(features)).sum(axis=0)[0]
