"""What a command says on the terminal, and hears from it."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Result:
    """`data` is printed with --json, and `text` without."""

    data: dict[str, Any]
    text: str
    status: int = 0


def warn(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [list(header), *([*map(_cell, row)] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(str(value).split())


@contextlib.contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """A bar on a terminal's standard error. Call what it gives after each step, or with a part."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps=1: bar.advance(task, steps)


@contextlib.contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Turns Ctrl-C and a polite kill into a question to ask between frames.

    A terminal and a launcher may both pass on one Ctrl-C, so those close together count once.
    """
    asked: list[float] = []
    answered = 0

    def note(*_: object) -> None:
        if not asked or time.monotonic() - asked[-1] > 1:
            asked.append(time.monotonic())

    def is_new() -> bool:
        nonlocal answered
        earlier = answered
        answered = len(asked)
        return answered > earlier

    kinds = signal.SIGINT, signal.SIGTERM
    before = [signal.signal(kind, note) for kind in kinds]
    try:
        yield is_new
    finally:
        for kind, handler in zip(kinds, before, strict=True):
            signal.signal(kind, handler)
