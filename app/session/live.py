"""What every live session does: it hands the flicker's markers and flips to the engine."""

from typing import Any

from app import VERSION
from app.engine import messages
from app.engine.link import Engine
from app.session.connecting import Attendant
from calibration.store.rig import Rig
from paradigms.events import Event
from stimuli.timing import Fields, Timing

FLIPS_A_MESSAGE = 12
TRAINING_SECONDS = 1800.0
# A simulated participant that follows another run never comes.
PARTICIPANT_SECONDS = 5.0
# A session's name begins with so many characters of date and time.
STAMP_LENGTH = 17


class LiveSession:
    """It follows the `timing` from `begin` to `end`. A subclass says what becomes of a trial.

    `described` is what each block's first marker says of the session, and may be added to.
    """

    def __init__(
        self, timing: Timing, engine: Engine, connection: messages.Connected, rig: Rig
    ) -> None:
        self.timing = timing
        self.engine = engine
        self.connection = connection
        self.blocks = 0
        screen = timing.display
        self.lag_seconds = rig.as_used(screen["full_screen"], connection.montage.stream).lag_seconds
        self.described: Fields = {
            "started": connection.session.name[:STAMP_LENGTH],
            "software": VERSION,
            "display": screen | {"lag_seconds": self.lag_seconds},
            "eeg": connection.montage.to_table(),
            "participant": connection.participant,
        }
        self._flips: list[tuple[float, int]] = []
        self._counted = timing.frame_counts()
        if timing.outlets:
            timing.outlets.simulated = bool(connection.participant)

    @property
    def has_signal(self) -> bool:
        return self.engine.status.alive and self.engine.status.has_signal

    def begin(self, attendant: Attendant) -> None:
        """Once other programs, and any simulated participant, can hear the first marker."""
        timing = self.timing
        timing.stop()
        timing.end_block()
        timing.flush()
        deadline = timing.now() + PARTICIPANT_SECONDS
        attendant.wait("opening.preparing", lambda: self._is_heard(deadline), TRAINING_SECONDS)
        timing.follower = self

    def begin_block(self) -> None:
        self.timing.begin_block(self.blocks, **self.described)
        self.blocks += 1

    def end_block(self, **fields: Any) -> None:
        self.timing.stop(interrupted=True)
        self.timing.end_block(**fields)
        self.timing.flush()
        self._send_flips()

    def end(self) -> None:
        self._send_flips()
        self.timing.follower = None

    def before_frame(self) -> None:
        pass

    def may_start(self) -> bool:
        return True

    def before_marker(self, name: str, fields: Fields) -> Fields:
        return {}

    def marked(self, event: Event) -> None:
        self.engine.send(event)

    def flipped(self, stamp: float, refresh: int) -> None:
        self._flips.append((stamp, refresh))
        if len(self._flips) >= FLIPS_A_MESSAGE:
            self._send_flips()

    def _is_heard(self, deadline: float) -> bool:
        outlets = self.timing.outlets
        now = self.timing.now()
        if outlets is None:
            return True
        if outlets.simulated and not outlets.is_watched and now < deadline:
            return False
        return now >= outlets.ready_at

    def _take_late_share(self) -> float:
        """Of the refreshes of flicker since this was last asked, the share that were missed."""
        frames_before, late_before = self._counted
        self._counted = self.timing.frame_counts()
        frames = self._counted[0] - frames_before
        late = self._counted[1] - late_before
        return late / max(1, frames + late)

    def _send_flips(self) -> None:
        if self._flips:
            self.engine.send(messages.Flips(self._flips))
        self._flips = []
