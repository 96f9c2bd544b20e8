"""Tables in text files, however a program or a spreadsheet saved them."""

import gzip
import io
import os
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from calibration.acquisition.roles import MARKER_NAME
from calibration.limits import MAX_CHANNELS, MAX_TABLE_BYTES
from calibration.recordings.readers.table_layout import (
    CLOCK,
    MISSING,
    Layout,
    decimal_sign,
    header_of,
    likeliest_layout,
)
from calibration.recordings.readers.values import as_text
from paradigms import SpellerError
from paradigms.text_files import encoding_of

# The layout is worked out from this much of the file.
HEAD_CHARACTERS = 2**18
# For times, counters, sensors and markers.
MOST_FURTHER_COLUMNS = 32
GZIP_MARK = b"\x1f\x8b"
DAY_SECONDS = 86400
CHUNK_CELLS = 2**20
MAY_BE_TEXT = re.compile(rf"{MARKER_NAME.pattern}|^(trial_type|type|value)$", re.IGNORECASE)
GROUPED_NUMBER = r"[-+]?\d{1,3}([ ,.'\xa0\u202f]\d{3})+[.,]\d+"
# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
COMMENT = r"\s*(#(?![A-Z/0]+[!?]?$)|%|\x1a)"


@dataclass(frozen=True)
class Table:
    """A column is of floats, or of texts. `names` are empty if there is no header.

    The columns numbered in `clocks` held times of day, and now hold the seconds since midnight.
    """

    names: list[str]
    columns: list[NDArray]
    preamble: str
    clocks: list[int]


