"""Whose evidence explains today's EEG, and at which delay (docs/methods.md, eq. 10)."""

from collections.abc import Mapping

import numpy as np

from decoders.evidence import CALIBRATION_FREE, PROFILE, SOURCES, TODAY, Evidence
from decoders.signal.linalg import Array, log_sum

# Before any trial, how far each model lies behind, as a logarithm.
HANDICAPS = {PROFILE: 0.0, TODAY: 1.0, SOURCES: 1.0, CALIBRATION_FREE: 3.0}
# One trial can set a model back by this much at most, and its record fades by this factor.
WORST_SETBACK, FADING = 3.0, 0.85
# Any model can go stale, and come back.
CALIBRATION_FREE_FLOOR, FLOOR = 0.01, 0.001
# At the start, this share of the belief lies within a few milliseconds of no delay.
UNCHANGED_SHARE, UNCHANGED_SECONDS = 0.7, 0.002
# From one trial to the next, the delay may jump anywhere, or creep by a step.
JUMP_SHARE, CREEP_SHARE = 0.02, 0.02
# Neighbouring samples are less independent than the odds assume.
DELAY_TEMPER = 0.7


class Tracking:
    """A weight for each evidence model, and a belief about the delay of each."""

    def __init__(self) -> None:
        self._records: dict[str, float] = {}
        self._delays: dict[str, Array] = {}

    def offer(self, evidence: Mapping[str, Evidence]) -> None:
        """These are the models from now on. One that was there before keeps its record."""
        self._records = {name: self._records.get(name, -HANDICAPS[name]) for name in evidence}
        for name, each in evidence.items():
            if len(self._delays.get(name, ())) != len(each.delays_seconds):
                near = np.exp(-0.5 * (each.delays_seconds / UNCHANGED_SECONDS) ** 2)
                self._delays[name] = _mixed(near / near.sum(), 1 - UNCHANGED_SHARE)

    def weights(self) -> dict[str, float]:
        records = np.array(list(self._records.values()))
        floors = [CALIBRATION_FREE_FLOOR if n == CALIBRATION_FREE else FLOOR for n in self._records]
        weights = np.maximum(np.exp(records - log_sum(records)), floors)
        return dict(zip(self._records, (weights / weights.sum()).tolist(), strict=True))

    def delay_belief(self, name: str) -> Array:
        return self._delays[name]

    def update(self, fits: Mapping[str, Array], certainty: float) -> None:
        """From the (delay,) log-likelihood of a whole trial under each model.

        Rest says nothing of them, so the records change by the `certainty` that there was none.
        """
        totals = {name: float(log_sum(np.log(self._delays[name]) + fits[name])) for name in fits}
        for name, fit in fits.items():
            setback = min(max(totals.values()) - totals[name], WORST_SETBACK)
            self._records[name] -= certainty * ((1 - FADING) * self._records[name] + setback)
            belief = self._delays[name] * np.exp(DELAY_TEMPER * (fit - fit.max()))
            crept = np.convolve(belief, [CREEP_SHARE, 1 - 2 * CREEP_SHARE, CREEP_SHARE])[1:-1]
            self._delays[name] = _mixed(crept / crept.sum(), JUMP_SHARE)
        best = max(self._records.values())
        self._records = {name: record - best for name, record in self._records.items()}

    def arrays(self) -> dict[str, Array]:
        return {name: np.append(self._delays[name], r) for name, r in self._records.items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._records = {name: float(row[-1]) for name, row in arrays.items()}
        self._delays = {name: row[:-1] for name, row in arrays.items()}


def likeliest_delays(fits: Array) -> Array:
    """(trial,) indices: the Viterbi path through (trial, delay) log-likelihoods."""
    count = fits.shape[1]
    jump, best, came_from = np.log(JUMP_SHARE / count), np.zeros(count), []
    for fit in DELAY_TEMPER * fits:
        jumps = best.max() + jump > best
        came_from.append(np.where(jumps, best.argmax(), np.arange(count)))
        best = np.maximum(best, best.max() + jump) + fit
    path = [int(best.argmax())]
    for earlier in came_from[:0:-1]:
        path.append(earlier[path[-1]])
    return np.array(path[::-1])


def _mixed(belief: Array, even_share: float) -> Array:
    return (1 - even_share) * belief + even_share / len(belief)
