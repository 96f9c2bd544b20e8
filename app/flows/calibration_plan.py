"""What a calibration is to be, and the session and the blocks that carry it out."""

from dataclasses import dataclass

from app.engine import messages
from app.flows import opening
from app.flows.blocks import BlockRunner, Protocol
from app.flows.stage import Stage
from app.screens.views import Board
from app.session.calibrating import Calibrating
from app.session.decoding import DecodingOptions
from app.writing.language import alphabet
from app.writing.speller import Speller
from calibration.store.rig import Rig
from decoders import make_decoder
from decoders.stopping.rule import CALIBRATION_SECONDS, GAP_SECONDS
from paradigms import Paradigm
from paradigms.keyboards import usual_keyboard
from paradigms.subsets import spread_targets

IDLE_TRIALS = 2
# A decoder is tried at this rate before the amplifier's is known.
AMPLE_RATE = 1000


def protocol_for(
    paradigm: Paradigm,
    targets: int | None = None,
    window_seconds: float | None = None,
    cue_seconds: float = GAP_SECONDS,
    idle_trials: int = IDLE_TRIALS,
) -> Protocol:
    """With a number of `targets`, only so many are cued. A sequence is always shown whole."""
    seconds = paradigm.code_seconds or window_seconds or CALIBRATION_SECONDS
    return Protocol(spread_targets(paradigm, targets), seconds, cue_seconds, idle_trials)


@dataclass(frozen=True)
class CalibrationPlan:
    paradigm: Paradigm
    decoding: DecodingOptions
    protocol: Protocol
    blocks: int = 1
    contrast: float = 1.0

    def __post_init__(self) -> None:
        self.decoding.check(self.paradigm)
        if self.decoding.decoder:
            # This refuses one that does not suit the paradigm.
            make_decoder(self.decoding.decoder, self.paradigm, AMPLE_RATE)

    @property
    def subject(self) -> str:
        assert self.decoding.subject is not None
        return self.decoding.subject

    def open_session(self, stage: Stage, connection: messages.Connected, rig: Rig) -> Calibrating:
        timing = stage.display.timing
        assert timing is not None
        session = Calibrating(timing, stage.engine, connection, rig)
        setup = self.decoding.calibration_setup(
            self.paradigm, timing.refresh_hz, session.lag_seconds
        )
        session.prepare(setup, self.protocol.flicker_seconds)
        stage.operator.update(decoder="", text=None, goal=None, latest=())
        return session

    def begin(self, stage: Stage, session: Calibrating) -> BlockRunner:
        say = stage.texts
        keyboard = usual_keyboard(self.paradigm, measuring=True)
        labels = Speller(self.paradigm, keyboard, alphabet(say.language), texts=say).labels()
        board = Board(
            tuple(label or "·" for label in labels),
            prompt=say("block.ready"),
            status=opening.participant_in_words(say, session.connection.participant),
        )
        session.begin(opening.Attending(stage))
        return BlockRunner(stage, session, self.protocol, board)
