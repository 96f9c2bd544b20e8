"""Esc, whichever window it is pressed in."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any


class GlobalEscape:
    """Listens from a thread, where the system allows that. No other key is looked at."""

    def __init__(self) -> None:
        self._pressed = threading.Event()
        self._listener: Any = None
        self._obstacle = "the key listener has not started"
        self._starting = threading.Thread(target=self._start, daemon=True)
        self._starting.start()

    @property
    def obstacle(self) -> str:
        """Why Esc in another window would go unheard; empty if it is heard."""
        if not self._obstacle and not self._listener.is_alive():
            return "the key listener has stopped"
        return self._obstacle

    def wait_until_started(self) -> None:
        self._starting.join(10)

    def take(self) -> bool:
        """Whether Esc was pressed since this was last asked."""
        if pressed := self._pressed.is_set():
            self._pressed.clear()
        return pressed

    def close(self) -> None:
        if not self.obstacle:
            self._listener.stop()

    def _start(self) -> None:
        wayland = (
            os.environ.get("WAYLAND_DISPLAY") or os.environ.get("XDG_SESSION_TYPE") == "wayland"
        )
        if sys.platform == "linux" and wayland:
            self._obstacle = "Wayland lets no program hear the keys of another"
            return
        try:
            from pynput.keyboard import Key, Listener
        except ImportError:
            self._obstacle = 'pynput (the extra "keys") is missing, or cannot reach the display'
            return
        kind = _for_macos(Listener) if sys.platform == "darwin" else Listener
        self._listener = kind(lambda key: self._pressed.set() if key == Key.esc else None)
        # A display that goes away ends the listener, which `obstacle` then says.
        self._listener.run = partial(_quietly, self._listener.run)
        self._listener.start()
        self._listener.wait()
        trusted = getattr(self._listener, "IS_TRUSTED", True)
        self._obstacle = "" if trusted else "macOS has not granted Accessibility to this program"


def _quietly(run: Callable[[], None]) -> None:
    with contextlib.suppress(Exception):
        run()


def _for_macos(listener: Any) -> Any:
    """pynput reads the keyboard layout on its own thread, which macOS answers with a crash.

    Esc needs no layout, and no event but a key going down.
    """
    import Quartz
    from pynput._util.darwin import ListenerMixin

    events = Quartz.CGEventMaskBit(Quartz.kCGEventKeyDown)
    return type("Listener", (listener,), {"_run": ListenerMixin._run, "_EVENTS": events})
