"""Phase-difference-constrained CCA, for targets with several frequencies (Wong 2023)."""

from typing import Any

import numpy as np

from decoders.abilities import JoinsFrequencies
from decoders.published.cca import FilterBankCCA, Problem
from decoders.signal.linalg import (
    gram,
    orthonormal,
    scatter,
    single,
    whitener,
)
from decoders.signal.references import mixtures
from paradigms.arrays import Array


class PhaseDifferenceCCA(FilterBankCCA, JoinsFrequencies):
    """References joined in time share one pair of weights, which fixes their phases (eq. 4).

    `zero_phase` gives the paper's pdCCA0 (eqs. 6, 9, 12).
    """

    name = "pdcca"

    def __init__(self, *args: Any, zero_phase: bool = False, **options: Any):
        super().__init__(*args, **options)
        self.zero_phase = zero_phase
        if zero_phase:
            self.name = self.name.replace("pdcca", "pdcca0")

    def _problems(self, banded: Array) -> list[Problem]:
        """Only covariances enter, so the repeats of the trial are never built."""
        slots = self._slots(banded.shape[-1])
        waves, whitening = self._remember(
            ("joined", banded.shape[-1]), lambda: self._joined_references(slots)
        )
        joined = orthonormal(np.concatenate([banded[..., a:b] for a, b in slots], axis=-1))
        rows = single(joined).reshape(-1, joined.shape[-1])
        pieces = np.split(rows, np.cumsum([b - a for a, b in slots])[:-1], axis=-1)
        # (target, row, band x channel)
        cross = sum(
            scatter(wave.reshape(-1, wave.shape[-1]), piece).reshape(*wave.shape[:2], -1)[index]
            for piece, (wave, index) in zip(pieces, waves, strict=True)
        )
        white = (whitening @ cross).reshape(*whitening.shape[:2], *banded.shape[:2])
        return [Problem(gram(np.moveaxis(white, 2, 0)), np.arange(len(whitening)))]

    def _combined(self, correlations: list[Array]) -> Array:
        """Eq. 17."""
        return self.bank.weighted(correlations[0])

    def _joined_references(
        self, slots: list[tuple[int, int]]
    ) -> tuple[list[tuple[Array, Array]], Array]:
        """Each slot's waves summed over the blocks, and each target's whitener (eqs. 5, 8, 11)."""
        blocks = mixtures(self.paradigm.coding, self.harmonics)
        waves, products, sums = [], [], []
        for slot, (first, stop) in enumerate(slots):
            made = [self._waves(block, slot, first, stop, not self.zero_phase) for block in blocks]
            by_block, wave_of_target = np.stack([wave for wave, _ in made]), made[0][1]
            waves.append((single(by_block.sum(axis=0)), wave_of_target))
            products.append(scatter(by_block).sum(axis=0)[wave_of_target])
            sums.append(by_block.sum(axis=(0, -1))[wave_of_target, :, np.newaxis])
        samples = len(blocks) * sum(stop - first for first, stop in slots)
        covariance = np.sum(products, axis=0) - scatter(np.sum(sums, axis=0)) / samples
        # The repeated trial has the trial's own covariance, once for each block.
        return waves, single(whitener(covariance * len(blocks)))


class PhaseDifferenceCCAPlus(PhaseDifferenceCCA):
    """pdCCA joined with plain CCA (eq. 18). On sequences, the authors divide CCA by the slots."""

    name = "pdcca+"

    def _problems(self, banded: Array) -> list[Problem]:
        return super()._problems(banded) + FilterBankCCA._problems(self, banded)

    def _combined(self, correlations: list[Array]) -> Array:
        slot_count = self.paradigm.frequencies.shape[1] if self.paradigm.code_seconds else 1
        return super()._combined(correlations) + self._plain_score(correlations[1:]) / slot_count
