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

from calibration.acquisition.montage import SLOWEST_RATE_HZ
from calibration.acquisition.timing import (
    find_gaps,
    fit_line,
    measure_rate,
    working_rate,
)
from calibration.limits import MAX_SAMPLE_RATE_HZ
from calibration.recordings.readers.clock import Clock, resets_in
from calibration.recordings.readers.counters import lost_by_counter
from calibration.recordings.readers.needs import NeedsOptions
from paradigms import SpellerError
from paradigms.arrays import Array

USUAL_RATES = np.array([100, 125, 128, 160, 200, 240, 250, 256, 300, 500, 512, 1000, 1024, 2048])
# The seconds in a second, a millisecond, a microsecond, a nanosecond, and a spreadsheet's day.
UNITS = (1.0, 1e-3, 1e-6, 1e-9, 86400.0)
# Under half a cycle of the usual flicker, so a straight line hides little.
BRIDGED_SECONDS = 0.03
# No driver holds samples back for so long.
PAUSE_SECONDS = 2.0
# Two clocks drift apart evenly for at least so long.
STEADY_SECONDS = 20.0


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
        """The rows that follow one."""
        return np.flatnonzero(np.diff(self.places) > 1 + _bridged(self.period)) + 1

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
        said = []
        if filled := int(lost.sum() - lost[breaks - 1].sum()):
            total = filled + len(self.times)
            said.append(
                f"{filled} of {total} samples ({100 * filled / total:.2g} %) were lost, at most "
                f"{1000 * BRIDGED_SECONDS:g} ms at a time, and are filled in."
            )
        if len(breaks):
            when = ", ".join(f"{time:.1f}" for time in self.times[breaks[:8] - 1])
            more = f" and at {len(breaks) - 8} more places" * (len(breaks) > 8)
            said.append(
                f"The EEG breaks off at {when} s{more}: a pause, a loss, or a clock's reset."
            )
        return said


def holds_times(cells: NDArray) -> bool:
    return np.isfinite(cells).sum() > 20 and _rough_step(_known(cells.astype(float))) > 0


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
    counted = np.zeros(count - 1) if counted is None else counted
    rough = 0.0 if stamps is None else _rough_step(stamps := _known(stamps))
    if stamps is None or not rough > 0:
        if not (rate := rate or nominal):
            raise NeedsOptions(
                "It has no column of times that shows its rate. Pass --rate.", rate=["HZ"]
            )
        places = _places(np.where(np.isinf(counted), _bridged(1 / rate) + 1, counted))
        return TimeAxis(rate, 1 / rate, places / rate, places, Clock())
    unit = unit or _unit_of(stamps, rough, rate)
    if not rate and unit * rough > 2 / SLOWEST_RATE_HZ:
        raise SpellerError(
            f"By its times, it has {1 / (unit * rough):.3g} samples a second, too few for EEG. "
            "Save every sample, or pass --rate if the times are wrong."
        )
    found = _measured(unit * (stamps - stamps[0]), counted, unit * rough)
    found = replace(found, clock=replace(found.clock, origin=stamps[0], unit=unit))
    return _at_rate(found, rate, nominal)


def _at_rate(found: TimeAxis, rate: float | None, nominal: float | None) -> TimeAxis:
    measured = 1 / found.period
    usual = float(USUAL_RATES[np.abs(np.log(USUAL_RATES / measured)).argmin()])
    expected = rate or nominal or usual
    working = working_rate(expected, measured)
    said = f"Its times give {measured:.4g} Hz"
    unseen = "Samples may be lost where the times are too uneven to show it. " * (not found.exact)
    if working == expected:
        return replace(found, rate=working)
    if not rate:
        doubt = f"not the {nominal:g} Hz that it declares" if nominal else "which is unusual"
        remark = f"{said}, {doubt}. {unseen}--rate overrules the times."
        return replace(found, rate=working, remarks=(remark,) * bool(nominal or not found.exact))
    factor = measured / rate
    breaks = found.breaks
    # A break must stay one, though the same number of samples is now a shorter time.
    lost = np.diff(found.places) - 1
    lost[breaks - 1] += _bridged(1 / rate)
    remarks = (f"{said}. {unseen * (factor < 1)}It is read at {rate:g} Hz.",)
    clock = found.clock.slowed(factor)
    return TimeAxis(
        rate, 1 / rate, found.times * factor, _places(lost), clock, found.exact, remarks
    )


def _measured(seconds: Array, counted: Array, rough: float) -> TimeAxis:
    resets = resets_in(seconds, rough)
    if on_grid := _lost_on_a_grid(seconds, resets):
        lost, period = on_grid
        # Times that were made from the rows' numbers hide what the counter shows.
        lost[counted > lost] = np.inf
    else:
        lost, period = _lost_in_jitter(seconds, counted, resets, rough)
    lost[resets - 1] = np.inf
    broken = lost > _bridged(period)
    places = _places(np.where(broken, 2 * _bridged(period) + 1, lost))
    runs = [slice(*ends) for ends in pairwise([0, *np.flatnonzero(broken) + 1, len(seconds)])]
    if on_grid:
        period = _pooled_slope([(places[run], seconds[run]) for run in runs]) or period
    times = np.concatenate([_smoothed(seconds[run], places[run], period) for run in runs])
    for run in reversed(runs[:-1]):
        # Stamps are late rather than early, so the earlier of two that overlap gives way.
        if run.stop not in resets:
            times[run] -= max(0, times[run.stop - 1] + period - times[run.stop])
    clock, times = Clock.across(times, resets, period)
    return TimeAxis(1 / period, period, times, places, clock, bool(on_grid))


