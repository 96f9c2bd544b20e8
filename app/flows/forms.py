"""Lists and forms that are worked with the arrow keys and Enter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.flows.stage import Stage
from app.screens.views import Page, Row

LONGEST_TEXT = 60


@dataclass
class Field:
    """A choice among `options`, or with none, a line of text."""

    label: str
    value: str = ""
    options: Sequence[str] = ()
    required: bool = False

    def press(self, key: str) -> None:
        if self.options and key in ("left", "right"):
            index = self.options.index(self.value) if self.value in self.options else 0
            self.value = self.options[(index + (1 if key == "right" else -1)) % len(self.options)]
        elif not self.options and key == "backspace":
            self.value = self.value[:-1]
        elif not self.options and len(key) == 1:
            self.value = (self.value + key)[:LONGEST_TEXT]

    def row(self, focused: bool) -> Row:
        caret = "▏" if focused and not self.options else ""
        return Row(self.label, self.value + caret, adjustable=len(self.options) > 1)


def choose(stage: Stage, page: Page, focus: int = 0) -> int:
    """The index of the row that is chosen."""
    stage.take_keys()
    while True:
        stage.show(replace(page, focus=focus))
        for key in stage.take_keys():
            if key == "enter":
                return focus
            focus = _moved(focus, key, len(page.rows))


def fill_in(stage: Stage, page: Page, fields: Sequence[Field]) -> None:
    hint = "↑ ↓ move   ·   ← → change   ·   type a name   ·   Enter continues   ·   Esc leaves"
    focus = 0
    stage.take_keys()
    while True:
        rows = tuple(field.row(index == focus) for index, field in enumerate(fields))
        stage.show(replace(page, rows=rows, focus=focus, hint=hint))
        for key in stage.take_keys():
            empty = [
                i for i, field in enumerate(fields) if field.required and not field.value.strip()
            ]
            if key == "enter" and not empty:
                return
            fields[focus].press(key)
            focus = empty[0] if key == "enter" else _moved(focus, key, len(fields))


def _moved(focus: int, key: str, count: int) -> int:
    return (focus + {"up": -1, "down": 1, "tab": 1}.get(key, 0)) % count
