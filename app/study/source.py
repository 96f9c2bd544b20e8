"""A study file's table, and errors that name the line of a value in it."""

import contextlib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from paradigms import SpellerError
from paradigms.text_files import read_toml


class StudySource:
    """A `place` is the keys that lead to a value, such as ("conditions", "low", "paradigm")."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.table, text = read_toml(path)
        self._lines = text.split("\n")

    def fault(self, place: tuple[str, ...], message: str, near: str = "") -> SpellerError:
        """Of a value that takes several lines, the one is named that holds the text `near`."""
        lines = self._lines_of(place)
        if not lines:
            return SpellerError(f"{self.path}: {message}")
        holding = [number for number in lines if near and near in self._lines[number - 1]]
        return SpellerError(f"{self.path}, line {(holding or lines)[0]}: {message}")

    @contextlib.contextmanager
    def blaming(self, *place: str, near: str = "") -> Iterator[None]:
        try:
            yield
        except SpellerError as error:
            raise self.fault(place, str(error), near) from error

    def _lines_of(self, place: tuple[str, ...]) -> range:
        """tomllib keeps no lines, so ever more of the file is parsed until the value is there."""
        last_whole = 0
        for count in range(1, len(self._lines) + 1):
            try:
                table = tomllib.loads("\n".join(self._lines[:count]))
            except tomllib.TOMLDecodeError:
                continue
            if place and _has(table, place):
                return range(last_whole + 1, count + 1)
            last_whole = count
        return range(0)


def _has(table: Any, place: tuple[str, ...]) -> bool:
    for key in place:
        if not isinstance(table, dict) or key not in table:
            return False
        table = table[key]
    return True
