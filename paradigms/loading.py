"""Paradigms from their files, checked once on the way in."""

import math
import os
import reprlib
import warnings
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from paradigms.errors import SpellerError, suggestion
from paradigms.model import Coding, Paradigm, Target
from paradigms.phases import other_unit_in_words
from paradigms.text_files import read_toml, require_known_keys

DATA = Path(__file__).parent / "data"
MAX_TARGETS = 1024
MAX_SLOTS = 32
# The least and the most that a file may give.
FREQUENCY_RANGE_HZ = (1, 250)
PHASE_RANGE_PI = (-100, 100)
SLOT_RANGE_SECONDS = (0.1, 10)
WIDTH_RANGE_CELLS = (0.5, MAX_TARGETS)
MAINS_HZ = (50, 60)
MAINS_MARGIN_HZ = 1
# Targets that only touch do not overlap, however their places were rounded.
TOUCHING_CELLS = 0.001
TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
PARADIGM_KEYS = ("name", "description", "coding", "columns", "slot_seconds", "targets")
TARGET_KEYS = ("frequencies", "phases", "row", "column", "width")
FREQUENCY_COUNTS = {
    "single": (range(1, 2), "one frequency"),
    "sequence": (range(1, MAX_SLOTS + 1), f"one frequency a slot, for at most {MAX_SLOTS} slots"),
    "dual": (range(2, 3), "two frequencies"),
    "am": (range(2, 3), "two frequencies"),
}


def paradigm_names() -> list[str]:
    """The names of the built-in paradigms."""
    return sorted(path.stem for path in DATA.glob("*.toml"))


def load_paradigm(name: str | os.PathLike[str], *, slot_seconds: float | None = None) -> Paradigm:
    """A built-in paradigm by name, or one from the path of a TOML file.

    `slot_seconds` replaces the slot length of a sequence paradigm.

    >>> load_paradigm("jfpm12").frequencies.shape  # (target, component)
    (12, 1)
    """
    path = DATA / f"{name}.toml" if name in paradigm_names() else Path(name)
    if not path.suffix and not path.is_file():
        raise SpellerError(
            f'No paradigm called "{name}". {suggestion(str(name), paradigm_names())} '
            "Or give the path of a TOML file."
        )
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise SpellerError(
            f"{path} is a table, and a paradigm is a TOML file. Write a [[targets]] section for "
            "each row, with lines like frequencies = [9.25] and phases = [0.5], and save it as "
            f"{path.stem}.toml."
        )
    table, text = read_toml(path)
    try:
        paradigm = paradigm_from_table({"name": path.stem} | table, text)
        _require_clear_of_mains(paradigm)
    except SpellerError as error:
        raise SpellerError(f"{path}: {error}") from error
    if notice := _notice_of_phases(paradigm):
        warnings.warn_explicit(notice, UserWarning, str(path), _line_of_phases(text))
    if slot_seconds is None:
        return paradigm
    if paradigm.coding != "sequence":
        raise SpellerError(f'"{paradigm.name}" has no slots. Leave the slot length out.')
    return replace(
        paradigm, slot_seconds=_number(slot_seconds, "the slot length", *SLOT_RANGE_SECONDS)
    )


def make_paradigm(
    frequencies: ArrayLike, phases: ArrayLike | None = None, *, name: str | None = None
) -> Paradigm:
    """A paradigm with one frequency a target. Targets count from 0 in the order given.

    `frequencies` is (target,) in Hz, and `phases` is (target,) in units of pi, as in paradigm
    files. With no phases, the flicker is taken not to be locked to the onset. The default `name`
    is made from the flicker, so that only the same flicker gets the same name.

    >>> paradigm = make_paradigm([9.25, 11.25, 13.25], phases=[0, 0.5, 1])
    >>> paradigm.frequencies[:, 0].tolist(), paradigm.phase_locked
    ([9.25, 11.25, 13.25], True)
    """
    rows = [{"frequencies": [hz]} for hz in _one_for_each_target(frequencies, "frequencies")]
    if phases is not None:
        angles = _one_for_each_target(phases, "phases")
        if len(angles) != len(rows):
            raise SpellerError(
                f"{len(rows)} frequencies came with {len(angles)} phases. Give one for each."
            )
        rows = [row | {"phases": [angle]} for row, angle in zip(rows, angles, strict=True)]
    if not 2 <= len(rows) <= MAX_TARGETS:
        raise SpellerError(f"Give from 2 to {MAX_TARGETS} frequencies, not {len(rows)}.")
    if name is None:
        name = f"custom{len(rows)}-{zlib.crc32(repr(rows).encode()):08x}"
    try:
        paradigm = paradigm_from_table({"name": name, "targets": rows})
        _require_clear_of_mains(paradigm)
    except SpellerError as error:
        raise SpellerError(f"These frequencies make no paradigm: {error}") from error
    if notice := _notice_of_phases(paradigm):
        warnings.warn(notice, stacklevel=2)
    return paradigm


def _notice_of_phases(paradigm: Paradigm) -> str | None:
    return other_unit_in_words([phase for each in paradigm.targets for phase in each.phases or ()])


def _line_of_phases(text: str) -> int:
    """The last that gives any, since the first target's phase is 0 in every unit."""
    return text.count("\n", 0, text.rfind("phases")) + 1


def _one_for_each_target(values: ArrayLike, what: str) -> list[float]:
    try:
        numbers = np.asarray(values, dtype=float)
        return numbers.reshape(len(numbers)).tolist()
    except (TypeError, ValueError):
        raise SpellerError(
            f"The {what} are {reprlib.repr(values)}. Give a list with one number for each target."
        ) from None


