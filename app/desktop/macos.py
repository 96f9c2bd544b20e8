"""Keys through pynput, and the focus through the system, on macOS."""

from typing import Any

import Quartz
from AppKit import NSWorkspace
from pynput.keyboard import Controller, Key

SPECIAL = {"\b": Key.backspace, "\n": Key.enter}


class MacDesktop:
    def __init__(self) -> None:
        self._keyboard = Controller()

    def focus(self) -> Any:
        program = NSWorkspace.sharedWorkspace().frontmostApplication()
        windows = Quartz.CGWindowListCopyWindowInfo(Quartz.kCGWindowListOptionOnScreenOnly, 0)
        own = (w for w in windows if w["kCGWindowOwnerPID"] == program.processIdentifier())
        return program, next((w["kCGWindowNumber"] for w in own if not w["kCGWindowLayer"]), None)

    def give_focus(self, window: Any) -> None:
        window[0].activateWithOptions_(0)

    def type(self, keys: str) -> None:
        for character in keys:
            self._keyboard.tap(SPECIAL.get(character, character))

    def close(self) -> None:
        """Nothing is held."""
