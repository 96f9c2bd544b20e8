"""Draws views in a PsychoPy window. Whatever has not changed since the last frame is reused."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.screens import theme
from app.screens.bars import paint_footer, paint_header
from app.screens.pages import Spot, paint_page
from app.screens.views import Board, Page
from app.texts import ENGLISH, texts_in
from paradigms import Paradigm
from paradigms.layout import Rect, footer_rect, header_rect
from stimuli import Flicker
from stimuli.outlets import Outlets
from stimuli.screen_check import NO_VSYNC, Refresh
from stimuli.surface import Surface
from stimuli.systems import WindowOptions
from stimuli.timing import Timing
from stimuli.window import Window

MEASURING_SECONDS = 0.8
# The hint in the footer's last quarter says that Esc stops, and a click there does so too.
STOP_HINT_SHARE = 0.25


class _WindowHost:
    """The speller's window as its flicker's host. It measures with the bars drawn too."""

    refresh: Refresh

    def __init__(
        self, window: Window, outlets: Outlets | None, draw_bars: Callable[[], None], seconds: float
    ) -> None:
        self.surface: Surface = window
        self.outlets = outlets
        self._draw_bars = draw_bars
        self._seconds = seconds

    def settle(self, paradigm: Paradigm, draw: Callable[[], None]) -> float:
        def draw_all() -> None:
            self._draw_bars()
            draw()

        self.refresh = self.surface.measure(draw_all, self._seconds, NO_VSYNC)
        return self.refresh.hz

    def release(self) -> None:
        """The window and the outlets serve the next flicker too."""


class Display:
    """It can draw a board once it has been told which paradigm to `use`."""

    def __init__(
        self, options: WindowOptions, language: str = ENGLISH, outlets: Outlets | None = None
    ) -> None:
        self.texts = texts_in(language)
        self.outlets = outlets
        self.flicker: Flicker | None = None
        self.window = Window(options, theme.BACKGROUND)
        self.size = self.window.size
        self._spots: list[Spot] = []
        self._shown: dict[str, Any] = {}
        # Importing pyglet's OpenGL needs a display, which the window has just proved.
        from stimuli import quads

        self._drawing = lambda: quads.drawing(self.window.win, self.size)
        with self._drawing():
            self._page = quads.Panel(Rect(0, 0, *self.size))
            self._header = quads.Panel(header_rect(self.size))
            self._footer = quads.Panel(footer_rect(self.size))

    @property
    def timing(self) -> Timing | None:
        return self.flicker.timing if self.flicker else None

    def use(
        self,
        paradigm: Paradigm,
        gamma: float = 1.0,
        contrast: float = 1.0,
        seconds: float = MEASURING_SECONDS,
    ) -> Refresh:
        """Make its keys, and measure the screen for so many `seconds` under their load."""
        if self.flicker:
            self.flicker.close()
        self.flicker = None
        self._shown.pop("keys", None)
        board = Board(("·",) * len(paradigm.targets), prompt=self.texts("opening.measuring"))
        self._set_title(board)
        host = _WindowHost(self.window, self.outlets, lambda: self._draw_bars(board), seconds)
        self.flicker = Flicker(
            self.window.win,
            paradigm,
            labels=board.labels,
            contrast=contrast,
            gamma=gamma,
            host=host,
        )
        return host.refresh

    def flash_onsets(self, flashes: bool) -> None:
        """Light the corner at each onset, for a photodiode."""
        assert self.flicker is not None
        self.flicker.flashes_onsets = flashes

    def draw(self, view: Page | Board, still_at: float | None = None) -> None:
        """A board flickers as its timing says, or is a still of that many seconds after onset."""
        self._set_title(view)
        if isinstance(view, Page):
            self._draw_page(view)
            return
        assert self.flicker is not None
        self._draw_bars(view)
        if self._changed("keys", view):
            _dress(self.flicker, view)
        if still_at is None and view.patch is None:
            self.flicker.draw()
        else:
            self.flicker.draw_at(still_at, view.patch)

    def flip(self) -> float:
        """Returns the time that the frame's markers bear."""
        stamp = self.window.flip()
        return self.flicker.timing.flip_time if self.flicker else stamp

    def take_keys(self, view: Page | Board) -> list[str]:
        """Those pressed, and those that clicks on the view stand for."""
        keys = self.window.take_keys(anywhere=isinstance(view, Board))
        spots = self._spots
        if isinstance(view, Board):
            left = (1 - STOP_HINT_SHARE) * self.size[0]
            spots = [Spot(left, footer_rect(self.size).y, *self.size, "escape")]
        if view.alarm:
            # Whoever comes running need not aim.
            spots = [Spot(0, 0, *self.size, "enter")]
        for x, y in self.window.take_clicks():
            clicked = [spot.key for spot in spots if spot.holds(x, y)]
            keys += clicked[:1]
        return keys

    def close(self) -> None:
        try:
            if self.flicker:
                self.flicker.close()
        finally:
            self.window.close()

    def _set_title(self, view: Page | Board) -> None:
        title = view.title if isinstance(view, Page) else self.texts("general.keyboard")
        if self._changed("title", title):
            self.window.set_title(title)
            self.window.show_pointer(isinstance(view, Page))

    def _draw_page(self, page: Page) -> None:
        with self._drawing():
            if self._changed("page", page):
                image, self._spots = paint_page(page, self.size, self.texts)
                self._page.update(image)
            self._page.draw()

    def _draw_bars(self, board: Board) -> None:
        has_patch = board.patch is not None or bool(self.flicker and self.flicker.flashes_onsets)
        with self._drawing():
            if self._changed("header", board.in_header()):
                self._header.update(paint_header(board, self._header.size))
            if self._changed("footer", (board.in_footer(), has_patch, self.texts)):
                self._footer.update(paint_footer(board, self._footer.size, self.texts, has_patch))
            self._header.draw()
            self._footer.draw()

    def _changed(self, part: str, value: Any) -> bool:
        changed = self._shown.get(part) != value
        self._shown[part] = value
        return changed


def _dress(flicker: Flicker, board: Board) -> None:
    flicker.labels = board.labels
    flicker.images = board.images or None
    flicker.active = board.active or None
    colours = np.array([theme.KEY] * len(board.labels))
    colours[list(board.suggestions)] = theme.FOCUS
    flicker.resting_colours = colours
    flicker.outlines = {}
    if board.chosen is not None:
        flicker.outlines[board.chosen] = theme.BAD if board.wrong else theme.GOOD
    if board.cue is not None:
        flicker.outlines[board.cue] = theme.CUE
