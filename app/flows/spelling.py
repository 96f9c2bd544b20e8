"""A spelling run: gap, flicker, decision, again."""

import math
from dataclasses import replace

from app.decoding.listener import GAP
from app.desktop.mirror import Mirror
from app.flows.blocks import SETTLING_SECONDS
from app.flows.conversation import Conversation
from app.flows.opening import participant_in_words
from app.flows.stage import Stage
from app.flows.tally import Tally
from app.flows.tasks import Copying, Task
from app.operator.glance import Typed
from app.screens.views import Board
from app.session.selecting import Selecting, TrialOutcome
from app.texts import SEPARATOR
from app.writing.alarm import NO_SOUND
from app.writing.planning import KeyboardView
from app.writing.speech import NO_VOICE, OTHER_VOICE
from app.writing.speller import Speller
from stimuli.clock import SPOILING_LATE_SHARE

DECISION_SECONDS = 30.0
ALERT_SECONDS = 8.0
CLOSING_SECONDS = 0.8
# A chosen key that its selection takes away stays this long, or for half of a shorter gap.
CONFIRMING_SECONDS = 0.35
# Only someone who has made so many selections is paused, since waking takes one more.
PROVEN_SELECTIONS = 3
DECISIONS_SHOWN = 3
# Of all the notices, a writer needs to know only that they were not heard.
FOR_THE_WRITER = NO_VOICE, OTHER_VOICE, NO_SOUND


