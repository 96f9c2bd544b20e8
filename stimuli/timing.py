"""When the keys flicker, and the markers that say so. Nothing here draws.

Whatever is asked for takes effect with the next flip, and its marker bears that flip's stamp.
"""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Protocol

from numpy.typing import NDArray

from paradigms import Paradigm, events
from paradigms.events import Event
from stimuli.clock import FrameClock, Grid
from stimuli.outlets import Outlets

Fields = dict[str, Any]
# The number of a frame in which the keys do not flicker.
AT_REST = -1
# After so long without a flip, an error in the refresh rate may have moved the grid off them.
STALE_GRID_SECONDS = 0.5


class Follower(Protocol):
    """A session, which records and decodes what is shown."""

    def begin_block(self) -> None: ...

    def before_frame(self) -> None: ...

    def may_start(self) -> bool:
        """Asked in each frame in which an onset is due."""

    def before_marker(self, name: str, fields: Fields) -> Fields:
        """What the session adds to a marker."""

    def marked(self, event: Event) -> None: ...

    def flipped(self, stamp: float, refresh: int) -> None: ...


class Timing:
    """`display` is what `block_start` says of the screen. With no `outlets`, nothing is sent.

    `is_started` holds from `start` to `stop`, also while a session has paused the flicker.
    `frames` and `late_frames` count those of all flicker that has ended.
    """

    def __init__(
        self,
        paradigm: Paradigm,
        display: Fields,
        outlets: Outlets | None,
        now: Callable[[], float],
    ) -> None:
        self.paradigm = paradigm
        self.display = display
        self.outlets = outlets
        self.now = now
        self.follower: Follower | None = None
        self.is_started = False
        self.cued: int | None = None
        self.frames = 0
        self.late_frames = 0
        self.flip_time = now()
        self._grid = Grid(display["refresh_hz"])
        self._clock: FrameClock | None = None
        self._is_onset_due = False
        self._is_cue_used = False
        self._block: int | None = None
        self._waiting: list[tuple[str, Fields]] = []
        self._drawn = AT_REST

    @property
    def refresh_hz(self) -> float:
        return self._grid.hz

    @property
    def is_flickering(self) -> bool:
        return self._clock is not None

    @property
    def is_onset_due(self) -> bool:
        return self._is_onset_due

    @property
    def is_in_block(self) -> bool:
        return self._block is not None

    @property
    def drawn(self) -> int:
        """The refresh since onset that the coming frame was drawn for."""
        return self._drawn

    def has_lasted(self, seconds: float) -> bool:
        """Whether the flicker will have lasted that long at the next flip, to the nearest frame."""
        if self._clock is None:
            return False
        return self._clock.refresh + 1 >= seconds * self.refresh_hz - 0.5

    def frame_counts(self) -> tuple[int, int]:
        """All frames of flicker so far, and the refreshes that were missed."""
        if self._clock is None:
            return self.frames, self.late_frames
        return self.frames + self._clock.frames, self.late_frames + self._clock.late_frames

    def start(self) -> None:
        self.pause()
        self.is_started = True
        self._is_onset_due = True

    def stop(self, **fields: Any) -> None:
        self.pause(**fields)
        self.is_started = False

    def pause(self, **fields: Any) -> None:
        self._is_onset_due = False
        clock = self._clock
        if clock is None:
            return
        self.mark(events.FLICKER_OFF, frames=clock.frames, late_frames=clock.late_frames, **fields)
        self.frames += clock.frames
        self.late_frames += clock.late_frames
        self._clock = None

    def cue(self, target: int, **fields: Any) -> None:
        self.mark(events.CUE, target=target, **fields)
        self.cued = target
        self._is_cue_used = False

    def mark(self, name: str, /, **fields: Any) -> Fields:
        """Returns the marker's fields, which can be added to until the flip."""
        if self._block is None and name != events.BLOCK_START:
            self._begin_needed_block()
        if self.follower:
            fields = self.follower.before_marker(name, fields) | fields
        if name in (events.FLICKER_ON, events.LISTEN):
            self._is_cue_used = True
        elif name in (events.FLICKER_OFF, events.SELECTION) and self._is_cue_used:
            self.cued = None
        self._waiting.append((name, fields))
        return fields

    def begin_block(self, block: int, **fields: Any) -> None:
        """Its marker describes the run, so that any recording of the markers explains itself."""
        self.end_block()
        described = {
            "block": block,
            "version": events.FORMAT_VERSION,
            "run": self.outlets and self.outlets.run,
            "paradigm": self.paradigm.to_table(),
            "display": self.display,
        }
        self.mark(events.BLOCK_START, **(described | fields))
        self._block = block

    def end_block(self, **fields: Any) -> None:
        if self._block is not None:
            self.mark(events.BLOCK_END, block=self._block, **fields)
            self._block = None

    def next_frame(self) -> int:
        """The refresh since onset that a frame drawn now will be shown on, or `AT_REST`."""
        if self.follower:
            self.follower.before_frame()
        if self._is_onset_due and self._may_start():
            self._is_onset_due = False
            self.mark(events.FLICKER_ON)
            self._clock = FrameClock(self._grid)
        self._drawn = self._clock.upcoming(self.now()) if self._clock else AT_REST
        return self._drawn

    def flipped(self, stamp: float, light: NDArray | None = None) -> None:
        """`light` is what was read back of the frame, for a simulated participant."""
        refresh = self._drawn
        self._drawn = AT_REST
        if refresh <= 0 and stamp - self.flip_time > STALE_GRID_SECONDS:
            self._grid.forget()
        passed = self._grid.flipped(stamp)
        if self._clock:
            self._clock.flipped(passed, shown=refresh != AT_REST)
        # The whole trial keeps to the grid, while the stamp of its onset may lie off it.
        self.flip_time = self._grid.time if refresh == 0 else stamp
        if self.follower:
            self.follower.flipped(self.flip_time, refresh)
        if self.outlets:
            self.outlets.flipped(self.flip_time, refresh, light)
        was_stopped_after_drawing = refresh != AT_REST and self._clock is None
        if not was_stopped_after_drawing:
            self._send(self.flip_time)

    def flush(self) -> None:
        """Send the markers that wait, when no flip will come."""
        self._send(max(self.flip_time, self.now()))

    def _begin_needed_block(self) -> None:
        if self.follower:
            self.follower.begin_block()
        else:
            self.begin_block(0, mode="flicker", started=f"{datetime.now():%Y-%m-%d_%H%M%S}")

    def _may_start(self) -> bool:
        if self.outlets and self.outlets.is_busy:
            return False
        return self.follower is None or self.follower.may_start()

    def _send(self, stamp: float) -> None:
        while self._waiting:
            event = Event(stamp, *self._waiting.pop(0))
            try:
                if self.outlets:
                    self.outlets.marker(event)
            finally:
                if self.follower:
                    self.follower.marked(event)
