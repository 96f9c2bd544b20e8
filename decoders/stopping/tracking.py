"""Which evidence model explains today's EEG, and at which delay."""

from collections.abc import Mapping

import numpy as np

from decoders.evidence import CALIBRATION_FREE, Evidence
from decoders.signal.linalg import log_sum
from paradigms.arrays import Array

# From one trial to the next, the best model or the delay changes this often.
CHANGE_SHARE = 0.02
# Samples are less independent than the odds assume, so a trial's likelihood counts to this power.
LIKELIHOOD_POWER = 0.5
# At the start, what was stored still holds this often: a model's templates, and their delay.
UNCHANGED_SHARE = 0.7


class Tracking:
    """Fixed-share tracking of the best expert.

    By the name of each evidence model, `weights` has its probability, and `delays` the (delay,)
    probabilities of its delays.
    """

    def __init__(self) -> None:
        self.weights: dict[str, float] = {}
        self.delays: dict[str, Array] = {}

    def offer(self, evidence: Mapping[str, Evidence]) -> None:
        """These are the models from now on. One that was there before keeps its standing."""
        weights = np.array([self._weight_of(name) for name in evidence])
        self.weights = dict(zip(evidence, (weights / weights.sum()).tolist(), strict=True))
        for name, model in evidence.items():
            if len(self.delays.get(name, ())) != len(model.delays_seconds):
                self.delays[name] = _mixed_with_even(model.delays_seconds == 0, 1 - UNCHANGED_SHARE)

    def update(self, log_likelihoods: Mapping[str, Array]) -> None:
        """From the (delay,) log-likelihood, log L, of a whole trial under each model.

        With p a model's delays and w its weight (docs/methods.md, eq. 11):

            p <- p L^0.5        w <- w (sum of p L)^0.5

        Each is then normalised, and `CHANGE_SHARE` of it is spread evenly.
        """
        log_weights = []
        for name, weight in self.weights.items():
            delays = self.delays[name]
            by_delay = log_likelihoods[name]
            overall = log_sum(np.log(delays) + by_delay)
            log_weights.append(np.log(weight) + LIKELIHOOD_POWER * overall)
            tempered = np.exp(LIKELIHOOD_POWER * (by_delay - by_delay.max()))
            self.delays[name] = _mixed_with_even(delays * tempered, CHANGE_SHARE)
        weights = _mixed_with_even(np.exp(np.array(log_weights) - max(log_weights)), CHANGE_SHARE)
        self.weights = dict(zip(self.weights, weights.tolist(), strict=True))

    def arrays(self) -> dict[str, Array]:
        """For each model, its delays and then its weight."""
        return {name: np.append(self.delays[name], w) for name, w in self.weights.items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.weights = {name: float(row[-1]) for name, row in arrays.items()}
        self.delays = {name: row[:-1] for name, row in arrays.items()}

    def _weight_of(self, name: str) -> float:
        """Before normalising. A model that joins later weighs as much as all those before it."""
        if name in self.weights:
            return self.weights[name]
        if name == CALIBRATION_FREE:
            return (1 - UNCHANGED_SHARE) / UNCHANGED_SHARE
        return 1.0


def _mixed_with_even(masses: Array, even_share: float) -> Array:
    """The masses as probabilities, of which that share is spread evenly."""
    return (1 - even_share) * masses / masses.sum() + even_share / len(masses)
