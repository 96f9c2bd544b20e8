"""Counting refreshes from flip times, and judging a screen by them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from paradigms import SpellerError

FASTEST_SCREEN_HZ = 390
SPOILING_LATE_SHARE = 0.05


class FrameClock:
    """Numbers the refreshes of one stretch of flicker by time, so a missed one shifts no other."""

    def __init__(self, refresh_hz: float) -> None:
        self.refresh_hz = refresh_hz
        self.onset: float | None = None
        self.refresh = -1
        self.frames = 0
        self.late_frames = 0

    def upcoming(self, now: float) -> int:
        """The refresh that a frame drawn now will be shown on."""
        if self.onset is None:
            return 0
        return max(self.refresh + 1, int((now - self.onset) * self.refresh_hz + 0.75))

    def flipped(self, time: float) -> None:
        if self.onset is None:
            self.onset = time
        refresh = max(self.refresh, round((time - self.onset) * self.refresh_hz))
        self.late_frames += max(0, refresh - self.refresh - 1)
        self.refresh, self.frames = refresh, self.frames + 1


@dataclass(frozen=True)
class Refresh:
    """`late_share` counts missed refreshes; `stray_share`, flips that fell between refreshes."""

    hz: float
    jitter_ms: float
    late_share: float
    stray_share: float

    @classmethod
    def of(cls, flip_times: Sequence[float]) -> "Refresh":
        intervals = np.diff(flip_times)
        # The lower quartile still finds the refresh period when many frames are late.
        period = np.median(intervals[intervals < 1.4 * np.quantile(intervals, 0.25)])
        steps = np.round(intervals / period)
        stray = np.abs(intervals / period - steps) > 0.25
        if not stray.any():
            period = np.polyfit(np.cumsum([0, *steps]), np.subtract(flip_times, flip_times[0]), 1)[
                0
            ]
        else:
            lag = min(8, len(intervals))
            spans = np.subtract(flip_times[lag:], flip_times[:-lag])
            period = np.median(spans / np.maximum(1, np.round(spans / period)))
        jitter_ms = 1000 * np.std(intervals - steps * period)
        late = (steps - 1).clip(min=0).sum() / steps.sum()
        return cls(float(1 / period), float(jitter_ms), float(late), float(stray.mean()))


def require_vsync(plain: Refresh, delayed: Refresh) -> None:
    """`delayed` was measured with a third of a period wasted in each frame.

    With vertical sync that changes nothing, or halves the rate. Without, the rate just drops.
    """
    slowed = plain.hz / delayed.hz
    if plain.hz > FASTEST_SCREEN_HZ or abs(slowed - round(slowed)) > 0.1:
        raise SpellerError(
            f"Vertical sync is off: frames were shown at {plain.hz:.0f} Hz, as fast as they were "
            "drawn. Turn vertical sync on in the graphics driver's settings (and variable refresh "
            "off), or pass --no-vsync to pace by the clock, with less exact timing."
        )
    if plain.stray_share > 0.2:
        raise SpellerError(
            f"The refresh rate wanders around {plain.hz:.0f} Hz. Turn variable refresh (G-Sync, "
            "FreeSync, ProMotion) off and vertical sync on, or pass --no-vsync to pace by the "
            "clock."
        )
