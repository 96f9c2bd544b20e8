"""A display, its window, the outlets and the engine's pipe in one, on a controlled clock."""

from pathlib import Path
from types import SimpleNamespace

from app.engine import messages
from app.engine.link import Engine
from app.flows.blocks import BlockRunner
from app.flows.spelling import SpellingRun
from app.flows.stage import Stage
from app.screens.views import Board
from app.session.calibrating import Calibrating
from app.session.selecting import Selecting
from app.texts import texts_in
from calibration.store.rig import Rig
from calibration.training.setup import Setup
from decoders.stopping.rule import Rule
from paradigms import load_paradigm
from stimuli.screen_check import Refresh
from stimuli.timing import AT_REST, Timing

SCREEN = {"refresh_hz": 60.0, "full_screen": True}
MONTAGE = SimpleNamespace(stream="amplifier", to_table=dict)


class Clockwork:
    """The timing, the sessions and the flows on it are the real ones.

    `drawn` has each view with the seconds of its flicker, or None at rest. `sent` is what went to
    the engine. A subclass says what comes back, in `receive`.
    """

    run, ready_at, is_watched, is_busy = "run", 0, False, False
    deafness, focused, screens, options = "", False, 1, SimpleNamespace(screen=0)

    def __init__(self, language="en", paradigm="jfpm40"):
        self.window = self
        self.outlets = self
        self.texts = texts_in(language)
        self.time = 0.0
        self.drawn = []
        self.markers = []
        self.sent = []
        self.notices = []
        self.timing = Timing(load_paradigm(paradigm), SCREEN, self, self.now)
        self.engine = Engine(self, self.notices.append)
        self.stage = Stage(self, self.engine)

    def selecting(self, ready, participant="", gap_seconds=None, continuous=False):
        session = Selecting(self.timing, self.engine, self._connection(participant), Rig())
        setup = Setup(self.timing.paradigm, 60.0, 0.0, rule=Rule(continuous=continuous))
        session.start_training(messages.StartSpelling(setup), gap_seconds)
        session.ready = ready
        self.timing.follower = session
        return session

    def spelling(self, speller, task, ready, **options):
        return SpellingRun(self.stage, self.selecting(ready, **options), speller, task)

    def calibrating(self, flicker_seconds):
        session = Calibrating(self.timing, self.engine, self._connection(""), Rig())
        session.prepare(Setup(self.timing.paradigm, 60.0, 0.0, "me"), flicker_seconds)
        self.timing.follower = session
        return session

    def block_runner(self, protocol, board):
        return BlockRunner(self.stage, self.calibrating(protocol.flicker_seconds), protocol, board)

    def named(self, *names):
        return [(e.name, e.fields.get("target")) for e in self.markers if e.name in names]

    def now(self):
        return self.time

    def frame_seconds(self):
        return 1 / 60

    def use(self, paradigm, *_):
        self.draw(Board(("·",) * len(paradigm.targets), prompt=self.texts("opening.measuring")))
        return Refresh(60.0, 0.1, 0.0, 1.0)

    def draw(self, view):
        refresh = self.timing.next_frame() if isinstance(view, Board) else AT_REST
        self.drawn.append((view, None if refresh == AT_REST else refresh / 60))

    def flip(self):
        self.time += self.frame_seconds()
        self.timing.flipped(self.time)
        return self.timing.flip_time

    def take_keys(self, view):
        return []

    def flipped(self, stamp, refresh, light):
        pass

    def view(self, shown):
        pass

    def marker(self, event):
        self.markers.append(event)

    def send(self, message):
        self.sent.append(message)

    def receive(self):
        return None

    def _connection(self, participant):
        return messages.Connected(MONTAGE, participant, Path("2026-01-05_103000_spell"))
