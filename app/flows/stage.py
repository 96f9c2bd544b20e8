"""The frame loop: each `show` draws one view, flips, and tells LSL and the engine about it."""

import random
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from stimuli.triggers import Triggers

from app.engine.link import Engine
from app.engine.messages import Flips
from app.screens.display import Display
from app.screens.views import Board, Page
from app.texts import Texts
from paradigms import SpellerError, events
from paradigms.events import Event
from stimuli.clock import FrameClock, Grid
from stimuli.trigger_box import TriggerBox, code_of

Value = TypeVar("Value")
FLIPS_A_MESSAGE = 12
PATCH_SECONDS = 0.1


class Interrupted(Exception):
    """Esc or Ctrl-C was pressed."""


class Stage:
    """`unattended` answers every prompt. `drop_share` of the refreshes are missed on purpose.

    With `lights_patch`, each onset flashes the corner for a photodiode. `pauses` counts the times
    that the flicker was broken off because Esc could not have stopped it.
    """

    def __init__(
        self,
        display: Display,
        triggers: Triggers | None = None,
        engine: Engine | None = None,
        unattended: bool = False,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        self.display, self.triggers, self.engine = display, triggers, engine
        self.unattended, self._interrupted = unattended, interrupted
        self.grid, self.drop_share = Grid(60.0), 0.0
        self.simulating = self.lights_patch = False
        self.box: TriggerBox | None = None
        self.pauses, self._paused_seconds = 0, 0.0
        self.clock: FrameClock | None = None
        self.frames = self.late_frames = 0
        self._counted = 0, 0
        self.flip_time = display.window.now()
        self._keys: list[str] = []
        self._flips: list[tuple[float, int]] = []
        self._random = random.Random(0)

    @property
    def refresh_hz(self) -> float:
        return self.grid.hz

    @property
    def texts(self) -> Texts:
        return self.display.texts

    @property
    def watched(self) -> bool:
        """Whether a simulated participant listens. LabRecorder may too, and must cost nothing."""
        return self.simulating and self.triggers is not None and self.triggers.watched

    def show(self, view: Page | Board) -> float:
        """Show one frame, and return the time of its flip."""
        self._keys += self.display.take_keys(view)
        if "escape" in self._keys or self._interrupted():
            self._keys.clear()
            raise Interrupted
        if isinstance(view, Board) and self.display.window.deafness:
            self._await_focus(view)
        self._present(view)
        if self.engine:
            self.engine.poll()
        return self.flip_time

    def take_keys(self) -> list[str]:
        keys, self._keys = self._keys, []
        return keys

    def hold(self, view: Page | Board, seconds: float) -> None:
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
        deadline = self.display.window.now() - self._paused_seconds + limit_seconds
        while not (found := result()):
            if self.show(view()) - self._paused_seconds > deadline:
                raise SpellerError(
                    f"The recording process gave no answer in {limit_seconds:g} s. What it "
                    "recorded is kept. Close other programs and start again."
                )
        return found

    def confirm(self, page: Callable[[], Page], unattended_seconds: float = 0.0) -> None:
        """Show a page until Enter is pressed."""
        end = self.flip_time + unattended_seconds
        self.take_keys()
        while self.show(page()) < end or not self.unattended:
            if "enter" in self.take_keys():
                return

    def mark(self, name: str, **fields: Any) -> None:
        """A marker with the time of the latest flip."""
        event, box = Event(self.flip_time, name, fields), self.box
        try:
            if box and box.connected:
                box.send(code := code_of(event), self.flip_time)
                fields["code"] = code
        finally:
            if self.triggers:
                self.triggers.marker(event)
            if self.engine:
                self.engine.send(event)

    def flicker_on(self, board: Board, **fields: Any) -> None:
        # The onset's code must not wait behind another.
        while self.box and self.box.busy:
            self.show(board)
        self.clock = FrameClock(self.grid)
        self._present(board)
        self.mark(events.FLICKER_ON, **fields)

    def flicker_seconds(self) -> float:
        """How long the flicker will have lasted at the next flip."""
        return (self.clock.refresh + 1) / self.refresh_hz if self.clock else 0.0

    def late_share(self) -> float:
        """Of the refreshes of flicker since this was last asked, the share that were missed."""
        frames = self.frames + (self.clock.frames if self.clock else 0)
        late = self.late_frames + (self.clock.late_frames if self.clock else 0)
        (frames_before, late_before), self._counted = self._counted, (frames, late)
        return (late - late_before) / max(1, frames - frames_before + late - late_before)

    def flicker_off(self, board: Board, **fields: Any) -> None:
        clock, self.clock = self.clock, None
        if clock is None:
            return
        self._present(board)
        self.frames += clock.frames
        self.late_frames += clock.late_frames
        self.mark(events.FLICKER_OFF, frames=clock.frames, late_frames=clock.late_frames, **fields)

    def send_flips(self) -> None:
        if self.engine and self._flips:
            self.engine.send(Flips(self._flips))
        self._flips = []

    def _await_focus(self, board: Board) -> None:
        window, began = self.display.window, self.flip_time
        self.flicker_off(board, interrupted=True)
        say = self.texts
        paragraphs = (
            say("general.unfocused"),
            say("general.refocus"),
            say.relayed(f"Esc is not heard in other windows: {window.deafness}."),
        )
        while window.deafness:
            self.show(Page(say("general.paused"), paragraphs, hints=()))
        self.pauses += 1
        self._paused_seconds += self.flip_time - began

    def _present(self, view: Page | Board) -> None:
        window, clock, triggers = self.display.window, self.clock, self.triggers
        refresh = clock.upcoming(window.now()) if clock else -1
        if self.lights_patch and isinstance(view, Board):
            view = replace(view, patch=0 <= refresh < PATCH_SECONDS * self.refresh_hz)
        self.display.draw(view, refresh / self.refresh_hz if clock else None)
        light = self.display.read_back() if self.watched and isinstance(view, Board) else None
        if refresh > 0 and self._random.random() < self.drop_share:
            time.sleep(max(0, self.flip_time + 1.4 / self.refresh_hz - window.now()))
        self.flip_time = window.flip()
        passed = self.grid.flipped(self.flip_time)
        if clock:
            clock.flipped(passed)
        if refresh == 0:
            # The whole trial keeps to the grid, while this one stamp may lie off it.
            self.flip_time = self.grid.time
        if triggers:
            triggers.flip(self.flip_time, refresh)
            if light is not None:
                triggers.pixels(self.flip_time, light)
        self._flips.append((self.flip_time, refresh))
        if len(self._flips) >= FLIPS_A_MESSAGE:
            self.send_flips()
        if self.box:
            self.box.tick(self.flip_time)
