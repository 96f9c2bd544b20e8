"""What a script can do with a flicker and a session, on a controlled clock."""

from types import SimpleNamespace

import numpy as np
import pytest

from app.engine import messages
from app.screens.views import Board
from app.session.calibrating import CUT_SHORT
from app.session.script_options import ScriptOptions
from app.session.script_trials import NO_SIGNAL, ScriptTrials, Selection
from app.session.stalling import NOT_SHOWN
from calibration.recordings.records import trial_records
from paradigms import SpellerError
from tests.support.scripted import READY, Scripted, decided, decisions


class Script(Scripted):
    def __init__(self, answer, **options):
        super().__init__(answer, paradigm="jfpm4")
        self.flicker = SimpleNamespace(paradigm=self.timing.paradigm, active=[True] * 4)
        self.trials = ScriptTrials(self.selecting(READY, **options), self.flicker)

    def send(self, message):
        if isinstance(message, messages.BreakOff) and not self.inbox:
            self.inbox.append((self.time + 0.02, messages.Decided(None, READY, 0, 0, "broken off")))

    def show(self, frames=1):
        for _ in range(frames):
            self.draw(Board(()))
            self.flip()

    def select(self):
        for _ in range(1000):
            if selection := self.trials.poll():
                return selection
            self.show()
        pytest.fail("no selection came")

    def trial(self):
        self.timing.start()
        selection = self.select()
        self.timing.stop()
        return selection

    def events(self):
        self.timing.flush()
        return [event.name for event in self.markers]

    def priors(self):
        return [event.fields.get("prior") for event in self.markers if event.name == "flicker_on"]


TRIAL = ["flicker_on", "flicker_off", "selection"]


def test_the_onset_is_the_next_flip_and_trials_may_follow_with_no_flip_between():
    script = Script(decisions(2, None))
    assert script.trial() == Selection(2, 0.99, 0.3, "profile")
    assert script.trial().target is None
    assert script.events() == ["block_start", *TRIAL, *TRIAL]
    assert script.markers[1].time == pytest.approx(1 / 60) and script.drawn[0][1] == 0
    assert [record.chosen for record in trial_records(script.markers)] == [2, None]


def test_a_script_that_only_polls_gets_trial_after_trial_with_a_gap():
    script = Script(decisions(0, 1), gap_seconds=0.5)
    script.timing.start()
    assert [script.select().target for _ in range(2)] == [0, 1]
    _, _, _, selection, onset = script.markers
    assert onset.time - selection.time == pytest.approx(0.5, abs=0.02)


def test_continuous_flicker_keeps_its_phase_through_the_selections():
    script = Script(decisions(0, None, 1), gap_seconds=0.5, continuous=True)
    script.timing.start()
    assert [script.select().target for _ in range(3)] == [0, None, 1]
    assert [seconds for _, seconds in script.drawn] == pytest.approx(
        np.arange(len(script.drawn)) / 60
    )
    assert script.events().count("listen") == 2


def test_a_target_that_is_taken_back_is_less_likely_in_its_place_and_is_not_learned_from():
    script = Script(decisions(1, 1, 3, 0))
    for _ in range(2):
        script.trial()
        assert script.trials.take_back() == 1
    assert script.trials.take_back() is None
    script.trial(), script.trial(), script.events()
    ratios = [prior and prior[1] / prior[0] for prior in script.priors()]
    assert ratios == [None, pytest.approx(0.1, 0.01), pytest.approx(0.01, 0.01), None]
    assert [record.taken_back for record in trial_records(script.markers)] == [1, 1, 0, 0]


def test_a_dark_key_is_never_selected():
    script = Script(decisions(1, 2))
    script.flicker.active = [True, False, True, True]
    script.trials.set_prior([2, 5, 1, 1])
    assert [script.trial().target for _ in range(2)] == [None, 2]
    assert script.priors()[0] == [0.5, 0, 0.25, 0.25]
    for prior in ([1, 2], {0: 1}):
        with pytest.raises(SpellerError, match="each of the 4 targets"):
            script.trials.set_prior(prior)


