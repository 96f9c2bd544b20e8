"""The calibration-free decoders: CCA, filter-bank CCA, and pdCCA (Wong 2023)."""

from itertools import pairwise
from typing import Any

import numpy as np

from decoders.base import Decoder
from decoders.linalg import (
    Array,
    all_scatters,
    largest_singular_value,
    orthonormal,
    scatter,
    whitener,
)
from decoders.references import components, mixtures, sinusoids

# Bands, harmonics and the step between bands in Hz (Wong, Table III).
TABLE_III = {"sequence": (6, 5, 8.0), "dual": (6, 3, 8.0), "am": (3, 1, 9.0)}
# On fewer samples a slot's own CCA fits any reference, and adds only noise.
SHORTEST_SLOT_SECONDS = 0.25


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
        banded = self._banded(trial)
        if self.paradigm.coding == "single":
            return self.bank.weights @ self._correlations(banded, 0, 0) ** 2
        return self._plain_score(banded)

    def _plain_score(self, banded: Array) -> Array:
        """The root of the summed squares of each slot's band-weighted correlation."""
        slots = self._slots(banded.shape[-1])
        longest = max(stop - first for first, stop in slots)
        scores = [
            self.bank.weights @ self._correlations(banded[..., first:stop], slot, first)
            for slot, (first, stop) in enumerate(slots)
            if stop - first >= min(longest - 1, SHORTEST_SLOT_SECONDS * self.rate)
        ]
        return np.linalg.norm(scores, axis=0)

    def _correlations(self, piece: Array, slot: int, first: int) -> Array:
        """(band, target) canonical correlations of one slot (eq. 2)."""
        stop = first + piece.shape[-1]

        def make() -> tuple[Array, Array]:
            mixture = components(self.paradigm.coding, self.harmonics)
            waves, wave_of_target = self._waves(mixture, slot, first, stop, with_phases=False)
            return orthonormal(waves), wave_of_target

        references, wave_of_target = self._remember(("plain", first, stop), make)
        cross = all_scatters(orthonormal(piece), references)
        return largest_singular_value(cross)[:, wave_of_target]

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

    def _score(self, trial: Array) -> Array:
        return self._plain_score(self._banded(trial)) / self.bank.weights[0]


class PhaseDifferenceCCA(FilterBankCCA):
    """References joined in time share one pair of weights, which fixes their phases (eq. 4).

    `zero_phase` gives the paper's pdCCA0 (eqs. 6, 9, 12).
    """

    name = "pdcca"
    joins_frequencies = True

    def __init__(self, *args: Any, zero_phase: bool = False, **options: Any):
        super().__init__(*args, **options)
        self.zero_phase = zero_phase
        if zero_phase:
            self.name, self.joins_frequencies = self.name.replace("pdcca", "pdcca0"), False

    def _score(self, trial: Array) -> Array:
        return self._joined_score(self._banded(trial))

    def _joined_score(self, banded: Array) -> Array:
        """Eq. 17. Only covariances enter, so the repeats of the trial are never built."""
        slots = self._slots(banded.shape[-1])
        waves, whitening = self._remember(
            ("joined", banded.shape[-1]), lambda: self._joined_references(slots)
        )
        joined = orthonormal(np.concatenate([banded[..., a:b] for a, b in slots], axis=-1))
        pieces = np.split(joined, np.cumsum([b - a for a, b in slots])[:-1], axis=-1)
        cross = np.zeros((len(banded), *whitening.shape[:2], banded.shape[1]))
        for piece, (wave, wave_of_target) in zip(pieces, waves, strict=True):
            cross += all_scatters(piece, wave).mT[:, wave_of_target]
        return self.bank.weights @ largest_singular_value(whitening @ cross)

    def _joined_references(
        self, slots: list[tuple[int, int]]
    ) -> tuple[list[tuple[Array, Array]], Array]:
        """Each slot's waves summed over the blocks, and each target's whitener (eqs. 5, 8, 11)."""
        blocks = mixtures(self.paradigm.coding, self.harmonics)
        waves, products, sums = [], [], []
        for slot, (first, stop) in enumerate(slots):
            made = [self._waves(block, slot, first, stop, not self.zero_phase) for block in blocks]
            by_block, wave_of_target = np.stack([wave for wave, _ in made]), made[0][1]
            waves.append((by_block.sum(axis=0), wave_of_target))
            products.append(scatter(by_block).sum(axis=0)[wave_of_target])
            sums.append(by_block.sum(axis=(0, -1))[wave_of_target, :, np.newaxis])
        samples = len(blocks) * sum(stop - first for first, stop in slots)
        covariance = np.sum(products, axis=0) - scatter(np.sum(sums, axis=0)) / samples
        # The repeated trial has the trial's own covariance, once for each block.
        return waves, whitener(covariance * len(blocks))


class PhaseDifferenceCCAPlus(PhaseDifferenceCCA):
    """pdCCA joined with plain CCA (eq. 18). On sequences, the authors divide CCA by the slots."""

    name = "pdcca+"

    def _score(self, trial: Array) -> Array:
        banded = self._banded(trial)
        slot_count = self.paradigm.frequencies.shape[1] if self.paradigm.code_seconds else 1
        return self._joined_score(banded) + self._plain_score(banded) / slot_count
