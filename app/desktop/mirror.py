"""Keeping the text in another program equal to the speller's."""

import contextlib
import sys
from typing import Protocol

from app.writing.draft import agreement
from paradigms import SpellerError

BACKSPACE = "\b"


class Desktop(Protocol):
    def focus(self) -> object:
        """Names the window that has the focus."""

    def give_focus(self, window: object) -> None: ...

    def type(self, keys: str) -> None:
        """Characters, with a line end for Enter and `BACKSPACE`."""

    def close(self) -> None: ...


def open_desktop() -> Desktop:
    try:
        if sys.platform == "linux":
            from app.desktop.x11 import X11Desktop

            return X11Desktop()
        if sys.platform == "win32":
            from app.desktop.windows import WindowsDesktop

            return WindowsDesktop()
        from app.desktop.macos import MacDesktop

        return MacDesktop()
    except Exception as error:
        raise SpellerError(
            f"--send-keys cannot reach the desktop ({error}). Run it on one, through run.py."
        ) from error


def discard_typed_input() -> None:
    """If the focus was on our own terminal, its shell would run what was typed."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


class Mirror:
    """It deletes only what it has typed into the window that has the focus now.

    It never moves that program's cursor: for an edit in the middle, it deletes back to that place
    and types the rest again.
    """

    def __init__(self, desktop: Desktop, text: str) -> None:
        self._desktop = desktop
        self._window: object = None
        # The speller's text at the last edit. Its start was there before, and the rest we typed.
        self._text = text
        self._before = text
        self._typed = ""

    def show(self, text: str) -> None:
        """Type what turns the last text into this one."""
        if text == self._text:
            return
        window = self._desktop.focus()
        if window != self._window:
            self._window = window
            self._before = self._text
            self._typed = ""
        self._before = self._not_ours(text)
        wanted = text[len(self._before) :]
        kept = agreement(self._typed, wanted)
        self._desktop.type(BACKSPACE * (len(self._typed) - kept) + wanted[kept:])
        self._text = text
        self._typed = wanted

    def _not_ours(self, text: str) -> str:
        """The start of the new text that we did not type here, and so cannot edit."""
        same_start = agreement(self._text, text)
        same_end = agreement(self._text[same_start:][::-1], text[same_start:][::-1])
        edit_is_before_ours = same_end > 0 and same_end >= len(self._typed)
        if edit_is_before_ours and same_start < len(self._before):
            return text.removesuffix(self._typed)
        return self._before[:same_start]
