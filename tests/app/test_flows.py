"""The order of things in a run, on a controlled clock, against a scripted engine."""

import contextlib
import random
from itertools import pairwise

import pytest

from app.engine import messages
from app.flows import opening
from app.flows.blocks import Protocol
from app.flows.stage import Interrupted
from app.flows.tasks import CUED, Task
from app.screens.bars import paint_header
from app.screens.views import Board
from app.session.calibrating import BlockQueue
from app.texts import texts_in
from app.writing.speller import Speller
from benchmarks.support import gallery
from benchmarks.support.gallery import speller_in
from calibration.acquisition.quality import Electrode
from calibration.recordings.records import trial_records
from paradigms import SpellerError, events, load_paradigm
from paradigms.keyboards import route
from paradigms.subsets import spread_targets
from tests.support.scripted import READY, Scripted, decisions


def run_spelling(rig, speller, copy=None, gap_seconds=None, continuous=False, **task):
    task = Task(CUED, copy, **task) if copy else Task(**task)
    run = rig.spelling(speller, task, READY, gap_seconds=gap_seconds, continuous=continuous)
    with contextlib.suppress(Interrupted):
        run.run()
    return run


def spell(rig, paradigm="jfpm40", **task):
    speller = Speller(load_paradigm(paradigm), "plain", "abcdefghijklmnopqrstuvwxyz")
    run = run_spelling(rig, speller, **task)
    return speller.draft.text, run.tally.summary(40)


def test_each_cue_has_exactly_one_selection():
    rig = Scripted(decisions(0, None, 9))
    text, summary = spell(rig, copy="abc")
    expected = [
        ("cue", 0),
        ("selection", 0),
        ("cue", 1),
        ("selection", None),
        ("cue", 2),
        ("selection", 9),
    ]
    assert rig.named("cue", "selection") == expected
    assert (text, summary["selections"], summary["accuracy"]) == ("aj", 2, 1 / 3)


def writing(paradigm, *keys, **task):
    """The frames of a run in which those keys are pressed."""
    speller = speller_in("en", paradigm, text="so ")
    rig = Scripted(decisions(*[t for key in keys for t in route(speller.home, key)], *[None] * 9))
    run_spelling(rig, speller, limit_seconds=6, **task)
    return rig


@pytest.mark.parametrize(
    ("paradigm", "keys", "task"),
    [
        ("jfpm4", "h", {}),
        ("jfpm12", "hi", {}),
        ("jfpm40", ["word1", "7"], {}),
        ("jfpm12", "hi", {"copy": "so hi"}),
    ],
)
def test_the_highlight_is_on_what_was_chosen_and_stays_before_the_page_turns(paradigm, keys, task):
    rig, lit_frames = writing(paradigm, *keys, **task), []
    for view, seconds in rig.drawn:
        if seconds is not None:
            flickering = view
            lit_frames += [0] * (lit_frames[-1:] != [0])
        elif view.chosen is not None:
            assert view.labels[view.chosen] == flickering.labels[view.chosen]
            lit_frames[-1] += 1
    assert len(lit_frames) >= 3 and min(lit_frames[:3]) >= 20


def test_turning_a_page_takes_nothing_from_a_cue_and_adds_nothing_to_a_gap():
    def gaps(rig, since):
        marks = [e for e in rig.markers if e.name in (since, "flicker_on")]
        pairs = pairwise(marks)
        return [b.time - a.time for a, b in pairs if a.name == since and a.fields["target"]]

    assert gaps(writing("jfpm12", "g"), "selection") == pytest.approx([0.8, 0.8], abs=0.02)
    cues = gaps(writing("jfpm12", "g", copy="so g"), "cue")
    assert cues == pytest.approx([0.8, 0.8], abs=0.02)


def test_the_letter_is_shown_before_the_next_words_are_predicted(monkeypatch):
    rig, speller, asked = Scripted(decisions(7, None)), speller_in("en", "jfpm40", text="so "), []
    likely = speller.language.likely_words

    def spy(*arguments):
        asked.append(rig.drawn[-1][0].text)
        return likely(*arguments)

    monkeypatch.setattr(speller.language, "likely_words", spy)
    run_spelling(rig, speller, limit_seconds=2)
    view = rig.drawn[-1][0]
    assert asked == ["so h"] and [view.labels[t][0] for t in view.suggestions] == ["h"] * 4


