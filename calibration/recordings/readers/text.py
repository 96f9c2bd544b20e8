"""Recordings as tables: muse-lsl, the OpenBCI GUI, BrainFlow, or any with a column a channel."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.labels import NOT_EEG
from calibration.recordings.readers.tables import Table, read_table
from calibration.recordings.readers.time_axis import TimeAxis, holds_times, time_axis_of
from calibration.recordings.readers.triggers import TRIGGER_NAME
from calibration.recordings.readers.values import (
    ImportOptions,
    Marker,
    Recording,
    as_text,
    require_within_limits,
)
from paradigms import SpellerError

TIME_NAME = re.compile(r"time|^t$|^t \(|^sec|^zeit|^temps|^ts$|^(m|milli)s(ec\w*)?$", re.IGNORECASE)
COUNTER_NAME = re.compile(r"sample|index|count|packet|package|^(idx|seq\w*|frame)$", re.IGNORECASE)
# Headsets also save band powers and contact quality under their electrodes' names.
DERIVED_NAME = re.compile(r"(delta|theta|alpha|beta|gamma|hsi|cq|eq|pow)[_. ]", re.IGNORECASE)
# BrainFlow saves no header. By the number of columns: which are the EEG, and which the counter.
BRAINFLOW = {
    8: (range(1, 6), 0),
    15: (range(1, 5), 0),
    19: (range(8), 15),
    24: (range(1, 9), 0),
    32: (range(1, 17), 0),
}
FEWEST_ROWS = 50


def read_text_recording(path: Path, options: ImportOptions) -> Recording:
    table = read_table(path, advance=options.advance)
    names = table.names if any(table.names) else _guessed_names(table)
    numeric = [n for n, cells in enumerate(table.columns) if cells.dtype != object]
    timed = [n for n in numeric if TIME_NAME.search(names[n]) or n in table.clocks]
    channels = [n for n in numeric if n not in timed]
    if not channels:
        raise SpellerError("It has no column of EEG. Give a table with a column a channel.")
    described = [
        _described(names[n] or f"ch{row}", table.columns[n]) for row, n in enumerate(channels, 1)
    ]
    labels = {n: label for n, (label, _, _) in zip(channels, described, strict=True)}
    named = [(labels.get(n) or name or f"column{n + 1}") for n, name in enumerate(names)]
    others = [n for n in range(len(names)) if n not in timed and not COUNTER_NAME.search(names[n])]
    sampled = _sample_rows([(named[n], table.columns[n]) for n in others], len(table.columns[0]))
    if (count := int(sampled.sum())) < FEWEST_ROWS:
        raise SpellerError(f"It has only {count} rows. Give a recording with a row a sample.")
    columns = table.columns if sampled.all() else [cells[sampled] for cells in table.columns]
    time = _time_column(timed, columns)
    counters = (columns[n] for n in channels if COUNTER_NAME.search(names[n]))
    time_axis = time_axis_of(
        count,
        None if time is None else columns[time].astype(float),
        next((c.astype(float) for c in counters if np.mean(np.diff(c) > 0) > 0.05), None),
        rate=options.rate or _stated_rate(table.preamble),
        unit=None if time is None else 1 if time in table.clocks else _unit_in(names[time]),
    )
    require_within_limits(len(channels), count, time_axis.rate)
    rows = np.flatnonzero(~sampled)
    times = _between(rows, sampled, None if time is None else table.columns[time], time_axis)
    markers = [
        Marker(at, text, named[n])
        for n in others
        if n not in numeric or TRIGGER_NAME.search(named[n]) or named[n] == options.label_column
        for at, cell in zip(times, table.columns[n][rows], strict=True)
        if (text := as_text(cell)) not in ("", "nan")
    ]
    values = np.empty((count, len(channels)), np.float32)
    for row, n in enumerate(channels):
        values[:, row] = columns[n]
    return Recording(values, time_axis, described, markers, (), [*zip(named, columns, strict=True)])


def _described(name: str, cells: NDArray) -> tuple[str, str, str]:
    found = re.fullmatch(r"(.+?)[ _]*(?:[(\[](.*)[)\]]|[ _]([µμumn]?V))", name, re.IGNORECASE)
    label, unit = (found[1], found[2] or found[3] or "") if found else (name, "")
    return f"misc {label}" if DERIVED_NAME.match(label) else label, unit, "misc" * _is_sparse(cells)


def _is_sparse(cells: NDArray) -> bool:
    return bool(np.isfinite(cells).mean() < 0.3)


def _sample_rows(columns: list[tuple[str, NDArray]], count: int) -> NDArray[np.bool_]:
    """A row with no EEG is of a marker or another sensor, unless it has nothing else either."""
    has_eeg = np.zeros(count, bool)
    has_more = np.zeros(count, bool)
    for name, cells in columns:
        filled = cells != "" if cells.dtype == object else np.isfinite(cells)
        if cells.dtype != object and not NOT_EEG.search(name) and not _is_sparse(cells):
            has_eeg |= filled
        # A column that is filled in every row tells no row from another.
        elif not filled.all():
            has_more |= filled
    return has_eeg | ~has_more if has_eeg.any() else np.ones(count, bool)


def _between(
    rows: NDArray[np.intp], sampled: NDArray[np.bool_], stamps: NDArray | None, time_axis: TimeAxis
) -> NDArray[np.float64]:
    """The times of rows with no sample: that of the next, unless their stamps know better."""
    following = np.cumsum(sampled)[rows].clip(max=len(time_axis.times) - 1)
    if stamps is None:
        return time_axis.times[following]
    ahead = np.nan_to_num((stamps[sampled][following] - stamps[rows]) * time_axis.clock.unit)
    return time_axis.times[following] - ahead * (time_axis.exact | (np.abs(ahead) > 1))


def _time_column(timed: list[int], columns: list[NDArray]) -> int | None:
    """The first that keeps going. Others may start again with each trial, or stand still in it."""

    def faults(n: int) -> tuple[bool, int]:
        steps = np.diff(columns[n][np.isfinite(columns[n])])
        return bool(np.mean(steps > 0) < 0.02), int(
            np.sum(steps < -100 * np.mean(np.abs(steps))) > 3
        )

    return min((n for n in timed if holds_times(columns[n])), key=faults, default=None)


def _unit_in(name: str) -> float | None:
    """Only where the stamps alone could be taken for a count of samples."""
    return 1e-3 if re.search(r"(?i)(^|[\W_])(ms|millis)", name) else None


def _stated_rate(preamble: str) -> float | None:
    found = re.search(r"(?i)sampl\w*[ _]?(rate|freq\w*)\W+(\d+[.,]?\d*) *(k?)", preamble)
    return float(found[2].replace(",", ".")) * 1000 ** bool(found[3]) if found else None


def _guessed_names(table: Table) -> list[str]:
    columns = table.columns
    names = [""] * len(table.columns)
    for index, column in enumerate(columns):
        if column.dtype != object and len(column) > 20:
            steps = np.diff(column)
            if np.mean(steps == 1) > 0.7 and not 1e12 < column[0] < 4e12:
                names[index] = "Counter"
            elif np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.005:
                names[index] = "Time"
    if len(columns) in BRAINFLOW and names[-2] == "Time" and not table.clocks:
        eeg, counter = BRAINFLOW[len(columns)]
        names[:-2] = [
            f"ch{eeg.index(n) + 1} (uV)" if n in eeg else "Counter" if n == counter else f"Other{n}"
            for n in range(len(columns) - 2)
        ]
        names[-1] = "Marker"
    return names