def _require_clear_of_mains(paradigm: Paradigm) -> None:
    for index, target in enumerate(paradigm.targets):
        for hz in target.frequencies:
            if any(abs(hz - mains_hz) < MAINS_MARGIN_HZ for mains_hz in MAINS_HZ):
                raise SpellerError(
                    f"target {index} flickers at {hz:g} Hz, which the mains filter removes. "
                    "Move it at least 1 Hz away from 50 and from 60 Hz."
                )


def paradigm_from_table(table: Any, text: str = "") -> Paradigm:
    """The inverse of `Paradigm.to_table`. `text` is the file's, for naming lines."""
    if not isinstance(table, dict):
        raise SpellerError("the paradigm is not a table of keys and values. Use an intact file.")
    require_known_keys(table, PARADIGM_KEYS, text)
    name = table.get("name")
    rows = table.get("targets")
    coding: Any = str(table.get("coding", "single")).strip().lower()
    if not isinstance(name, str) or not name.strip():
        raise SpellerError('the name must be text. Write it like name = "mine".')
    if coding not in get_args(Coding):
        raise SpellerError(f'unknown coding "{coding}". {suggestion(coding, get_args(Coding))}')
    if not isinstance(rows, list) or not 2 <= len(rows) <= MAX_TARGETS:
        found = len(rows) if isinstance(rows, list) else "no"
        raise SpellerError(
            f"{found} targets were found. Give from 2 to {MAX_TARGETS} [[targets]] sections."
        )
    columns_of_square = math.ceil(len(rows) ** 0.5)
    columns = _number(table.get("columns", columns_of_square), "columns", 1, MAX_TARGETS)
    if not columns.is_integer():
        raise SpellerError(f"columns is {columns}. Give a whole number.")
    targets = tuple(_target(row, i, coding, int(columns), text) for i, row in enumerate(rows))
    _require_distinct(targets, coding)
    slot_seconds = _number(table.get("slot_seconds", 1.0), "slot_seconds", *SLOT_RANGE_SECONDS)
    description = str(table.get("description", ""))
    return Paradigm(name.strip(), coding, int(columns), targets, slot_seconds, description)


def _target(row: Any, index: int, coding: str, columns: int, text: str) -> Target:
    where = f"target {index}"
    if not isinstance(row, dict):
        raise SpellerError(f"{where} is not a table. Start each target with [[targets]].")
    require_known_keys(row, TARGET_KEYS, text)
    frequencies = _numbers(row.get("frequencies"), f"frequencies of {where}", *FREQUENCY_RANGE_HZ)
    counts, needed = FREQUENCY_COUNTS[coding]
    if len(frequencies) not in counts:
        raise SpellerError(
            f'{where} has {len(frequencies)} frequencies, and coding "{coding}" takes {needed}. '
            "Change one or the other."
        )
    phases = None
    if "phases" in row:
        phases = _numbers(row["phases"], f"phases of {where}, in units of pi,", *PHASE_RANGE_PI)
    if phases is not None and len(phases) != len(frequencies):
        raise SpellerError(f"{where} has {len(phases)} phases. Give one for each frequency.")
    return Target(
        frequencies,
        phases,
        row=_number(row.get("row", index // columns), f"row of {where}", 0, MAX_TARGETS),
        column=_number(row.get("column", index % columns), f"column of {where}", 0, MAX_TARGETS),
        width=_number(row.get("width", 1), f"width of {where}", *WIDTH_RANGE_CELLS),
    )


def _require_distinct(targets: tuple[Target, ...], coding: str) -> None:
    first = targets[0]
    seen: dict[tuple[tuple[float, float], ...], int] = {}
    for index, target in enumerate(targets):
        if len(target.frequencies) != len(first.frequencies):
            raise SpellerError(f"targets 0 and {index} differ in length. Give all the same slots.")
        if (target.phases is None) != (first.phases is None):
            raise SpellerError(
                f"only one of targets 0 and {index} has phases. Give them to all, or to none."
            )
        code = _code(target, coding)
        if code in seen:
            raise SpellerError(
                f"targets {seen[code]} and {index} share a code (counting from 0), so no decoder "
                "can tell them apart. Change a frequency or a phase. Phases are in units of pi."
            )
        seen[code] = index
        for other, earlier in enumerate(targets[:index]):
            if _overlap(target, earlier):
                raise SpellerError(f"targets {other} and {index} overlap. Move one of them.")


def _code(target: Target, coding: str) -> tuple[tuple[float, float], ...]:
    """Its (frequency, phase) pairs, in a form that is equal for targets that flicker alike."""
    phases = target.phases or [0] * len(target.frequencies)
    within_one_turn = [round(phase % 2, 9) for phase in phases]
    waves = list(zip(target.frequencies, within_one_turn, strict=True))
    if coding == "sequence":
        return tuple(waves)
    return tuple(sorted(waves))


def _overlap(one: Target, other: Target) -> bool:
    right_edge = min(one.column + one.width, other.column + other.width)
    left_edge = max(one.column, other.column)
    share_a_row = abs(one.row - other.row) < 1 - TOUCHING_CELLS
    return share_a_row and right_edge - left_edge > TOUCHING_CELLS


def _numbers(values: Any, what: str, low: float, high: float) -> tuple[float, ...]:
    if not isinstance(values, list):
        raise SpellerError(f"the {what} are missing or not a list. Write them like [10.5].")
    return tuple(_number(value, f"one of the {what}", low, high) for value in values)


def _number(value: Any, what: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise SpellerError(f"{what} is {value!r}. Give a number from {low:g} to {high:g}.")
    return float(value)
