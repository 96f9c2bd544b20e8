"""CCA (Lin 2007) and filter-bank CCA (Chen 2015). Equation numbers are those of Wong 2023."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from decoders.base import BankSettings, Decoder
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

# Wong's settings for each coding.
TABLE_III = {
    "sequence": BankSettings(bands=6, harmonics=5, step_hz=8.0),
    "dual": BankSettings(bands=6, harmonics=3, step_hz=8.0),
    "am": BankSettings(bands=3, harmonics=1, step_hz=9.0),
}
# On fewer samples a slot's own CCA fits any reference, and adds only noise.
SHORTEST_SLOT_SECONDS = 0.25
# Rounding may have moved a bound by this much.
BOUND_TOLERANCE = 1e-4


class CCAProblem(NamedTuple):
    """The CCAs of eq. 2, each but for its last step. Targets may share a reference.

    `grams` is (band, reference, row, row), and each one's largest eigenvalue is r^2.
    """

    grams: Array
    reference_of_target: Array

    def correlations(self) -> Array:
        """(band, target) r."""
        return largest_root(self.grams)[:, self.reference_of_target]

    def correlations_of(self, targets: Array) -> Array:
        """(band, target) r of these few targets."""
        return largest_root(self.grams[:, self.reference_of_target[targets]])

    def bounds(self) -> Array:
        """(2, band, target): a lower and an upper bound of r, which are quicker to find."""
        return largest_root_bounds(self.grams)[..., self.reference_of_target]


class FilterBankCCA(Decoder):
    """Chen 2015 on single frequencies; on the other codings, Wong's plain CCA (eqs. 7, 10, 16).

    With r_bk the canonical correlation of band b with the sines and cosines of target k's
    harmonics, and w_b the band's weight:

        single frequencies:  score_k = sum_b w_b r_bk^2
        other codings:       score_k = sqrt(sum over the slots of (sum_b w_b r_bk)^2)

    Only a sequence has more than one slot. `slot_window_seconds` uses only the start of each slot,
    as the paper's short windows do.
    """

    name = "fbcca"

    def __init__(self, *args: Any, slot_window_seconds: float | None = None, **options: Any):
        super().__init__(*args, **options)
        self.slot_window_seconds = slot_window_seconds

    def _bank_settings(self) -> BankSettings:
        if self.paradigm.coding not in TABLE_III:
            return super()._bank_settings()
        published = TABLE_III[self.paradigm.coding]
        return published._replace(step_hz=min(published.step_hz, self.paradigm.frequencies.min()))

    def _score(self, trial: Array) -> Array:
        problems = self._problems(self.bank.window(trial, self.start))
        return self._combined([problem.correlations() for problem in problems])

    def predict_cleaned(self, trial: Array) -> int:
        """A score rises with each correlation, so their bounds rule out nearly every target."""
        problems = self._problems(self.bank.window(trial, self.start))
        lower, upper = self._combined([problem.bounds() for problem in problems])
        is_ruled_out = upper < lower.max() - BOUND_TOLERANCE
        candidates = np.flatnonzero(~is_ruled_out)
        if len(candidates) == 1:
            return int(candidates[0])
        scores = self._combined([problem.correlations_of(candidates) for problem in problems])
        return int(candidates[scores.argmax()])

    def _problems(self, banded: Array) -> list[CCAProblem]:
        """One for each slot of a (band, channel, sample) window that is long enough."""
        slots = self._slots(banded.shape[-1])
        longest = max(stop - first for first, stop in slots)
        # Rounding makes slots of one length differ by a sample.
        shortest = min(longest - 1, SHORTEST_SLOT_SECONDS * self.rate)
        return [
            self._slot_problem(banded[..., first:stop], slot, first)
            for slot, (first, stop) in enumerate(slots)
            if stop - first >= shortest
        ]

    def _combined(self, correlations: list[Array]) -> Array:
        """(..., target) scores from each problem's (..., band, target) correlations."""
        if self.paradigm.coding == "single":
            return self.bank.weighted(correlations[0] ** 2)
        return self._plain_score(correlations)

    def _plain_score(self, correlations: list[Array]) -> Array:
        """The root of the summed squares of each slot's band-weighted correlation."""
        return np.linalg.norm(self.bank.weighted(np.array(correlations)), axis=0)

    def _slot_problem(self, piece: Array, slot: int, first: int) -> CCAProblem:
        stop = first + piece.shape[-1]

        def make() -> tuple[Array, Array]:
            mixture = components(self.paradigm.coding, self.harmonics)
            waves, wave_of_target = self._waves(mixture, slot, first, stop, with_phases=False)
            return single(orthonormal(waves)), wave_of_target

        references, wave_of_target = self._remember(("plain", first, stop), make)
        whitened_cross = all_scatters(single(orthonormal(piece)), references)
        return CCAProblem(gram(whitened_cross), wave_of_target)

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
        phases = paradigm.phases if with_phases else np.zeros_like(paradigm.phases)
        # (target, frequency or phase, wave)
        codes = np.stack([paradigm.frequencies, phases], axis=1)[..., part]
        distinct, wave_of_target = np.unique(codes, axis=0, return_inverse=True)
        hz = distinct[:, 0] @ mixture.T
        radians = distinct[:, 1] @ mixture.T
        time = np.arange(first, stop) / self.rate - slot * paradigm.slot_seconds
        return sinusoids(hz, radians, time, self.rate), wave_of_target


class CCA(FilterBankCCA):
    """Lin 2007: one band, and the score is r itself."""

    name = "cca"

    def _bank_settings(self) -> BankSettings:
        return super()._bank_settings()._replace(bands=1)

    def _combined(self, correlations: list[Array]) -> Array:
        return self._plain_score(correlations) / self.bank.weights[0]
