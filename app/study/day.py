"""One person's day of a study, in one window: calibrations, phrases and the breaks between them."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.flows import opening
from app.flows.calibration_plan import CalibrationPlan, protocol_for
from app.flows.spelling_session import SpellingSession
from app.flows.stage import Stage
from app.flows.wizard import SIGNAL_SECONDS, instructions_page, signal_page
from app.screens.views import Page
from app.session.connecting import Connecting
from app.session.decoding import DecodingOptions
from app.session.live import LiveSession
from app.study.file import Study
from app.study.ledger import Ledger
from app.study.schedule import Step, conditions_of, steps_of
from app.texts import Texts
from calibration.store.rig import Rig
from paradigms import Paradigm

# An unattended run still shows each page for so long.
PAGE_SECONDS = 0.5


class StudyDay:
    """`number` is the person's in the counterbalancing. `sessions` are those that this run made."""

    def __init__(self, study: Study, ledger: Ledger, subject: str, number: int, day: int) -> None:
        self.sessions: list[Path] = []
        self.order = [condition.name for condition in conditions_of(study, number, day)]
        self._study = study
        self._ledger = ledger
        self._subject = subject
        self._number = number
        self._day = day
        self._steps = steps_of(study, number, day)
        self._on_screen: tuple[Paradigm, float] | None = None
        # A stream that nobody has named is chosen once, and then kept to.
        self._free_choice: Connecting | None = None
        self._last: Step | None = None

    def steps_left(self) -> list[Step]:
        return self._ledger.steps_left(self._subject, self._number, self._day)

    def run(self, stage: Stage, rig: Rig, asks_stream: bool) -> None:
        study = self._study
        title = f"{study.name} · {self._subject} · day {self._day} of {study.days}"
        stage.operator.update(title=title)
        for step in self.steps_left():
            stage.display.texts = step.condition.options.live.texts
            stage.operator.update(step=self._in_words(step), progress="")
            if step.phrase_number is None:
                self._calibrate(stage, step, rig, asks_stream)
            else:
                self._copy(stage, step, study.phrases[step.phrase_number], rig, asks_stream)
            opening.end_session(stage)
            self._last = step
        page = Page(stage.texts("study.done"), (stage.texts("study.thanks"),), hints=("go",))
        stage.confirm(lambda: page, PAGE_SECONDS)

    def _calibrate(self, stage: Stage, step: Step, rig: Rig, asks_stream: bool) -> None:
        study = self._study
        paradigm = step.condition.paradigm
        decoding = step.condition.options.decoding
        protocol = protocol_for(paradigm, study.calibration_targets, study.calibration_seconds)
        own = DecodingOptions(
            self._subject, no_sources=decoding.no_sources, leave_out=decoding.leave_out
        )
        plan = CalibrationPlan(paradigm, own, protocol, contrast=step.contrast)
        connecting = self._prepare_screen(stage, step, rig, "calibrate")
        connection = opening.connect(stage, connecting, opening.Attending(stage, asks=asks_stream))
        session = plan.open_session(stage, connection, rig)
        self._introduce(stage, step, session, instructions_page(stage.texts, protocol))
        runner = plan.begin(stage, session)
        try:
            runner.run_blocks(self._ledger.left_of(self._subject, step))
            result = runner.train(stage.texts("wizard.title"))
        finally:
            session.end()
        if result.accuracy is not None:
            stage.engine.notify(f"{paradigm.name} is calibrated: {result.accuracy:.0%} recognised.")

    def _copy(self, stage: Stage, step: Step, phrase: str, rig: Rig, asks_stream: bool) -> None:
        # What the plan has to say was said when the file was checked.
        plan = step.condition.plan_for(phrase, lambda _: None)
        spelling = SpellingSession(plan, rig)
        connecting = self._prepare_screen(stage, step, rig, plan.task.mode)
        session = spelling.connect(stage, connecting, asks_stream)
        self._introduce(stage, step, session, phrase_page(stage.texts, phrase, step.condition.cues))
        spelling.run(stage)

    def _prepare_screen(self, stage: Stage, step: Step, rig: Rig, kind: str) -> Connecting:
        """The search for the amplifier runs while the screen is measured."""
        stream = step.condition.stream
        if stream.name is None and not stream.board:
            earlier = self._free_choice.options.name if self._free_choice else None
            connecting = Connecting(stage.engine, replace(stream, name=earlier), kind)
            self._free_choice = connecting
        else:
            connecting = Connecting(stage.engine, stream, kind)
        wanted = step.condition.paradigm, step.contrast
        if wanted != self._on_screen:
            refresh = opening.measure_screen(stage, wanted[0], rig, wanted[1])
            for each in self._study.conditions:
                opening.require_fast_screen(stage, each.paradigm, refresh.hz)
            self._on_screen = wanted
        return connecting

    def _introduce(self, stage: Stage, step: Step, session: LiveSession, page: Page) -> None:
        """The pages before a step. The amplifier is being recorded meanwhile."""
        say = stage.texts
        session.described["study"] = self._described(step)
        self.sessions.append(session.connection.session)
        place = self._steps.index(step)
        heading = say("study.step", number=place + 1, count=len(self._steps))
        if self._last is None:
            stage.confirm(
                lambda: replace(signal_page(say, stage.engine.status), step=heading), SIGNAL_SECONDS
            )
            opening.warn_of_flicker(stage)
        elif self._last.condition is not step.condition:
            self._take_break(stage, heading, share=place / len(self._steps))
        stage.confirm(lambda: replace(page, step=heading), PAGE_SECONDS)
        lost = Page(
            say("general.paused"), (say("spelling.no_signal"),), step=heading, hints=("stop",)
        )
        stage.wait(lambda: lost, lambda: session.has_signal, math.inf)

    def _take_break(self, stage: Stage, heading: str, share: float) -> None:
        """It lasts for the study's `break_seconds`, and then until Enter is pressed."""
        say = stage.texts
        page = Page(say("block.rest"), (say("block.relax"),), progress=share, step=heading)
        end = stage.flip_time + self._study.break_seconds
        while stage.flip_time < end:
            left = say("study.wait", seconds=math.ceil(end - stage.flip_time))
            stage.show(replace(page, paragraphs=(left,), hints=("stop",)))
        stage.confirm(lambda: page, PAGE_SECONDS)

    def _described(self, step: Step) -> dict[str, Any]:
        is_calibration = step.phrase_number is None
        return {
            "name": self._study.name,
            "digest": self._study.digest,
            "number": self._number,
            "day": self._day,
            "order": self.order,
            "step": self._steps.index(step),
            "condition": None if is_calibration else step.condition.name,
            "key": step.key,
        }

    def _in_words(self, step: Step) -> str:
        """For the operator. The participant is not told the condition."""
        place = f"{self._steps.index(step) + 1} of {len(self._steps)}"
        if step.phrase_number is None:
            return f"{place}: calibrating {step.condition.paradigm.name}"
        phrases = len(self._study.phrases)
        return f"{place}: {step.condition.name}, phrase {step.phrase_number + 1} of {phrases}"


def phrase_page(say: Texts, phrase: str, has_cues: bool) -> Page:
    how = say("study.cued" if has_cues else "study.free")
    return Page(say("study.phrase"), (f"“{phrase}”", how))
