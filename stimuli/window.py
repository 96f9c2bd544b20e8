"""The PsychoPy window: its flips, stamped on the LSL clock, and its key presses."""

import math
import os
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from pylsl import local_clock

from stimuli.escape import GlobalEscape
from stimuli.screen_check import Refresh, flip_for, measure_synced
from stimuli.systems import WindowOptions, has_focus, open_window

_yield_processor = getattr(os, "sched_yield", lambda: None)
ECHO_SECONDS = 0.5
KEY_NAMES = ("escape", "enter", "backspace", "tab", "up", "down", "left", "right")


class Window:
    def __init__(self, options: WindowOptions, background: tuple[int, int, int]) -> None:
        self.options = options
        self._window = open_window(options, background)
        from pyglet import gl

        self._gl = gl
        # On a HiDPI screen this is larger than the size that was asked for.
        width, height = self._window.frameBufferSize
        self.size = int(width), int(height)
        self.renderer = str(gl.gl_info.get_renderer())
        self._keys: list[str] = []
        self._slot = 0
        handle = self._window.winHandle
        self.set_title("")
        handle.set_vsync(options.vsync)
        handle.push_handlers(on_key_press=self._key, on_text=self._text, on_close=self._closed)
        handle.push_handlers(
            on_activate=partial(self._focus, True), on_deactivate=partial(self._focus, False)
        )
        handle.push_handlers(
            on_mouse_release=self._click, on_mouse_scroll=self._scroll, on_mouse_motion=self._motion
        )
        if options.takes_focus:
            handle.activate()
        self.focused = has_focus(handle)
        self._escape_heard = "", -math.inf
        self._clicks: list[tuple[float, float]] = []
        self.screens = len(handle.display.get_screens())
        self.escape = GlobalEscape()

    def set_title(self, subject: str) -> None:
        """Screen readers announce it, which is all that they can read of an OpenGL window."""
        self._window.winHandle.set_caption(" - ".join(filter(None, (subject, "SSVEP speller"))))

    def now(self) -> float:
        return local_clock()

    def flip(self) -> float:
        """Show what was drawn, and return the time at which it appeared."""
        if not self.options.vsync:
            self._wait_for_slot()
        stamps: list[float] = []
        self._window.callOnFlip(lambda: stamps.append(local_clock()))
        self._window.flip()
        return stamps[0]

    def take_keys(self, anywhere: bool = False) -> list[str]:
        """Characters typed and `KEY_NAMES` pressed since the last call.

        With `anywhere`, Esc in another window counts too.
        """
        self._window.winHandle.dispatch_events()
        if self.escape.take() and anywhere:
            self._escaped("system")
        keys, self._keys = self._keys, []
        return keys

    def take_clicks(self) -> list[tuple[float, float]]:
        """In pixels from the top left, as of the last `take_keys`."""
        clicks, self._clicks = self._clicks, []
        return clicks

    def show_pointer(self, shown: bool) -> None:
        """It comes back when the mouse moves."""
        if shown != self._window.mouseVisible:
            self._window.mouseVisible = shown

    @property
    def deafness(self) -> str:
        """Why Esc would not stop the flicker now; empty if it would."""
        return "" if self.focused else self.escape.obstacle

    def measure(self, draw: Callable[[], None], seconds: float = 1.0) -> Refresh:
        """The screen's refresh while `draw` runs in every frame. Refuses one without sync."""
        if self.options.vsync:
            return measure_synced(self, draw, seconds, self._stated_hz())
        flip_for(self, draw, 0.1)
        periods = np.diff(flip_for(self, draw, seconds)) * self.options.paced_hz
        refreshes, hz = periods.round().clip(min=1), self.options.paced_hz
        jitter_ms = 1000 * float(np.std(periods - refreshes)) / hz
        return Refresh(hz, jitter_ms, float(1 - len(periods) / refreshes.sum()), 1.0)

    def close(self) -> None:
        self.escape.close()
        # On X11 a closed window would stay on the screen until the program ends.
        self._window.winHandle.set_visible(False)
        self._window.close()

    def _stated_hz(self) -> float | None:
        """No timing of the swaps would show that they keep to another rate than the monitor's.

        macOS can swap twice a refresh, and Windows' compositor can follow another monitor.
        """
        if sys.platform not in ("darwin", "win32"):
            return None
        rate = getattr(self._window.winHandle.screen.get_mode(), "rate", None)
        # Windows gives 0 or 1 for a rate that it does not know.
        return rate if rate and rate > 1 else None

    def _escaped(self, heard_by: str) -> None:
        """One press can reach both the window and the system's listener."""
        (before, at), now = self._escape_heard, local_clock()
        if before == heard_by or now - at > ECHO_SECONDS:
            self._keys.append("escape")
            self._escape_heard = heard_by, now

    def _focus(self, focused: bool) -> None:
        self.focused = focused

    def _click(self, x: int, y: int, button: int, _modifiers: int) -> bool:
        scale = self.size[0] / self._window.winHandle.width
        if button == 1:
            self._clicks.append((x * scale, self.size[1] - y * scale))
        return True

    def _scroll(self, _x: int, _y: int, _across: float, up: float) -> bool:
        self._keys += ["up" if up > 0 else "down"] * bool(up)
        return True

    def _motion(self, *_: object) -> bool:
        self.show_pointer(True)
        return True

    def _wait_for_slot(self) -> None:
        """Stand in for the blank: flips keep to a fixed grid, and one that misses waits."""
        self._gl.glFinish()
        hz = self.options.paced_hz
        self._slot = max(self._slot + 1, math.ceil(local_clock() * hz - 0.3))
        # A sleeper can wake many milliseconds late, on Windows and in virtual machines above all.
        while local_clock() < self._slot / hz:
            _yield_processor()

    def _key(self, symbol: int, _modifiers: int) -> bool:
        from pyglet.window import key

        name = key.symbol_string(symbol).lower().removeprefix("num_").replace("return", "enter")
        if name == "escape":
            self._escaped("window")
        elif name in KEY_NAMES:
            self._keys.append(name)
        return True

    def _text(self, text: str) -> bool:
        self._keys += [character for character in text if character.isprintable()]
        return True

    def _closed(self) -> bool:
        self._keys.append("escape")
        return True
