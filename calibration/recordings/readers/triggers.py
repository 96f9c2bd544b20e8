"""Markers from what a file holds for each sample: trigger lines, and columns of labels or text."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.channel import one_for_each
from calibration.acquisition.roles import (
    CODE_CHANGE_SHARE,
    CODE_LIMIT,
    change_share,
    holds_markers,
    is_filled,
    run_starts,
)
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import TimeAxis
from calibration.recordings.readers.values import Marker, Recording, as_text
from paradigms import SpellerError
from paradigms.errors import suggestion

# The bits of a trigger line may change this far apart.
SETTLING_SECONDS = 0.002


def markers_of(recording: Recording, options: ImportOptions) -> list[Marker]:
    """All that it has, or those of one column, by its name or its number from 1."""
    if options.label_column is not None:
        return _labels_in(options.label_column, recording)
    markers = list(recording.markers)
    if options.events and markers:
        return markers
    for name, cells in columns_of(recording):
        if holds_markers(name, cells):
            markers += _changes(name, cells, recording.time_axis)
    return markers


def _labels_in(label_column: str, recording: Recording) -> list[Marker]:
    wanted = label_column.strip().casefold()
    in_own_rows = [marker for marker in recording.markers if marker.column.casefold() == wanted]
    if in_own_rows:
        return in_own_rows
    columns = columns_of(recording)
    names = [name for name, _ in columns]
    name, cells = columns[_place(label_column, names, recording.markers)]
    if change_share(cells) > CODE_CHANGE_SHARE:
        raise SpellerError(
            f'"{name}" changes with nearly every sample, so it holds no labels. Give another '
            f"--label-column: {', '.join(names)}."
        )
    return list(_changes(name, cells, recording.time_axis))


def columns_of(recording: Recording) -> Sequence[tuple[str, NDArray]]:
    return recording.columns or list(zip(labels_of(recording), recording.values.T, strict=True))


def labels_of(recording: Recording) -> list[str]:
    """Each channel's, as the file spells it."""
    channels = one_for_each(recording.described, recording.values.shape[1])
    return [channel.label or f"ch{number}" for number, channel in enumerate(channels, 1)]


def _place(given: str, names: list[str], markers: Sequence[Marker]) -> int:
    # A table's name for a column may end in its unit.
    for known in (names, [re.sub(r"\s*[(\[].*", "", name) for name in names]):
        folded = [name.casefold() for name in known]
        if given.strip().casefold() in folded:
            return folded.index(given.strip().casefold())
    if given.isdecimal() and 1 <= int(given) <= len(names):
        return int(given) - 1
    hint = suggestion(given, [*names, *sorted({marker.column for marker in markers} - {""})])
    raise SpellerError(f'It has no column "{given}" for --label-column. {hint}')


def _changes(name: str, cells: NDArray, time_axis: TimeAxis) -> Iterator[Marker]:
    """A marker for each run of one value. Empty cells give none, and 0 is a code like any other."""
    if name == "Status" and cells.dtype != object:
        # BioSemi keeps the amplifier's own state in the upper bits.
        cells = cells % CODE_LIMIT
    if cells.dtype != object:
        cells = _settled(cells, max(1, round(SETTLING_SECONDS * time_axis.rate)))
    starts = np.union1d(run_starts(cells), time_axis.breaks)
    times = time_axis.times
    steps = np.diff(time_axis.places, prepend=-np.inf)
    ends = times[np.append(starts[1:], len(cells)) - 1] + time_axis.period
    # A value lasts over samples that are filled in.
    ends[:-1] = np.where(np.isin(starts[1:], time_axis.breaks), ends[:-1], times[starts[1:]])
    for row, end, filled in zip(starts, ends, is_filled(cells[starts]), strict=True):
        if filled:
            time = float(times[row])
            after_loss = bool(steps[row] > 2)
            text = as_text(cells[row])
            yield Marker(time, text, name, end - time, held=True, after_loss=after_loss)


def _settled(codes: NDArray, brief: int) -> NDArray:
    """Without the codes that only show while the bits of one give way to those of the next."""
    starts = run_starts(codes)
    values = codes[starts]
    lengths = np.diff(starts, append=len(codes))
    bits = np.where((values >= 0) & (values < 2**32) & (values == np.floor(values)), values, -1)
    steady = np.flatnonzero(lengths > 2 * brief)
    for before, after in pairwise(steady):
        old = int(bits[before])
        new = int(bits[after])
        passing = bits[before + 1 : after]
        if old == new or min(old, new) < 0 or lengths[before + 1 : after].sum() > 2 * brief:
            continue
        if all(_lies_between(int(code), old, new) for code in passing):
            values[before + 1 : after] = np.where(passing, values[after], 0)
    return np.repeat(values, lengths)


def _lies_between(code: int, old: int, new: int) -> bool:
    """It has no bit that both lack, and lacks none that both have."""
    return code & ~(old | new) == 0 and old & new & ~code == 0