def read_table(
    path: Path,
    header: re.Pattern[str] | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> Table:
    """A line with a name that fits `header` is the header. `advance` is told each share read."""
    if _unpacked_bytes(path) > MAX_TABLE_BYTES:
        raise SpellerError(f"It is over the limit of {MAX_TABLE_BYTES // 2**20} MB. Split it.")
    lines = _head(path)
    layout = likeliest_layout(lines)
    if not layout.numeric:
        raise SpellerError("It holds no table of numbers. Save it as CSV, with a column a channel.")
    if layout.width > MAX_CHANNELS + MOST_FURTHER_COLUMNS:
        raise SpellerError(
            f"It has {layout.width} columns, and the limit is {MAX_CHANNELS} channels. "
            "Save it with a column a channel, and a row a sample."
        )
    names, layout = header_of(lines, layout, header)
    parts: list[list[NDArray]] = [[] for _ in names]
    decimal = decimal_sign(lines, layout)
    for frame in _frames(path, layout, decimal or ".", advance):
        for column, name in enumerate(names):
            parts[column].append(_column(frame[column], name, layout, decimal))
    # Each column's parts are let go as soon as they are joined.
    columns = [_whole(parts.pop(0), column in layout.clocks) for column in range(len(names))]
    return Table(names, columns, "\n".join(lines[: layout.first_line]), layout.clocks)


def holds_a_table(path: Path) -> bool:
    """For a file whose suffix says nothing. Text has no zero bytes, unless it is UTF-16 or 32."""
    _unpacked_bytes(path)
    lines = _head(path)
    if any("\0" in line for line in lines):
        return False
    layout = likeliest_layout(lines)
    return len(layout.numeric) > layout.width / 2


def _unpacked_bytes(path: Path) -> int:
    """A packed file is not believed. It is unpacked, as far as the limit."""
    with _binary(path) as file:
        if not isinstance(file, gzip.GzipFile):
            return path.stat().st_size
        try:
            return file.seek(MAX_TABLE_BYTES + 1)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise SpellerError(f"It cannot be unpacked ({error}). Use an intact copy.") from error


def _binary(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        is_packed = file.read(len(GZIP_MARK)) == GZIP_MARK
    return gzip.GzipFile(path) if is_packed else path.open("rb")


def _head(path: Path) -> list[str]:
    """The first lines, each of them whole."""
    with _opened(path) as file:
        lines = file.read(HEAD_CHARACTERS).split("\n")
        goes_on = bool(file.read(1))
    return lines[:-1] if goes_on else lines


def _opened(path: Path) -> io.TextIOWrapper:
    """A code page can only change a label's accents or its µ, so none is refused."""
    with _binary(path) as file:
        head = file.read(HEAD_CHARACTERS)
    encoding = encoding_of(head).replace("utf-8", "utf-8-sig")
    if encoding == "utf-8-sig" and "\ufffd" in head.decode(errors="replace")[:-1]:
        encoding = "cp1252"
    return io.TextIOWrapper(_binary(path), encoding, errors="replace")


def _frames(
    path: Path, layout: Layout, decimal: str, advance: Callable[[float], None]
) -> Iterator[pd.DataFrame]:
    """A few rows at a time. The index counts the lines from the first row of the table."""
    with _opened(path) as file, warnings.catch_warnings(action="ignore"):
        for _ in range(layout.first_line):
            file.readline()
        size = path.stat().st_size
        done = 0
        try:
            for frame in pd.read_csv(
                file,
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                decimal=decimal,
                # One more, so that a row that is too long shows.
                names=range(layout.width + 1),
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
                chunksize=CHUNK_CELLS // layout.width,
            ):
                yield _rows_in(frame, layout)
                read = os.lseek(file.fileno(), 0, os.SEEK_CUR)
                advance((read - done) / size)
                done = read
        except SpellerError:
            raise
        except (pd.errors.ParserError, ValueError) as error:
            found = re.search(r"Expected \d+ fields in line (\d+)", str(error))
            if found:
                raise _too_long(layout.first_line + int(found[1])) from error
            raise SpellerError(
                f"Its rows cannot be told apart ({str(error).strip()}, counted from the first row "
                "of numbers). Close or delete any open quote there."
            ) from error


def _too_long(line: int) -> SpellerError:
    return SpellerError(f"Line {line} has more cells than the others. Fix that line.")


def _rows_in(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Without comments and empty lines."""
    if frame[0].dtype.kind == "O":
        is_comment = frame[0].astype("string").str.match(COMMENT).fillna(False).to_numpy(bool)
        frame = frame[~is_comment]
    longer = frame.pop(layout.width).notna()
    if longer.any():
        raise _too_long(layout.first_line + longer.idxmax() + 1)
    return frame.dropna(how="all")


def _column(cells: pd.Series, name: str, layout: Layout, decimal: str) -> NDArray:
    """A part of one column: as numbers if all its cells are, and else as texts."""
    if cells.dtype.kind in "fiu":
        return _compact(cells.to_numpy(float))
    which, distinct = pd.factorize(cells.astype(object).fillna(""))
    texts = pd.Series([as_text(each) for each in distinct], dtype=object)
    texts = texts.mask(texts.str.lower().isin(MISSING), "")
    if cells.name in layout.clocks:
        numbers = pd.Series([_seconds_of_day(text) for text in texts], dtype=float)
    else:
        plain = texts.str.replace("−", "-")
        if decimal == "," or (not decimal and cells.name in layout.numeric):
            plain = plain.str.replace(",", ".")
        numbers = pd.to_numeric(plain, errors="coerce")
    faulty = (numbers.isna() & (texts != "")).to_numpy(bool)
    if not faulty.any():
        return numbers.to_numpy(float)[which]
    is_of_numbers = cells.name in layout.numeric or texts.str.fullmatch(GROUPED_NUMBER).any()
    if is_of_numbers and not MAY_BE_TEXT.search(name):
        row = faulty[which].argmax()
        line = layout.first_line + cells.index[row] + 1
        raise SpellerError(
            f'Line {line} has "{texts[which[row]][:40]}" in the '
            f'column "{name or cells.name + 1}", which is not a plain '
            f"{'time' if cells.name in layout.clocks else 'number'}. Fix or delete that line."
        )
    return texts.to_numpy(object)[which]


def _seconds_of_day(text: str) -> float:
    found = CLOCK.match(text)
    if not found:
        return np.nan
    hour, minute, second, fraction, half_of_day = found.groups()
    hours = int(hour or 0)
    if half_of_day:
        hours = hours % 12 + (12 if half_of_day.upper() == "P" else 0)
    return 3600 * hours + 60 * int(minute) + float(f"{second}.{fraction or 0}")


def _compact(numbers: NDArray[np.float64]) -> NDArray:
    """In single precision if they are a signal, and that rounds far less than they wander."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    # Times and counters seldom fall, and need all their digits.
    is_signal = len(steps) >= 1000 and np.sum(steps < 0) > 0.2 * len(numbers)
    if not is_signal:
        return numbers
    # Of single precision's 24 bits, 11 are then left for a usual step.
    fine = np.nanmax(np.abs(numbers)) < 2**13 * np.median(np.abs(steps))
    return numbers.astype(np.float32) if fine else numbers


def _whole(parts: list[NDArray], is_clock: bool) -> NDArray:
    """One column from its parts, of which some may have held numbers alone."""
    if any(part.dtype == object for part in parts):
        return np.concatenate([part if part.dtype == object else _texts(part) for part in parts])
    numbers = np.concatenate(parts)
    if is_clock:
        known = np.isfinite(numbers)
        numbers[known] = np.unwrap(numbers[known], period=DAY_SECONDS)
    return numbers


def _texts(numbers: NDArray) -> NDArray:
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.array(["" if np.isnan(each) else as_text(each) for each in distinct], object)[which]
