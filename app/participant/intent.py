"""Where the participant chooses to look."""

from dataclasses import dataclass

from app.writing.planning import KeyboardView

RESTING_TRIALS = 2


@dataclass(frozen=True)
class Script:
    """Write `text`, then press the keys named in `then`. `slip` is a selection to get wrong.

    `look` has targets to look at in turn instead, whatever they show.
    """

    text: str | None = None
    then: tuple[str, ...] = ()
    slip: int | None = None
    look: tuple[int, ...] = ()


class Intent:
    """Someone who follows a script on the speller's keyboard."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._keys_left = list(script.then)
        self._presses = 0
        self._rested_trials = 0
        self._has_written = script.text is None

    def gaze(self, view: KeyboardView) -> int | None:
        """The target to look at on this screen; None is away."""
        if view.wake_target is not None:
            self._rested_trials += 1
            return view.wake_target if self._rested_trials > RESTING_TRIALS else None
        self._rested_trials = 0
        text = self._script.text
        if view.text == text and self._keys_left:
            self._has_written = True
        if self._has_written or text is None:
            return view.first_steps.get(self._keys_left[0]) if self._keys_left else None
        if self._presses + 1 == self._script.slip:
            return _wrong_letter(view, view.key_towards(text))
        return view.target_towards(text)

    def pressed(self, key: str | None) -> None:
        """A selection has pressed that key, or none."""
        if key is None:
            return
        self._presses += 1
        if self._has_written and self._keys_left[:1] == [key]:
            del self._keys_left[0]


def _wrong_letter(view: KeyboardView, right_key: str | None) -> int | None:
    """The target toward a rare letter, or else toward any that is not the right one."""
    for key in ["x", "q", *view.first_steps]:
        if len(key) == 1 and key.isalpha() and key != right_key and key in view.first_steps:
            return view.first_steps[key]
    return None
