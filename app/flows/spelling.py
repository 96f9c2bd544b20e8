"""A spelling run: gap, flicker, decision, again."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.decoding.listener import GAP
from app.desktop.mirror import Mirror
from app.engine import messages
from app.engine.link import Engine
from app.flows.opening import await_listeners, participant_in_words
from app.flows.stage import Interrupted, Stage
from app.flows.tally import Tally
from app.screens.views import Board
from app.texts import SEPARATOR
from app.writing.planning import KeyboardView, plan
from app.writing.speech import last_sentence
from app.writing.speller import Speller
from paradigms import events
from stimuli.clock import SPOILING_LATE_SHARE

DECISION_SECONDS = 30.0
NOTICE_SECONDS = 8.0
CLOSING_SECONDS = 0.8
# A chosen key that its selection takes away stays this long, or for half of a shorter gap.
CONFIRMING_SECONDS = 0.35
# A demo gives up after this many trials in which the text came no nearer.
PATIENCE_TRIALS = 20
# Only someone who has made so many selections is paused, since waking takes one more.
PROVEN_SELECTIONS = 3


@dataclass(frozen=True)
class Task:
    """Free spelling, unless there is a text to `copy` by cues or a participant's `goal` to reach.

    `gap_seconds` lies between trials; in `continuous` flicker it is the refractory time. With
    None, it follows the person's pace. After `pause_seconds` with no selection, the speller pauses.
    """

    copy: str | None = None
    goal: str | None = None
    gap_seconds: float | None = None
    continuous: bool = False
    limit_seconds: float = np.inf
    pause_seconds: float = np.inf
    patience_trials: int = PATIENCE_TRIALS


class SpellingRun:
    def __init__(
        self,
        stage: Stage,
        engine: Engine,
        speller: Speller,
        task: Task,
        ready: messages.Ready,
        participant: str,
        mirror: Mirror | None = None,
    ) -> None:
        self.ready, self.tally = ready, Tally()
        self._stage, self._engine, self._speller, self._task = stage, engine, speller, task
        self._participant, self._mirror = participant, mirror
        self._selected_at = self._end = np.inf
        self._cues = plan(speller, task.copy) if task.copy is not None else None
        # In copy spelling the pages follow the cues, so that one error does not lose the way.
        self._guide = speller.copy() if self._cues else speller
        self._nearest, self._stayed = (0, 0), True
        self._notices_seen, self._alert, self._alert_until = 0, "", 0.0
        self._board = self._fresh_board()

    def run(self, fields: dict[str, Any]) -> None:
        stage = self._stage
        await_listeners(stage, self._board)
        stage.mark(events.BLOCK_START, block=0, **fields)
        began = stage.flip_time
        self._end = began + self._task.limit_seconds
        try:
            with contextlib.suppress(Interrupted):
                while not self._finished() and stage.flip_time < self._end:
                    self._trial()
                    self.tally.seconds = stage.flip_time - began
                stage.flicker_off(self._board)
                self._turn_page()
                stage.hold(self._board, CLOSING_SECONDS)
        finally:
            stage.flicker_off(self._board, interrupted=True)
            if self._board.cue is not None:
                stage.mark(events.SELECTION, target=None)
            stage.mark(events.BLOCK_END, block=0, text=self._speller.draft.text)

    def _finished(self) -> bool:
        done, goal, text = len(self.tally.chosen), self._task.goal, self._speller.draft.text
        if self._cues is not None:
            return done == len(self._cues)
        if goal is None:
            return False
        if goal.startswith(text) and len(text) > self._nearest[0]:
            self._nearest = len(text), done
        return text == goal or done - self._nearest[1] >= self._task.patience_trials

    def _trial(self) -> None:
        stage, engine, number = self._stage, self._engine, len(self.tally.chosen)
        confirmed_seconds = self._turn_page()
        meant = self._announce(number)
        # A cue is always shown for the whole gap.
        stage.hold(
            self._board, self._gap_seconds * self._rests() - confirmed_seconds * (not self._cues)
        )
        self._await_signal()
        prior = self._guide.prior()
        fields = {} if prior is None else {"prior": prior.round(5).tolist()}
        self._board = replace(self._board, chosen=None)
        if stage.clock:
            stage.mark(events.LISTEN, **fields)
        else:
            stage.flicker_on(self._board, **fields)
        pauses = stage.pauses
        decided = self._await_decision()
        if (late_share := stage.late_share()) > SPOILING_LATE_SHARE:
            self._say(stage.texts("spelling.late", share=f"{late_share:.0%}"))
        target = decided.decision.target if decided.decision else None
        outcome = self._apply(target, meant, number, decided, stage.pauses > pauses)
        if stage.clock and not (self._task.continuous and decided.decision):
            stage.flicker_off(self._board)
        else:
            stage.show(self._board)
        # The whole text, so that a listener needs none of our rules, and may join at any time.
        written = {} if target is None else {"text": self._speller.draft.text}
        late_share = round(late_share, 3)
        stage.mark(events.SELECTION, target=target, late_share=late_share, **outcome, **written)
        self.tally.selections.append({"target": target, **outcome})
        if target is not None:
            self.tally.delays.append(stage.flip_time - decided.arrived)
        if self._mirror and not stage.display.window.focused:
            self._mirror.show(self._speller.draft.text)
        dictated = self._cues is not None or self._task.goal is not None
        engine.send(messages.Wrote(None if dictated else self._speller.draft.text))

    def _await_signal(self) -> None:
        stage, engine = self._stage, self._engine
        if engine.status.alive and engine.status.has_signal:
            return
        stage.flicker_off(self._board)
        while not (engine.status.alive and engine.status.has_signal):
            cause = "spelling.no_signal" if engine.status.alive else "spelling.lost"
            if stage.show(replace(self._board, alert=stage.texts(cause), urgent=True)) > self._end:
                raise Interrupted
        stage.hold(self._board, 1.5)
        # The person has not been resting, so this time does not count toward a pause.
        if self._selected_at < np.inf:
            self._selected_at = stage.flip_time

    def _turn_page(self) -> float:
        """From the keys that a selection was made on to the next. Returns how long the old stayed.

        The letter is on the screen by now, so it has not waited for prediction or for new labels.
        """
        stage, old, began = self._stage, self._board, self._stage.flip_time
        self._speller.predict()
        self._guide.predict()
        self._board = self._fresh_board()
        if old.chosen is None:
            return 0.0
        if (
            self._stayed
            and old.labels[old.chosen].lower() == self._board.labels[old.chosen].lower()
        ):
            self._board = replace(self._board, chosen=old.chosen, wrong=old.wrong)
            return 0.0
        stage.hold(old, min(CONFIRMING_SECONDS, self._gap_seconds / 2))
        stage.show(self._board)
        return stage.flip_time - began

    def _announce(self, number: int) -> int | None:
        """Show the cue, if there is one. Returns the target that is meant, if that is known."""
        stage, goal = self._stage, self._task.goal
        if self._cues is not None:
            self._board = replace(self._board, cue=self._cues[number])
            stage.show(self._board)
            stage.mark(events.CUE, target=self._cues[number])
            return self._cues[number]
        if goal is None and not stage.watched:
            return None
        reading = KeyboardView.of(self._speller)
        if stage.triggers:
            stage.triggers.view(reading.to_table())
        return None if goal is None else reading.target_towards(goal)

    @property
    def _gap_seconds(self) -> float:
        return self._task.gap_seconds or self.ready.gap_seconds

    def _rests(self) -> bool:
        """Continuous flicker needs no refractory time after a trial that chose nothing."""
        return not (self._stage.clock and self.tally.chosen[-1:] == [None])

    def _await_decision(self) -> messages.Decided:
        """The flicker ends with the longest window, even though its EEG is still on the way."""
        stage = self._stage

        def decided() -> messages.Decided | None:
            found = self._engine.take(messages.Decided)
            over = stage.flicker_seconds() > self.ready.longest_seconds - 0.5 / stage.refresh_hz
            if not found and over and not self._task.continuous:
                stage.flicker_off(self._board)
            return found

        limit = self.ready.longest_seconds + DECISION_SECONDS
        return stage.wait(lambda: self._board, decided, limit)

    def _apply(
        self,
        target: int | None,
        meant: int | None,
        number: int,
        decided: messages.Decided,
        broken_off: bool,
    ) -> dict[str, Any]:
        """Act on a decision, and return the fields of its marker."""
        speller, decision, self.ready = self._speller, decided.decision, decided.ready
        page = self._guide.page
        ignored = broken_off or (speller.paused and target != speller.wake_target)
        key = None if target is None or ignored else speller.select(target, number, predict=False)
        deleted = speller.take_deleted() + [number] * (ignored and target is not None)
        if self._cues is not None:
            deleted = [number] * (target != meant)
            self._guide.select(self._cues[number], predict=False)
            speller.path, speller.paused = list(self._guide.path), False
        elif key == "speak":
            self._engine.send(messages.Speak(last_sentence(speller.draft.text)))
        self.tally.chosen.append(None if ignored else target)
        self.tally.meant.append(meant)
        self._stayed = self._guide.page is page
        self._pause_if_idle()
        if self._mirror and self._stage.display.window.focused:
            self._say(self._stage.texts("spelling.own_focus"))
        if decided.fault == GAP:
            self._say(self._stage.texts("spelling.gap"))
        if decision is not None:
            self.tally.responded.append(decision.responded)
            if self.tally.no_response:
                self._say(self._stage.texts("spelling.no_response"))
        wrong = meant is not None and target != meant
        chosen, text = self.tally.chosen[-1], speller.draft.shown
        self._board = replace(self._board, text=text, cue=None, chosen=chosen, wrong=wrong)
        if decision is None:
            return {"fault": decided.fault, "begun": decided.has_begun, "model": decided.model}
        return {
            "key": key,
            "probability": decision.probability,
            "window": decision.window_seconds,
            "decoder": self.ready.decoder,
            "model": decided.model,
            "evidence": decision.evidence,
            "delay": decision.delay_seconds and round(decision.delay_seconds, 4),
            "pace": self.ready.pace_seconds and round(self.ready.pace_seconds, 2),
            "gap": round(self._gap_seconds, 2),
            "deleted": deleted,
        } | ({} if meant is None or self._cues else {"meant": meant})

    def _pause_if_idle(self) -> None:
        chosen, now = self.tally.chosen, self._stage.flip_time
        if chosen[-1] is not None:
            self._selected_at = now
        proven = len(chosen) - chosen.count(None) >= PROVEN_SELECTIONS
        if proven and self._cues is None and now - self._selected_at > self._task.pause_seconds:
            self._speller.paused = True

    def _fresh_board(self) -> Board:
        speller, notices, say = self._speller, self._engine.notices, self._stage.texts
        if problem := speller.take_problem():
            self._engine.notify(problem)
        if len(notices) > self._notices_seen:
            self._notices_seen = len(notices)
            self._say(say.relayed(notices[-1]))
        decoder = say("spelling.status", decoder=self.ready.decoder, basis=self.ready.basis)
        who = participant_in_words(say, self._participant)
        status = [who, say("block.cue") if self._cues else "", decoder]
        alert = self._alert if self._stage.flip_time < self._alert_until else ""
        if speller.paused:
            alert = say("spelling.paused", key=say("key.wake"))
        return Board(
            self._guide.labels(),
            speller.draft.shown,
            goal=self._task.copy or self._task.goal or "",
            invitation=say("spelling.invitation"),
            only=speller.wake_target if speller.paused else None,
            suggestions=self._guide.suggestions(),
            status=SEPARATOR.join(filter(None, status)),
            alert=alert,
            urgent=speller.paused or alert == say("spelling.no_response"),
        )

    def _say(self, text: str) -> None:
        self._alert, self._alert_until = text, self._stage.flip_time + NOTICE_SECONDS
