"""Tables in text files, however a program or a spreadsheet saved them."""

import csv
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from calibration.limits import MAX_CHANNELS, MAX_TABLE_BYTES
from calibration.recordings.readers.triggers import TRIGGER_NAME
from calibration.recordings.readers.values import as_text
from paradigms import SpellerError
from paradigms.text_files import encoding_of

HEAD_CHARACTERS = 2**18
CHUNK_CELLS = 2**20
DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
# A time of day, with any date before it and any zone after. Spreadsheets may drop the hour.
CLOCK = re.compile(
    r"^(?:\w[\w ./-]{3,24}(?:, \d{4},?)?[ T_]+)?(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))?"
    r" ?(?:([AP])M|Z|UTC|[-+][\d:]+)?$",
    re.IGNORECASE,
)
MISSING = ("", "nan", "na", "n/a", "null", "none", "#n/a")
MAY_BE_TEXT = re.compile(rf"{TRIGGER_NAME.pattern}|^(trial_type|type|value)$", re.IGNORECASE)
UNIT = re.compile(r"[(\[]?(m?s|[µμumn]?v|microvolts?|-)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A column is of floats, or of texts. `names` are empty if there is no header.

    The columns numbered in `clocks` held times of day, and now hold the seconds since midnight.
    """

    names: list[str]
    columns: list[NDArray]
    preamble: str
    clocks: list[int]


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    width: int
    first: int
    numeric: list[int]
    clocks: list[int]


def read_table(
    path: Path,
    header: re.Pattern[str] | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> Table:
    """A line with a name that fits `header` is the header. `advance` is told each share read."""
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise SpellerError(f"It is over the limit of {MAX_TABLE_BYTES // 2**20} MB. Split it.")
    with _opened(path) as file:
        lines = file.read(HEAD_CHARACTERS).split("\n")
        lines = lines[:-1] if file.read(1) else lines
    layout = max((_layout(lines, each) for each in DELIMITERS), key=lambda one: len(one.numeric))
    if not layout.numeric:
        raise SpellerError("It holds no table of numbers. Save it as CSV, with a column a channel.")
    if layout.width > MAX_CHANNELS + 32:
        raise SpellerError(
            f"It has {layout.width} columns, and the limit is {MAX_CHANNELS} channels. "
            "Save it with a column a channel, and a row a sample."
        )
    names, layout = _header(lines, layout, header)
    rows = [row for line in lines[layout.first :] for row in _cells(line, layout.delimiter)]
    comma = any("," in cell and NUMBER.fullmatch(cell) for cell in rows)
    if comma and any("." in cell and NUMBER.fullmatch(cell) for cell in rows):
        raise SpellerError(
            "Its numbers have both commas and points. Save it with no thousands separator."
        )
    parts: list[list[NDArray]] = [[] for _ in names]
    for frame in _frames(path, layout, "," if comma else ".", advance):
        for n, name in enumerate(names):
            parts[n].append(_column(frame[n], name, layout))
    columns = [_whole(parts.pop(0), n in layout.clocks) for n in range(len(names))]
    return Table(names, columns, "\n".join(lines[: layout.first]), layout.clocks)


def _opened(path: Path) -> io.TextIOWrapper:
    """A code page can only change a label's accents or its µ, so none is refused."""
    with path.open("rb") as file:
        head = file.read(HEAD_CHARACTERS)
    encoding = encoding_of(head).replace("utf-8", "utf-8-sig")
    if encoding == "utf-8-sig" and "\ufffd" in head.decode(errors="replace")[:-1]:
        encoding = "cp1252"
    return io.TextIOWrapper(path.open("rb"), encoding, errors="replace")


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip("\ufeff\x1a" + " " * (delimiter == " "))[:50_000].replace("\0", "")
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _layout(lines: list[str], delimiter: str) -> _Layout:
    """The later lines show which columns hold numbers, and so where the table begins."""
    filled = [(n, line) for n, line in enumerate(lines) if line.strip(' \t;,|"\x1a')]
    late = [_cells(line, delimiter) for _, line in filled[len(filled) // 2 :][-40:]]
    width = Counter(map(len, late)).most_common(1)[0][0] if late else 0
    late = [row for row in late if len(row) == width]
    numeric, clocks = (
        [n for n in range(width) if sum(bool(p.fullmatch(row[n])) for row in late) > len(late) / 2]
        for p in (NUMBER, CLOCK)
    )
    numeric = sorted(numeric + clocks)
    headed = False
    for number, line in filled if numeric else ():
        row = _cells(line, delimiter) + [""] * width
        mostly = sum(_is_value(row[column]) for column in numeric) > len(numeric) / 2
        # A header can be mostly numbers too, unless there is one above it.
        counts_columns = width > 3 and row[1:width] == [str(n) for n in range(1, width)]
        named = row[numeric[0]].lower() not in MISSING and not _is_value(row[numeric[0]])
        if mostly and not counts_columns and (headed or not named):
            return _Layout(delimiter, width, number, numeric, clocks)
        headed = sum(map(bool, row)) > width / 2
    return _Layout(delimiter, width, 0, [], [])


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def _header(
    lines: list[str], layout: _Layout, hint: re.Pattern[str] | None
) -> tuple[list[str], _Layout]:
    """The last full line above the numbers. A line of units is added to the names above it.

    The table begins after it, even with a row that is a marker's or is faulty.
    """
    units = [""] * layout.width
    width = layout.width
    first = layout.first
    above = [_cells(line.lstrip("\ufeff#% "), layout.delimiter) for line in lines[:first]]
    hinted = [n for n, row in enumerate(above) if hint and len(row) >= width and _names(row, hint)]
    if hinted:
        first = hinted[-1] + 1
        first += first < layout.first and all(map(UNIT.fullmatch, above[first]))
        above = above[:first]
    for number, row in reversed(list(enumerate(above))):
        if row and _is_value(row[0]) and not _is_value(row[min(width, len(row)) // 2]):
            first = number
            continue
        # Mind Monitor names a last column that only the rows of its markers have.
        longer = any(row[width:])
        if longer and not (len(row) == width + 1 and all(row) and width > 3):
            continue
        # R writes no name for its column of row numbers.
        numbered = _cells(lines[layout.first], layout.delimiter)
        if len(row) == width - 1 and numbered[0] == "1" and numbered[-1]:
            row = ["Index", *row]
        row = (row + [""] * width)[: width + longer]
        if any(row) and all(UNIT.fullmatch(cell) for cell in row):
            units = [f" ({cell.strip('()[]')})" * bool(cell) for cell in row]
        elif sum(map(bool, row)) > width / 2:
            names = [name + unit for name, unit in zip(row, [*units, ""], strict=False)]
            return names, replace(layout, width=len(names), first=first)
    return [""] * width, layout


def _names(row: list[str], hint: re.Pattern[str]) -> bool:
    return any(map(hint.search, row)) and not any(map(_is_value, row))


def _frames(
    path: Path, layout: _Layout, decimal: str, advance: Callable[[float], None]
) -> Iterator[pd.DataFrame]:
    """A few rows at a time. The index counts the lines from the first row of the table."""
    with _opened(path) as file, warnings.catch_warnings(action="ignore"):
        for _ in range(layout.first):
            file.readline()
        size = path.stat().st_size
        done = 0
        try:
            for frame in pd.read_csv(
                file,
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                decimal=decimal,
                names=range(layout.width + 1),
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
                chunksize=CHUNK_CELLS // layout.width,
            ):
                yield _rows_in(frame, layout)
                advance(((read := os.lseek(file.fileno(), 0, os.SEEK_CUR)) - done) / size)
                done = read
        except (pd.errors.ParserError, ValueError) as error:
            raise SpellerError(
                f"Its rows are not all alike ({str(error).strip()}, counted from the first row of "
                "numbers). Fix that line."
            ) from error


def _rows_in(frame: pd.DataFrame, layout: _Layout) -> pd.DataFrame:
    """Without comments and empty lines."""
    first = frame[0].astype("string").str if frame[0].dtype.kind == "O" else None
    if first is not None:
        # A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
        frame = frame[~first.match(r"\s*(#(?![A-Z/0]+[!?]?$)|%|\x1a)").fillna(False).to_numpy(bool)]
    if (longer := frame.pop(layout.width).notna()).any():
        line = layout.first + longer.idxmax() + 1
        raise SpellerError(f"Line {line} has more cells than the others. Fix that line.")
    return frame.dropna(how="all")


def _column(cells: pd.Series, name: str, layout: _Layout) -> NDArray:
    if cells.dtype.kind in "fiu":
        return _compact(cells.to_numpy(float))
    which, distinct = pd.factorize(cells.astype(object).fillna(""))
    texts = pd.Series([as_text(each) for each in distinct], dtype=object)
    texts = texts.mask(texts.str.lower().isin(MISSING), "")
    if cells.name in layout.clocks:
        numbers = pd.Series([_seconds_of_day(text) for text in texts], dtype=float)
    else:
        numbers = pd.to_numeric(texts.str.replace(",", ".").str.replace("−", "-"), errors="coerce")
    faulty = (numbers.isna() & (texts != "")).to_numpy(bool)
    if not faulty.any():
        return numbers.to_numpy(float)[which]
    grouped = texts.str.fullmatch(r"[-+]?\d{1,3}([ ,.'\xa0\u202f]\d{3})+[.,]\d+").any()
    if (cells.name in layout.numeric or grouped) and not MAY_BE_TEXT.search(name):
        row = faulty[which].argmax()
        raise SpellerError(
            f'Line {layout.first + cells.index[row] + 1} has "{texts[which[row]][:40]}" in the '
            f'column "{name or cells.name + 1}", which is not a plain '
            f"{'time' if cells.name in layout.clocks else 'number'}. Fix or delete that line."
        )
    return texts.to_numpy(object)[which]


def _seconds_of_day(text: str) -> float:
    if not (found := CLOCK.match(text)):
        return np.nan
    hour, minute, second, fraction, half = found.groups()
    hours = int(hour or 0) % 12 + 12 * (half.upper() == "P") if half else int(hour or 0)
    return 3600 * hours + 60 * int(minute) + float(f"{second}.{fraction or 0}")


def _compact(numbers: NDArray[np.float64]) -> NDArray:
    """In single precision if they are a signal, and that rounds far less than they wander."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    if np.sum(steps < 0) <= 0.2 * len(numbers) or len(steps) < 1000:
        return numbers
    fine = np.nanmax(np.abs(numbers)) < 2**13 * np.median(np.abs(steps))
    return numbers.astype(np.float32) if fine else numbers


def _whole(parts: list[NDArray], is_clock: bool) -> NDArray:
    """One column from its parts, of which some may have held numbers alone."""
    if any(part.dtype == object for part in parts):
        return np.concatenate([part if part.dtype == object else _texts(part) for part in parts])
    numbers = np.concatenate(parts)
    if is_clock:
        known = np.isfinite(numbers)
        numbers[known] = np.unwrap(numbers[known], period=86400)
    return numbers


def _texts(numbers: NDArray) -> NDArray:
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.array(["" if np.isnan(each) else as_text(each) for each in distinct], object)[which]
