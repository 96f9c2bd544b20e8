"""Opening PsychoPy's window, with what each operating system needs for that."""

import contextlib
import ctypes
import os
import platform
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pylsl import local_clock

from paradigms import SpellerError

PACED_HZ = 60.0
DISPLAY_LINK_SECONDS = 0.1
LINK = "refreshEventHandlerMacOS"


@dataclass(frozen=True)
class WindowOptions:
    """`size` is None for full screen. Without `vsync`, flips are paced at `paced_hz`."""

    screen: int = 0
    size: tuple[int, int] | None = None
    vsync: bool = True
    paced_hz: float = PACED_HZ
    takes_focus: bool = True


class ImpatientLink:
    """PsychoPy waits on `frameLock` without limit, and a minimised window's link never fires."""

    def __init__(self, link: Any, now: Callable[[], float]) -> None:
        self._link = link
        self._now = now
        self._deadline = 0.0

    @property
    def frameLock(self) -> bool:
        return self._link.frameLock and self._now() < self._deadline

    @frameLock.setter
    def frameLock(self, locked: bool) -> None:
        self._link.frameLock = locked
        self._deadline = self._now() + DISPLAY_LINK_SECONDS


def has_focus(handle: Any) -> bool:
    """The system may have refused it. From here on, events tell."""
    if sys.platform == "win32":
        return bool(ctypes.windll.user32.GetForegroundWindow() == handle._hwnd)
    if sys.platform == "darwin":
        return bool(handle._nswindow.isKeyWindow())
    from pyglet.libs.x11 import xlib

    window = xlib.Window()
    revert = ctypes.c_int()
    xlib.XGetInputFocus(handle._x_display, ctypes.byref(window), ctypes.byref(revert))
    return bool(window.value == handle._window)


def open_window(options: WindowOptions, background: tuple[int, int, int]) -> Any:
    window = _open(options, background)
    backend = vars(window.backend)
    # Before macOS 14 there is no display link to wait for.
    link = backend.pop(LINK, None)
    if link and int(platform.mac_ver()[0].split(".")[0]) >= 14:
        backend[LINK] = ImpatientLink(link, local_clock)
    return window


def _open(options: WindowOptions, background: tuple[int, int, int]) -> Any:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise SpellerError(
            "There is no display to open a window on (DISPLAY is not set). Run this on a desktop; "
            'Wayland needs XWayland. With no screen, "python3 run.py demo" uses a virtual one.'
        )
    if (os.cpu_count() or 1) <= 2:
        # A software renderer's threads would queue behind the engine on so few cores.
        os.environ.setdefault("LP_NUM_THREADS", "0")
    if sys.platform == "win32":
        # Otherwise Windows reports a scaled size and stretches the picture.
        with contextlib.suppress(AttributeError, OSError):
            ctypes.windll.shcore.SetProcessDpiAwareness(2)
    try:
        import pyglet

        pyglet.options["debug_gl"] = False
        screens = pyglet.canvas.get_display().get_screens()
        if options.screen >= len(screens):
            raise SpellerError(
                f"There is no screen {options.screen}. Pass --screen 0 to {len(screens) - 1}."
            )
        from psychopy import logging
        from psychopy.visual.window import Window as PsychoPyWindow

        logging.console.setLevel(logging.CRITICAL)
        screen = screens[options.screen]
        # With no gamma given, PsychoPy leaves the driver's ramp alone. Gamma is done in software.
        return PsychoPyWindow(
            size=options.size or (screen.width, screen.height),
            fullscr=options.size is None,
            screen=options.screen,
            allowGUI=options.size is not None,
            winType="pyglet",
            color=background,
            colorSpace="rgb255",
            units="pix",
            waitBlanking=True,
            checkTiming=False,
            gammaErrorPolicy="ignore",
            autoLog=False,
        )
    except SpellerError:
        raise
    except ModuleNotFoundError as error:
        raise SpellerError(
            f"The installation lacks the package {error.name}, which the window needs. Delete "
            ".venv, and start the speller through run.py."
        ) from error
    except Exception as error:
        packages = " (on Debian: libgl1, libglu1-mesa)" if sys.platform == "linux" else ""
        raise SpellerError(
            f"Cannot open a window on the display ({error or type(error).__name__}). Check that "
            f"the display is running and has an OpenGL 2 driver{packages}."
        ) from error
