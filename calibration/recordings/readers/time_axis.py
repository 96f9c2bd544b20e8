"""From samples and their times to unbroken stretches at one rate, for every continuous format.

Each row of a file gets a place among the samples that the amplifier took, and a time that is free
of jitter. A few missing places are filled in. Many make a break, which no trial may cross.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from calibration.acquisition.counters import lost_by_counter
from calibration.acquisition.montage import SLOWEST_RATE_HZ
from calibration.acquisition.timing import (
    FEWEST_STAMPS,
    fit_line,
    pooled_slope,
    working_rate,
)
from calibration.limits import MAX_SAMPLE_RATE_HZ
from calibration.recordings.readers.clock import Clock, resets_in
from calibration.recordings.readers.lost_samples import (
    BRIDGED_SECONDS,
    FEWEST_TIMES,
    lost_in_jitter,
    lost_in_whole_seconds,
    lost_on_a_grid,
    most_bridged,
    places_of,
)
from calibration.recordings.readers.needs import NeedsOptions
from paradigms import SpellerError
from paradigms.arrays import Array

USUAL_RATES = np.array([100, 125, 128, 160, 200, 240, 250, 256, 300, 500, 512, 1000, 1024, 2048])
# The seconds in a second, a millisecond, a microsecond and a nanosecond.
DECIMAL_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
SPREADSHEET_DAY_SECONDS = 86400.0
# Counted from 1970, the years 2001 to 2096 lie between these.
DATE_SECONDS = (1e9, 4e9)
# Two clocks drift apart evenly for at least so long.
STEADY_SECONDS = 20.0
# A stamp that lies so many usual steps from its neighbours is a stray one.
STRAY_STEPS = 1000
# A fit that makes the samples take under half the time that their stamps show has gone wrong.
MOST_MISFIT = 2
MOST_NAMED_BREAKS = 8


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Each row's `times`, in seconds from the first, and its `places` among the samples.

    `rate` is the one to work at, and `period` the true time from one sample to the next. `clock`
    puts the file's own stamps among the `times`. `exact` says that the stamps had no jitter.
    """

    rate: float
    period: float
    times: Array
    places: NDArray[np.int64]
    clock: Clock
    exact: bool = True
    remarks: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        return float(self.times[-1] + self.period)

    @property
    def breaks(self) -> NDArray[np.intp]:
        """The rows that follow a break."""
        return np.flatnonzero(np.diff(self.places) > 1 + most_bridged(self.period)) + 1

    def only(self, rows: NDArray[np.bool_]) -> "TimeAxis":
        return replace(self, times=self.times[rows], places=self.places[rows])

    def filled(self, values: NDArray) -> Iterator[tuple[Array, NDArray]]:
        """The times and the (sample, channel) values of each stretch, with no sample missing."""
        for first, stop in pairwise([0, *self.breaks, len(self.times)]):
            times = self.times[first:stop]
            places = self.places[first:stop]
            part = values[first:stop]
            every = np.arange(places[0], places[-1] + 1)
            if len(every) > len(places):
                times = np.interp(every, places, times)
                lines = [np.interp(every, places, each).astype(np.float32) for each in part.T]
                part = np.column_stack(lines)
            yield times, part

    def losses(self) -> list[str]:
        """In words, what is missing."""
        lost = np.diff(self.places) - 1
        breaks = self.breaks
        filled = int(lost.sum() - lost[breaks - 1].sum())
        said = []
        if filled:
            total = filled + len(self.times)
            said.append(
                f"{filled} of {total} samples ({100 * filled / total:.2g} %) were lost, at most "
                f"{1000 * BRIDGED_SECONDS:g} ms at a time, and are filled in."
            )
        if len(breaks):
            named = breaks[:MOST_NAMED_BREAKS]
            when = ", ".join(f"{time:.1f}" for time in self.times[named - 1]) + " s"
            if len(breaks) > len(named):
                when += f" and at {len(breaks) - len(named)} more places"
            said.append(f"The EEG breaks off at {when}: a pause, a loss, or a clock's reset.")
        return said


def holds_times(cells: NDArray) -> bool:
    if np.isfinite(cells).sum() <= FEWEST_TIMES:
        return False
    return _rough_step(_without_strays(cells.astype(float))) > 0


def even_axis(count: int, rate: float, declared: float | None = None) -> TimeAxis:
    """With nothing missing. The file's markers are timed as if the rate were as `declared`."""
    places = np.arange(count)
    return TimeAxis(rate, 1 / rate, places / rate, places, Clock((declared or rate) / rate))


