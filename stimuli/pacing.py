"""Flips that keep to the clock, on a screen that gives no vertical sync."""

import math
import os
import time
from typing import Any

from pylsl import local_clock

# A sleeper can wake late, so the last of the wait is spent awake.
AWAKE_SECONDS = 0.001
# In periods. A frame that is later than this waits for the next slot, as it would for the blank.
GRACE = 0.3

_yield_processor = getattr(os, "sched_yield", lambda: None)


class Pacer:
    """Stands in for the vertical blank of a PsychoPy window: each swap waits for its slot."""

    def __init__(self, win: Any, hz: float) -> None:
        self.hz = hz
        self._slot = 0
        self._backend = win.backend
        self._swap = win.backend.swapBuffers
        win.backend.swapBuffers = self

    @staticmethod
    def of(win: Any) -> "Pacer | None":
        swap = win.backend.swapBuffers
        return swap if isinstance(swap, Pacer) else None

    def __call__(self, *arguments: Any) -> None:
        from pyglet import gl

        gl.glFinish()
        self._slot = max(self._slot + 1, math.ceil(local_clock() * self.hz - GRACE))
        due = self._slot / self.hz
        time.sleep(max(0, due - AWAKE_SECONDS - local_clock()))
        while local_clock() < due:
            _yield_processor()
        self._swap(*arguments)

    def remove(self) -> None:
        self._backend.swapBuffers = self._swap