def _lost_on_a_grid(seconds: Array, resets: NDArray[np.intp]) -> tuple[Array, float] | None:
    """Samples lost before each row, and the period, if the stamps come from the sampling clock."""
    steps = np.diff(seconds)
    middle = float(np.median(steps))
    single = steps[(steps > 0.45 * middle) & (steps < 1.55 * middle)]
    if not single.size:
        return None
    period = float(single.mean())
    steps[resets - 1] = period
    whole = np.rint(steps / period)
    # A median leaves a lasting step as it is, and removes one that is soon taken back.
    lost = np.diff(median_filter(np.cumsum(np.append(0, whole - 1)), 5, mode="nearest"))
    gaps = np.flatnonzero(lost > 0)
    lengths = np.diff([-1, *np.flatnonzero(lost > _bridged(period)), len(steps)])
    if (
        np.mean(np.abs(steps / period - whole) < 0.3) < 0.85
        or np.sum(lost < 0) > 0.1 * len(gaps)
        # The samples of a burst may be stamped evenly, but a burst is soon over.
        or np.average(lengths, weights=lengths) * period < 0.25
        or _is_rounding(gaps, period)
    ):
        return None
    return np.where(lost < 0, np.inf, lost), period


def _is_rounding(gaps: NDArray[np.intp], period: float) -> bool:
    """Whole milliseconds at 750 Hz look like 1000 Hz with every fourth sample lost."""
    decimal = abs(np.log10(period) - round(np.log10(period))) < 1e-3
    return decimal and len(gaps) > 20 and np.ptp(np.quantile(np.diff(gaps), [0.05, 0.95])) <= 1


def _lost_in_jitter(
    seconds: Array, counted: Array, resets: NDArray[np.intp], rough: float
) -> tuple[Array, float]:
    """The same from stamps made on arrival, which show that there is a gap but not its length."""
    lost = counted.copy()
    lost[(np.diff(seconds) > PAUSE_SECONDS) | (lost > _bridged(rough))] = np.inf
    lost[resets - 1] = np.inf
    steps = np.diff(seconds)
    period = rough
    in_a_second = np.array_split(steps, max(1, round(len(steps) * rough)))
    burst = np.median([each.max() for each in in_a_second])
    # A wide gap makes the bursts after it look like gaps too, so the wide ones are taken out first.
    for narrowest in (1.5 * burst, -np.inf):
        parts = list(_unbroken(seconds, lost))
        if not parts:
            raise SpellerError("Its times never run evenly. Mend that column, or delete it.")
        periods = [1 / measure_rate(stamps) for _, _, stamps in parts]
        # A slope's variance falls with the cube of the length.
        period = float(np.average(periods, weights=[float(len(s)) ** 3 for _, _, s in parts]))
        for first, places, stamps in parts:
            before = first + np.searchsorted(places, find_gaps(stamps, period)) - 1
            lost[before[steps[before] > narrowest]] = np.inf
    return lost, period


def _unbroken(seconds: Array, lost: Array) -> Iterator[tuple[int, NDArray[np.int64], Array]]:
    """The first row of each run that can be measured, its places, and a stamp for each."""
    for first, stop in pairwise([0, *np.flatnonzero(np.isinf(lost)) + 1, len(seconds)]):
        if stop - first > 8 and seconds[stop - 1] > seconds[first]:
            places = _places(lost[first : stop - 1])
            yield first, places, np.interp(np.arange(places[-1] + 1), places, seconds[first:stop])


def _smoothed(seconds: Array, places: NDArray[np.int64], period: float) -> Array:
    """The times of one unbroken run, along lines through its punctual stamps."""
    places = places - places[0]
    if len(places) <= 8 or not seconds[-1] > seconds[0]:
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


def _pooled_slope(runs: list[tuple[NDArray, Array]]) -> float:
    centred = [(places - places.mean(), seconds - seconds[0]) for places, seconds in runs]
    spread = sum(places @ places for places, _ in centred)
    return float(spread and sum(places @ seconds for places, seconds in centred) / spread)


def _unit_of(stamps: Array, rough: float, rate: float | None) -> float:
    """Whichever makes a rate of EEG. Dates since 1970 show it by their size."""
    for unit in UNITS[:4]:
        if 1e9 < unit * np.median(stamps) < 4e9:
            return unit
    fitting = [u for u in UNITS if SLOWEST_RATE_HZ / 2 < 1 / (u * rough) < MAX_SAMPLE_RATE_HZ * 1.1]
    counts = np.median(np.diff(stamps)) == 1
    if rate:
        near = [unit for unit in fitting if abs(np.log(unit * rough * rate)) < 0.7 and not counts]
        return near[0] if near else 1 / rate / (1 if counts else rough)
    if counts:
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


def _known(stamps: Array) -> Array:
    """A row with no stamp, or with a stray one such as 0, lies between its neighbours."""
    rows = np.arange(len(stamps))
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 3:
        return stamps
    usual = np.quantile(np.abs(np.diff(stamps[known])), 0.9)
    around = median_filter(stamps[known], 5, mode="mirror")
    known = known[np.abs(stamps[known] - around) <= (1000 * usual or np.ptp(around))]
    if len(known) in (0, 1, len(stamps)):
        return stamps
    step = np.median(np.diff(stamps[known]) / np.diff(known))
    return np.interp(rows, known, stamps[known] - step * known) + step * rows


def _places(lost: NDArray) -> NDArray[np.int64]:
    return np.append(0, np.cumsum(1 + lost.clip(max=2**32))).astype(np.int64)


def _bridged(period: float) -> int:
    return int(BRIDGED_SECONDS / period)