def test_esc_stops_the_flicker_on_the_next_frame():
    rig = Scripted(decisions(0), keys={60: ["escape"]})
    spell(rig, copy="abc")
    assert [seconds is not None for _, seconds in rig.drawn[58:]] == [True, True, False]
    assert [event.name for event in rig.markers[-3:]] == ["flicker_off", "selection", "block_end"]


def test_the_warning_waits_for_enter():
    rig = Scripted(None, keys={5: ["x"], 90: ["enter"]})
    opening.warn_of_flicker(rig.stage)
    assert len(rig.drawn) == 91 and "epilepsy" in rig.drawn[-1][0].paragraphs[0]


def test_a_lost_stream_stops_the_flicker_until_it_is_back():
    gap = [
        (0.3, messages.Status(False)),
        (0.3, messages.Decided(None, READY, 0, 0, "gap")),
        (5, messages.Status(True)),
    ]
    answers = iter([gap, decisions(1)()])
    rig = Scripted(lambda: next(answers))
    assert spell(rig, copy="ab")[0] == "b"
    first, second = (event.time for event in rig.markers if event.name == "flicker_on")
    assert second - first > 5 and any("has stopped" in view.alert for view, _ in rig.drawn)


def test_a_silent_engine_is_not_waited_for_for_ever():
    rig = Scripted(list)
    with pytest.raises(SpellerError, match="no answer"):
        spell(rig)
    assert sum(seconds is not None for _, seconds in rig.drawn) == 120


def test_continuous_flicker_never_stops_between_selections():
    rig = Scripted(decisions(0, None, 1, 2, 3), keys={170: ["escape"]})
    spell(rig, "jfpm4", continuous=True, gap_seconds=0.5)
    assert len(rig.named("selection")) == 3 and len(rig.named("flicker_on", "flicker_off")) == 2


def calibrate(rig):
    runner = rig.block_runner(Protocol((2,), 2.0, 0.1, 0), Board(("a",) * 4))
    with contextlib.suppress(Interrupted):
        runner.run_block(1, 1)
    return [event.fields["attempt"] for event in rig.markers if event.name == "cue"]


def test_a_spoiled_trial_is_repeated_twice_at_most():
    assert calibrate(Scripted(lambda: [(2.2, messages.Checked(""))])) == [0]
    assert calibrate(Scripted(lambda: [(2.2, messages.Checked("a large artefact"))])) == [0, 1, 2]
    late_at_first = Scripted(
        lambda: [(2.2, messages.Checked(""))], halved=lambda frame: 90 < frame < 100
    )
    assert calibrate(late_at_first) == [0, 1]


def test_a_last_attempt_with_an_artefact_is_not_used_but_one_with_late_frames_is():
    artefacts = Scripted(lambda: [(2.2, messages.Checked("a large artefact"))])
    late = Scripted(lambda: [(2.2, messages.Checked(""))], halved=lambda frame: True)
    calibrate(artefacts), calibrate(late)
    assert [record.spoiled for record in trial_records(artefacts.markers)] == [True] * 3
    assert [record.spoiled for record in trial_records(late.markers)] == [True, True, False]


def test_esc_during_a_cue_leaves_the_selection_before_it():
    rig = Scripted(decisions(0), keys={100: ["escape"]})
    spell(rig, copy="ab")
    assert rig.named("selection") == [("selection", 0), ("selection", None)]
    assert [record.chosen for record in trial_records(rig.markers)] == [0]


def test_space_pauses_before_the_next_trial():
    rig = Scripted(lambda: [(2.2, messages.Checked(""))], keys={10: [" "], 400: [" "]})
    calibrate(rig)
    assert next(index for index, (_, seconds) in enumerate(rig.drawn) if seconds is not None) > 400


