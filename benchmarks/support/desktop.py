"""Someone at the keyboard and the mouse, who finds the speller's window by its title."""

import contextlib
import os
import subprocess
import sys
import time

import pytest

from benchmarks.support.commands import wait_for

# The place of a page's main button.
GO = 113, 95
KEY_SECONDS = 0.06
needs_x11 = pytest.mark.skipif(sys.platform != "linux", reason="it needs X11's own programs")


class X11:
    def _search(self, title):
        return "xdotool", "search", "--onlyvisible", "--name", f"^{title}"

    def shows(self, title):
        return subprocess.run(self._search(title), capture_output=True).returncode == 0

    def press(self, key):
        subprocess.run(["xdotool", "key", key], check=True)

    def click(self, title, x, y):
        move = "mousemove", "--window", "%1", str(x), str(y)
        subprocess.run([*self._search(title), *move, "click", "1"], check=True)


class ThroughPynput:
    def shows(self, title):
        return self.corner(title) is not None

    def press(self, key):
        from pynput.keyboard import Controller, Key

        name = {"Return": "enter", "Escape": "esc"}.get(key, key.lower())
        Controller().tap(key if len(key) == 1 else Key[name])

    def click(self, title, x, y):
        from pynput.mouse import Button, Controller

        left, top = self.corner(title)
        mouse = Controller()
        mouse.position = left + x, top + y
        mouse.click(Button.left)


class Windows(ThroughPynput):
    def corner(self, title):
        import win32gui

        windows = []
        win32gui.EnumWindows(lambda window, _: windows.append(window), None)
        for window in filter(win32gui.IsWindowVisible, windows):
            if win32gui.GetWindowText(window).startswith(title):
                return win32gui.ClientToScreen(window, (0, 0))
        return None


class MacOS(ThroughPynput):
    """The terminal needs the permissions Accessibility and, to read titles, Screen Recording."""

    def corner(self, title):
        import Quartz

        for window in Quartz.CGWindowListCopyWindowInfo(Quartz.kCGWindowListOptionOnScreenOnly, 0):
            if window.get("kCGWindowName", "").startswith(title):
                bounds = window["kCGWindowBounds"]
                return bounds["X"], bounds["Y"] + bounds["Height"] - 360
        return None


DESKTOP = {"win32": Windows, "darwin": MacOS}.get(sys.platform, X11)()


def wait_for_page(title):
    wait_for(lambda: DESKTOP.shows(title))


def press(*keys):
    """By X11's names for them."""
    for key in keys:
        DESKTOP.press(key)
        time.sleep(KEY_SECONDS)


def click(title, x, y):
    """In the units that pages are laid out in: hundredths of the window's height."""
    DESKTOP.click(title, round((640 - 124 * 3.6) / 2 + 3.6 * x), round(3.6 * y))


@contextlib.contextmanager
def other_window(*command):
    """An xterm that has the focus."""
    if sys.platform != "linux":
        pytest.skip("it needs an xterm")
    words = "xterm", "-u8", "-T", "other", "-geometry", "20x4+700+400", "-e", *(command or ["cat"])
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    with subprocess.Popen(words, stderr=subprocess.DEVNULL, env=environment) as xterm:
        try:
            wait_for_page("other")
            subprocess.run(
                ["xdotool", "search", "--name", "^other", "windowfocus", "--sync"], check=True
            )
            yield
        finally:
            xterm.terminate()
