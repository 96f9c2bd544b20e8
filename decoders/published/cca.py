"""CCA (Lin 2007) and filter-bank CCA (Chen 2015). Equation numbers are those of Wong 2023."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from decoders.base import Decoder
from decoders.signal.linalg import (
    all_scatters,
    gram,
    largest_root,
    largest_root_bounds,
    orthonormal,
    single,
)
from decoders.signal.references import components, sinusoids
from paradigms.arrays import Array

# Bands, harmonics and the step between bands in Hz (Wong, Table III).
TABLE_III = {"sequence": (6, 5, 8.0), "dual": (6, 3, 8.0), "am": (3, 1, 9.0)}
# On fewer samples a slot's own CCA fits any reference, and adds only noise.
SHORTEST_SLOT_SECONDS = 0.25
# Rounding may have moved a bound by this much.
BOUND_TOLERANCE = 1e-4


class Problem(NamedTuple):
    """The CCAs of eq. 2, each but for its last step. Targets may share a reference.

    `grams` is (band, reference, row, row), and each one's largest eigenvalue is r^2.
    """

    grams: Array
    reference_of_target: Array


class FilterBankCCA(Decoder):
    """Chen 2015 on single frequencies; on the other codings, Wong's plain CCA (eqs. 7, 10, 16).

    `slot_window_seconds` uses only the start of each slot, as the paper's short windows do.
    """

    name = "fbcca"

    def __init__(self, *args: Any, slot_window_seconds: float | None = None, **options: Any):
        super().__init__(*args, **options)
        self.slot_window_seconds = slot_window_seconds

    def _bank_settings(self) -> tuple[int, int, float]:
        if self.paradigm.coding not in TABLE_III:
            return super()._bank_settings()
        bands, harmonics, step_hz = TABLE_III[self.paradigm.coding]
        return bands, harmonics, min(step_hz, self.paradigm.frequencies.min())

    def _score(self, trial: Array) -> Array:
        problems = self._problems(self.bank.window(trial, self.start))
        return self._combined([largest_root(grams)[:, index] for grams, index in problems])

    def predict_cleaned(self, trial: Array) -> int:
        """A score rises with each correlation, so their bounds rule out nearly every target."""
        problems = self._problems(self.bank.window(trial, self.start))
        bounds = [largest_root_bounds(grams)[..., index] for grams, index in problems]
        lower, upper = self._combined(bounds)
        left = np.flatnonzero(~(upper < lower.max() - BOUND_TOLERANCE))
        if len(left) == 1:
            return int(left[0])
        exact = [largest_root(grams[:, index[left]]) for grams, index in problems]
        return int(left[self._combined(exact).argmax()])

    def _problems(self, banded: Array) -> list[Problem]:
        """One for each slot."""
        slots = self._slots(banded.shape[-1])
        longest = max(stop - first for first, stop in slots)
        return [
            self._slot_problem(banded[..., first:stop], slot, first)
            for slot, (first, stop) in enumerate(slots)
            if stop - first >= min(longest - 1, SHORTEST_SLOT_SECONDS * self.rate)
        ]

    def _combined(self, correlations: list[Array]) -> Array:
        """(..., target) scores from each problem's (..., band, target) correlations."""
        if self.paradigm.coding == "single":
            return self.bank.weighted(correlations[0] ** 2)
        return self._plain_score(correlations)

    def _plain_score(self, correlations: list[Array]) -> Array:
        """The root of the summed squares of each slot's band-weighted correlation."""
        return np.linalg.norm(self.bank.weighted(np.array(correlations)), axis=0)

    def _slot_problem(self, piece: Array, slot: int, first: int) -> Problem:
        stop = first + piece.shape[-1]

        def make() -> tuple[Array, Array]:
            mixture = components(self.paradigm.coding, self.harmonics)
            waves, wave_of_target = self._waves(mixture, slot, first, stop, with_phases=False)
            return single(orthonormal(waves)), wave_of_target

        references, wave_of_target = self._remember(("plain", first, stop), make)
        return Problem(gram(all_scatters(single(orthonormal(piece)), references)), wave_of_target)

    def _slots(self, samples: int) -> list[tuple[int, int]]:
        """The first and the stop sample of each slot that the window reaches."""
        if self.paradigm.coding != "sequence":
            return [(0, samples)]
        slot_count = self.paradigm.frequencies.shape[1]
        edges = np.round(np.arange(slot_count + 1) * self.paradigm.slot_seconds * self.rate)
        used = round(self.slot_window_seconds * self.rate) if self.slot_window_seconds else samples
        return [
            (int(first), int(min(stop, first + used, samples)))
            for first, stop in pairwise(edges)
            if first < samples
        ]

    def _waves(
        self, mixture: Array, slot: int, first: int, stop: int, with_phases: bool
    ) -> tuple[Array, Array]:
        """The distinct (wave, row, sample) references of a slot, and which one each target has."""
        paradigm = self.paradigm
        part = slice(slot, slot + 1) if paradigm.coding == "sequence" else slice(None)
        codes = np.stack([paradigm.frequencies, paradigm.phases * with_phases], axis=1)[..., part]
        distinct, wave_of_target = np.unique(codes, axis=0, return_inverse=True)
        hz, phases = distinct[:, 0] @ mixture.T, distinct[:, 1] @ mixture.T
        time = np.arange(first, stop) / self.rate - slot * paradigm.slot_seconds
        return sinusoids(hz, phases, time, self.rate), wave_of_target


class CCA(FilterBankCCA):
    """Lin 2007: one band."""

    name = "cca"

    def _bank_settings(self) -> tuple[int, int, float]:
        return 1, *super()._bank_settings()[1:]

    def _combined(self, correlations: list[Array]) -> Array:
        return self._plain_score(correlations) / self.bank.weights[0]
