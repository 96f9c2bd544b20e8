"""Where the participant chooses to look."""

import re
from dataclasses import dataclass

from app.writing.planning import KeyboardView
from paradigms import SpellerError
from paradigms.errors import suggestion
from paradigms.keyboards import BACK, CANCEL_HELP, COMMANDS, WAKE, WORD

RESTING_TRIALS = 2
# What a step of a script may begin with, if it is no key.
TEXT = "text:"
MEND = "mend:"


@dataclass(frozen=True)
class Script:
    """Write `text`, then take the steps of `then`. `slip` is a selection to get wrong.

    A step is a key's name, "text:WORDS" to write those at the cursor, or "mend:OLD=NEW" to replace
    the last OLD by way of the cursor. `look` has targets to look at in turn instead.
    """

    text: str | None = None
    then: tuple[str, ...] = ()
    slip: int | None = None
    look: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        keys = (*COMMANDS, BACK, WAKE, CANCEL_HELP)
        for step in self.then:
            if step.startswith(MEND) and not re.match(f"{MEND}[^=]+=", step):
                raise SpellerError(f'"{step}" names no change. Write it like mend:tea=coffee.')
            if len(step) != 1 and step not in keys and not step.startswith((TEXT, MEND, WORD)):
                raise SpellerError(
                    f'No key called "{step}". To write it, pass "{TEXT}{step}". '
                    + suggestion(step, keys)
                )


@dataclass(frozen=True)
class Goal:
    """The text that should stand before the cursor, and behind it."""

    head: str
    tail: str = ""


class Intent:
    """Someone who follows a script on the speller's keyboard."""

    def __init__(self, script: Script) -> None:
        self._slip = script.slip
        self._steps: list[str | Goal] = list(script.then)
        if script.text is not None:
            self._steps.insert(0, Goal(script.text))
        self._presses = 0
        self._rested_trials = 0

    def gaze(self, view: KeyboardView) -> int | None:
        """The target to look at on this screen; None is away."""
        key = self._next_key(view)
        target = view.first_steps.get(key or "")
        if view.wake_target is not None and target in (None, view.wake_target):
            self._rested_trials += 1
            return view.wake_target if self._rested_trials > RESTING_TRIALS else None
        self._rested_trials = 0
        is_writing = bool(self._steps) and isinstance(self._steps[0], Goal)
        if is_writing and self._presses + 1 == self._slip:
            return _wrong_letter(view, key)
        return target

    def pressed(self, key: str | None) -> None:
        """A selection has pressed that key, or none."""
        if key is None:
            return
        self._presses += 1
        if self._steps[:1] == [key]:
            del self._steps[0]

    def _next_key(self, view: KeyboardView) -> str | None:
        """Steps that are done are dropped on the way, and so are keys that would do nothing."""
        while self._steps:
            step = self._steps[0]
            if isinstance(step, Goal):
                key = view.key_towards(step.head, step.tail)
                # The last goal stays, so that a false selection after it is mended too.
                if key is not None or len(self._steps) == 1:
                    return key
                del self._steps[0]
            elif step.startswith((TEXT, MEND)):
                self._steps[:1] = _goals_of(step, view)
            elif step in view.first_steps:
                return step
            else:
                del self._steps[0]
        return None


def _goals_of(step: str, view: KeyboardView) -> list[Goal]:
    """A mend ends with the cursor back at the end. One whose words are not there has no goals."""
    if step.startswith(TEXT):
        return [Goal(view.head + step.removeprefix(TEXT), view.tail)]
    old, _, new = step.removeprefix(MEND).partition("=")
    places = list(re.finditer(rf"(?<!\w){re.escape(old)}(?!\w)", view.text))
    if not places:
        return []
    head = view.text[: places[-1].start()] + new
    tail = view.text[places[-1].end() :]
    return [Goal(head, tail), Goal(head + tail)]


def _wrong_letter(view: KeyboardView, right_key: str | None) -> int | None:
    """The target toward a rare letter, or else toward any that is not the right one."""
    for key in ["x", "q", *view.first_steps]:
        if len(key) == 1 and key.isalpha() and key != right_key and key in view.first_steps:
            return view.first_steps[key]
    return None