def time_axis_of(
    count: int,
    stamps: Array | None = None,
    counter: Array | None = None,
    *,
    rate: float | None = None,
    nominal: float | None = None,
    unit: float | None = None,
) -> TimeAxis:
    """From the rows' `stamps`, of which one is `unit` seconds, and a `counter` of samples.

    A `rate` is believed over the stamps, and the stamps over a `nominal` one.
    """
    counted = None if counter is None else lost_by_counter(counter)
    if counted is None:
        counted = np.zeros(count - 1)
    if stamps is None:
        return _by_counter(counted, rate or nominal)
    stamps = _without_strays(stamps)
    rough_step = _rough_step(stamps)
    if not rough_step > 0:
        return _by_counter(counted, rate or nominal)
    unit = unit or _unit_of(stamps, rough_step, rate)
    rough_period = unit * rough_step
    if not rate and rough_period > 2 / SLOWEST_RATE_HZ:
        raise SpellerError(
            f"By its times, it has {1 / rough_period:.3g} samples a second, too few for EEG. "
            "Save every sample, or pass --rate if the times are wrong."
        )
    measured = _measured(unit * (stamps - stamps[0]), counted, rough_period)
    clock = replace(measured.clock, origin=stamps[0], unit=unit)
    return _at_working_rate(replace(measured, clock=clock), rate, nominal)


def _by_counter(lost: Array, rate: float | None) -> TimeAxis:
    """For a file with no stamps. A loss of unknown length becomes the shortest break."""
    if not rate:
        raise NeedsOptions(
            "It has no column of times that shows its rate. Pass --rate.", rate=["HZ"]
        )
    places = places_of(np.where(np.isinf(lost), most_bridged(1 / rate) + 1, lost))
    return TimeAxis(rate, 1 / rate, places / rate, places, Clock())


def _at_working_rate(axis: TimeAxis, rate: float | None, nominal: float | None) -> TimeAxis:
    """The expected rate if the measured one is near it. Otherwise `rate`, or the measured one."""
    measured = 1 / axis.period
    nearest_usual = float(USUAL_RATES[np.abs(np.log(USUAL_RATES / measured)).argmin()])
    expected = rate or nominal or nearest_usual
    working = working_rate(expected, measured)
    if working == expected:
        return replace(axis, rate=working)
    said = f"Its times give {measured:.4g} Hz"
    unseen = "" if axis.exact else "Samples may be lost where the times are too uneven to show it. "
    if rate:
        remark = f"{said}. {unseen if measured < rate else ''}It is read at {rate:g} Hz."
        return replace(_overruled(axis, rate), remarks=(remark,))
    if axis.exact and not nominal:
        return replace(axis, rate=working)
    doubt = f"not the {nominal:g} Hz that it declares" if nominal else "which is unusual"
    remark = f"{said}, {doubt}. {unseen}--rate overrules the times."
    return replace(axis, rate=working, remarks=(remark,))


def _overruled(axis: TimeAxis, rate: float) -> TimeAxis:
    """The same samples, with all times stretched to fit that rate."""
    factor = 1 / axis.period / rate
    # A break must stay one, though the same number of samples is now a shorter time.
    lost = np.diff(axis.places) - 1
    lost[axis.breaks - 1] += most_bridged(1 / rate)
    clock = axis.clock.slowed(factor)
    return TimeAxis(rate, 1 / rate, axis.times * factor, places_of(lost), clock, axis.exact)


def _measured(seconds: Array, counted: Array, rough_period: float) -> TimeAxis:
    """At the rate that the stamps show. `counted` are the losses that a counter reports."""
    resets = resets_in(seconds, rough_period)
    by_seconds = lost_in_whole_seconds(seconds, counted)
    on_grid = None if by_seconds else lost_on_a_grid(seconds, resets)
    if by_seconds:
        lost, period = by_seconds
    elif on_grid:
        lost, period = on_grid
        # Times that were made from the rows' numbers hide what the counter shows.
        lost[counted > lost] = np.inf
    else:
        lost, period = lost_in_jitter(seconds, counted, resets, rough_period)
    lost[resets - 1] = np.inf
    is_break = lost > most_bridged(period)
    places = places_of(np.where(is_break, 2 * most_bridged(period) + 1, lost))
    edges = [0, *np.flatnonzero(is_break) + 1, len(seconds)]
    runs = [slice(first, stop) for first, stop in pairwise(edges)]
    if on_grid:
        points = [(places[run], seconds[run] - seconds[run.start]) for run in runs]
        period = pooled_slope(points) or period
    _require_fit(seconds, places, runs, period)
    times = np.concatenate([_smoothed(seconds[run], places[run], period) for run in runs])
    for run in reversed(runs[:-1]):
        # Stamps are late rather than early, so the earlier of two runs that overlap gives way.
        if run.stop not in resets:
            times[run] -= max(0, times[run.stop - 1] + period - times[run.stop])
    clock, times = Clock.across(times, resets, period)
    return TimeAxis(1 / period, period, times, places, clock, exact=on_grid is not None)


