"""The display process's end of the operator's view. It only hands values to a pipe."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from app.operator.glance import Glance
from app.processes import Child
from app.terminal import warn

EVERY_SECONDS = 0.2
# The start menu sets this for a command whose output it keeps, if it has a terminal itself.
TERMINAL_VARIABLE = "SSVEP_SPELLER_TERMINAL"


class Operator:
    """With no `send` there is no view. With `echoes`, notices go to standard error."""

    def __init__(self, send: Callable[[object], None] | None = None, echoes: bool = True) -> None:
        self._send = send
        self._echoes = echoes
        self._sent_at = 0.0
        self.glance = Glance()

    def notify(self, text: str) -> None:
        if self._send:
            self._send(text)
        if self._echoes:
            warn(text)

    def update(self, **changes: Any) -> None:
        self.glance = replace(self.glance, **changes)

    def is_due(self, now: float) -> bool:
        return self._send is not None and now - self._sent_at >= EVERY_SECONDS

    def show(self, now: float) -> None:
        if self._send:
            self._sent_at = now
            self._send(self.glance)


@contextlib.contextmanager
def attending_operator(is_wanted: bool) -> Iterator[Operator]:
    """The view has a process of its own, so that a slow or frozen terminal holds nothing up."""
    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    if not is_wanted or not (is_terminal or os.environ.get(TERMINAL_VARIABLE)):
        yield Operator()
        return
    with contextlib.closing(Child("app.operator.view.watch", True)) as child:
        operator = Operator(child.pipe.send, echoes=not is_terminal)
        try:
            yield operator
        finally:
            operator.show(0.0)
