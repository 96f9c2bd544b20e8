"""The frame loop: each `show` draws one view and flips, and takes in keys and the engine's news."""

import random
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from app.engine.link import Engine, no_answer
from app.flows.alarms import Alarms
from app.operator.link import Operator
from app.screens.display import Display
from app.screens.views import Board, Page
from app.texts import Texts
from stimuli.systems import PACED_HZ

Value = TypeVar("Value")
# In periods: long enough to miss one refresh, and no more.
DROPPING_PERIODS = 1.4


class Interrupted(Exception):
    """Esc or Ctrl-C was pressed."""


class Stage:
    """`unattended` answers every prompt. `drop_share` of the refreshes are missed on purpose.

    With `alarms`, those are watched and shown whatever else is on the screen.
    """

    def __init__(
        self,
        display: Display,
        engine: Engine | None = None,
        operator: Operator | None = None,
        unattended: bool = False,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        self.display = display
        self.operator = operator or Operator()
        self.unattended = unattended
        self.drop_share = 0.0
        self.alarms: Alarms | None = None
        self.flip_time = display.window.now()
        self._engine = engine
        self._interrupted = interrupted
        self._unfocused_seconds = 0.0
        self._keys: list[str] = []
        self._random = random.Random(0)

    @property
    def engine(self) -> Engine:
        assert self._engine is not None
        return self._engine

    @property
    def texts(self) -> Texts:
        return self.display.texts

    @property
    def refresh_hz(self) -> float:
        timing = self.display.timing
        return timing.refresh_hz if timing else PACED_HZ

    def show(self, view: Page | Board) -> float:
        """Show one frame, and return the time of its flip."""
        keys = self.display.take_keys(self._with_alarm(view))
        self._keys += self.alarms.take_keys(keys) if self.alarms else keys
        if "escape" in self._keys or self._interrupted():
            self._keys.clear()
            raise Interrupted
        if isinstance(view, Board) and self.display.window.deafness:
            self._await_focus(view)
        self._present(view)
        if self._engine:
            self._engine.poll()
            self._pass_news_on(self._engine)
        if self.operator.is_due(self.flip_time):
            self.operator.show(self.flip_time)
        return self.flip_time

    def take_keys(self) -> list[str]:
        keys = self._keys
        self._keys = []
        return keys

    def hold(self, view: Page | Board, seconds: float) -> None:
        """The frame after these comes that long after the one before them."""
        end = self.flip_time + seconds - 1.5 / self.refresh_hz
        while self.show(view) < end:
            pass

    def wait(
        self,
        view: Callable[[], Page | Board],
        result: Callable[[], Value | None],
        limit_seconds: float,
    ) -> Value:
        """Keep showing until there is a `result`."""
        deadline = self.display.window.now() - self._unfocused_seconds + limit_seconds
        while True:
            found = result()
            if found:
                return found
            if self.show(view()) - self._unfocused_seconds > deadline:
                raise no_answer(limit_seconds)

    def confirm(self, page: Callable[[], Page], unattended_seconds: float = 0.0) -> None:
        """Show a page until Enter is pressed."""
        end = self.flip_time + unattended_seconds
        self.take_keys()
        while self.show(page()) < end or not self.unattended:
            if "enter" in self.take_keys():
                return

    def stop_flicker(self, board: Board, **fields: Any) -> None:
        """The keys are at rest on the screen when this returns. `fields` go into the marker."""
        timing = self.display.timing
        if timing is None:
            return
        was_flickering = timing.is_flickering
        timing.stop(**fields)
        if was_flickering:
            self._present(board)

    def let_engine_go(self) -> None:
        """After an error, so that a page can still be shown."""
        self._engine = None

    def _with_alarm(self, view: Page | Board) -> Page | Board:
        reason = self.alarms.reason if self.alarms else None
        return replace(view, alarm=self.texts(f"alarm.{reason}")) if reason else view

    def _await_focus(self, board: Board) -> None:
        """Flicker that Esc could not stop is broken off."""
        window = self.display.window
        timing = self.display.timing
        began = self.flip_time
        if timing and timing.is_flickering:
            self.stop_flicker(board, interrupted=True)
        say = self.texts
        paragraphs = (
            say("general.unfocused"),
            say("general.refocus"),
            say.relayed(f"Esc is not heard in other windows: {window.deafness}."),
        )
        while window.deafness:
            self.show(Page(say("general.paused"), paragraphs, hints=()))
        self._unfocused_seconds += self.flip_time - began

    def _present(self, view: Page | Board) -> None:
        self.display.draw(self._with_alarm(view))
        timing = self.display.timing
        if timing and timing.drawn > 0 and self._random.random() < self.drop_share:
            missed_at = self.flip_time + DROPPING_PERIODS / self.refresh_hz
            time.sleep(max(0, missed_at - self.display.window.now()))
        self.flip_time = self.display.flip()

    def _pass_news_on(self, engine: Engine) -> None:
        if self.alarms:
            self.alarms.watch(self.flip_time)
        if self.operator.is_due(self.flip_time):
            timing = self.display.timing
            frames, late = timing.frame_counts() if timing else (0, 0)
            status = engine.status.in_brief()
            self.operator.update(status=status, odds=engine.odds, frames=frames, late_frames=late)
