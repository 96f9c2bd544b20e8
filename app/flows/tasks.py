"""What a spelling run is for, and how far it has come."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from app.writing.planning import plan
from app.writing.speller import Speller
from paradigms.errors import counted

# A phrase is given up after this many trials in which the text came no nearer to it.
PATIENCE_TRIALS = 20
# These are the `mode` of a run's markers.
FREE = "spell"
CUED = "copy"
SHOWN = "phrase"
DEMO = "demo"


@dataclass(frozen=True)
class Task:
    """Free spelling, or a `phrase` to copy: key by key on cue, or freely with errors corrected.

    After `pause_seconds` with no selection, the speller pauses.
    """

    mode: str = FREE
    phrase: str | None = None
    limit_seconds: float = math.inf
    pause_seconds: float = math.inf
    patience_trials: int = PATIENCE_TRIALS

    @property
    def is_cued(self) -> bool:
        return self.mode == CUED


class Copying:
    """`shown` is the speller whose keys are on the screen.

    Under cues, that is a copy which makes no mistakes, so that one error does not lose the way.
    """

    def __init__(self, task: Task, speller: Speller) -> None:
        self._task = task
        self._speller = speller
        self._cues = plan(speller, task.phrase) if task.is_cued and task.phrase else []
        self.shown = speller.copy() if self._cues else speller
        self._most_right = 0
        self._trials_at_most_right = 0

    def cue(self, trials: int) -> int | None:
        return self._cues[trials] if self._cues else None

    def follow(self, cue: int | None) -> None:
        """After a trial, both spellers go on to the page of the next cue."""
        if self._cues and cue is not None:
            self.shown.select(cue, predict=False)
            self._speller.take_requests()
            self._speller.path = list(self.shown.path)
            self._speller.paused = False

    def is_done(self, trials: int) -> bool:
        phrase = self._task.phrase
        text = self._speller.draft.text
        if phrase is None:
            return False
        if self._cues:
            return trials == len(self._cues)
        if phrase.startswith(text) and len(text) > self._most_right:
            self._most_right = len(text)
            self._trials_at_most_right = trials
        return text == phrase or trials - self._trials_at_most_right >= self._task.patience_trials

    def progress_in_words(self, chosen: Sequence[int | None]) -> str:
        if self._cues:
            right = sum(one == cue for one, cue in zip(chosen, self._cues, strict=False))
            return f"{len(chosen)} of {len(self._cues)} cues, {right} right"
        selections = sum(one is not None for one in chosen)
        return f"{counted(selections, 'selection')} in {counted(len(chosen), 'trial')}"
