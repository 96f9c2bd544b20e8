"""The operator's view: a panel at the bottom of the terminal, with the notices above it."""

import contextlib
import os
import sys
from typing import TextIO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from app.operator.glance import Glance, Typed
from app.processes import Pipe
from calibration.acquisition.quality import GOOD, UNUSABLE, Electrode
from stimuli.clock import NOTICEABLE_LATE_SHARE, SPOILING_LATE_SHARE

BAR_WIDTH = 20
LABEL_WIDTH = 14
TEXT_SHOWN = 200
NICENESS = 10


def watch(pipe: Pipe) -> None:
    """Until the pipe closes. Only the newest glance is drawn."""
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    console = Console(file=_terminal())
    with Live(console=console, auto_refresh=False, transient=True) as live:
        while True:
            message = pipe.receive(wait_seconds=1.0)
            newest = None
            while message is not None:
                if isinstance(message, Glance):
                    newest = message
                else:
                    console.print(_plain(message, "yellow"))
                message = pipe.receive()
            if newest:
                live.update(panel(newest), refresh=True)


def panel(glance: Glance) -> RenderableType:
    rows = Table.grid(padding=(0, 2))
    rows.add_column(style="dim", no_wrap=True)
    rows.add_column(overflow="fold")
    for name, cell in (
        ("Step", _plain(glance.step)),
        ("Progress", _plain(glance.progress)),
        ("Stream", _stream(glance)),
        ("Electrodes", Text("  ").join(map(_electrode, glance.status.electrodes))),
        ("Frames", _frames(glance)),
        ("Decoder", _plain(glance.decoder)),
        ("Leading", _leading(glance)),
        ("Decided", Text("\n").join(map(_typed, reversed(glance.latest)))),
        ("To copy", _plain(glance.goal or "")),
        ("Text", _text(glance.text)),
    ):
        if cell:
            rows.add_row(name, cell)
    if not glance.alarm:
        return Panel(rows, title=_plain(glance.title), title_align="left")
    banner = _plain(f"  {glance.alarm}  ", "bold white on red")
    title = _plain(glance.title)
    return Panel(Group(banner, rows), title=title, title_align="left", border_style="bold red")


def _terminal() -> TextIO:
    """Under the start menu, standard error is kept for the menu to show."""
    if not sys.stderr.isatty():
        with contextlib.suppress(OSError):
            return open("CONOUT$" if os.name == "nt" else "/dev/tty", "w", encoding="utf-8")  # noqa: PTH123
    return sys.stderr


def _plain(text: str, style: str = "") -> Text:
    """Names and phrases are neither markup nor the terminal's control codes."""
    shown = text.replace("\n", "↵").replace("\t", " ")
    return Text("".join(each if each.isprintable() else "?" for each in shown), style)


def _stream(glance: Glance) -> Text:
    if not glance.stream:
        return Text("not connected yet", "dim")
    if not glance.status.alive:
        return _plain(f"{glance.stream}: STOPPED", "bold red")
    return _plain(f"{glance.stream}: ").append("running", "green")


def _electrode(electrode: Electrode) -> Text:
    """The state is given in words too, for a terminal with no colours."""
    if electrode.state == GOOD:
        return _plain(f"{electrode.name} {electrode.microvolts:.0f} µV", "green")
    style = "bold red" if electrode.state in UNUSABLE else "yellow"
    return _plain(f"{electrode.name} {electrode.state}", style)


def _frames(glance: Glance) -> Text:
    if not glance.frames:
        return Text()
    share = glance.late_frames / (glance.frames + glance.late_frames)
    style = "green"
    if share > SPOILING_LATE_SHARE:
        style = "bold red"
    elif share > NOTICEABLE_LATE_SHARE:
        style = "yellow"
    return Text(f"{glance.frames} of flicker, {glance.late_frames} late ({share:.1%})", style)


def _leading(glance: Glance) -> Text:
    if glance.odds is None:
        return Text()
    lines = []
    for target, probability in glance.odds.leading:
        has_label = target < len(glance.labels) and glance.labels[target]
        lines.append(_bar(glance.labels[target] if has_label else f"target {target}", probability))
    return Text("\n").join([*lines, _bar("(no key)", glance.odds.no_key)])


def _bar(label: str, probability: float) -> Text:
    line = _label(label)
    line.append(f" {probability:4.0%} ")
    return line.append("█" * round(BAR_WIDTH * probability), "cyan")


def _typed(typed: Typed) -> Text:
    if typed.label is None:
        return Text("nothing", "dim")
    line = _label(typed.label)
    line.append("     " if typed.probability is None else f" {typed.probability:4.0%}")
    line.append_text(_plain(f" by {typed.decided_by}"))
    if typed.is_right is False:
        line.append("  wrong", "bold red")
    return line


def _label(label: str) -> Text:
    line = _plain(label)
    line.truncate(LABEL_WIDTH, overflow="ellipsis", pad=True)
    return line


def _text(text: str | None) -> Text:
    if text is None:
        return Text()
    return _plain(text if len(text) <= TEXT_SHOWN else f"…{text[-TEXT_SHOWN:]}").append("▏", "cyan")
