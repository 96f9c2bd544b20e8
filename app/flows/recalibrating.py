"""A short calibration in the middle of writing, which needs nobody at the keyboard."""

from app.flows import opening
from app.flows.calibration_plan import CalibrationPlan, protocol_for
from app.flows.spelling_plan import SpellingPlan
from app.flows.stage import Stage
from app.screens.views import Page
from app.session.connecting import Connecting
from app.session.decoding import DecodingOptions
from app.texts import Texts
from calibration.store.rig import Rig

# So many well-spread keys give templates for all the others.
MOST_TARGETS = 8
IDLE_TRIALS = 1
READING_SECONDS = 4.0


def recalibration_page(say: Texts, flicker_seconds: float) -> Page:
    paragraphs = say("instructions.look", seconds=f"{flicker_seconds:g}"), say("instructions.idle")
    return Page(say("wizard.title"), paragraphs, hints=("stop",))


def recalibrate(stage: Stage, spelling: SpellingPlan, connecting: Connecting, rig: Rig) -> str:
    """One block in a session of its own. Returns its name, which its run in the profile has too."""
    paradigm = spelling.paradigm
    targets = min(MOST_TARGETS, len(paradigm.targets))
    protocol = protocol_for(paradigm, targets, idle_trials=IDLE_TRIALS)
    plan = CalibrationPlan(paradigm, DecodingOptions(spelling.options.decoding.subject), protocol)
    connection = opening.connect(stage, connecting, opening.Attending(stage))
    session = plan.open_session(stage, connection, rig)
    stage.hold(recalibration_page(stage.texts, protocol.flicker_seconds), READING_SECONDS)
    runner = plan.begin(stage, session)
    # A key that was pressed long ago must not pause someone who cannot press the next.
    stage.take_keys()
    try:
        runner.run_block(1, 1)
    finally:
        session.end()
    opening.end_session(stage)
    return connection.session.name
