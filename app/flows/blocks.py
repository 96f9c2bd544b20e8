"""Cued calibration blocks on the screen: cues, rests and pauses."""

import math
import random
from dataclasses import dataclass, replace

from app.engine import messages
from app.flows.stage import Stage
from app.screens.views import Board, Page
from app.session.calibrating import LATE, PAUSED, BlockQueue, Calibrating
from app.session.live import TRAINING_SECONDS
from app.texts import SEPARATOR
from calibration.evaluation.assessment import Assessment
from decoders.trials import IDLE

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
TITLE_SECONDS = 1.0
REST_SECONDS = 2.0
# When the EEG is back, its filters get so long to settle.
SETTLING_SECONDS = 1.5
PAUSE_KEYS = {" ", "p", "P"}


@dataclass(frozen=True)
class Protocol:
    targets: tuple[int, ...]
    flicker_seconds: float
    cue_seconds: float = 0.8
    idle_trials: int = 2


class BlockRunner:
    def __init__(
        self, stage: Stage, session: Calibrating, protocol: Protocol, board: Board
    ) -> None:
        self._stage = stage
        self._session = session
        self._protocol = protocol
        self._board = replace(board, hints=("pause", "keep"))

    def run_blocks(self, wanted: int) -> None:
        """Until the session has so many, with a rest between two."""
        first = self._session.blocks
        for done in range(first, wanted):
            if done > first:
                self.rest(done / wanted)
            self.run_block(done + 1, wanted)

    def run_block(self, number: int, count: int) -> None:
        stage = self._stage
        title = stage.texts("block.title", number=number, count=count)
        queue = BlockQueue(self._protocol.targets, self._protocol.idle_trials, random.Random())
        stage.hold(replace(self._board, prompt=title), TITLE_SECONDS)
        self._session.begin_block()
        try:
            for target in self._session.cues(queue):
                progress = f"block {number} of {count}, trial {queue.done + 1} of {queue.total}"
                stage.operator.update(progress=f"{progress}; {self._session.repeats} repeated")
                self._rest_if_due(queue)
                self._await_signal()
                self._trial(target, self._board_for(target, queue, title), queue.attempt)
        finally:
            stage.stop_flicker(self._board, interrupted=True)
            self._session.end_block(finished=not queue.waiting)

    def rest(self, share: float) -> None:
        say = self._stage.texts
        page = Page(
            say("block.rest"), (say("block.relax"),), progress=share, step=say("wizard.title")
        )
        self._stage.confirm(lambda: page, REST_SECONDS)

    def train(self, step: str) -> Assessment:
        """Store the trials so far, and assess the profile."""
        engine = self._stage.engine
        say = self._stage.texts
        self._session.start_training()

        def page() -> Page:
            doing = engine.progress.doing
            text = (f"{say.relayed(doing)}…",) if doing else ()
            share = engine.progress.share
            return Page(say("result.training"), text, progress=share, step=step, hints=())

        return self._stage.wait(page, lambda: engine.take(Assessment), TRAINING_SECONDS)

    def _rest_if_due(self, queue: BlockQueue) -> None:
        stage = self._stage
        say = stage.texts
        share = queue.done / queue.total
        if PAUSE_KEYS & set(stage.take_keys()):
            step = say("wizard.title")
            page = Page(say("general.paused"), (say("block.paused"),), progress=share, step=step)
            while not {"enter", *PAUSE_KEYS} & set(stage.take_keys()):
                stage.show(page)
        elif queue.done and not queue.attempt and queue.done % TRIALS_BETWEEN_RESTS == 0:
            self.rest(share)

    def _await_signal(self) -> None:
        stage = self._stage
        if self._session.has_signal:
            return
        cause = "spelling.no_signal" if stage.engine.status.alive else "block.lost"
        lost = replace(self._board, prompt=stage.texts(cause))
        stage.wait(lambda: lost, lambda: self._session.has_signal, math.inf)
        stage.hold(self._board, SETTLING_SECONDS)

    def _board_for(self, target: int, queue: BlockQueue, title: str) -> Board:
        say = self._stage.texts
        is_idle = target == IDLE
        trial = say("block.trial", number=queue.done + 1, count=queue.total)
        return replace(
            self._board,
            cue=None if is_idle else target,
            prompt=say("block.idle" if is_idle else "block.cue"),
            cross=is_idle,
            status=SEPARATOR.join(filter(None, (self._board.status, title, trial))),
            alert=say(AGAIN[self._session.fault]) if queue.attempt else "",
            progress=queue.done / queue.total,
        )

    def _trial(self, target: int, board: Board, attempt: int) -> None:
        stage = self._stage
        timing = self._session.timing
        if attempt:
            stage.engine.notify(f"A trial is repeated because of {self._session.fault}.")
        timing.cue(target)
        stage.show(board)
        # With no key marked, the person has to read where to look.
        cue_seconds = self._protocol.cue_seconds * (2 if target == IDLE else 1)
        stage.hold(board, cue_seconds)
        timing.start()
        stage.wait(
            lambda: board, self._session.poll, self._protocol.flicker_seconds + CHECK_SECONDS
        )
