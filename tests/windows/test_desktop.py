"""What only Windows itself, or Wine, can show."""

import sys
from itertools import pairwise

import pytest

from app.desktop.mirror import open_desktop
from benchmarks.support.commands import wait_for

pytestmark = [
    pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows"),
    pytest.mark.usefixtures("screen"),
]


@pytest.fixture
def editor():
    """A text box that has the focus. Gives a function that reads it."""
    import win32con
    import win32gui

    style = win32con.WS_OVERLAPPEDWINDOW | win32con.WS_VISIBLE | win32con.ES_MULTILINE
    window = win32gui.CreateWindow("EDIT", "", style, 0, 0, 300, 200, 0, 0, 0, None)
    win32gui.SetForegroundWindow(window)
    win32gui.SetFocus(window)

    def text():
        win32gui.PumpWaitingMessages()
        return win32gui.GetWindowText(window)

    yield text
    win32gui.DestroyWindow(window)


def test_sent_keys_arrive_as_they_are_with_caps_lock_on(editor):
    from pynput.keyboard import Controller, Key

    desktop = open_desktop()
    desktop.give_focus(desktop.focus())
    Controller().tap(Key.caps_lock)
    try:
        desktop.type("It's xx\b\bdéjà Я\n.")
        wait_for(lambda: editor().endswith("."))
    finally:
        Controller().tap(Key.caps_lock)
    assert editor() == "It's déjà Я\r\n."


@pytest.mark.filterwarnings("ignore")
def test_a_window_opens_and_its_monitor_states_a_rate_or_none():
    from stimuli.systems import WindowOptions
    from stimuli.window import Window

    window = Window(WindowOptions(size=(320, 240), vsync=False), (0, 0, 0))
    try:
        flips = [window.flip() for _ in range(3)]
        stated_hz = window._stated_hz()
    finally:
        window.close()
    assert all(earlier < later for earlier, later in pairwise(flips))
    assert stated_hz is None or 23 <= stated_hz <= 560
