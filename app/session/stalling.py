"""A script's loop that polls for a flicker which is never shown."""

from app.session.selecting import Selecting

# A flicker that has lasted this long is being shown.
SHOWN_SECONDS = 0.1
PATIENCE_SECONDS = 3.0
# A longer time between two polls was spent on something else, and is no waiting.
LONGEST_POLL_SECONDS = 0.1
NOT_SHOWN = (
    "The keys were started, but do not flicker. Call start() once for a trial, and then draw() and "
    "win.flip() in every frame."
)


class StallWatch:
    """It says so once."""

    def __init__(self, live: Selecting) -> None:
        self._live = live
        self._polled_at = live.timing.now()
        self._waited_seconds = 0.0
        self._has_said = False

    def polled(self, now: float) -> None:
        live = self._live
        timing = live.timing
        self._waited_seconds += min(now - self._polled_at, LONGEST_POLL_SECONDS)
        self._polled_at = now
        if not timing.is_started or not live.has_signal or timing.has_lasted(SHOWN_SECONDS):
            self._waited_seconds = 0.0
        if self._waited_seconds > live.gap_seconds + PATIENCE_SECONDS and not self._has_said:
            self._has_said = True
            live.engine.notify(NOT_SHOWN)
