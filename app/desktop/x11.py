"""Keys through XTEST. pynput sends synthetic events on X11, which terminals and others ignore."""

import time
from collections import deque
from typing import Any

from Xlib import XK, X, display
from Xlib.ext.xtest import fake_input

SPECIAL = {"\b": XK.XK_BackSpace, "\n": XK.XK_Return}
# A program must have read a borrowed key before it means something else.
SETTLING_SECONDS = 0.05
# These bits of the keyboard's state say which of its layouts is on.
LAYOUT_BITS = 0b11 << 13
# A Latin-1 character is its own key symbol, and any other is offset by this.
LATIN_1_SIZE = 256
UNICODE_SYMBOLS = 0x01000000


class X11Desktop:
    def __init__(self) -> None:
        self._display = display.Display()
        info = self._display.display.info
        first = info.min_keycode
        count = info.max_keycode - first + 1
        rows = dict(enumerate(self._display.get_keyboard_mapping(first, count), first))
        self._spare = deque(code for code, row in rows.items() if not any(row))
        # The key code that each borrowed symbol has.
        self._borrowed: dict[int, int] = {}
        # Each symbol's key code and level. Later entries win: no shift, and the lowest code.
        self._keys = {
            row[shifted]: (code, shifted)
            for shifted in (1, 0)
            for code, row in reversed(rows.items())
        }

    def focus(self) -> Any:
        return self._display.get_input_focus().focus

    def give_focus(self, window: Any) -> None:
        self._display.set_input_focus(window, X.RevertToParent, X.CurrentTime, lambda *_: None)
        self._display.sync()

    def type(self, keys: str) -> None:
        state = self._display.screen().root.query_pointer().mask
        shift = self._keys[XK.XK_Shift_L][0]
        for character in keys:
            code, shifted = self._key(character, other_layout=bool(state & LAYOUT_BITS))
            has_case = character.lower() != character.upper()
            if has_case and state & X.LockMask:
                shifted = not shifted
            pressed = [shift, code] if shifted else [code]
            for each in pressed:
                fake_input(self._display, X.KeyPress, each)
            for each in reversed(pressed):
                fake_input(self._display, X.KeyRelease, each)
        self._display.sync()

    def close(self) -> None:
        time.sleep(SETTLING_SECONDS)
        for code in self._borrowed.values():
            self._display.change_keyboard_mapping(code, [(0, 0)])
        self._display.close()

    def _key(self, character: str, other_layout: bool) -> tuple[int, int]:
        """Its key and level. A character that needs more than shift borrows an unused key."""
        symbol = _symbol(character)
        if symbol in self._keys and (character in SPECIAL or not other_layout):
            return self._keys[symbol]
        small = _symbol(character.lower()[:1])
        if small not in self._borrowed:
            self._borrow(small, character)
        return self._borrowed[small], int(symbol != small)

    def _borrow(self, small: int, character: str) -> None:
        """Give both cases of a character the spare key that was borrowed longest ago."""
        self._spare.rotate()
        code = self._spare[0]
        if code in self._borrowed.values():
            self._display.sync()
            time.sleep(SETTLING_SECONDS)
        self._borrowed = {symbol: key for symbol, key in self._borrowed.items() if key != code}
        self._borrowed[small] = code
        capital = character.upper() if len(character.upper()) == 1 else character
        self._display.change_keyboard_mapping(code, [(small, _symbol(capital))])


def _symbol(character: str) -> int:
    if character in SPECIAL:
        return SPECIAL[character]
    code = ord(character)
    return code if code < LATIN_1_SIZE else UNICODE_SYMBOLS + code
