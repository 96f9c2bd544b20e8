"""A file's own time stamps, which may start again, on one axis that only goes forward."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.timing import JITTER_SECONDS
from paradigms.arrays import Array

# A reading this near to an era is within it, since stamps are rounded.
ROUNDING_SECONDS = 1e-3
# Fewer steps back than this do not show how large the jitter is.
FEWEST_STEPS_BACK = 10


class Era(NamedTuple):
    """What the clock read between two resets, and what puts those readings on the axis."""

    first: float
    last: float
    shift: float


@dataclass(frozen=True)
class Clock:
    """A stamp reads `unit` * (stamp - `origin`) seconds. With no `eras`, that is its time."""

    unit: float = 1.0
    origin: float = 0.0
    eras: tuple[Era, ...] = ()

    @classmethod
    def across(
        cls, readings: Array, resets: NDArray[np.intp], period: float
    ) -> tuple["Clock", Array]:
        """The clock and the times of samples with such readings. A reset takes no time."""
        eras = []
        times = readings.copy()
        start = 0.0
        for first, stop in pairwise([0, *resets, len(readings)]):
            eras.append(Era(readings[first], readings[stop - 1], start - readings[first]))
            times[first:stop] += eras[-1].shift
            start = times[stop - 1] + period
        return cls(eras=tuple(eras)), times

    def slowed(self, factor: float) -> "Clock":
        eras = tuple(Era(*(factor * each for each in era)) for era in self.eras)
        return replace(self, unit=factor * self.unit, eras=eras)

    def times_of(self, stamps: Array) -> Array:
        """Of stamps in the order in which they were made. NaN where one could be of two eras."""
        readings = self.unit * (np.asarray(stamps, float) - self.origin)
        if len(self.eras) < 2:
            return readings + sum(era.shift for era in self.eras)
        times = np.full(len(readings), np.nan)
        known = np.isfinite(readings)
        times[known] = self._across_resets(readings[known])
        return times

    def _across_resets(self, readings: Array) -> Array:
        first, last, shift = np.array(self.eras).T
        # (reading, era): how far the one lies outside the other.
        outside = np.maximum(first - readings[:, None], readings[:, None] - last)
        outside = outside.clip(min=ROUNDING_SECONDS)
        earliest = _in_order(readings, outside)
        # The same, from the last reading backward.
        latest = len(first) - 1 - _in_order(-readings[::-1], outside[::-1, ::-1])[::-1]
        # Beyond the ends of an era lie the samples of another.
        within = outside[np.arange(len(readings)), earliest] <= ROUNDING_SECONDS
        sure = (earliest == latest) & within
        doubtful = np.flatnonzero(earliest != latest)
        if len(doubtful) > 2 and not (np.diff(readings) < -JITTER_SECONDS).any():
            # So many markers pass the reset without going back that theirs is another clock.
            sure[doubtful[0] :] = False
        return np.where(sure, readings + shift[earliest], np.nan)


def resets_in(seconds: Array, period: float) -> NDArray[np.intp]:
    """The rows whose stamps go back further than these stamps' jitter ever takes them."""
    back = -np.diff(seconds)
    small = back[(back > 0) & (back < JITTER_SECONDS)]
    usual = 8 * np.quantile(small, 0.9) if len(small) >= FEWEST_STEPS_BACK else 0
    return np.flatnonzero(back > np.clip(usual, 2 * period, JITTER_SECONDS)) + 1


def _in_order(readings: Array, outside: Array) -> NDArray[np.intp]:
    """For each reading, the first era that it can be of, given those before it."""
    eras = np.zeros(len(readings), np.intp)
    era = 0
    for index, distances in enumerate(outside):
        went_back = index > 0 and readings[index] < readings[index - 1] - JITTER_SECONDS
        if went_back:
            era = min(era + 1, len(distances) - 1)
        era += int(distances[era:].argmin())
        eras[index] = era
    return eras
