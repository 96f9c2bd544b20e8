"""Whose evidence explains today's EEG, and at which delay (docs/methods.md, eq. 11)."""

from collections.abc import Mapping

import numpy as np

from decoders.evidence import CALIBRATION_FREE, Evidence
from decoders.signal.linalg import log_sum
from paradigms.arrays import Array

# From one trial to the next, the best model or the delay changes this often.
CHANGE_SHARE = 0.02
# Samples are less independent than the odds assume, so a trial's likelihood counts to this power.
TEMPER = 0.5
# At the start, what was stored still holds this often: a model's templates, and their delay.
UNCHANGED_SHARE = 0.7


class Tracking:
    """Fixed-share tracking of the `weights` of the evidence models, and of each one's `delays`."""

    def __init__(self) -> None:
        self.weights: dict[str, float] = {}
        self.delays: dict[str, Array] = {}

    def offer(self, evidence: Mapping[str, Evidence]) -> None:
        """These are the models from now on. One that was there before keeps its standing."""
        known = {CALIBRATION_FREE: (1 - UNCHANGED_SHARE) / UNCHANGED_SHARE} | self.weights
        weights = np.array([known.get(name, 1.0) for name in evidence])
        self.weights = dict(zip(evidence, (weights / weights.sum()).tolist(), strict=True))
        for name, each in evidence.items():
            if len(self.delays.get(name, ())) != len(each.delays_seconds):
                self.delays[name] = _shared(each.delays_seconds == 0, 1 - UNCHANGED_SHARE)

    def update(self, fits: Mapping[str, Array]) -> None:
        """From the (delay,) log-likelihood of a whole trial under each model."""
        totals = []
        for name, weight in self.weights.items():
            delays, fit = self.delays[name], fits[name]
            totals.append(np.log(weight) + TEMPER * log_sum(np.log(delays) + fit))
            self.delays[name] = _shared(delays * np.exp(TEMPER * (fit - fit.max())), CHANGE_SHARE)
        weights = _shared(np.exp(np.array(totals) - max(totals)), CHANGE_SHARE)
        self.weights = dict(zip(self.weights, weights.tolist(), strict=True))

    def arrays(self) -> dict[str, Array]:
        return {name: np.append(self.delays[name], w) for name, w in self.weights.items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.weights = {name: float(row[-1]) for name, row in arrays.items()}
        self.delays = {name: row[:-1] for name, row in arrays.items()}


def _shared(masses: Array, even_share: float) -> Array:
    return (1 - even_share) * masses / masses.sum() + even_share / len(masses)
