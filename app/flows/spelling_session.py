"""A spelling session in the speller's window, from the amplifier to the last key."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from app.desktop.mirror import Mirror
from app.engine import messages
from app.flows import opening
from app.flows.spelling import SpellingRun
from app.flows.spelling_plan import SpellingPlan
from app.flows.stage import Stage
from app.flows.tally import Tally
from app.session.connecting import Connecting
from app.session.selecting import Selecting
from app.writing.forecasting import Forecaster
from calibration.store.rig import Rig


class SpellingSession:
    """After a recalibration it is connected and run again, with the same text.

    `summary` says afterwards what was done, however it ended.
    """

    def __init__(self, plan: SpellingPlan, rig: Rig) -> None:
        self.plan = plan
        self._rig = rig
        self._session: Selecting | None = None
        self._spelling: SpellingRun | None = None
        self._tally = Tally()
        self._recorded: list[Selecting] = []
        self._only_runs: tuple[str, ...] = ()
        self._frames = 0
        self._late_frames = 0

    @property
    def wants_recalibration(self) -> bool:
        return self._spelling is not None and self._spelling.conversation.wants_recalibration

    def use_recalibration(self, run: str) -> None:
        """It joins the profile, or for this sitting takes the place of one that no longer fits."""
        if self._recorded[-1].ready.is_profile_stale:
            self._only_runs = (run,)
        elif self._only_runs:
            self._only_runs += (run,)

    def connect(self, stage: Stage, connecting: Connecting, asks_stream: bool) -> Selecting:
        """The screen must have been measured. The recording begins here."""
        attending = opening.Attending(stage, asks=asks_stream)
        connection = opening.connect(stage, connecting, attending)
        assert stage.display.timing is not None
        self._session = Selecting(stage.display.timing, stage.engine, connection, self._rig)
        self._session.described |= self.plan.described()
        return self._session

    def run(
        self,
        stage: Stage,
        meanwhile: Callable[[], None] = lambda: None,
        mirror: Mirror | None = None,
    ) -> None:
        """`meanwhile` is shown while the decoder is trained."""
        session = self._session
        assert session is not None
        plan = self.plan
        stage.drop_share = plan.options.drop_frames
        with contextlib.ExitStack() as stack:
            stack.callback(plan.keep_words)
            self._consult_language_model(stack)
            self._start_training(session)
            meanwhile()
            session.begin(opening.Attending(stage))
            stack.callback(self._end, session, *session.timing.frame_counts())
            self._recorded.append(session)
            stage.operator.update(decoder=f"{session.ready.decoder} ({session.ready.basis})")
            self._spelling = SpellingRun(
                stage, session, plan.speller, plan.task, mirror, self._tally
            )
            self._spelling.run()

    def summary(self) -> dict[str, Any]:
        plan = self.plan
        summary = _nothing_typed() | {"paradigm": plan.paradigm.name}
        summary["text"] = plan.speller.draft.text
        stored = [each for each in self._recorded if each.connection.session.exists()]
        if not stored:
            return summary
        last = stored[-1]
        summary |= self._tally.summary(len(plan.paradigm.targets))
        return summary | {
            "decoder": last.ready.decoder,
            "basis": last.ready.basis,
            "frames": self._frames,
            "late_frames": self._late_frames,
            "session": str(last.connection.session),
            "sessions": [str(each.connection.session) for each in stored],
            "notices": last.engine.notices,
            "participant": last.connection.participant or "live",
        }

    def _start_training(self, session: Selecting) -> None:
        plan = self.plan
        options = plan.options
        is_cued = plan.task.is_cued
        refresh_hz = session.timing.refresh_hz
        setup = options.decoding.setup(plan.paradigm, refresh_hz, session.lag_seconds, is_cued)
        setup = replace(setup, only_runs=self._only_runs)
        request = messages.StartSpelling(setup, plan.learns, options.language, options.speech_to)
        session.start_training(request, options.decoding.gap_seconds(is_cued))

    def _consult_language_model(self, stack: contextlib.ExitStack) -> None:
        model = self.plan.options.language_model
        language = self.plan.speller.language
        if model is not None and language:
            forecaster = Forecaster(model, language.words, language.frequencies)
            stack.callback(forecaster.close)
            self.plan.speller.consult(forecaster)

    def _end(self, session: Selecting, frames_before: int, late_before: int) -> None:
        frames, late_frames = session.timing.frame_counts()
        self._frames += frames - frames_before
        self._late_frames += late_frames - late_before
        session.end()


def _nothing_typed() -> dict[str, Any]:
    unknown = dict.fromkeys(("accuracy", "itr", "decoder", "session", "adapted"))
    none = dict.fromkeys(("selections", "trials", "seconds", "frames", "late_frames"), 0)
    return unknown | none | {"no_response": False}
