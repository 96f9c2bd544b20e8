"""Phase-difference-constrained CCA, for targets with several frequencies (Wong 2023)."""

from typing import Any, NamedTuple

import numpy as np

from decoders.abilities import JoinsFrequencies
from decoders.published.cca import CCAProblem, FilterBankCCA
from decoders.signal.linalg import (
    gram,
    orthonormal,
    scatter,
    single,
    whitener,
)
from decoders.signal.references import mixtures
from paradigms.arrays import Array


class JoinedReferences(NamedTuple):
    """What the joined CCA needs of the references, for one length of window.

    For each slot, `waves` has the distinct (wave, row, sample) references, summed over the blocks,
    and `wave_of_target` says which each target has. `whitening` is (target, row, row).
    """

    waves: list[Array]
    wave_of_target: list[Array]
    whitening: Array


class PhaseDifferenceCCA(FilterBankCCA, JoinsFrequencies):
    """References joined in time share one pair of weights, which fixes their phases (eq. 4).

    The trial is repeated once for each block of references, or a sequence's slots follow each
    other, and one CCA spans them all. With r_bk its correlation in band b (eq. 17):

        score_k = sum_b w_b r_bk

    `zero_phase` gives the paper's pdCCA0 (eqs. 6, 9, 12).
    """

    name = "pdcca"

    def __init__(self, *args: Any, zero_phase: bool = False, **options: Any):
        super().__init__(*args, **options)
        self.zero_phase = zero_phase
        if zero_phase:
            self.name = self.name.replace("pdcca", "pdcca0")

    def _problems(self, banded: Array) -> list[CCAProblem]:
        """Only covariances enter, so the repeats of the trial are never built."""
        bands, channels, samples = banded.shape
        slots = self._slots(samples)
        references = self._remember(("joined", samples), lambda: self._joined_references(slots))
        used = np.concatenate([banded[..., first:stop] for first, stop in slots], axis=-1)
        rows = single(orthonormal(used)).reshape(bands * channels, -1)
        slot_ends = np.cumsum([stop - first for first, stop in slots])
        by_slot = []
        for slot, piece in enumerate(np.split(rows, slot_ends[:-1], axis=-1)):
            waves = references.waves[slot]
            products = scatter(waves.reshape(-1, waves.shape[-1]), piece)
            by_slot.append(products.reshape(*waves.shape[:2], -1)[references.wave_of_target[slot]])
        # (target, row, band x channel), and then (band, target, row, channel)
        white = references.whitening @ sum(by_slot)
        by_band = np.moveaxis(white.reshape(*white.shape[:2], bands, channels), 2, 0)
        return [CCAProblem(gram(by_band), np.arange(len(white)))]

    def _combined(self, correlations: list[Array]) -> Array:
        return self.bank.weighted(correlations[0])

    def _joined_references(self, slots: list[tuple[int, int]]) -> JoinedReferences:
        """Eqs. 5, 8 and 11."""
        blocks = mixtures(self.paradigm.coding, self.harmonics)
        waves = []
        waves_of_targets = []
        products = []
        sums = []
        for slot, (first, stop) in enumerate(slots):
            made = [self._waves(block, slot, first, stop, not self.zero_phase) for block in blocks]
            by_block = np.stack([wave for wave, _ in made])
            _, wave_of_target = made[0]
            waves.append(single(by_block.sum(axis=0)))
            waves_of_targets.append(wave_of_target)
            products.append(scatter(by_block).sum(axis=0)[wave_of_target])
            sums.append(by_block.sum(axis=(0, -1))[wave_of_target, :, np.newaxis])
        samples = len(blocks) * sum(stop - first for first, stop in slots)
        covariance = np.sum(products, axis=0) - scatter(np.sum(sums, axis=0)) / samples
        # The repeated trial has the trial's own covariance, once for each block.
        whitening = single(whitener(covariance * len(blocks)))
        return JoinedReferences(waves, waves_of_targets, whitening)


class PhaseDifferenceCCAPlus(PhaseDifferenceCCA):
    """pdCCA joined with plain CCA (eq. 18). On sequences, the authors divide CCA by the slots:

    score_k = pdCCA's score_k + plain CCA's score_k / slots
    """

    name = "pdcca+"

    def _problems(self, banded: Array) -> list[CCAProblem]:
        return super()._problems(banded) + FilterBankCCA._problems(self, banded)

    def _combined(self, correlations: list[Array]) -> Array:
        slot_count = self.paradigm.frequencies.shape[1] if self.paradigm.code_seconds else 1
        return super()._combined(correlations) + self._plain_score(correlations[1:]) / slot_count
