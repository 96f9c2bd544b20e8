"""Lists and forms that are worked with the arrow keys and Enter, or with the mouse."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from app.flows.stage import Interrupted, Stage
from app.screens.views import Page, Row

LONGEST_TEXT = 260
LIST_HINTS = "move", "choose"
FORM_HINTS = "move", "change", "go", "back"


@dataclass
class Field:
    """A choice among `options`. With none, or if `typed`, it takes a line of text.

    `shown` has the words for those options that are not shown as they are stored. A field
    with the words `required` shows them while it is empty, and cannot stay so. `other` stands for
    typing in its list.
    """

    label: str
    value: str = ""
    options: Sequence[str] = ()
    required: str = ""
    typed: bool = False
    other: str = ""
    shown: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def takes_text(self) -> bool:
        return self.typed or not self.options

    @property
    def is_missing(self) -> bool:
        return bool(self.required) and not self.value.strip()

    def press(self, key: str) -> None:
        if self.options and key in ("left", "right"):
            index = self.options.index(self.value) if self.value in self.options else -1
            self.value = self.options[(index + (1 if key == "right" else -1)) % len(self.options)]
        elif self.takes_text and key == "backspace":
            self.value = self.value[:-1]
        elif self.takes_text and len(key) == 1:
            self.value = (self.value + key)[:LONGEST_TEXT]

    def row(self, focused: bool) -> Row:
        value = self.shown.get(self.value, self.value)
        caret = "▏" if focused and self.takes_text else ""
        shown = value + caret if value else caret + self.required
        choices = len(self.options) + (1 if self.typed else 0)
        return Row(self.label, shown, adjustable=choices > 1)


def choose(stage: Stage, page: Page, focus: int = 0) -> int:
    """The index of the row that is chosen."""
    stage.take_keys()
    while True:
        stage.show(replace(page, focus=focus))
        for key in stage.take_keys():
            focus = _moved(focus, key, len(page.rows))
            if key == "enter" or key.startswith("row "):
                return focus


def fill_in(
    stage: Stage,
    page: Page,
    fields: Sequence[Field],
    changed: Callable[[Field], None] = lambda _: None,
    more: Sequence[Field] = (),
) -> None:
    """A click on a field lists its options. A last row brings the `more` fields out."""
    fields = list(fields)
    focus = 0
    stage.take_keys()
    while True:
        rows = [field.row(index == focus) for index, field in enumerate(fields)]
        if more:
            rows.append(Row(stage.texts("field.more")))
        stage.show(replace(page, rows=tuple(rows), focus=focus, hints=FORM_HINTS))
        for key in stage.take_keys():
            focus = _moved(focus, key, len(fields) + (1 if more else 0))
            if focus < len(fields) and key == "enter":
                empty = [n for n, each in enumerate(fields) if each.is_missing]
                if not empty:
                    return
                focus = empty[0]
            elif focus < len(fields):
                _press(stage, fields[focus], key, changed)
            elif key in ("enter", "right", " ") or key.startswith("row "):
                fields += more
                more = ()


def _press(stage: Stage, field: Field, key: str, changed: Callable[[Field], None]) -> None:
    before = field.value
    if key.startswith("row ") and field.options:
        _choose_option(stage, field)
    field.press(key)
    if field.value != before:
        changed(field)


def _choose_option(stage: Stage, field: Field) -> None:
    values = ["", *field.options] if field.typed else list(field.options)
    shown = {"": field.other or stage.texts("option.someone_else"), **field.shown}
    rows = tuple(Row(shown.get(value, value)) for value in values)
    page = Page(field.label, rows=rows, hints=(*LIST_HINTS, "back"))
    with contextlib.suppress(Interrupted):
        focus = values.index(field.value) if field.value in values else 0
        field.value = values[choose(stage, page, focus)]


def _moved(focus: int, key: str, count: int) -> int:
    if key.startswith("row "):
        return min(int(key.removeprefix("row ")), count - 1)
    return (focus + {"up": -1, "down": 1, "tab": 1}.get(key, 0)) % count
