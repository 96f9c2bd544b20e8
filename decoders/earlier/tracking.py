"""Rule 2's weights and delays."""

from collections.abc import Mapping

import numpy as np

from decoders.evidence import CALIBRATION_FREE
from decoders.signal.linalg import Array, log_sum

# One trial can set a model back by this much at most, and its record fades by this factor.
WORST_SETBACK, FADING = 3.0, 0.85
# Any model can go stale, and come back.
CALIBRATION_FREE_FLOOR, FLOOR = 0.01, 0.001
# From one trial to the next, the delay may jump anywhere, or creep by a step.
JUMP_SHARE, CREEP_SHARE = 0.02, 0.02
# Neighbouring samples are less independent than the odds assume.
DELAY_TEMPER = 0.7


class Tracking:
    """A weight for each evidence model, and a belief about the delay of each."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self._records = {name: float(row[-1]) for name, row in arrays.items()}
        self._delays = {name: row[:-1] for name, row in arrays.items()}

    def weights(self) -> dict[str, float]:
        records = np.array(list(self._records.values()))
        floors = [CALIBRATION_FREE_FLOOR if n == CALIBRATION_FREE else FLOOR for n in self._records]
        weights = np.maximum(np.exp(records - log_sum(records)), floors)
        return dict(zip(self._records, (weights / weights.sum()).tolist(), strict=True))

    def delay_belief(self, name: str) -> Array:
        return self._delays[name]

    def update(self, fits: Mapping[str, Array]) -> None:
        """From the (delay,) log-likelihood of a whole trial under each model.

        Rest says nothing of them, so the records change by the certainty that a key was watched,
        as the model that fits best sees it.
        """
        totals = {name: float(log_sum(np.log(self._delays[name]) + fits[name])) for name in fits}
        certainty = max(0.0, 1 - 2 * np.exp(-max(totals.values())))
        for name, fit in fits.items():
            setback = min(max(totals.values()) - totals[name], WORST_SETBACK)
            self._records[name] -= certainty * ((1 - FADING) * self._records[name] + setback)
            belief = self._delays[name] * np.exp(DELAY_TEMPER * (fit - fit.max()))
            crept = np.convolve(belief, [CREEP_SHARE, 1 - 2 * CREEP_SHARE, CREEP_SHARE])[1:-1]
            self._delays[name] = _mixed(crept / crept.sum(), JUMP_SHARE)
        best = max(self._records.values())
        self._records = {name: record - best for name, record in self._records.items()}


def _mixed(belief: Array, even_share: float) -> Array:
    return (1 - even_share) * belief + even_share / len(belief)
