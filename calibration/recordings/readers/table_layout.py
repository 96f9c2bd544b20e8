"""What a table's first lines show: its delimiter, its columns of numbers and its header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace

from paradigms import SpellerError

# So many of the later lines show which columns hold numbers.
JUDGED_LINES = 40
LONGEST_LINE = 50_000
DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
# A time of day, with any date before it and any zone after. Spreadsheets may drop the hour.
CLOCK = re.compile(
    r"^(?:\w[\w ./-]{3,24}(?:, \d{4},?)?[ T_]+)?(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))?"
    r" ?(?:([AP])M|Z|UTC|[-+][\d:]+)?$",
    re.IGNORECASE,
)
MISSING = ("", "nan", "na", "n/a", "null", "none", "#n/a")
UNIT = re.compile(r"[(\[]?(m?s|[µμumn]?v|microvolts?|-)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`numeric` are the columns that hold numbers or times of day, and `clocks` the latter."""

    delimiter: str
    width: int
    first_line: int
    numeric: list[int]
    clocks: list[int]


def _cells(line: str, delimiter: str) -> list[str]:
    padding = "\ufeff\x1a " if delimiter == " " else "\ufeff\x1a"
    line = line.strip(padding)[:LONGEST_LINE].replace("\0", "")
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def likeliest_layout(lines: list[str]) -> Layout:
    """By the delimiter that gives the most columns of numbers."""
    layouts = [_layout(lines, delimiter) for delimiter in DELIMITERS]
    return max(layouts, key=lambda layout: len(layout.numeric))


def _layout(lines: list[str], delimiter: str) -> Layout:
    """The later lines show which columns hold numbers, and so where the table begins."""
    filled = [(number, line) for number, line in enumerate(lines) if line.strip(' \t;,|"\x1a')]
    later_half = filled[len(filled) // 2 :]
    rows = [_cells(line, delimiter) for _, line in later_half[-JUDGED_LINES:]]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    rows = [row for row in rows if len(row) == width]
    clocks = _columns_like(CLOCK, rows, width)
    numeric = sorted(_columns_like(NUMBER, rows, width) + clocks)
    no_table = Layout(delimiter, width, 0, [], [])
    if not numeric:
        return no_table
    follows_a_full_line = False
    for number, line in filled:
        row = _cells(line, delimiter) + [""] * width
        if _is_first_row(row, width, numeric, follows_a_full_line):
            return Layout(delimiter, width, number, numeric, clocks)
        follows_a_full_line = _is_full(row, width)
    return no_table


def _columns_like(pattern: re.Pattern[str], rows: list[list[str]], width: int) -> list[int]:
    """Those in which most cells fit the pattern."""
    return [
        column
        for column in range(width)
        if sum(bool(pattern.fullmatch(row[column])) for row in rows) > len(rows) / 2
    ]


def _is_first_row(
    row: list[str], width: int, numeric: list[int], follows_a_full_line: bool
) -> bool:
    """A header can be mostly numbers too: "0,1,2,3", or "time,1,2,3" with no header above it."""
    if sum(_is_value(row[column]) for column in numeric) <= len(numeric) / 2:
        return False
    if width > 3 and row[1:width] == [str(column) for column in range(1, width)]:
        return False
    first = row[numeric[0]]
    begins_with_a_name = first.lower() not in MISSING and not _is_value(first)
    return follows_a_full_line or not begins_with_a_name


def _is_full(row: list[str], width: int) -> bool:
    return sum(map(bool, row)) > width / 2


def decimal_sign(lines: list[str], layout: Layout) -> str:
    """By the columns of numbers alone, since a note may read "1,2". Empty if all are whole."""
    rows = [_cells(line, layout.delimiter) for line in lines[layout.first_line :]]
    cells = [row[column] for row in rows for column in layout.numeric if column < len(row)]
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    has_commas = any("," in number for number in numbers)
    has_points = any("." in number for number in numbers)
    if has_commas and has_points:
        raise SpellerError(
            "Its numbers have both commas and points. Save it with no thousands separator."
        )
    if has_commas:
        return ","
    return "." if has_points else ""


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def header_of(
    lines: list[str], layout: Layout, hint: re.Pattern[str] | None
) -> tuple[list[str], Layout]:
    """The last full line above the numbers. A line of units is added to the names above it.

    The table begins after it, even with a row that is a marker's or is faulty.
    """
    width = layout.width
    first_line = layout.first_line
    above = [_cells(line.lstrip("\ufeff#% "), layout.delimiter) for line in lines[:first_line]]
    if hint:
        first_line = _line_after_header(above, width, hint)
        above = above[:first_line]
    first_row = _cells(lines[layout.first_line], layout.delimiter)
    units = [""] * (width + 1)
    for number, row in reversed(list(enumerate(above))):
        if _is_marker_row(row, width):
            first_line = number
            continue
        row = _fitted(row, width, first_row)
        if any(row) and all(UNIT.fullmatch(cell) for cell in row):
            units = [f" ({cell.strip('()[]')})" if cell else "" for cell in [*row, ""]]
        elif _is_full(row, width):
            names = [name + unit for name, unit in zip(row, units, strict=False)]
            return names, replace(layout, width=len(names), first_line=first_line)
    return [""] * width, layout


def _line_after_header(above: list[list[str]], width: int, hint: re.Pattern[str]) -> int:
    """After the last row of names that has a hinted one, and after any units below that."""
    for number, row in reversed(list(enumerate(above))):
        if len(row) >= width and any(map(hint.search, row)) and not any(map(_is_value, row)):
            has_units = number + 1 < len(above) and all(map(UNIT.fullmatch, above[number + 1]))
            return number + 2 if has_units else number + 1
    return len(above)


def _is_marker_row(row: list[str], width: int) -> bool:
    """It has a time, and no samples."""
    return bool(row) and _is_value(row[0]) and not _is_value(row[min(width, len(row)) // 2])


def _fitted(row: list[str], width: int, first_row: list[str]) -> list[str]:
    """A possible header with a cell for each column; empty if it is too long to be one."""
    if any(row[width:]):
        # Mind Monitor names a last column that only the rows of its markers have.
        names_one_more = len(row) == width + 1 and all(row) and width > 3
        return row if names_one_more else []
    # R writes no name for its column of row numbers.
    if len(row) == width - 1 and first_row[0] == "1" and first_row[-1]:
        return ["Index", *row]
    return (row + [""] * width)[:width]
