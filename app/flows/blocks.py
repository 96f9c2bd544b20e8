"""Cued calibration blocks: which trial comes next, and running it."""

import random
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.engine import messages
from app.engine.link import Engine
from app.flows.stage import Stage
from app.screens.views import Board, Page
from app.texts import SEPARATOR
from decoders.trials import IDLE
from paradigms import events
from stimuli.clock import SPOILING_LATE_SHARE

MOST_REPEATS = 2
LATE, PAUSED = "late frames", "the pause"
# What the person is told of each fault.
AGAIN = {
    LATE: "again.late",
    PAUSED: "again.paused",
    messages.LOST_EEG: "again.lost",
    messages.ARTEFACT: "again.artefact",
    messages.WATCHED: "again.watched",
}
CHECK_SECONDS = 30.0
TRIALS_BETWEEN_RESTS = 48
REST_SECONDS = 2.0
PAUSE_KEYS = {" ", "p", "P"}


@dataclass(frozen=True)
class Protocol:
    targets: tuple[int, ...]
    flicker_seconds: float
    cue_seconds: float = 0.8
    idle_trials: int = 2


class BlockQueue:
    """The targets in random order, then the idle trials. A spoiled trial comes again at once."""

    def __init__(self, protocol: Protocol, order: random.Random) -> None:
        targets = order.sample(protocol.targets, len(protocol.targets))
        self.waiting = deque(targets + [IDLE] * protocol.idle_trials)
        self.total, self.attempt = len(self.waiting), 0

    @property
    def done(self) -> int:
        return self.total - len(self.waiting)

    def record(self, spoiled: bool) -> None:
        if spoiled and self.attempt < MOST_REPEATS:
            self.attempt += 1
        else:
            self.attempt = 0
            self.waiting.popleft()


class BlockRunner:
    def __init__(
        self, stage: Stage, engine: Engine, protocol: Protocol, board: Board, fields: dict[str, Any]
    ) -> None:
        self._stage, self._engine, self._protocol = stage, engine, protocol
        self._board = replace(board, hints=("pause", "keep"))
        self._fields = fields
        self._fault = ""
        self.blocks = self.repeats = 0

    def run_block(self, title: str) -> None:
        stage, queue = self._stage, BlockQueue(self._protocol, random.Random())
        stage.hold(replace(self._board, prompt=title), 1.0)
        stage.mark(events.BLOCK_START, block=self.blocks, **self._fields)
        try:
            while queue.waiting:
                self._rest_if_due(queue)
                fault = self._trial(queue, title)
                queue.record(bool(fault))
                # Late frames cost little, so if they cannot be avoided the last attempt counts.
                self._fault = "" if fault == LATE and not queue.attempt else fault
                self.repeats += bool(queue.attempt)
        finally:
            stage.flicker_off(self._board, interrupted=True)
            stage.mark(events.BLOCK_END, block=self.blocks, last_spoiled=bool(self._fault))
            self._fault = ""
            self.blocks += 1

    def rest(self, share: float) -> None:
        say = self._stage.texts
        page = Page(
            say("block.rest"), (say("block.relax"),), progress=share, step=say("wizard.title")
        )
        self._stage.confirm(lambda: page, REST_SECONDS)

    def _rest_if_due(self, queue: BlockQueue) -> None:
        stage, share = self._stage, queue.done / queue.total
        say, step = stage.texts, stage.texts("wizard.title")
        if PAUSE_KEYS & set(stage.take_keys()):
            page = Page(say("general.paused"), (say("block.paused"),), progress=share, step=step)
            while not {"enter", *PAUSE_KEYS} & set(stage.take_keys()):
                stage.show(page)
        elif queue.done and not queue.attempt and queue.done % TRIALS_BETWEEN_RESTS == 0:
            self.rest(share)
        if not self._has_eeg():
            cause = "spelling.no_signal" if self._engine.status.alive else "block.lost"
            lost = replace(self._board, prompt=say(cause))
            stage.wait(lambda: lost, self._has_eeg, np.inf)
            stage.hold(self._board, 1.5)

    def _has_eeg(self) -> bool:
        return self._engine.status.alive and self._engine.status.has_signal

    def _trial(self, queue: BlockQueue, title: str) -> str:
        """Returns what spoiled it, if anything."""
        stage, protocol, target = self._stage, self._protocol, queue.waiting[0]
        idle, say = target == IDLE, stage.texts
        trial = say("block.trial", number=queue.done + 1, count=queue.total)
        board = replace(
            self._board,
            cue=None if idle else target,
            prompt=say("block.idle" if idle else "block.cue"),
            cross=idle,
            status=SEPARATOR.join(filter(None, (self._board.status, title, trial))),
            alert=say(AGAIN[self._fault]) if queue.attempt else "",
            progress=queue.done / queue.total,
        )
        stage.show(board)
        stage.mark(events.CUE, target=target, attempt=queue.attempt, last_spoiled=bool(self._fault))
        self._fault = ""
        # With no key marked, the person has to read where to look.
        stage.hold(board, protocol.cue_seconds * (1 + idle))
        stage.flicker_on(board)
        end = protocol.flicker_seconds - 0.5 / stage.refresh_hz
        while stage.clock and stage.flicker_seconds() < end and self._has_eeg():
            stage.show(board)
        paused, unfinished = not stage.clock, stage.flicker_seconds() < end
        stage.flicker_off(board, interrupted=unfinished)
        late_share = stage.late_share()
        checked = stage.wait(
            lambda: board, lambda: self._engine.take(messages.Checked), CHECK_SECONDS
        )
        if paused:
            return PAUSED
        return checked.fault or (
            messages.LOST_EEG if unfinished else LATE if late_share > SPOILING_LATE_SHARE else ""
        )
