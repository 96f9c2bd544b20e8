"""Recordings as tables: muse-lsl, the OpenBCI GUI, BrainFlow, or any with a column a channel."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.channel import Channel
from calibration.acquisition.counters import LEAST_MOVING_SHARE
from calibration.acquisition.roles import MARKER_NAME, Role, is_filled, role_by_name, role_by_rise
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.tables import Table, read_table
from calibration.recordings.readers.time_axis import (
    DATE_SECONDS,
    TimeAxis,
    holds_times,
    time_axis_of,
)
from calibration.recordings.readers.values import Marker, Recording, as_text, require_within_limits
from paradigms import SpellerError

NAME_WITH_UNIT = re.compile(r"(.+?)[ _]*(?:[(\[](.*)[)\]]|[ _]([µμumn]?V))", re.IGNORECASE)
STATED_RATE = re.compile(
    r"(?i)sampl\w*[ _]?(?:rate|freq\w*)\W+(?P<number>\d+[.,]?\d*) *(?P<kilo>k?)"
)
FEWEST_ROWS = 50
# A column with numbers in a smaller share of the rows is not sampled with the EEG.
SPARSE_SHARE = 0.3


class _BrainFlowLayout(NamedTuple):
    eeg: range
    counter: int


# BrainFlow saves no header, so a board is known by its number of columns.
BRAINFLOW = {
    8: _BrainFlowLayout(range(1, 6), 0),
    15: _BrainFlowLayout(range(1, 5), 0),
    19: _BrainFlowLayout(range(8), 15),
    24: _BrainFlowLayout(range(1, 9), 0),
    32: _BrainFlowLayout(range(1, 17), 0),
}


@dataclass(frozen=True, eq=False)
class _Column:
    """`heading` is the table's own, and `name` is what options know the column by.

    One of numbers is a `channel`, unless it `is_time`. A `clock` held times of day.
    """

    heading: str
    name: str
    cells: NDArray
    channel: Channel | None = None
    is_time: bool = False
    is_clock: bool = False

    @property
    def is_counter(self) -> bool:
        return role_by_name(self.heading) is Role.COUNTER


def read_text_recording(path: Path, options: ImportOptions) -> Recording:
    if options.axes or options.variable:
        raise SpellerError(
            "--axes and --variable are for arrays. In a table, each column is a channel. If each "
            "holds one target, save each as a file of its own, and write FILE=TARGET."
        )
    table = read_table(path, advance=options.advance)
    columns = _columns(table)
    channels = [column for column in columns if column.channel]
    if not channels:
        raise SpellerError("It has no column of EEG. Give a table with a column a channel.")
    contents = [column for column in columns if not column.is_time and not column.is_counter]
    is_sample = _sample_rows(contents, len(table.columns[0]))
    count = int(is_sample.sum())
    if count < FEWEST_ROWS:
        raise SpellerError(f"It has only {count} rows. Give a recording with a row a sample.")
    # A slice copies nothing.
    rows = slice(None) if is_sample.all() else is_sample
    time = _time_column(columns, rows)
    time_axis = time_axis_of(
        count,
        time.cells[rows].astype(float) if time else None,
        _counter(channels, rows),
        rate=options.rate or _stated_rate(table.preamble),
        unit=_unit_of(time) if time else None,
    )
    require_within_limits(len(channels), count, time_axis.rate)
    values = np.empty((count, len(channels)), np.float32)
    for index, column in enumerate(channels):
        values[:, index] = column.cells[rows]
    other_times = _times_between(is_sample, time, time_axis)
    return Recording(
        values,
        time_axis,
        described=[column.channel for column in channels if column.channel],
        markers=_markers_between(contents, ~is_sample, other_times, options.label_column),
        columns=[(column.name, column.cells[rows]) for column in columns],
    )


def _columns(table: Table) -> list[_Column]:
    headings = table.names if any(table.names) else _guessed_headings(table)
    columns = []
    channel_count = 0
    for index, (heading, cells) in enumerate(zip(headings, table.columns, strict=True)):
        name = heading or f"column{index + 1}"
        is_clock = index in table.clocks
        if cells.dtype == object:
            columns.append(_Column(heading, name, cells))
        elif is_clock or role_by_name(heading) is Role.TIME:
            columns.append(_Column(heading, name, cells, is_time=True, is_clock=is_clock))
        else:
            channel_count += 1
            channel = _channel(heading or f"ch{channel_count}", cells)
            columns.append(_Column(heading, channel.label, cells, channel))
    return columns


def _channel(heading: str, cells: NDArray) -> Channel:
    label = heading
    unit = ""
    if found := NAME_WITH_UNIT.fullmatch(heading):
        label = found[1]
        unit = found[2] or found[3] or ""
    return Channel(label, unit, "misc" if _is_sparse(cells) else "")


def _is_sparse(cells: NDArray) -> bool:
    return bool(np.isfinite(cells).mean() < SPARSE_SHARE)


def _sample_rows(columns: list[_Column], count: int) -> NDArray[np.bool_]:
    """A row with no EEG is of a marker or another sensor, unless it has nothing else either."""
    has_eeg = np.zeros(count, bool)
    has_more = np.zeros(count, bool)
    for column in columns:
        filled = is_filled(column.cells)
        if column.channel and not role_by_name(column.name) and not _is_sparse(column.cells):
            has_eeg |= filled
        # A column that is filled in every row tells no row from another.
        elif not filled.all():
            has_more |= filled
    if not has_eeg.any():
        return np.ones(count, bool)
    return has_eeg | ~has_more


def _times_between(
    is_sample: NDArray[np.bool_], time: _Column | None, time_axis: TimeAxis
) -> NDArray[np.float64]:
    """The times of rows with no sample: that of the next, unless their stamps know better."""
    following = np.cumsum(is_sample)[~is_sample].clip(max=len(time_axis.times) - 1)
    times = time_axis.times[following]
    if time is None:
        return times
    ahead = time.cells[is_sample][following] - time.cells[~is_sample]
    ahead_seconds = np.nan_to_num(ahead * time_axis.clock.unit)
    # Stamps with jitter say no more than the order of the rows does, except across a pause.
    is_believed = time_axis.exact | (np.abs(ahead_seconds) > 1)
    return np.where(is_believed, times - ahead_seconds, times)


def _markers_between(
    columns: list[_Column], rows: NDArray[np.bool_], times: NDArray, label_column: str | None
) -> list[Marker]:
    """Those that have rows of their own. `triggers.py` finds the ones beside samples."""
    markers = []
    for column in columns:
        if column.channel is None or MARKER_NAME.search(column.name) or column.name == label_column:
            for time, cell in zip(times, column.cells[rows], strict=True):
                text = as_text(cell)
                if text not in ("", "nan"):
                    markers.append(Marker(time, text, column.name))
    return markers


def _time_column(columns: list[_Column], rows: slice | NDArray[np.bool_]) -> _Column | None:
    """The first that keeps going. Others may start again with each trial, or stand still in it."""

    def faults(column: _Column) -> tuple[bool, bool]:
        stamps = column.cells[rows]
        steps = np.diff(stamps[np.isfinite(stamps)])
        stands_still = np.mean(steps > 0) < 0.02
        restarts = np.sum(steps < -100 * np.mean(np.abs(steps)))
        return bool(stands_still), bool(restarts > 3)

    timed = [column for column in columns if column.is_time and holds_times(column.cells[rows])]
    return min(timed, key=faults, default=None)


def _counter(channels: list[_Column], rows: slice | NDArray[np.bool_]) -> NDArray | None:
    """The first that counts samples or packets. One that counts trials seldom moves."""
    for column in channels:
        if column.is_counter and np.mean(np.diff(column.cells[rows]) > 0) > LEAST_MOVING_SHARE:
            return column.cells[rows].astype(float)
    for column in channels:
        if not role_by_name(column.heading) and role_by_rise(column.cells[rows]) is Role.COUNTER:
            return column.cells[rows].astype(float)
    return None


def _unit_of(time: _Column) -> float | None:
    """In seconds. Its name is asked only where the stamps could be taken for a count of samples."""
    if time.is_clock:
        return 1.0
    return 1e-3 if re.search(r"(?i)(^|[\W_])(ms|millis)", time.heading) else None


def _stated_rate(preamble: str) -> float | None:
    found = STATED_RATE.search(preamble)
    if not found:
        return None
    number = float(found["number"].replace(",", "."))
    return 1000 * number if found["kilo"] else number


def _guessed_headings(table: Table) -> list[str]:
    """For a table with no header. They are empty for columns of which nothing is known."""
    headings = [(role_by_rise(cells) or "").capitalize() for cells in table.columns]
    layout = BRAINFLOW.get(len(headings))
    if layout is None or table.clocks or not _is_brainflows(table, headings, layout):
        return headings
    headings = [f"Other{column}" for column in range(len(headings) - 2)]
    headings[layout.counter] = "Counter"
    for number, column in enumerate(layout.eeg, 1):
        headings[column] = f"ch{number} (uV)"
    return [*headings, "Time", "Marker"]


def _is_brainflows(table: Table, headings: list[str], layout: _BrainFlowLayout) -> bool:
    """Another table may be as wide. BrainFlow's ends with the seconds since 1970 and a marker."""
    if headings[-2] != "Time" or not DATE_SECONDS[0] < table.columns[-2][0] < DATE_SECONDS[1]:
        return False
    counter = table.columns[layout.counter]
    has_its_counter = counter.dtype != object and not np.nan_to_num(counter % 1).any()
    return has_its_counter and all(headings[column] != "Counter" for column in layout.eeg)