@pytest.mark.parametrize("first_answer", [[], [(0.1, decided(3))]])
def test_a_trial_that_the_script_walks_away_from_is_concluded_before_the_next(first_answer):
    answers = iter([first_answer, [(0.5, decided(1))]])
    script = Script(lambda: next(answers))
    script.timing.start()
    script.show(20)
    assert script.trial().target == 1 and script.events() == ["block_start", *TRIAL, *TRIAL]
    first, second = trial_records(script.markers)
    assert (first.chosen is None or first.taken_back) and not second.taken_back


def test_with_no_signal_nothing_flickers_and_the_script_is_told():
    script = Script(decisions(0))
    script.engine.status = messages.Status(alive=False)
    assert script.trial() == Selection(None, fault=NO_SIGNAL) and not script.markers


def test_a_stop_after_the_keys_were_drawn_is_marked_at_the_flip_that_shows_it():
    script = Script(list)
    script.timing.start()
    script.show(3)
    script.draw(Board(()))
    script.timing.stop()
    script.flip()
    script.show()
    assert (script.markers[-1].name, script.markers[-1].time) == ("flicker_off", script.time)


def test_an_onset_after_a_long_wait_with_no_flips_bears_its_own_stamp():
    script = Script(list)
    script.show(200)
    script.time += 5.006
    script.timing.start()
    script.show()
    assert script.markers[-1].time == pytest.approx(script.time)


def test_a_flicker_alone_explains_itself_in_its_first_marker():
    script = Script(list)
    script.timing.follower = None
    script.timing.cue(2)
    script.timing.start()
    script.show(30)
    script.timing.stop()
    assert script.events() == ["block_start", "cue", "flicker_on", "flicker_off"]
    first, *_, last = (event.fields for event in script.markers)
    assert (first["mode"], first["paradigm"]["name"]) == ("flicker", "jfpm4")
    assert last == {"frames": 30, "late_frames": 0} and script.timing.cued is None


def test_a_calibration_that_is_never_polled_still_gets_its_blocks_and_its_spoiled_trials():
    faults = iter(["", messages.ARTEFACT, "", "", ""])
    script = Script(lambda: [(1.2, messages.Checked(next(faults)))])
    session = script.calibrating(flicker_seconds=1)
    for target, frames in ((0, 90), (1, 60), (1, 30), (1, 90), (0, 90)):
        script.timing.cue(target)
        script.show(60)
        script.timing.start()
        script.show(frames)
        script.timing.stop()
        assert session.fault in ("", messages.ARTEFACT, CUT_SHORT)
    records = trial_records(script.markers)
    assert [record.spoiled for record in records] == [False, True, True, False, False]
    assert [record.block for record in records] == [0, 0, 0, 0, 1]
    assert records[0].seconds == pytest.approx(1)


def test_a_calibration_trial_needs_its_cue():
    script = Script(list)
    script.calibrating(flicker_seconds=1)
    script.timing.start()
    with pytest.raises(SpellerError, match="cue"):
        script.show()


def test_a_scripts_options_are_those_of_spell(tmp_path):
    given = {"confidence": 0.99, "learn": False, "channels": ["O1", "Oz"], "data": tmp_path}
    options = ScriptOptions.of(given | {"subject": None})
    assert (options.decoding.confidence, options.decoding.learn) == (0.99, False)
    assert (options.amplifier.channels, options.data) == (("O1", "Oz"), tmp_path)
    assert (options.decoding.longest, options.amplifier.wait) == (4, 8)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"confidense": 0.9}, 'Did you mean "confidence"'),
        ({"confidence": 95}, "confidence: .* from 0.5 to"),
        ({"continuous": "yes"}, "true or false"),
        ({"decoder": ["a"]}, "one text or number"),
    ],
)
def test_a_bad_option_is_named(given, words):
    with pytest.raises(SpellerError, match=words):
        ScriptOptions.of(given)


@pytest.mark.parametrize("mistake", ["no draw", "no flip", "start in every frame", None])
def test_a_loop_that_shows_no_flicker_is_told_so_once(mistake):
    script = Script(decisions(*[0] * 1000))
    script.timing.start()
    for _ in range(600):
        if mistake == "start in every frame":
            script.timing.start()
        script.trials.poll()
        if mistake != "no draw":
            script.draw(Board(()))
        if mistake == "no flip":
            script.time += 1 / 60
        else:
            script.flip()
    assert script.notices == ([NOT_SHOWN] if mistake else [])
