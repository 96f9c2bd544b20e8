"""When the alarm goes off and ends. It sounds, shows on both screens, and has its markers."""

from collections.abc import Callable

from app.engine.link import Engine
from app.operator.link import Operator
from app.writing.alarm import HELP, NO_SIGNAL, Alarm
from paradigms import events
from stimuli.timing import Timing

# A wireless amplifier can be silent for a few seconds and then come back by itself.
NO_SIGNAL_SECONDS = 15.0
ENDING_KEYS = ("enter", " ")
FOR_THE_OPERATOR = {
    HELP: "The participant calls for help.",
    NO_SIGNAL: "No usable EEG is coming.",
}
# Who ended an alarm, as its marker says.
CARER = "carer"
PARTICIPANT = "participant"
SIGNAL = "signal"


class Alarms:
    """`timing` gives the present flicker's, which sends the markers."""

    def __init__(
        self, sound: Alarm, engine: Engine, operator: Operator, timing: Callable[[], Timing | None]
    ) -> None:
        self._sound = sound
        self._engine = engine
        self._operator = operator
        self._timing = timing
        self._reasons: set[str] = set()
        self._silent_since: float | None = None
        self._is_silence_known = False

    @property
    def reason(self) -> str | None:
        """The one to show. A call for help comes first."""
        return next((reason for reason in FOR_THE_OPERATOR if reason in self._reasons), None)

    @property
    def is_calling(self) -> bool:
        return HELP in self._reasons

    def start(self, reason: str) -> None:
        if reason in self._reasons:
            return
        self._reasons.add(reason)
        self._sound.start(reason)
        self._engine.notify(f"Alarm: {FOR_THE_OPERATOR[reason]}")
        self._tell(events.ALARM, reason=reason)

    def end(self, reason: str, by: str) -> None:
        if reason not in self._reasons:
            return
        self._reasons.discard(reason)
        self._sound.stop(reason)
        self._tell(events.ALARM_END, reason=reason, by=by)

    def take_keys(self, keys: list[str]) -> list[str]:
        """Returns those that were not for the alarm."""
        if self.reason is None or not set(keys) & set(ENDING_KEYS):
            return keys
        for reason in list(self._reasons):
            self.end(reason, CARER)
        return [key for key in keys if key not in ENDING_KEYS]

    def watch(self, now: float) -> None:
        """Call in each frame. An outage that a carer has heard of does not sound again."""
        status = self._engine.status
        if status.alive and status.has_signal:
            self._silent_since = None
            self._is_silence_known = False
            self.end(NO_SIGNAL, SIGNAL)
        elif self._silent_since is None:
            self._silent_since = now
        elif now - self._silent_since >= NO_SIGNAL_SECONDS and not self._is_silence_known:
            self._is_silence_known = True
            self.start(NO_SIGNAL)
        problem = self._sound.problem()
        if problem:
            self._engine.notify(problem)

    def _tell(self, event: str, **fields: str) -> None:
        reason = self.reason
        ending = " Enter in the speller's window ends the alarm."
        self._operator.update(alarm=f"ALARM. {FOR_THE_OPERATOR[reason]}{ending}" if reason else "")
        timing = self._timing()
        if timing and timing.is_in_block:
            timing.mark(event, **fields)
