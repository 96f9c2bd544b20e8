"""What is on the screen, as plain values."""

from dataclasses import dataclass
from pathlib import Path

from calibration.acquisition.quality import Electrode, Scope


@dataclass(frozen=True)
class Board:
    """The keyboard, with the text above it and a line of status below.

    `goal` is the text to copy. `prompt` stands in place of text, beside a `cross` to look at, and
    `invitation` does so until there is some. If given, `active` says for each key whether it
    flickers, and `images` which picture it has.
    `suggestions` are the keys that complete a word. `chosen` is the last selection, and `wrong`
    that it missed its cue. An `alert` replaces the status, or if it is `urgent` stands above
    the text, where the participant will see it. `hints` are names from [hint] in the texts.
    So many characters of the text stand before the `cursor`; with None, all. An `alarm` turns both
    bars red.
    """

    labels: tuple[str, ...]
    text: str = ""
    goal: str = ""
    prompt: str = ""
    cross: bool = False
    invitation: str = ""
    cue: int | None = None
    chosen: int | None = None
    wrong: bool = False
    active: tuple[bool, ...] = ()
    images: tuple[Path | None, ...] = ()
    suggestions: tuple[int, ...] = ()
    status: str = ""
    alert: str = ""
    urgent: bool = False
    hints: tuple[str, ...] = ("stop",)
    progress: float | None = None
    patch: bool | None = None
    cursor: int | None = None
    alarm: str = ""

    def in_header(self) -> tuple[object, ...]:
        """All that the bar above the keys depends on."""
        urgent = self.alert if self.urgent else ""
        return (
            self.text,
            self.goal,
            self.prompt,
            self.cross,
            self.invitation,
            urgent,
            self.cursor,
            self.alarm,
        )

    def in_footer(self) -> tuple[object, ...]:
        return self.status, self.alert, self.urgent, self.hints, self.progress, self.alarm


@dataclass(frozen=True)
class Row:
    label: str
    value: str = ""
    adjustable: bool = False


@dataclass(frozen=True)
class Cell:
    """An electrode that can be chosen."""

    name: str
    state: str
    chosen: bool


@dataclass(frozen=True)
class Cells:
    cells: tuple[Cell, ...]
    columns: int
    focus: int


@dataclass(frozen=True)
class Page:
    """A title, paragraphs, and any of: figures, rows or cells to choose from, a head map, progress.

    `hints` and `go` are names from [hint] and [button] in the texts. The hint "go" brings that
    button, and "stop" and "back" bring their own.
    """

    title: str
    paragraphs: tuple[str, ...] = ()
    figures: tuple[tuple[str, str], ...] = ()
    rows: tuple[Row, ...] = ()
    focus: int | None = None
    electrodes: tuple[Electrode, ...] = ()
    scope: Scope | None = None
    progress: float | None = None
    step: str = ""
    hints: tuple[str, ...] = ("go", "stop")
    go: str = "go"
    fault: str = ""
    warning: bool = False
    cells: Cells | None = None
    alarm: str = ""
