"""A person's whole sitting at the speller: the opening, spelling, and any recalibrations."""

import contextlib

from app.desktop.mirror import Mirror
from app.flows import morning, opening
from app.flows.alarms import Alarms
from app.flows.recalibrating import recalibrate
from app.flows.spelling_session import SpellingSession
from app.flows.stage import Interrupted, Stage
from app.screens.views import Page
from app.session.connecting import Connecting
from app.writing.alarm import NO_SIGNAL, Alarm
from calibration.store.rig import Rig
from paradigms import SpellerError


def sit(
    stage: Stage, spelling: SpellingSession, connecting: Connecting, rig: Rig, mirror: Mirror | None
) -> None:
    plan = spelling.plan
    options = plan.options
    with contextlib.ExitStack() as stack:
        sound = None
        if plan.has_alarm:
            sound = stack.enter_context(contextlib.closing(Alarm(options.speech_to)))

        def open_up() -> None:
            if options.check_first:
                morning.try_sound(stage, sound)
            opening.warn_of_flicker(stage)
            if sound:
                stage.alarms = Alarms(
                    sound, stage.engine, stage.operator, lambda: stage.display.timing
                )

        opening.measure_screen(stage, plan.paradigm, rig, options.live.contrast)
        spelling.connect(stage, connecting, options.choose_stream)
        if options.check_first:
            morning.show_electrodes(stage)
        stream = connecting.options
        try:
            spelling.run(stage, open_up, mirror)
            while spelling.wants_recalibration:
                opening.end_session(stage)
                run = recalibrate(stage, plan, Connecting(stage.engine, stream, "calibrate"), rig)
                spelling.use_recalibration(run)
                spelling.connect(stage, Connecting(stage.engine, stream, plan.task.mode), False)
                spelling.run(stage, mirror=mirror)
        except SpellerError as error:
            _call_a_carer(stage, str(error))
            raise
        _outlast_alarm(stage, "")


def _call_a_carer(stage: Stage, cause: str) -> None:
    """Someone who cannot press a key must not be left before a window that has closed."""
    if stage.alarms is None or stage.unattended:
        return
    stage.let_engine_go()
    stage.alarms.start(NO_SIGNAL)
    with contextlib.suppress(Interrupted):
        _outlast_alarm(stage, stage.texts.relayed(cause))


def _outlast_alarm(stage: Stage, cause: str) -> None:
    page = Page(stage.texts("alarm.ended"), fault=cause, hints=())
    while stage.alarms and stage.alarms.reason and not stage.unattended:
        stage.show(page)
