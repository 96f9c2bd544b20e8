"""EEG on a time axis, from which trials are cut: the same way live and from a file."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration.acquisition.counters import counts_in_turn, skipped_counts
from calibration.acquisition.timing import (
    FEWEST_STAMPS,
    find_edge,
    find_gaps,
    fit_line,
)

LEAD_SECONDS = 0.5
HISTORY_SECONDS = 20.0
# The onset is placed by the stamps up to this long after it, which precedes every decision.
LOOK_AHEAD_SECONDS = 0.2
CATCH_UP_SECONDS = 1.0
LIVE_SECONDS = 90.0
# An onset channel is searched from this long before the marker, up to the look-ahead.
EDGE_SECONDS = 0.15
# Where a channel times the onsets or counts the packets, the stamps may be off by this much.
LOOSE_STAMP_SECONDS = 0.07
# A trial is resampled if its samples would slip by half of one within so long.
SLIP_SECONDS = 4
# The stamps of so long before a trial show how uneven they usually are.
CONTEXT_SECONDS = 10


class Gap(Exception):
    """Samples are missing from the stretch that was asked for."""


@dataclass(frozen=True)
class Anchor:
    """Where an onset lies, counted in samples since the stream began.

    `step` is how many of them pass for each sample at the working rate; `first` is the oldest
    that no gap separates from the onset. `seen` says that a channel showed the onset.
    """

    position: float
    step: float
    first: int
    seen: bool = False


class Timeline:
    """Holds (sample, channel) EEG as received. What `append` adds is forgotten after a while.

    `onsets` is the row of a trigger line or a photodiode, and `counter` that of packet numbers.
    """

    def __init__(
        self,
        sample_rate: float,
        values: NDArray,
        times: NDArray[np.float64],
        onsets: int | None = None,
        counter: int | None = None,
    ) -> None:
        self.sample_rate = sample_rate
        self._onsets = onsets
        self._counter = counter
        self.lead = round(LEAD_SECONDS * sample_rate)
        self._values = values
        self._times = times
        self._latest = np.maximum.accumulate(times)
        self._forgotten = 0
        self._count = len(times)

    @classmethod
    def live(
        cls,
        sample_rate: float,
        channels: int,
        dtype: np.dtype,
        onsets: int | None = None,
        counter: int | None = None,
    ) -> "Timeline":
        room = round(LIVE_SECONDS * sample_rate)
        values = np.zeros((room, channels), dtype)
        timeline = cls(sample_rate, values, np.zeros(room), onsets, counter)
        timeline._count = 0
        return timeline

    def append(self, values: NDArray, times: NDArray[np.float64]) -> None:
        room = len(self._times)
        for start in range(0, len(times), room // 4):
            part = slice(start, start + room // 4)
            if self._count + len(times[part]) > room:
                dropped = room // 4
                for array in (self._values, self._times, self._latest):
                    array[: self._count - dropped] = array[dropped : self._count]
                self._forgotten = self._forgotten + dropped
                self._count = self._count - dropped
            new = slice(self._count, self._count + len(times[part]))
            self._values[new] = values[part]
            self._times[new] = times[part]
            self._latest[new] = np.maximum.accumulate(times[part]).clip(min=self.end_time)
            self._count = new.stop

    @property
    def end_time(self) -> float:
        return self._latest[self._count - 1] if self._count else -np.inf

    @property
    def seconds(self) -> float:
        """How much EEG has come since the stream began."""
        return (self._forgotten + self._count) / self.sample_rate

    def recent(self, seconds: float) -> NDArray[np.float64]:
        """The newest (channel, sample) EEG."""
        first = max(0, self._count - round(seconds * self.sample_rate))
        return self._values[first : self._count].T.astype(float)

    def anchor(self, onset_time: float) -> Anchor | None:
        """None while the samples that place this onset have not arrived."""
        last = int(np.searchsorted(self._latest[: self._count], onset_time + LOOK_AHEAD_SECONDS))
        if last >= self._count:
            return None
        first = max(0, last - round(HISTORY_SECONDS * self.sample_rate))
        gaps = self._gaps(first, last + 1)
        if gaps is None:
            return None
        first = int(gaps.max(initial=first))
        if last - first < FEWEST_STAMPS:
            raise Gap
        last_time, period = fit_line(self._times[first : last + 1], 1 / self.sample_rate)
        position = last - (last_time - onset_time) / period
        if position < first:
            raise Gap
        step = 1 / (period * self.sample_rate)
        edge = self._edge(max(first, round(position - EDGE_SECONDS / period)), last + 1)
        position = position if edge is None else edge
        return Anchor(position + self._forgotten, step, first + self._forgotten, edge is not None)

    def cut(
        self, anchor: Anchor, samples: int, resample: bool = True
    ) -> NDArray[np.float64] | None:
        """A (channel, sample) trial whose onset is at sample `lead`; None while it is incomplete.

        The samples are the recorded ones, unless the amplifier's rate is so far from the working
        rate that they would slip by half a sample within `SLIP_SECONDS`.
        """
        offsets = np.arange(samples) - self.lead
        first = max(0, anchor.first - self._forgotten)
        slipping = resample and abs(anchor.step - 1) * SLIP_SECONDS * self.sample_rate > 0.5
        if slipping:
            positions = anchor.position + anchor.step * offsets
        else:
            positions = round(anchor.position) + offsets
        positions = (positions - self._forgotten).clip(min=first)
        low = math.floor(positions[0])
        stop = math.ceil(positions[-1]) + 1
        if stop > self._count:
            return None
        gaps = self._gaps(max(first, low - round(CONTEXT_SECONDS * self.sample_rate)), stop)
        if gaps is None:
            return None
        if (gaps > positions[min(self.lead, samples - 1)]).any():
            raise Gap
        values = self._values[low:stop].T.astype(float)
        if not slipping:
            return values[:, positions - low]
        finite = np.isfinite(values).all(axis=1, keepdims=True)
        spline = scipy.interpolate.CubicSpline(
            np.arange(low, stop), np.where(finite, values, 0), axis=1
        )
        return np.where(finite, spline(positions), np.nan)

    def trial(
        self, onset_time: float, samples: int, resample: bool = True
    ) -> NDArray[np.float64] | None:
        """From a whole recording; None if any of it is missing."""
        try:
            anchor = self.anchor(onset_time)
            return self.cut(anchor, samples, resample) if anchor else None
        except Gap:
            return None

    def nearest_sample(self, time: float) -> int:
        """In a whole recording; beside a gap or an end, the first sample that is not earlier."""
        with contextlib.suppress(Gap):
            if anchor := self.anchor(time):
                return round(anchor.position)
        return min(int(np.searchsorted(self._latest, time)), self._count - 1)

    def before(self, anchor: Anchor, seconds: float) -> NDArray[np.float64]:
        """Up to that much unbroken (channel, sample) EEG from before an onset."""
        stop = round(anchor.position) - self._forgotten
        first = max(0, anchor.first - self._forgotten, stop - round(seconds * self.sample_rate))
        return self._values[first:stop].T.astype(float)

    def gaps(self, first: int = 0, stop: int | None = None) -> NDArray[np.intp]:
        """The indices of the samples that follow lost ones."""
        span = slice(first, self._count if stop is None else stop)
        period = 1 / self.sample_rate
        if self._onsets is None and self._counter is None:
            return first + find_gaps(self._times[span], period)
        gaps = find_gaps(self._times[span], period, LOOSE_STAMP_SECONDS)
        if self._counter_fits(span):
            gaps = np.union1d(gaps, skipped_counts(self._values[span, self._counter].astype(float)))
        return first + gaps

    @property
    def ignores_counter(self) -> bool:
        """Whether there is a packet counter that has lately been of no use."""
        first = max(0, self._count - round(HISTORY_SECONDS * self.sample_rate))
        return self._counter is not None and not self._counter_fits(slice(first, self._count))

    def _counter_fits(self, span: slice) -> bool:
        return self._counter is not None and counts_in_turn(
            self._values[span, self._counter].astype(float), self._times[span], 1 / self.sample_rate
        )

    def _edge(self, first: int, stop: int) -> float | None:
        resting = round(EDGE_SECONDS / 3 * self.sample_rate)
        if self._onsets is None or stop - first <= resting:
            return None
        edge = find_edge(self._values[first:stop, self._onsets].astype(float), resting)
        return None if edge is None else first + edge

    def _gaps(self, first: int, stop: int) -> NDArray[np.intp] | None:
        """None while it is open whether the last stamps are late, or samples were lost."""
        gaps = self.gaps(first, stop)
        patience = round(CATCH_UP_SECONDS * self.sample_rate)
        if not (gaps > stop - patience).any():
            return gaps
        if stop + patience > self._count:
            return None
        gaps = self.gaps(first, stop + patience)
        return gaps[gaps < stop]
