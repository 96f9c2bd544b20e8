"""Every screen in a language, as the real flows show it on a controlled clock."""

import contextlib
from collections import deque
from dataclasses import replace
from functools import cache

import numpy as np

from app.commands import menu
from app.engine import messages
from app.flows import checking, morning, opening, wizard
from app.flows.blocks import Protocol
from app.flows.options import LiveOptions
from app.flows.recalibrating import recalibration_page
from app.flows.stage import Interrupted
from app.flows.tasks import CUED, Task
from app.screens.views import Board, Page
from app.session.connecting import Connecting, StreamOptions
from app.study.day import phrase_page
from app.texts import texts_in
from app.writing.alarm import NO_SOUND
from app.writing.language import Language, alphabet
from app.writing.speller import Speller
from benchmarks.support.clockwork import Clockwork
from calibration.acquisition.quality import Electrode, Scope
from calibration.acquisition.streams import Stream
from calibration.evaluation.assessment import Assessment
from calibration.store.folder import RECORDING
from calibration.store.rig import Rig
from decoders.stopping.rule import Decision
from paradigms import events, load_paradigm
from paradigms.keyboards import route, usual_keyboard
from stimuli.screen_check import Refresh

READY = messages.Ready("transfer+", "1 block, 12 learned selections, 5 sources", 0.2)
STATES = "good", "noisy", "mains hum", "bridged", "no signal", "flat", "railed", "good", "good"
NAMES = "Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2"


class Audience(Clockwork):
    """`views` has each view that differs from the last.

    Each onset is answered by the next of `answers`. `keys` are pressed one a frame, and then Esc
    once the answers have run out.
    """

    def __init__(self, language, answers=(), keys=(), inbox=(), frame_seconds=1 / 60):
        super().__init__(language)
        self.views = []
        self._answers = deque(answers)
        self._keys = deque(keys)
        self._inbox = deque(inbox)
        self._frame_seconds = frame_seconds
        self._is_over = not answers

    def sees(self, flow):
        with contextlib.suppress(Interrupted):
            flow(self.stage)
        return self.views

    def frame_seconds(self):
        return self._frame_seconds

    def draw(self, view):
        super().draw(view)
        if self.views[-1:] != [view]:
            self.views.append(view)

    def take_keys(self, view):
        if self._keys:
            return [self._keys.popleft()]
        return ["escape"] if self._is_over and self.views else []

    def marker(self, event):
        if event.name == events.FLICKER_ON:
            self._is_over = not self._answers
            self._inbox += self._answers.popleft() if self._answers else ()

    def receive(self):
        """None stands for a look into the pipe that finds nothing."""
        return self._inbox.popleft() if self._inbox else None


def decided(target, responded=True):
    decision = Decision(target, 0.99, 0.3, responded=responded)
    return [messages.Decided(decision, READY, 0, 0)]


@cache
def predictor(language):
    return Language(language)


def speller_in(language, paradigm, keyboard=None, predicts=True, text=""):
    say, paradigm = texts_in(language), load_paradigm(paradigm)
    words, phrases = predictor(language) if predicts else None, say("writing.phrases").splitlines()
    keyboard = keyboard or usual_keyboard(paradigm)
    return Speller(paradigm, keyboard, alphabet(language), words, phrases, text, texts=say)


def spelling(language, speller, answers, task=None, **more):
    audience = Audience(language, answers, **more)
    run = audience.spelling(
        speller, task or Task(), READY, participant="simulated", gap_seconds=0.1
    )
    return audience.sees(lambda _: run.run())


def boards(language, paradigm, predicts=True):
    """Writing a letter, a phrase and a pause; copy spelling; calibration; and all their alerts."""

    def speller():
        return speller_in(language, paradigm, predicts=predicts)

    home, demo = speller().home, texts_in(language)("writing.demo")
    targets = [t for key in (demo[0], "phrase6", "pause") for t in route(home, key)]
    views = spelling(language, speller(), [decided(target) for target in targets])
    asking = [decided(target) for target in route(home, "help")]
    views += spelling(language, speller(), asking)
    views += spelling(language, speller(), [decided(1)], Task(CUED, demo))
    views += spelling(language, speller(), [decided(None, False)] * 6)
    lost = [messages.Status(False), messages.Decided(None, READY, 0, 0, "gap"), *[None] * 24]
    notice = messages.Notice(texts_in("en")("relayed.no_voice"))
    views += spelling(
        language, speller(), [[*lost, messages.Status(True)], [notice, *decided(None)]]
    )
    labels = speller_in(
        language, paradigm, usual_keyboard(load_paradigm(paradigm), True), False
    ).labels()
    measuring = Audience(language).sees(
        lambda stage: opening.measure_screen(stage, load_paradigm(paradigm), Rig())
    )
    return views + measuring + [view for view in block(language, labels) if isinstance(view, Board)]