def test_blocks_are_shuffled_and_few_targets_are_well_spread():
    paradigm = load_paradigm("jfpm40")
    hz = paradigm.frequencies[list(spread_targets(paradigm, 8)), 0]
    assert hz == pytest.approx([8.4 + n for n in range(8)])
    order = list(BlockQueue(range(40), 2, random.Random(0)).waiting)
    assert sorted(order) == [-1, -1, *range(40)] and order[:40] != list(range(40))


def test_long_text_scrolls_to_its_end():
    def painted(text):
        return paint_header(Board((), text), (960, 92)).tobytes()

    assert (
        painted("a" + " word" * 60)
        == painted("b" + " word" * 60)
        != painted("a" + " word" * 60 + "s")
    )


def test_a_trial_that_lost_the_focus_is_broken_off_and_types_nothing():
    class Unfocused(Scripted):
        @property
        def deafness(self):
            return "no listener" if 60 <= len(self.drawn) < 3000 else ""

    rig = Unfocused(decisions(0, 1))
    assert spell(rig, copy="ab")[0] == "b"
    assert all(seconds is None for _, seconds in rig.drawn[60:3000])
    assert "no listener" in rig.drawn[100][0].paragraphs[-1]


def test_an_idle_trial_in_which_a_key_was_watched_is_repeated():
    answers = iter([messages.WATCHED, ""])
    assert calibrate(Scripted(lambda: [(2.2, messages.Checked(next(answers)))])) == [0, 1]


@pytest.mark.parametrize(
    ("selections", "task", "pauses"),
    [
        (3, {}, True),
        (2, {}, False),
        (3, {"pause_seconds": 1e9}, False),
        (3, {"copy": "a" * 12}, False),
    ],
)
def test_someone_who_has_selected_and_then_stops_is_paused(selections, task, pauses):
    rig = Scripted(decisions(*[0] * selections, *[None] * 20), keys={900: ["escape"]})
    spell(rig, **{"pause_seconds": 5} | task)
    assert any("Paused" in view.alert for view, _ in rig.drawn) == pauses


def test_how_to_wake_or_confirm_and_that_nothing_responds_stand_above_the_text():
    views = gallery.boards("de", "jfpm40", predicts=False)
    urgent = {view.alert.split()[0] for view in views if view.urgent}
    assert urgent == {"Pause.", "Keine", "Der", "Schauen"}


def test_prediction_that_fails_is_named_and_spelling_goes_on():
    class Failing:
        letters, forecast = "ab", None

        def letter_shares(self):
            return {}

        def likely_words(self, before, prefix):
            return {"and": 1 / (1 - len(prefix))}

    rig = Scripted(decisions(0, 1))
    speller = Speller(load_paradigm("jfpm40"), "plain", "abcdefghijklmnopqrstuvwxyz", Failing())
    run_spelling(rig, speller, limit_seconds=2)
    assert speller.draft.text == "ab" and "prediction failed" in rig.engine.notices[0]
    assert not any(view.alert for view, _ in rig.drawn)


def test_with_no_signal_the_screen_says_so_and_does_not_flicker_or_pause():
    flat = messages.Status(True, (Electrode("Oz", "flat", 0.0),))
    rig = Scripted(lambda: [(0.1, gallery.decided(None)[0]), (0.1, flat)])
    run_spelling(rig, speller_in("en", "jfpm4"), gap_seconds=0.3, limit_seconds=10, pause_seconds=2)
    assert len(rig.named(events.FLICKER_ON)) <= 2
    after_the_trials = [view for view, _ in rig.drawn[120:540]]
    assert {(view.alert, view.urgent) for view in after_the_trials} == {
        (texts_in("en")("spelling.no_signal"), True)
    }


def test_esc_in_the_frame_of_a_selection_still_gives_a_summary():
    for frame in range(76, 84):
        rig = Scripted(decisions(0, 1), keys={frame: ["escape"]})
        assert spell(rig, copy="ab")[1]["trials"] in (0, 1)


def test_time_that_runs_out_during_an_outage_does_not_finish_a_phrase():
    rig = Scripted(lambda: [(0.1, messages.Status(False)), (0.1, gallery.decided(None)[0])])
    spell(rig, copy="ab", limit_seconds=5)
    assert rig.markers[-1].fields["finished"] is False
