"""Where the participant looks in someone's own script, which shows no keyboard to read."""

from collections.abc import Sequence

from paradigms import events
from paradigms.events import Event

# The `mode` of a script with a decoder, and of one with flicker alone.
SCRIPT = "script"
FLICKER = "flicker"


class Turns:
    """The targets of `look` in turn, or else all of them. A cued trial takes no turn."""

    def __init__(self, look: Sequence[int] = ()) -> None:
        self._look = look
        self._mode = ""
        self._turn = 0
        self._cue_is_waiting = False
        self._trial_is_cued = False

    @property
    def are_taken(self) -> bool:
        """In a script always, and on the speller's keyboard only if targets were given."""
        return self._mode in (SCRIPT, FLICKER) or bool(self._look)

    def target(self, count: int) -> int:
        """Whose turn it is, among that many targets."""
        targets = self._look or range(count)
        return targets[self._turn % len(targets)]

    def follow(self, event: Event) -> bool:
        """Whether the eyes should now go to `target`."""
        is_free_to_move = False
        if event.name == events.BLOCK_START:
            self._mode = event.fields.get("mode", "")
            self._cue_is_waiting = False
            is_free_to_move = True
        elif event.name == events.CUE:
            self._cue_is_waiting = True
        elif event.name in (events.FLICKER_ON, events.LISTEN):
            self._trial_is_cued = self._cue_is_waiting
            self._cue_is_waiting = False
        elif event.name in (events.FLICKER_OFF, events.SELECTION):
            is_free_to_move = True
            if self._ends_turn(event) and not self._trial_is_cued:
                self._turn += 1
        return is_free_to_move and self.are_taken and not self._cue_is_waiting

    def _ends_turn(self, event: Event) -> bool:
        if self._mode == FLICKER:
            return event.name == events.FLICKER_OFF
        return event.name == events.SELECTION and event.fields.get("target") is not None
