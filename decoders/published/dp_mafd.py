"""Templates for targets that were never calibrated, by DP-MAFD (Wang, eqs. 9 to 21).

Adaptive Fourier decomposition writes each calibrated average as a sum of basis functions of its
flicker's phase theta. A pole in the unit disc sets each function, and all targets share the poles.
Another target's template is the same sum at its own theta. `circle` is exp(j theta) throughout.
"""

from itertools import pairwise

import numpy as np
import scipy

from decoders.abilities import TransfersBetweenTargets
from decoders.base import HARMONICS, BankSettings, NotEnoughCalibration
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

# So many basis functions are found for each channel.
LEVELS = 50
# The paper's alpha, kappa and beta: the share of the energy that the strong levels hold, how many
# interquartile ranges out a coefficient is an outlier, and the share of outliers that rejects one.
ENERGY_SHARE = 0.9
FENCE = 1.5
OUTLIER_SHARE = 0.2
# The poles that are tried: a grid, short of the circle, where the functions would grow too sharp.
LARGEST_RADIUS = 0.95
_AXIS = np.linspace(-0.9, 0.9, 19)
_SQUARE = (_AXIS[:, np.newaxis] + 1j * _AXIS).ravel()
POLES = _SQUARE[np.abs(_SQUARE) < LARGEST_RADIUS]
# The one band begins here, or else this far below the slowest flicker.
LOWER_EDGE_HZ = 7.0
BELOW_FLICKER_HZ = 0.5


def evaluator(pole: Array, circle: Array) -> Array:
    """Eq. 15: the first basis function of a pole."""
    return np.sqrt(1 - np.abs(pole) ** 2) / (1 - pole.conj() * circle)


def blaschke(pole: Array, circle: Array) -> Array:
    """The factor of size 1 that each level passes on to all later basis functions."""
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
    # (target, sample, pole)
    candidates = evaluator(POLES[:, np.newaxis], circle[:, np.newaxis]).conj().mT
    periods = _periods(circle)
    circle = circle[:, np.newaxis]
    remainder = analytic
    poles = []
    coefficients = []
    for level in range(levels):
        if level == 0:
            best = np.zeros(analytic.shape[1], complex)
        else:
            products = [remainder[k, :, span] @ candidates[k, span] for k, span in periods]
            best = POLES[np.sum(np.abs(products) ** 2, axis=0).argmax(axis=-1)]
        pole = best[:, np.newaxis]
        atom = evaluator(pole, circle)
        # A window holds no whole number of periods, so the atom's norm is only near 1.
        coefficient = np.vecdot(atom, remainder) / np.vecdot(atom, atom)
        remainder = (remainder - coefficient[..., np.newaxis] * atom) / blaschke(pole, circle)
        poles.append(best)
        coefficients.append(coefficient)
    return np.stack(poles, axis=-1), np.stack(coefficients, axis=-1)


def _periods(circle: Array) -> list[tuple[int, slice]]:
    """Each period of each target's flicker, as the target and its samples."""
    turns = np.unwrap(np.angle(circle / circle[:, :1])) // (2 * np.pi)
    periods = []
    for target, turn_of_sample in enumerate(turns):
        edges = [0, *np.flatnonzero(np.diff(turn_of_sample)) + 1, len(turn_of_sample)]
        periods += [(target, slice(first, stop)) for first, stop in pairwise(edges)]
    return periods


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
    """Calibrated targets keep their averages; each other one borrows from the nearest.

    The targets that borrow from the same one are a group, with one pair of CCA weights. The score
    is the sum of the signed squares of the six correlations in `_score`.
    """

    name = "dp-mafd"
    trials_per_target = 0

    def _bank_settings(self) -> BankSettings:
        edge_hz = min(LOWER_EDGE_HZ, self.paradigm.frequencies.min() - BELOW_FLICKER_HZ)
        return BankSettings(bands=1, harmonics=HARMONICS, step_hz=edge_hz)

    def fit_templates(self, eeg: Array, targets: Array) -> None:
        known = np.unique(targets[targets != IDLE])
        if not known.size:
            raise NotEnoughCalibration(
                "dp-mafd was given only idle trials. Calibrate a few targets."
            )
        groups = self._by_target(eeg, targets)
        averages = np.stack([groups[target][0].mean(axis=0) for target in known])
        hz = self.paradigm.frequencies
        time = np.arange(averages.shape[-1]) / self.rate
        circle = np.exp(1j * (2 * np.pi * hz * time + self.paradigm.phases))
        poles, coefficients = decompose(scipy.signal.hilbert(averages), circle[known])
        nearest = np.abs(hz - hz[known, 0]).argmin(axis=1)  # eq. 20
        common = np.where(common_levels(coefficients), coefficients, 0)
        templates = constructed(poles, common[nearest], circle)
        templates[known] = averages
        self.templates_ = templates[np.newaxis]
        self._fit_groups(nearest[:, np.newaxis] == nearest)

    def _fit_groups(self, same_group: Array) -> None:
        """`same_group` is (target, target)."""
        templates = self.templates_[0]
        references = self._references(templates.shape[-1])
        spatial, harmonic, _ = canonical_pairs(
            np.tensordot(same_group, scatter(templates), axes=1),
            np.tensordot(same_group, scatter(references), axes=1),
            np.tensordot(same_group, scatter(templates, references), axes=1),
        )
        self.group_filter_ = spatial[np.newaxis, :, :1]
        self.reference_filter_ = harmonic[np.newaxis, :, :1]
        self.template_filter_ = canonical_weights(self.templates_, references)[0]

    def _score(self, trial: Array) -> Array:
        banded = self._window(trial)
        for_each_target = banded[:, np.newaxis]
        templates = self._templates(banded.shape[-1])
        references = self._references(banded.shape[-1])
        to_reference, _, plain = canonical_weights(for_each_target, references)
        wave = self.reference_filter_ @ references
        features = [
            canonical_correlation(self.group_filter_ @ for_each_target, references),
            np.abs(correlation(self.group_filter_[..., 0, :] @ banded, wave[..., 0, :])),
            plain,
            canonical_correlation(for_each_target, templates),
            filtered_correlation(to_reference, banded, templates),
            filtered_correlation(self.template_filter_, banded, templates),
        ]
        return signed_square(np.array(features)).sum(axis=0)[0]