class SpellingRun:
    """`is_finished` says afterwards that it came to its end, and was not stopped.

    It goes on with the `tally` of an earlier run, if it is given one.
    """

    def __init__(
        self,
        stage: Stage,
        session: Selecting,
        speller: Speller,
        task: Task,
        mirror: Mirror | None = None,
        tally: Tally | None = None,
    ) -> None:
        self.tally = tally or Tally()
        self.conversation = Conversation(stage, speller)
        # The speller outlasts a session, and counts the trials of all of them.
        self._trials_before = len(self.tally.chosen)
        self.is_finished = False
        self._stage = stage
        self._session = session
        self._speller = speller
        self._task = task
        self._mirror = mirror
        self._copying = Copying(task, speller)
        self._began = 0.0
        self._end = math.inf
        self._selected_at = math.inf
        self._is_on_same_page = True
        self._has_named_late_frames = False
        self._notices_seen = len(stage.engine.notices)
        self._alert = ""
        self._alert_until = 0.0
        self._board = self._fresh_board()
        session.prior = self._copying.shown.prior

    def run(self) -> None:
        """Raises `Interrupted` at Esc, once the block has been closed."""
        stage = self._stage
        stage.operator.update(text=self._speller.draft.text, goal=self._task.phrase, latest=())
        self._session.begin_block()
        self._began = stage.show(self._board) - self.tally.seconds
        if self._trials_before:
            self._selected_at = stage.flip_time
        self._end = self._began + self._task.limit_seconds
        try:
            while not self._is_over():
                self._trial()
            # Time that ran out during an outage has not been the person's.
            self.is_finished = self._session.has_signal or stage.flip_time < self._end
            stage.stop_flicker(self._board)
        finally:
            stage.stop_flicker(self._board, interrupted=True)
            self._session.end_block(text=self._speller.draft.text, finished=self.is_finished)
        self._turn_page()
        stage.hold(self._board, CLOSING_SECONDS)

    def _is_over(self) -> bool:
        if self.conversation.wants_to_quit or self.conversation.wants_recalibration:
            return True
        return self._stage.flip_time >= self._end or self._copying.is_done(len(self.tally.chosen))

    def _trial(self) -> None:
        stage = self._stage
        session = self._session
        turning_seconds = self._turn_page()
        meant = self._announce()
        stage.hold(self._board, self._rest_of_gap(turning_seconds))
        if not self._await_signal():
            return
        self._board = replace(self._board, chosen=None)
        stage.operator.update(labels=self._board.labels)
        session.next_trial()
        limit_seconds = session.ready.longest_seconds + DECISION_SECONDS
        outcome = stage.wait(lambda: self._board, session.poll, limit_seconds)
        self._write(outcome, meant)
        self._show_outcome(outcome, meant)
        if not self._task.is_cued:
            self.conversation.carry_out()
        self._count(outcome, meant)
        self._pause_if_idle()
        self._pass_text_on()

    def _turn_page(self) -> float:
        """From the keys that a selection was made on to the next. Returns how long the old stayed.

        The letter is on the screen by now, so it has not waited for prediction or for new labels.
        """
        stage = self._stage
        old = self._board
        began = stage.flip_time
        self.conversation.keep_up(self._session.ready.is_profile_stale)
        self._speller.predict()
        self._copying.shown.predict()
        self._board = self._fresh_board()
        if old.chosen is None:
            return 0.0
        is_same_key = old.labels[old.chosen].lower() == self._board.labels[old.chosen].lower()
        if self._is_on_same_page and is_same_key:
            self._board = replace(self._board, chosen=old.chosen, wrong=old.wrong)
            return 0.0
        stage.hold(old, min(CONFIRMING_SECONDS, self._session.gap_seconds / 2))
        stage.show(self._board)
        return stage.flip_time - began

    def _announce(self) -> int | None:
        """Show the cue, if there is one. Returns the target that is meant, if that is known."""
        timing = self._session.timing
        cue = self._copying.cue(len(self.tally.chosen))
        if cue is not None:
            self._board = replace(self._board, cue=cue)
            timing.cue(cue)
            self._stage.show(self._board)
            return cue
        is_watched = timing.outlets is not None and timing.outlets.is_watched
        if self._task.phrase is None and not is_watched:
            return None
        view = KeyboardView.of(self._speller)
        if timing.outlets:
            timing.outlets.view(view.to_table())
        return None if self._task.phrase is None else view.target_towards(self._task.phrase)

    def _rest_of_gap(self, passed_seconds: float) -> float:
        chose_nothing = self.tally.chosen[-1:] == [None]
        if self._session.timing.is_flickering and chose_nothing:
            # Continuous flicker then needs no refractory time.
            return 0.0
        if self._task.is_cued:
            # A cue is always shown for the whole gap.
            return self._session.gap_seconds
        return self._session.gap_seconds - passed_seconds

    def _await_signal(self) -> bool:
        """False if the run's time ended first."""
        stage = self._stage
        if self._session.has_signal:
            return True
        stage.stop_flicker(self._board)
        while not self._session.has_signal:
            cause = "spelling.no_signal" if stage.engine.status.alive else "spelling.lost"
            if stage.show(replace(self._board, alert=stage.texts(cause), urgent=True)) > self._end:
                return False
        stage.hold(self._board, SETTLING_SECONDS)
        # The person has not been resting, so this time does not count toward a pause.
        if self._selected_at < math.inf:
            self._selected_at = stage.flip_time
        return True

    def _write(self, outcome: TrialOutcome, meant: int | None) -> None:
        """Press the key, and say in the trial's marker what that did."""
        speller = self._speller
        marker = outcome.marker
        page = self._copying.shown.page
        is_active = outcome.target is not None and self._copying.shown.active()[outcome.target]
        target = outcome.target if is_active else None
        key = None
        if target is None:
            speller.undecided()
        else:
            key = speller.select(target, self._trials_before + outcome.number, predict=False)
        numbers = [number - self._trials_before for number in speller.take_deleted()]
        taken_back = [number for number in numbers if number >= 0]
        if target != outcome.target:
            taken_back.append(outcome.number)
        if outcome.decided.decision:
            marker["key"] = key
            if not self._task.is_cued:
                marker["deleted"] += taken_back
            if not self._task.is_cued and meant is not None:
                marker["meant"] = meant
        if marker["target"] is not None:
            # The whole text, so that a listener needs none of our rules, and may join at any time.
            marker["text"] = speller.draft.text
        self.tally.chosen.append(target)
        self.tally.meant.append(meant)
        self.tally.seconds = self._stage.flip_time - self._began
        self.tally.selections.append(marker)
        self._copying.follow(meant)
        self._is_on_same_page = self._copying.shown.page is page
        if self._task.phrase is None:
            self._session.text = speller.draft.text

    def _show_outcome(self, outcome: TrialOutcome, meant: int | None) -> None:
        """This frame's flip is the time of the selection."""
        chosen = self.tally.chosen[-1]
        is_wrong = meant is not None and chosen != meant
        draft = self._speller.draft
        self._board = replace(self._board, text=draft.shown, cursor=draft.cursor, cue=None)
        self._board = replace(self._board, chosen=chosen, wrong=is_wrong)
        self.tally.seconds = self._stage.show(self._board) - self._began
        if chosen is not None:
            self.tally.delays.append(self._stage.flip_time - outcome.decided.arrived)

    def _count(self, outcome: TrialOutcome, meant: int | None) -> None:
        decision = outcome.decided.decision
        if decision:
            self.tally.responded.append(decision.responded)
        if outcome.decided.fault == GAP:
            self._say(self._stage.texts("spelling.gap"))
        if decision and self.tally.no_response:
            self._say(self._stage.texts("spelling.no_response"))
        self._inform_operator(outcome, meant)

    def _inform_operator(self, outcome: TrialOutcome, meant: int | None) -> None:
        operator = self._stage.operator
        ready = self._session.ready
        chosen = self.tally.chosen[-1]
        typed = Typed(
            label=None if chosen is None else self._board.labels[chosen],
            probability=outcome.marker.get("probability"),
            decided_by=outcome.marker.get("evidence"),
            is_right=None if meant is None else chosen == meant,
        )
        operator.update(
            latest=(*operator.glance.latest, typed)[-DECISIONS_SHOWN:],
            text=self._speller.draft.text,
            decoder=f"{ready.decoder} ({ready.basis})",
            progress=self._copying.progress_in_words(self.tally.chosen),
        )
        late_share = outcome.marker["late_share"]
        if late_share > SPOILING_LATE_SHARE and not self._has_named_late_frames:
            self._has_named_late_frames = True
            self._stage.engine.notify(
                f"{late_share:.0%} of a trial's frames were late. Close other programs."
            )

    def _pause_if_idle(self) -> None:
        chosen = self.tally.chosen
        now = self._stage.flip_time
        if chosen[-1] is not None:
            self._selected_at = now
        is_proven = len(chosen) - chosen.count(None) >= PROVEN_SELECTIONS
        is_idle = now - self._selected_at > self._task.pause_seconds
        if is_proven and is_idle and not self._speller.question:
            self._speller.paused = True

    def _pass_text_on(self) -> None:
        if self._mirror is None:
            return
        if self._stage.display.window.focused:
            self._say(self._stage.texts("spelling.own_focus"))
        else:
            self._mirror.show(self._speller.draft.transcript)

    def _fresh_board(self) -> Board:
        speller = self._speller
        shown = self._copying.shown
        say = self._stage.texts
        self._take_notices()
        who = participant_in_words(say, self._session.connection.participant)
        status = [who, say("block.cue") if self._task.is_cued else ""]
        alert = self._alert if self._stage.flip_time < self._alert_until else ""
        is_urgent = alert == say("spelling.no_response")
        if shown.question:
            alert = shown.prompt()
        elif shown.paused:
            alert = say("spelling.paused", key=say("key.wake"))
        return Board(
            shown.labels(),
            speller.draft.shown,
            goal=self._task.phrase or "",
            invitation=say("spelling.invitation"),
            images=shown.images(),
            active=shown.active(),
            cursor=speller.draft.cursor,
            suggestions=shown.suggestions(),
            status=SEPARATOR.join(filter(None, status)),
            alert=alert,
            urgent=is_urgent or shown.paused or shown.question is not None,
        )

    def _take_notices(self) -> None:
        engine = self._stage.engine
        problem = self._speller.take_problem()
        if problem:
            engine.notify(problem)
        for notice in engine.notices[self._notices_seen :]:
            if notice in FOR_THE_WRITER:
                self._say(self._stage.texts.relayed(notice))
        self._notices_seen = len(engine.notices)

    def _say(self, text: str) -> None:
        self._alert = text
        self._alert_until = self._stage.flip_time + ALERT_SECONDS
