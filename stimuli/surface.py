"""A PsychoPy window as the flicker needs it: its pixels, and its flips on the LSL clock."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from pylsl import local_clock

from stimuli.pacing import Pacer
from stimuli.screen_check import WARM_UP_SECONDS, Refresh, flip_for, measure_synced


class Surface:
    def __init__(self, win: Any) -> None:
        self.win = win
        # On a HiDPI screen this is larger than the size that was asked for.
        width, height = win.frameBufferSize
        self.size = int(width), int(height)

    @property
    def is_paced(self) -> bool:
        return Pacer.of(self.win) is not None

    def now(self) -> float:
        return local_clock()

    def flip(self) -> float:
        """Show what was drawn, and return the time at which it appeared."""
        stamps: list[float] = []
        self.win.callOnFlip(lambda: stamps.append(self.now()))
        self.win.flip()
        return stamps[0]

    def measure(self, draw: Callable[[], None], seconds: float, otherwise: str) -> Refresh:
        """The screen's refresh while `draw` runs in every frame.

        It refuses a screen without sync, and then says what the user can do `otherwise`.
        """
        pacer = Pacer.of(self.win)
        if pacer is None:
            return measure_synced(self, draw, seconds, self._stated_hz(), otherwise)
        flip_for(self, draw, WARM_UP_SECONDS)
        periods = np.diff(flip_for(self, draw, seconds)) * pacer.hz
        refreshes = periods.round().clip(min=1)
        jitter_ms = 1000 * float(np.std(periods - refreshes)) / pacer.hz
        late_share = float(1 - len(periods) / refreshes.sum())
        return Refresh(pacer.hz, jitter_ms, late_share, coherence=1.0)

    def facts(self) -> dict[str, Any]:
        """What a recording says of the window."""
        return {
            "size": self.size,
            "screen": int(self.win.screen),
            "full_screen": bool(self.win.fullscr),
            "vsync": not self.is_paced,
        }

    def _stated_hz(self) -> float | None:
        """No timing of the swaps would show that they keep to another rate than the monitor's.

        macOS can swap twice a refresh, and Windows' compositor can follow another monitor.
        """
        screen = getattr(self.win.winHandle, "screen", None)
        if sys.platform not in ("darwin", "win32") or screen is None:
            return None
        rate = getattr(screen.get_mode(), "rate", None)
        # Windows gives 0 or 1 for a rate that it does not know.
        return rate if rate and rate > 1 else None
