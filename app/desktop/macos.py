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
        for window in windows:
            is_own = window["kCGWindowOwnerPID"] == program.processIdentifier()
            # Ordinary windows are in layer 0, and are listed from the front.
            if is_own and window["kCGWindowLayer"] == 0:
                return program, window["kCGWindowNumber"]
        return program, None

    def give_focus(self, window: Any) -> None:
        program, _ = window
        program.activateWithOptions_(0)

    def type(self, keys: str) -> None:
        for character in keys:
            self._keyboard.tap(SPECIAL.get(character, character))

    def close(self) -> None:
        """Nothing is held."""
