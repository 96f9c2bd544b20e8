"""What came of a person's test trials: accuracy, time and information transfer rate."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.stopping.rule import Decision
from decoders.trials import IDLE
from paradigms.arrays import Array

# The time to move the gaze that the literature assumes, so that figures can be compared.
GAZE_SHIFT_SECONDS = 0.5


def bits_per_minute(targets: int, accuracy: float, seconds_each: float) -> float:
    """Wolpaw's information transfer rate; zero at chance and below."""
    if accuracy <= 1 / targets:
        return 0.0
    bits = math.log2(targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (targets - 1))
    return bits * 60 / seconds_each


@dataclass(frozen=True)
class Outcome:
    """For each tested trial: what was watched, what was chosen (-1 is nothing), and when.

    The arrays are (trial,). `probability` is the chosen target's under dynamic stopping, and NaN
    otherwise. `targets` is how many there were to choose from.

    >>> watched, chosen = np.array([0, 1, 2, 3]), np.array([0, 1, 2, -1])
    >>> outcome = Outcome(watched, chosen, np.array([0.5, 0.5, 1, 4]), np.full(4, np.nan), 12)
    >>> outcome.accuracy, outcome.undecided, outcome.wrong, outcome.mean_seconds
    (0.75, 0.25, 0.0, 1.5)
    """

    watched: Array
    chosen: Array
    window_seconds: Array
    probability: Array
    targets: int

    @classmethod
    def of(cls, decided: Iterable[tuple[int, Decision]], targets: int) -> "Outcome":
        """From each trial's watched target and its decision."""
        rows = [
            (watched, IDLE if v.target is None else v.target, v.window_seconds, v.probability)
            for watched, v in decided
        ]
        watched, chosen, seconds, probability = np.array(rows, dtype=float).reshape(-1, 4).T
        return cls(watched.astype(int), chosen.astype(int), seconds, probability, targets)

    @property
    def accuracy(self) -> float:
        """Over the trials in which a target was watched. Choosing nothing is an error."""
        return float((self.chosen == self.watched)[self.watched != IDLE].mean())

    @property
    def selections(self) -> int:
        return int(np.sum(self.chosen != IDLE))

    @property
    def undecided(self) -> float:
        return float((self.chosen == IDLE)[self.watched != IDLE].mean())

    @property
    def wrong(self) -> float:
        other = (self.chosen != self.watched) & (self.chosen != IDLE)
        return float(other[self.watched != IDLE].mean())

    @property
    def mean_seconds(self) -> float:
        return float(self.window_seconds[self.watched != IDLE].mean())

    @property
    def itr(self) -> float:
        """In bit/min, with the gap that the literature assumes."""
        return self.itr_with_gap(GAZE_SHIFT_SECONDS)

    def itr_with_gap(self, gap_seconds: float) -> float:
        each = self.mean_seconds + LATENCY_SECONDS + gap_seconds
        return bits_per_minute(self.targets, self.accuracy, each)

    @property
    def idle_selected(self) -> float | None:
        """The share of idle trials that chose something; None if there were none."""
        idle = self.chosen[self.watched == IDLE]
        return float((idle != IDLE).mean()) if idle.size else None
