"""The calibration wizard, from the choice of stream to the result."""

import contextlib
from collections.abc import Sequence
from typing import Any

from app.engine import messages
from app.flows import opening
from app.flows.blocks import BlockRunner, Protocol
from app.flows.calibration_plan import CalibrationPlan
from app.flows.forms import LIST_HINTS, choose
from app.flows.stage import Interrupted, Stage
from app.screens.views import Page, Row
from app.session.calibrating import Calibrating
from app.session.connecting import Connecting
from app.texts import SEPARATOR, Texts
from calibration.acquisition.quality import GOOD, Electrode
from calibration.evaluation.assessment import Assessment
from calibration.store.rig import Rig
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.stopping.rule import GAP_SECONDS
from stimuli.screen_check import Refresh

STEPS = ("Who", "Stream", "Screen", "Electrodes", "Instructions", "Result")
FINISH = "result.finish"
ADD_BLOCK = "result.add"
SPELL = "result.spell"
NEXT = FINISH, ADD_BLOCK, SPELL
# An unattended run still shows the electrodes and the result for so long.
SIGNAL_SECONDS = 0.6
RESULT_SECONDS = 1.0
MOST_LATE_SHARE = 0.01
# A trial waits about so long for its verdict.
VERDICT_SECONDS = 0.2


def step(say: Texts, name: str) -> str:
    place = say("wizard.step", number=STEPS.index(name) + 1, count=len(STEPS))
    return say("wizard.title") + SEPARATOR + place


class Wizard:
    """`summary` says afterwards what was done, however it ended."""

    def __init__(self, plan: CalibrationPlan, rig: Rig) -> None:
        self.plan = plan
        self.stream = ""
        self.wants_to_spell = False
        self._rig = rig
        self._session: Calibrating | None = None
        self._assessment: Assessment | None = None

    def run(self, stage: Stage, connecting: Connecting) -> None:
        stage.operator.update(title=f"Calibration · {self.plan.subject}")
        session = self._prepare(stage, connecting)
        runner = self.plan.begin(stage, session)
        self._session = session
        try:
            self._calibrate(stage, session, runner)
        finally:
            session.end()

    def summary(self) -> dict[str, Any]:
        session = self._session
        if session is None or not session.connection.session.exists():
            return {"session": None, "blocks": 0, "accuracy": None}
        summary: dict[str, Any] = {
            "session": str(session.connection.session),
            "blocks": session.blocks,
            "accuracy": None,
            "subject": self.plan.subject,
            "paradigm": self.plan.paradigm.name,
            "participant": session.connection.participant or "live",
            "new_blocks": session.blocks,
            "repeated_trials": session.repeats,
        }
        result = self._assessment
        if result:
            summary |= vars(result)
            summary["report"] = str(result.report) if result.report else None
        return summary

    def _prepare(self, stage: Stage, connecting: Connecting) -> Calibrating:
        plan = self.plan
        say = stage.texts
        connecting.choose(opening.Attending(stage, step(say, "Stream"), asks=True))
        refresh = opening.measure_screen(stage, plan.paradigm, self._rig, plan.contrast)
        stage.confirm(lambda: screen_page(say, refresh, stage.display.window.options.vsync))
        attending = opening.Attending(stage, step(say, "Electrodes"))
        connection = opening.connect(stage, connecting, attending)
        self.stream = connection.montage.stream
        session = plan.open_session(stage, connection, self._rig)
        stage.confirm(lambda: signal_page(say, stage.engine.status), SIGNAL_SECONDS)
        stage.confirm(lambda: instructions_page(say, plan.protocol))
        opening.warn_of_flicker(stage)
        return session

    def _calibrate(self, stage: Stage, session: Calibrating, runner: BlockRunner) -> None:
        """Esc ends the blocks, and what was done is still stored and assessed."""
        wanted = self.plan.blocks
        choice = ADD_BLOCK
        while choice == ADD_BLOCK:
            was_stopped = True
            with contextlib.suppress(Interrupted):
                runner.run_blocks(wanted)
                was_stopped = False
            if not session.blocks:
                return
            self._assessment = runner.train(step(stage.texts, "Result"))
            choice = FINISH if was_stopped else _show_result(stage, self._assessment)
            wanted += 1
        self.wants_to_spell = choice == SPELL


def _show_result(stage: Stage, result: Assessment) -> str:
    page = result_page(stage.texts, result, stage.engine.status.electrodes)
    if stage.unattended:
        stage.hold(page, RESULT_SECONDS)
        return FINISH
    return NEXT[choose(stage, page, page.focus or 0)]


def screen_page(say: Texts, refresh: Refresh, vsync: bool) -> Page:
    findings = [say("screen.late" if refresh.late_share > MOST_LATE_SHARE else "screen.good")]
    if not vsync:
        findings.append(say("screen.unsynced"))
    figures = (
        (f"{refresh.hz:.2f} Hz", say("screen.rate")),
        (f"{refresh.jitter_ms:.1f} ms", say("screen.jitter")),
        (f"{refresh.late_share:.1%}", say("screen.late_share")),
    )
    return Page(say("screen.title"), tuple(findings), figures, step=step(say, "Screen"))


def signal_page(say: Texts, status: messages.Status) -> Page:
    advice = "signal.poor" if _poor(status.electrodes) else "signal.good"
    return Page(
        say("signal.title"),
        (say(advice if status.alive else "relayed.stopped"),),
        electrodes=status.electrodes,
        scope=status.scope,
        step=step(say, "Electrodes"),
    )


def instructions_page(say: Texts, protocol: Protocol) -> Page:
    trials = len(protocol.targets) + protocol.idle_trials
    seconds = trials * (protocol.cue_seconds + protocol.flicker_seconds + VERDICT_SECONDS)
    paragraphs = [
        say("instructions.look", seconds=f"{protocol.flicker_seconds:g}"),
        say("instructions.still"),
    ]
    if protocol.idle_trials:
        paragraphs.append(say("instructions.idle"))
    paragraphs.append(say("instructions.length", seconds=f"{max(10, round(seconds, -1)):.0f}"))
    return Page(say("instructions.title"), tuple(paragraphs), step=step(say, "Instructions"))


def result_page(say: Texts, result: Assessment, electrodes: Sequence[Electrode]) -> Page:
    figures: tuple[tuple[str, str], ...] = ()
    advice = [say("result.too_few")]
    method = []
    if result.accuracy is not None and result.seconds_each is not None:
        pace = 60 / (result.seconds_each + LATENCY_SECONDS + GAP_SECONDS)
        figures = (
            (f"{result.accuracy:.0%}", say("result.accuracy")),
            (f"{pace:.0f}", say("result.pace")),
            (f"{result.itr:.0f}", say("result.itr")),
        )
        advice = [say("result.enough" if result.is_enough else "result.more")]
        method = [say("result.method", decoder=result.decoder)]
        if result.blocks == 1:
            method.append(say("result.rough"))
    if not result.is_locked:
        advice = [say("result.unlocked")]
    poor = _poor(electrodes)
    if poor:
        advice.append(say("result.electrodes", names=", ".join(poor)))
    return Page(
        say("result.title"),
        tuple(" ".join(sentences) for sentences in (advice, method) if sentences),
        figures,
        tuple(Row(say(name)) for name in NEXT),
        NEXT.index(SPELL if result.is_enough else ADD_BLOCK),
        step=step(say, "Result"),
        hints=LIST_HINTS,
    )


def _poor(electrodes: Sequence[Electrode]) -> list[str]:
    return [electrode.name for electrode in electrodes if electrode.state != GOOD]
