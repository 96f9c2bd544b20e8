"""Counting the screen's refreshes from stamps that jitter, at a rate that is a little off."""

import math

# So many late frames are worth a warning, and so many spoil a trial.
NOTICEABLE_LATE_SHARE = 0.005
SPOILING_LATE_SHARE = 0.05
# In periods. A stamp may be this early, or this late, and still belong to its refresh.
EARLY = 0.25
LATE = 0.75
# Each stamp draws the grid toward itself by this share of its distance, up to a limit.
PULL = 0.03
FURTHEST_PULL = 0.15


class Grid:
    """The times of the refreshes, locked to the flips for as long as the window is open."""

    def __init__(self, refresh_hz: float) -> None:
        self.hz = refresh_hz
        self.time = -math.inf
        self._flips = 0

    def forget(self) -> None:
        """Lock to the next flips afresh."""
        self._flips = 0

    def upcoming(self, now: float) -> int:
        """How many refreshes after the last flip a frame that is drawn now will be shown."""
        return max(1, int((now - self.time) * self.hz + LATE))

    def flipped(self, stamp: float) -> int:
        """How many refreshes have passed since the flip before.

        A stamp between two refreshes was held up, or its swap was queued and did not block.
        Either way it belongs to the earlier one.
        """
        self._flips += 1
        if self._flips == 1:
            self.time = stamp
            return 1
        periods = (stamp - self.time) * self.hz
        passed = 0 if periods < EARLY else max(1, math.floor(periods + EARLY))
        off = min(max(periods - passed, -FURTHEST_PULL), FURTHEST_PULL)
        self.time += (passed + max(PULL, 1 / self._flips) * off) / self.hz
        return passed


class FrameClock:
    """Numbers the refreshes of one stretch of flicker by time, so a missed one shifts no other."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.refresh = -1
        self.frames = 0

    @property
    def late_frames(self) -> int:
        return max(0, self.refresh + 1 - self.frames)

    def upcoming(self, now: float) -> int:
        """The refresh that a frame drawn now will be shown on."""
        return self.refresh + self._grid.upcoming(now) if self.frames else 0

    def flipped(self, passed: int, shown: bool = True) -> None:
        """A frame in which the keys were not `shown` counts as late."""
        self.refresh += passed if self.frames else 1
        if shown:
            self.frames += 1
