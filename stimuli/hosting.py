"""What a flicker needs around it: a window whose refresh is known, and outlets for its markers."""

import time
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from paradigms import Paradigm, SpellerError
from stimuli.lsl_scope import set_scope
from stimuli.outlets import Outlets
from stimuli.pacing import Pacer
from stimuli.screen_check import keeps_to
from stimuli.surface import Surface
from stimuli.trigger_box import open_box

MEASURING_SECONDS = 1.0
SLOWEST_HZ = 20
FASTEST_HZ = 560
GIVE_THE_RATE = "give Flicker refresh_hz=60 to pace by the clock"


class Host(Protocol):
    """A script's window, or the speller's own."""

    surface: Surface
    outlets: Outlets | None

    def settle(self, paradigm: Paradigm, draw: Callable[[], None]) -> float:
        """The refresh rate. The window may be flipped meanwhile, with `draw` in each frame."""

    def release(self) -> None: ...


class ScriptHost:
    """It opens the outlets, and paces a window that does not keep to a given `refresh_hz`."""

    def __init__(self, win: Any, refresh_hz: float | None, trigger: str | None, local: bool):
        if not hasattr(win, "callOnFlip"):
            raise SpellerError("Flicker needs a psychopy.visual.Window as its first argument.")
        is_number = isinstance(refresh_hz, int | float | np.number)
        if refresh_hz is not None and not (is_number and SLOWEST_HZ <= refresh_hz <= FASTEST_HZ):
            raise SpellerError(
                f"refresh_hz must be a number from {SLOWEST_HZ} to {FASTEST_HZ}. Leave it out to "
                "measure it."
            )
        self.surface = Surface(win)
        self._given_hz = refresh_hz
        self._pacer: Pacer | None = None
        if local:
            set_scope(local=True)
        box = open_box(trigger) if trigger else None
        self.outlets: Outlets | None = Outlets(box=box, simulated=None)

    def settle(self, paradigm: Paradigm, draw: Callable[[], None]) -> float:
        if not self.surface.win.waitBlanking:
            raise SpellerError(
                "With waitBlanking=False, the time of a flip is not that of its light. Leave it "
                "out of the window's options."
            )
        refresh_hz = (
            self._given_hz or self.surface.measure(draw, MEASURING_SECONDS, GIVE_THE_RATE).hz
        )
        paradigm.require_refresh(refresh_hz)
        if self._given_hz and not self.surface.is_paced:
            self._pace_unless_synced(draw, refresh_hz)
        assert self.outlets is not None
        time.sleep(max(0, self.outlets.ready_at - self.surface.now()))
        return refresh_hz

    def release(self) -> None:
        if self._pacer:
            self._pacer.remove()
        if self.outlets:
            self.outlets.close()

    def _pace_unless_synced(self, draw: Callable[[], None], refresh_hz: float) -> None:
        if keeps_to(self.surface, draw, refresh_hz):
            return
        self._pacer = Pacer(self.surface.win, refresh_hz)
        warnings.warn(
            f"This window has no vertical sync at {refresh_hz:g} Hz, so its flips are paced by the "
            "clock, with less exact timing. For real use, turn vertical sync on and leave "
            "refresh_hz out.",
            stacklevel=5,
        )
