"""Keys and the focus on Windows.

Characters are sent as themselves and not as the keys that would type them, so that Caps Lock and
the dead keys of the keyboard's layout cannot change them.
"""

import contextlib
import ctypes
import struct
from typing import Any

import win32con
import win32gui
from pynput._util.win32 import INPUT, KEYBDINPUT, INPUT_union, SendInput

VIRTUAL_KEYS = {"\b": win32con.VK_BACK, "\n": win32con.VK_RETURN}


class WindowsDesktop:
    def focus(self) -> Any:
        return win32gui.GetForegroundWindow()

    def give_focus(self, window: Any) -> None:
        # Windows may refuse. The speller then asks for a click into the other program.
        with contextlib.suppress(win32gui.error):
            win32gui.SetForegroundWindow(window)

    def type(self, keys: str) -> None:
        for character in keys:
            if character in VIRTUAL_KEYS:
                _tap(virtual_key=VIRTUAL_KEYS[character])
                continue
            for (code_unit,) in struct.iter_unpack("<H", character.encode("utf-16-le")):
                _tap(code_unit=code_unit)

    def close(self) -> None:
        """Nothing is held."""


def _tap(virtual_key: int = 0, code_unit: int = 0) -> None:
    down = 0 if virtual_key else KEYBDINPUT.UNICODE
    for flags in (down, down | KEYBDINPUT.KEYUP):
        key = KEYBDINPUT(wVk=virtual_key, wScan=code_unit, dwFlags=flags)
        event = INPUT(type=INPUT.KEYBOARD, value=INPUT_union(ki=key))
        SendInput(1, ctypes.byref(event), ctypes.sizeof(INPUT))
