"""The alarm and the other things that a person asks for, in a run on a controlled clock."""

import contextlib
from dataclasses import replace
from itertools import pairwise

import pytest

from app.engine import messages
from app.flows import morning, sitting
from app.flows.alarms import Alarms
from app.flows.stage import Interrupted
from app.flows.tasks import Task
from app.screens.bars import paint_header
from app.screens.views import Board
from app.writing import requests
from app.writing.alarm import NO_SOUND
from app.writing.planning import KeyboardView
from benchmarks.support.gallery import speller_in
from calibration.acquisition.quality import Electrode
from tests.support.scripted import READY, Scripted, decided

FLAT = messages.Status(True, (Electrode("Oz", "flat", 0.0),))
GONE = messages.Status(False)


class Loudspeaker:
    def __init__(self, is_broken=False):
        self.sounding = set()
        self.played = []
        self._is_broken = is_broken
        self._problem = None

    def start(self, reason):
        self.sounding.add(reason)
        self.played.append(reason)
        self._problem = NO_SOUND if self._is_broken else None

    def stop(self, reason):
        self.sounding.discard(reason)

    def problem(self):
        problem, self._problem = self._problem, None
        return problem


class Talking(Scripted):
    """Each step is a key to find and confirm, or the replies to one onset."""

    def __init__(self, *steps, is_broken=False, **script):
        super().__init__(self._reply, **script)
        self.steps = list(steps)
        self.speller = speller_in("en", "jfpm40", text="so ")
        self.sound = Loudspeaker(is_broken)
        self.stage.alarms = Alarms(
            self.sound, self.engine, self.stage.operator, lambda: self.timing
        )

    def _reply(self):
        if not self.steps:
            return [(0.5, decided(None))]
        if not isinstance(self.steps[0], str):
            return self.steps.pop(0)
        return [(0.5, decided(KeyboardView.of(self.speller).first_steps[self.steps[0]]))]

    def marker(self, event):
        super().marker(event)
        if self.steps and event.fields.get("key") == self.steps[0]:
            del self.steps[0]

    def talk(self, seconds):
        self.run = self.spelling(self.speller, Task(limit_seconds=seconds), READY)
        with contextlib.suppress(Interrupted):
            self.run.run()
        return self

    def alarms(self):
        return [(e.name, *e.fields.values()) for e in self.markers if e.name.startswith("alarm")]

    def time_of(self, name):
        return next(event.time for event in self.markers if event.name == name)


@pytest.mark.parametrize("before", [(), ("pause",)])
def test_a_call_sounds_until_the_person_takes_it_back(before):
    calling = Talking(*before, "help").talk(40)
    assert calling.sound.sounding == {"help"} and calling.drawn[-1][0].alarm == "Help is needed!"
    assert "calls for help" in calling.stage.operator.glance.alarm
    ended = Talking(*before, "help", "cancel_help").talk(20)
    assert ended.alarms() == [("alarm", "help"), ("alarm_end", "help", "participant")]
    assert not (
        ended.sound.sounding or ended.drawn[-1][0].alarm or ended.stage.operator.glance.alarm
    )


def test_a_carer_ends_a_call_with_enter_and_the_person_can_call_again():
    waiting = [[(0.5, decided(None))]] * 3
    rig = Talking("help", *waiting, "help", keys={300: ["enter"]}).talk(15)
    assert rig.alarms() == [("alarm", "help"), ("alarm_end", "help", "carer"), ("alarm", "help")]


@pytest.mark.parametrize("status", [FLAT, GONE])
def test_with_no_usable_eeg_the_other_alarm_sounds_until_it_is_back(status):
    rig = Talking([(0.1, status), (0.1, decided(None)), (40, messages.Status(True))]).talk(45)
    assert rig.alarms() == [("alarm", "no_signal"), ("alarm_end", "no_signal", "signal")]
    assert 10 < rig.time_of("alarm") - rig.time_of("flicker_on") < 20
    assert rig.sound.played == ["no_signal"] and not rig.sound.sounding


def test_a_short_outage_sounds_nothing_and_one_that_a_carer_knows_of_sounds_once():
    short = Talking([(0.1, GONE), (0.1, decided(None)), (8, messages.Status(True))]).talk(25)
    known = Talking([(0.1, GONE), (0.1, decided(None))], keys={1200: [" "]}).talk(60)
    assert not short.alarms()
    assert known.alarms() == [("alarm", "no_signal"), ("alarm_end", "no_signal", "carer")]


def test_with_no_sound_the_alarm_still_shows_on_both_screens():
    rig = Talking("help", is_broken=True).talk(8)
    assert rig.drawn[-1][0].alarm and rig.stage.operator.glance.alarm and NO_SOUND in rig.notices
    red = paint_header(rig.drawn[-1][0], (960, 92)).getpixel((2, 2))
    assert red[0] > 4 * red[1]


def test_an_error_calls_a_carer_and_the_window_stays_until_one_has_come():
    rig = Talking(keys={600: ["enter"]})
    sitting._call_a_carer(rig.stage, "The disk is full.")
    assert len(rig.drawn) == 601 and rig.sound.played == ["no_signal"]
    assert (rig.drawn[300][0].fault, bool(rig.drawn[300][0].alarm)) == ("The disk is full.", True)


def test_answers_are_spoken_messages_are_kept_and_quit_ends_the_run():
    rig = Talking("yes", "save_message", "quit").talk(60)
    assert requests.Speak("yes") in rig.sent and rig.speller.draft.text == "so "
    (kept,) = [each for each in rig.sent if isinstance(each, requests.KeepMessages)]
    assert kept.shelf.saved == ("so",) and rig.run.is_finished and rig.time < 20


def test_a_recalibration_is_offered_once_when_the_profile_stops_fitting():
    stale = [(0.5, replace(decided(0), ready=replace(READY, is_profile_stale=True)))]
    still = [(0.5, replace(decided(None), ready=replace(READY, is_profile_stale=True)))]
    declined = Talking(stale, *[still] * 6).talk(9)
    offers = [bool(view.alert) for view, _ in declined.drawn]
    assert sum(now and not before for before, now in pairwise(offers)) == 1
    assert not declined.run.conversation.wants_recalibration and not offers[-1]
    assert Talking(stale, "recalibrate").talk(9).run.conversation.wants_recalibration


def test_a_dark_key_does_not_flicker_and_its_selection_is_not_learned_from():
    rig = Talking()
    dark = rig.speller.active().index(False)
    rig.steps = [[(0.5, decided(dark))]]
    selection = next(e.fields for e in rig.talk(1).markers if e.name == "selection")
    assert (selection["key"], selection["deleted"], selection["text"]) == (None, [0], "so ")
    assert not rig.drawn[-1][0].active[dark] and rig.run.tally.chosen == [None]


def test_the_sound_test_plays_again_and_names_what_fails():
    rig = Talking(is_broken=True, keys={150: [" "], 300: ["enter"]})
    morning.try_sound(rig.stage, rig.sound)
    assert rig.sound.played == ["help"] * 2 and not rig.sound.sounding and not rig.alarms()
    assert rig.sent.count(requests.Speak("The sound works.")) == 2
    assert NO_SOUND in rig.drawn[-1][0].paragraphs


def test_the_bar_shows_the_lines_around_the_cursor():
    def painted(first, last, cursor):
        return paint_header(Board((), first + " word" * 90 + last, cursor=cursor), (960, 92))

    assert painted("a", "x", 0) == painted("a", "y", 0) != painted("b", "x", 0)
    assert painted("a", "x", 200) == painted("o", "y", 200) != painted("a", "x", 201)
