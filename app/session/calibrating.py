"""A session of cued trials of a fixed length, which become the person's profile."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.engine import messages
from app.engine.link import Engine
from app.session.live import LiveSession
from calibration.store.rig import Rig
from calibration.training.setup import Setup
from decoders.trials import IDLE
from paradigms import SpellerError, events
from stimuli.clock import SPOILING_LATE_SHARE
from stimuli.timing import Fields, Timing

MOST_REPEATS = 2
LATE = "late frames"
PAUSED = "the pause"
CUT_SHORT = "a flicker that was cut short"


@dataclass(frozen=True)
class CheckedTrial:
    """On a trial that was cued with `target`. `fault` is empty for a sound one."""

    target: int
    fault: str


class BlockQueue:
    """The targets in random order, then the idle trials. A spoiled trial comes again at once."""

    def __init__(self, targets: Sequence[int], idle_trials: int, order: random.Random) -> None:
        self.waiting = deque(order.sample(targets, len(targets)) + [IDLE] * idle_trials)
        self.total = len(self.waiting)
        self.attempt = 0

    @property
    def done(self) -> int:
        return self.total - len(self.waiting)

    def record(self, spoiled: bool) -> None:
        if spoiled and self.attempt < MOST_REPEATS:
            self.attempt += 1
        else:
            self.attempt = 0
            self.waiting.popleft()


class Calibrating(LiveSession):
    """`fault` is what spoiled the last trial, and `repeats` counts the trials that came again."""

    def __init__(
        self, timing: Timing, engine: Engine, connection: messages.Connected, rig: Rig
    ) -> None:
        super().__init__(timing, engine, connection, rig)
        self.flicker_seconds = 0.0
        self.fault = ""
        self.repeats = 0
        self._attempt = 0
        self._cue: int | None = None
        self._open_cue: int | None = None
        self._ended_by = ""
        self._is_spoiling_unmarked = False
        self._done_in_block: set[int] = set()

    def prepare(self, setup: Setup, flicker_seconds: float) -> None:
        self.flicker_seconds = flicker_seconds
        self.described |= {"mode": "calibrate", "subject": setup.subject}
        self.described["flicker_seconds"] = flicker_seconds
        self.engine.send(messages.StartCalibrating(setup, flicker_seconds))

    @property
    def is_open(self) -> bool:
        """Whether a trial has begun, and has not been judged yet."""
        return self._open_cue is not None

    def cues(self, queue: BlockQueue) -> Iterator[int]:
        """Each target to cue. The caller runs its trial to the verdict before asking for more."""
        while queue.waiting:
            self._attempt = queue.attempt
            yield queue.waiting[0]
            queue.record(spoiled=bool(self.fault))
            if queue.attempt:
                self.repeats += 1
            elif self.fault == LATE:
                # Late frames cost little, so if they cannot be avoided the last attempt counts.
                self._is_spoiling_unmarked = False
        self._attempt = 0

    def poll(self) -> CheckedTrial | None:
        self.engine.poll()
        if self._open_cue is None or self.timing.is_flickering:
            return None
        checked = self.engine.take(messages.Checked)
        if checked is None:
            return None
        verdict = CheckedTrial(self._open_cue, self._fault_of(checked))
        self._open_cue = None
        self.fault = verdict.fault
        self._is_spoiling_unmarked = bool(verdict.fault)
        if not verdict.fault and verdict.target != IDLE:
            self._done_in_block.add(verdict.target)
        return verdict

    def start_training(self) -> None:
        """The engine stores the trials so far, and answers with an `Assessment`."""
        self.timing.flush()
        self._send_flips()
        self.engine.progress = messages.Progress(0, "")
        self.engine.send(messages.Train())

    def begin_block(self) -> None:
        super().begin_block()
        self._done_in_block.clear()

    def before_frame(self) -> None:
        if not self.timing.is_flickering:
            return
        if self.timing.has_lasted(self.flicker_seconds):
            self.timing.pause()
        elif not self.has_signal:
            self._ended_by = messages.LOST_EEG
            self.timing.pause()

    def may_start(self) -> bool:
        """The trial before is judged first, whether or not the caller asks for its verdict."""
        self.poll()
        return not self.is_open

    def before_marker(self, name: str, fields: Fields) -> Fields:
        if name == events.CUE:
            # A block holds each target once, so that it can be left out in cross-validation.
            if fields["target"] in self._done_in_block:
                self.begin_block()
            self._cue = fields["target"]
            return {"attempt": self._attempt, "last_spoiled": self._take_spoiling()}
        if name == events.FLICKER_ON:
            self._open_trial()
            return {"last_spoiled": True} if self._take_spoiling() else {}
        if name == events.FLICKER_OFF:
            return {"interrupted": self._note_ending(fields)}
        if name == events.BLOCK_END:
            return {"last_spoiled": self._take_spoiling()}
        return {}

    def _open_trial(self) -> None:
        if self._cue is None:
            raise SpellerError(
                "A calibration trial needs its target. Call cue(target) before each start()."
            )
        self._open_cue = self._cue
        self._cue = None
        self._ended_by = ""

    def _note_ending(self, fields: Fields) -> bool:
        """Whether the flicker was cut short."""
        if fields.get("interrupted"):
            self._ended_by = PAUSED
        elif not self._ended_by and not self.timing.has_lasted(self.flicker_seconds):
            self._ended_by = CUT_SHORT
        return bool(self._ended_by)

    def _fault_of(self, checked: messages.Checked) -> str:
        is_late = self._take_late_share() > SPOILING_LATE_SHARE
        return self._ended_by or checked.fault or (LATE if is_late else "")

    def _take_spoiling(self) -> bool:
        """Whether the last trial was spoiled, if no marker has said so yet."""
        is_spoiled = self._is_spoiling_unmarked
        self._is_spoiling_unmarked = False
        return is_spoiled
