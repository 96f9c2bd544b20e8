"""A spelling session in the speller's window, from the amplifier to the last key."""

import contextlib
from collections.abc import Callable
from typing import Any

from app.desktop.mirror import Mirror
from app.engine import messages
from app.flows import opening
from app.flows.spelling import SpellingRun
from app.flows.spelling_plan import SpellingPlan
from app.flows.stage import Stage
from app.session.connecting import Connecting
from app.session.selecting import Selecting
from app.writing.forecasting import Forecaster
from calibration.store.rig import Rig


class SpellingSession:
    """`summary` says afterwards what was done, however it ended."""

    def __init__(self, plan: SpellingPlan, rig: Rig) -> None:
        self._plan = plan
        self._rig = rig
        self._session: Selecting | None = None
        self._spelling: SpellingRun | None = None
        self._frames_before = 0, 0
        self._frames_after = 0, 0

    @property
    def is_finished(self) -> bool:
        return self._spelling is not None and self._spelling.is_finished

    def connect(self, stage: Stage, connecting: Connecting) -> Selecting:
        """The screen must have been measured. The recording begins here."""
        attending = opening.Attending(stage, asks=self._plan.options.choose_stream)
        connection = opening.connect(stage, connecting, attending)
        assert stage.display.timing is not None
        self._session = Selecting(stage.display.timing, stage.engine, connection, self._rig)
        self._session.described |= self._plan.described()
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
        plan = self._plan
        stage.drop_share = plan.options.drop_frames
        with contextlib.ExitStack() as stack:
            stack.callback(plan.keep_words)
            self._consult_language_model(stack)
            self._start_training(session)
            meanwhile()
            session.begin(opening.Attending(stage))
            stack.callback(self._end, session)
            self._frames_before = session.timing.frame_counts()
            stage.operator.update(decoder=f"{session.ready.decoder} ({session.ready.basis})")
            self._spelling = SpellingRun(stage, session, plan.speller, plan.task, mirror)
            self._spelling.run()

    def summary(self) -> dict[str, Any]:
        plan = self._plan
        session = self._session
        summary = _nothing_typed() | {"paradigm": plan.paradigm.name}
        summary["text"] = plan.speller.draft.text
        if not (self._spelling and session and session.connection.session.exists()):
            return summary
        return (
            summary
            | self._spelling.tally.summary(len(plan.paradigm.targets))
            | {
                "decoder": session.ready.decoder,
                "basis": session.ready.basis,
                "frames": self._frames_after[0] - self._frames_before[0],
                "late_frames": self._frames_after[1] - self._frames_before[1],
                "session": str(session.connection.session),
                "notices": session.engine.notices,
                "participant": session.connection.participant or "live",
            }
        )

    def _start_training(self, session: Selecting) -> None:
        plan = self._plan
        options = plan.options
        is_cued = plan.task.is_cued
        refresh_hz = session.timing.refresh_hz
        setup = options.decoding.setup(plan.paradigm, refresh_hz, session.lag_seconds, is_cued)
        request = messages.StartSpelling(setup, plan.learns, options.language, options.speech_to)
        session.start_training(request, options.decoding.gap_seconds(is_cued))

    def _consult_language_model(self, stack: contextlib.ExitStack) -> None:
        model = self._plan.options.language_model
        language = self._plan.speller.language
        if model is not None and language:
            forecaster = Forecaster(model, language.words, language.frequencies)
            stack.callback(forecaster.close)
            self._plan.speller.consult(forecaster)

    def _end(self, session: Selecting) -> None:
        self._frames_after = session.timing.frame_counts()
        session.end()


def _nothing_typed() -> dict[str, Any]:
    unknown = dict.fromkeys(("accuracy", "itr", "decoder", "session", "adapted"))
    none = dict.fromkeys(("selections", "trials", "seconds", "frames", "late_frames"), 0)
    return unknown | none | {"no_response": False}