def _require_fit(
    seconds: Array, places: NDArray[np.int64], runs: list[slice], period: float
) -> None:
    """By the stamps, the unbroken runs must last about as long as their samples take."""
    stamped = sum(seconds[run.stop - 1] - seconds[run.start] for run in runs)
    sampled = period * sum(places[run.stop - 1] - places[run.start] for run in runs)
    if stamped > MOST_MISFIT * sampled:
        raise SpellerError(
            "Its times are too coarse or too uneven to show its rate and its pauses. If no sample "
            "is missing, delete that column and pass --rate."
        )


def _smoothed(seconds: Array, places: NDArray[np.int64], period: float) -> Array:
    """The times of one unbroken run, along lines through its punctual stamps."""
    places = places - places[0]
    if len(places) <= FEWEST_STAMPS or not seconds[-1] > seconds[0]:
        return period * places + np.min(seconds - period * places)
    every = np.arange(places[-1] + 1)
    stamps = np.interp(every, places, seconds)
    middles = []
    offsets = []
    for part in np.array_split(every, max(1, int(len(every) * period / STEADY_SECONDS))):
        last, slope = fit_line(stamps[part], period)
        middles.append(part.mean())
        offsets.append(last - slope * (len(part) - 1) / 2 - period * part.mean())
    return period * places + np.interp(places, middles, offsets)


def _unit_of(stamps: Array, rough_step: float, rate: float | None) -> float:
    """The seconds in whichever unit makes a rate of EEG. Dates since 1970 show it by their size."""
    for unit in DECIMAL_UNITS:
        if DATE_SECONDS[0] < unit * np.median(stamps) < DATE_SECONDS[1]:
            return unit
    fitting = [
        unit
        for unit in (*DECIMAL_UNITS, SPREADSHEET_DAY_SECONDS)
        if SLOWEST_RATE_HZ / 2 < 1 / (unit * rough_step) < MAX_SAMPLE_RATE_HZ * 1.1
    ]
    may_count_samples = np.median(np.diff(stamps)) == 1
    if rate and may_count_samples:
        return 1 / rate
    if rate:
        # Within a factor of two.
        near = [unit for unit in fitting if abs(np.log(unit * rough_step * rate)) < 0.7]
        return near[0] if near else 1 / rate / rough_step
    if may_count_samples:
        raise NeedsOptions(
            "Its times rise by 1 a row, so they may only count the samples. Pass --rate, which is "
            "1000 if they are milliseconds.",
            rate=["HZ"],
        )
    if not fitting:
        raise NeedsOptions("Its times are in no unit that is known. Pass --rate.", rate=["HZ"])
    return fitting[0]


def _rough_step(stamps: Array) -> float:
    """The mean step over lengths that are longer than a burst, and mostly hold no pause."""
    steps = np.diff(stamps)
    # Some clocks start again with every trial.
    resets = steps < -10 * np.quantile(np.abs(steps), 0.9) if steps.size else False
    stamps = np.cumsum(np.where(resets, 0, steps))
    for lag in (256, 1024, 4096):
        lag = max(1, min(lag, len(stamps) // 4))
        rises = stamps[lag:] - stamps[:-lag]
        if rises.size and np.mean(rises > 0) > 0.75:
            return float(np.median(rises)) / lag
    return 0.0


def _without_strays(stamps: Array) -> Array:
    """A row with no stamp, or with a stray one such as 0, lies between its neighbours."""
    rows = np.arange(len(stamps))
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 3:
        return stamps
    usual = np.quantile(np.abs(np.diff(stamps[known])), 0.9)
    around = median_filter(stamps[known], 5, mode="mirror")
    known = known[np.abs(stamps[known] - around) <= (STRAY_STEPS * usual or np.ptp(around))]
    if len(known) in (0, 1, len(stamps)):
        return stamps
    step = np.median(np.diff(stamps[known]) / np.diff(known))
    return np.interp(rows, known, stamps[known] - step * known) + step * rows