def block(language, labels):
    faults = messages.ARTEFACT, messages.LOST_EEG, "", messages.WATCHED
    answers = [[messages.Checked(fault)] for fault in faults]
    answers[1] += [*[None] * 20, messages.Status(False), *[None] * 24, messages.Status(True)]
    audience = Audience(language, answers, ["enter", " ", *["x"] * 70, " "])

    def flow(stage):
        board = Board(labels, prompt=stage.texts("block.ready"))
        runner = audience.block_runner(Protocol((2,), 0.1, 0.1, 1), board)
        runner.rest(0.5)
        runner.run_block(1, 2)

    return audience.sees(flow)


def connecting(stage, step="", asks=False):
    attending = opening.Attending(stage, step, asks)
    return Connecting(stage.engine, StreamOptions(), "spell").finish(attending)


def large_cap(count):
    """What the engine says of a cap whose electrodes have to be chosen."""
    names = [f"{'ABCDEFGH'[n // 32]}{n % 32 + 1}" for n in range(count)]
    electrodes = tuple(Electrode(name, STATES[n % 9], 8.0) for n, name in enumerate(names))
    cap = messages.Cap(electrodes, tuple(names[:3]))
    found = messages.InSight([Stream("cap", "EEG", count, 250.0, "lab-pc", "cap", "cap", True)])
    choosing = messages.Connected(None, "", None, is_choosing=True)
    return [found, None, choosing, messages.Status(True, cap=cap)]


def pages(language, folder):
    """The menu with its forms, the opening steps, and the wizard. `folder` is a data folder."""
    say, options = texts_in(language), LiveOptions(folder, False, True, 0, None, True, 60.0)

    def seen(flow, **script):
        return Audience(language, **script).sees(flow)

    def form(command, keys=(), fault=""):
        return seen(lambda stage: menu._fill_form(stage, options, command, fault), keys=keys)

    views = seen(lambda stage: menu._ask(stage, options)) + form("export")
    (options.folder.new_session("spell") / RECORDING).touch()
    views += [view for command in menu.CHOICES[:-1] for view in form(command)]
    views += form("spell", ["A", "up", "enter", "x"])[-1:]
    views += form("import", ["x", "enter", "x"])[-1:]
    views += form("spell", ["x", "row 3", "x"], say.relayed('No EEG stream called "obci".'))[-2:]
    streams = [
        Stream(name, "EEG", 8, 250.0, "lab-pc", name, name, True) for name in ("obci", "unicorn")
    ]
    views += seen(
        lambda stage: connecting(stage, wizard.step(say, "Stream"), asks=True),
        keys="xx",
        inbox=[messages.InSight(streams)],
    )
    for count in (72, 136, 256):
        views += seen(connecting, keys="xxx", inbox=large_cap(count))
    views += seen(lambda stage: checking.flash_patch(stage, ()), keys=["enter", "x"])
    views += [view for view in block(language, ("a",) * 4) if not isinstance(view, Board)]
    training = Audience(language, keys="xx", inbox=[messages.Progress(0.4, "Training and testing")])
    runner = training.block_runner(Protocol((2,), 0.1), Board(()))
    views += training.sees(lambda _: runner.train(wizard.step(say, "Result")))[1:]
    unfocused = Audience(language)
    unfocused.deafness = "this is a Wayland session"
    views += unfocused.sees(lambda stage: stage.show(Board(())))
    electrodes = tuple(map(Electrode, NAMES, STATES, [8.0, 120.0, 9, 7, 0, 0, 1800, 8, 9]))
    scope = Scope.of(np.random.default_rng(0).normal(0, 8, (9, 500)), 250)
    good = Assessment(2, "transfer+", 0.96, 0.7, 140.0, "", "", is_enough=True)
    worst = replace(good, blocks=1, is_locked=False)
    return [
        *views,
        Page(say("opening.preparing"), hints=("stop",)),
        morning.sound_page(say, [NO_SOUND]),
        recalibration_page(say, 2.0),
        phrase_page(say, say("writing.demo"), has_cues=True),
        phrase_page(say, say("writing.demo"), has_cues=False),
        Page(say("alarm.ended"), fault=say("relayed.stopped"), alarm=say("alarm.no_signal")),
        menu.outcome_page(say, "calibrate", "Session:   2026-01-05_10-30-00_calibrate", True),
        wizard.screen_page(say, Refresh(59.94, 2.4, 0.03, 1.0), vsync=False),
        wizard.signal_page(say, messages.Status(True, electrodes, scope)),
        wizard.instructions_page(say, Protocol(tuple(range(40)), 2.0)),
        wizard.result_page(say, good, ()),
        wizard.result_page(say, worst, electrodes),
        wizard.result_page(say, replace(good, accuracy=None, is_enough=False), ()),
    ]
