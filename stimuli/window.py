"""The speller's own PsychoPy window, with its key presses and clicks."""

import math
from functools import partial

from pylsl import local_clock

from stimuli.escape import GlobalEscape
from stimuli.pacing import Pacer
from stimuli.surface import Surface
from stimuli.systems import WindowOptions, has_focus, open_window

# One press of Esc can reach both the window and the system's listener, up to so far apart.
ECHO_SECONDS = 0.5
KEY_NAMES = ("escape", "enter", "backspace", "tab", "up", "down", "left", "right")


class Window(Surface):
    def __init__(self, options: WindowOptions, background: tuple[int, int, int]) -> None:
        self.options = options
        super().__init__(open_window(options, background))
        from pyglet import gl

        if not options.vsync:
            Pacer(self.win, options.paced_hz)
        self.renderer = str(gl.gl_info.get_renderer())
        self._keys: list[str] = []
        handle = self.win.winHandle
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
        self.win.winHandle.set_caption(" - ".join(filter(None, (subject, "SSVEP speller"))))

    def take_keys(self, anywhere: bool = False) -> list[str]:
        """Characters typed and `KEY_NAMES` pressed since the last call.

        With `anywhere`, Esc in another window counts too.
        """
        self.win.winHandle.dispatch_events()
        if self.escape.take() and anywhere:
            self._escaped("system")
        keys = self._keys
        self._keys = []
        return keys

    def take_clicks(self) -> list[tuple[float, float]]:
        """In pixels from the top left, as of the last `take_keys`."""
        clicks = self._clicks
        self._clicks = []
        return clicks

    def show_pointer(self, shown: bool) -> None:
        """It comes back when the mouse moves."""
        if shown != self.win.mouseVisible:
            self.win.mouseVisible = shown

    @property
    def deafness(self) -> str:
        """Why Esc would not stop the flicker now; empty if it would."""
        return "" if self.focused else self.escape.obstacle

    def close(self) -> None:
        self.escape.close()
        # On X11 a closed window would stay on the screen until the program ends.
        self.win.winHandle.set_visible(False)
        self.win.close()

    def _escaped(self, heard_by: str) -> None:
        before, at = self._escape_heard
        now = local_clock()
        if before == heard_by or now - at > ECHO_SECONDS:
            self._keys.append("escape")
            self._escape_heard = heard_by, now

    def _focus(self, focused: bool) -> None:
        self.focused = focused

    def _click(self, x: int, y: int, button: int, _modifiers: int) -> bool:
        scale = self.size[0] / self.win.winHandle.width
        if button == 1:
            self._clicks.append((x * scale, self.size[1] - y * scale))
        return True

    def _scroll(self, _x: int, _y: int, _across: float, up: float) -> bool:
        if up:
            self._keys.append("up" if up > 0 else "down")
        return True

    def _motion(self, *_: object) -> bool:
        self.show_pointer(True)
        return True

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
