"""Holding a conversation: help, answers, messages, the cursor, and what is kept of it."""

import json

import numpy as np
import pytest

from app.desktop.mirror import Mirror
from app.participant.intent import Intent, Script
from app.writing import keeping, requests
from app.writing.language import alphabet
from app.writing.planning import KeyboardView
from app.writing.shelf import Shelf
from app.writing.speller import Speller
from benchmarks.support.streams import Stream
from calibration.store.folder import DataFolder
from paradigms import SpellerError, load_paradigm
from paradigms.keyboards import COMMANDS, route, usual_keyboard
from paradigms.loading import paradigm_names
from tests.app.test_mirror import Editors
from tests.app.test_writing import language


def talker(name="jfpm40", text="", predicts=False, **options):
    paradigm = load_paradigm(name)
    model = language("en") if predicts else None
    keyboard = usual_keyboard(paradigm)
    return Speller(paradigm, keyboard, alphabet("en"), model, ["Thank you."], text, **options)


def follow(speller, *steps, text=None, after_each=lambda: None):
    """A simulated participant takes these steps. Returns the key of each selection, or None."""
    intent = Intent(Script(text, steps))
    keys = []
    for _ in range(500):
        # Like a real one, it sees only what has travelled as JSON.
        view = KeyboardView(**json.loads(json.dumps(KeyboardView.of(speller).to_table())))
        target = intent.gaze(view)
        if target is None:
            return keys
        assert speller.active()[target]
        keys.append(speller.select(target, len(keys)))
        intent.pressed(keys[-1])
        after_each()
    pytest.fail(f"stuck at {speller.draft}")


def target_of(speller, name):
    (target,) = route(speller.page, name)
    return target


@pytest.mark.parametrize("name", ["jfpm40", "qwerty40", "jfpm12", "jfpm4", "mfsc160"])
def test_a_whole_conversation_needs_no_key_press_and_another_program_keeps_in_step(name):
    speller = talker(name, predicts=True, with_enter=True)
    editors = Editors()
    mirror = Mirror(editors, "")

    def check_other_program():
        mirror.show(speller.draft.transcript)
        assert editors.texts[0].endswith(speller.draft.text)

    steps = ["yes", "text: tea now.", "mend:want=need", "speak_all", "save_message", "new_message"]
    steps += ["text:Hi", "message1", "recalibrate", "pause", "help"]
    follow(speller, *steps, text="I want", after_each=check_other_program)
    first = "I need tea now."
    assert speller.take_requests() == [
        requests.Speak("yes"),
        requests.Speak(first),
        requests.KeepMessages(Shelf((first,), (first,))),
        requests.KeepMessages(Shelf(("Hi", first), (first,))),
        requests.Recalibrate(),
        requests.CallForHelp(),
    ]
    assert (speller.draft.text, speller.paused, speller.is_calling) == (first, True, True)
    assert editors.texts[0] == f"Dear Sir, {first} Hi {first}"


@pytest.mark.parametrize(
    ("name", "for_help", "for_answer"),
    [("jfpm40", 2, 2), ("qwerty40", 2, 2), ("mfsc160", 2, 2), ("jfpm12", 3, 3), ("jfpm4", 3, 3)],
)
def test_help_and_answers_are_near(name, for_help, for_answer):
    speller = talker(name, predicts=True)
    assert len(follow(speller, "yes")) == len(follow(speller, "no")) == for_answer
    assert len(follow(speller, "help")) == for_help
    speller.end_call()
    speller.paused = True
    assert follow(speller, "help") == [None, "help"]


def test_on_forty_targets_every_page_has_every_key_of_its_own_and_help_in_one_place():
    speller = talker()
    lacking = {name for name in COMMANDS if not name[-1].isdigit()} - speller.names
    assert not lacking
    for name in ("a", "1", "yes", "word_left", "new_message", "phrase1"):
        speller.path = route(speller.home, name)[:-1]
        assert target_of(speller, "help") == 35


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize("name", paradigm_names())
def test_no_target_calls_for_help_however_often_it_is_selected(name, paused):
    speller = talker(name)
    speller.paused = paused
    way = route(speller.page, "help")
    for target in [*way, *[way[-1]] * 9]:
        speller.select(target)
    assert not speller.is_calling


@pytest.mark.parametrize("name", ["jfpm40", "qwerty40", "jfpm12", "jfpm4"])
@pytest.mark.parametrize("paused", [False, True])
def test_help_is_confirmed_far_from_its_key_and_from_alpha(name, paused):
    speller = talker(name, predicts=True)
    speller.paused = paused
    way = route(speller.page, "help")
    for target in way:
        speller.select(target)
    hz = load_paradigm(name).frequencies[:, 0]
    confirming_hz = hz[target_of(speller, "help")]
    assert abs(confirming_hz - hz[way[-1]]) >= 1.5 and confirming_hz >= 12
    assert sum(speller.active()) == 2 and "help" in speller.prompt()


def test_the_way_to_help_lapses_and_its_trial_is_not_learned_from():
    speller = talker()
    speller.select(target_of(speller, "help"), trial=7)
    confirming = target_of(speller, "help")
    speller.undecided()
    assert speller.question == "help"
    speller.undecided()
    speller.select(confirming)
    assert (speller.take_requests(), speller.take_deleted()) == ([], [7])


def test_a_call_is_taken_back_by_two_selections_or_ended_by_a_carer():
    speller = talker()
    follow(speller, "help")
    assert "stop alarm" in speller.labels() and speller.prompt() == "Calling for help."
    assert follow(speller, "a", "cancel_help") == ["a", None, "cancel_help"]
    assert speller.take_requests() == [requests.CallForHelp(), requests.CancelCall()]
    follow(speller, "help")
    speller.select(target_of(speller, "help"))
    speller.end_call()
    assert (speller.is_calling, speller.question) == (False, None) and "help" in speller.labels()


def test_help_can_be_switched_off():
    speller = talker(without=["help"])
    speller.paused = True
    assert "help" not in speller.names and sum(speller.active()) == 1


def test_quitting_is_confirmed_and_a_recalibration_can_be_offered():
    speller = talker()
    for target in route(speller.home, "quit"):
        speller.select(target)
    assert speller.select(target_of(speller, "back")) == "back" and not speller.take_requests()
    follow(speller, "quit")
    assert speller.offer_recalibration() and "recalibrate" in speller.prompt()
    assert follow(speller, "recalibrate") == ["recalibrate"]
    assert speller.take_requests() == [requests.Quit(), requests.Recalibrate()]
    speller.paused = True
    assert not speller.offer_recalibration()


def test_answers_and_phrases_are_spoken_and_leave_the_draft_alone():
    speller = talker(text="One. Tw", shelf=Shelf(saved=("Open the door",)))
    before = speller.draft
    follow(speller, "no", "phrase1", "saved1", "speak", "speak_all")
    spoken = [request.text for request in speller.take_requests()]
    assert spoken == ["no", "Thank you.", "Open the door", "Tw", "One. Tw"]
    assert speller.draft == before


def test_each_finished_word_is_spoken_once():
    speller = talker(predicts=True, speaks_words=True)
    follow(speller, text="Zq'x, thank you qz.")
    spoken = [request.text.lower() for request in speller.take_requests()]
    assert spoken == ["zq'x", "thank", "you", "qz"]


def test_keys_that_do_nothing_are_dark_have_no_prior_and_cannot_be_selected():
    speller = talker(predicts=True)
    dark = [key.name for key, on in zip(speller.home, speller.active(), strict=True) if not on]
    assert dark == ["delete_word", "undo", "backspace"]
    assert speller.select(target_of(speller, "undo")) is None
    speller.path = route(speller.home, "new_message")[:-1]
    assert np.array(speller.labels())[list(speller.active())].tolist() == ["help", "← back"]
    assert ((speller.prior() > 0) == speller.active()).all()
    assert speller.prior().sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("keys", "marked"),
    [
        (["word_left", "word_left"], "One, two| three."),
        (["word_left"] * 4 + ["word_right", "letter_right"], "One,| two three."),
        (["word_left", "word_left", "delete_word", "2"], "One, 2| three."),
        (["word_left", "letter_left", "backspace", "undo"], "One, two thre|e."),
        (["word_left", "s", "word_left", "text_end", "undo"], "One, two three|."),
    ],
)
def test_the_cursor_moves_and_keys_edit_there(keys, marked):
    speller = talker(text="One, two three.")
    follow(speller, *keys)
    shown, cursor = speller.draft.shown, speller.draft.cursor
    assert f"{shown[:cursor]}|{shown[cursor:]}" == marked


def test_a_long_text_is_read_a_line_at_a_time_with_one_selection_each():
    speller = talker(text="word " * 40)
    cursors = []
    follow(speller, *["line_up"] * 5, after_each=lambda: cursors.append(speller.draft.cursor))
    assert cursors == [200, 200, 139, 79, 19, 0]


def test_a_word_completed_before_another_keeps_them_apart():
    speller = talker(text="so ywater", predicts=True)
    follow(speller, *["letter_left"] * 5)
    speller.path = []
    speller.select(speller.labels().index("you"))
    assert speller.draft.text == "so you water"


def test_only_the_trials_of_a_letter_deleted_in_the_middle_are_taken_back():
    speller = talker()
    for trial, name in enumerate([*"abc", "letter_left", "x", "letter_left", "backspace"]):
        speller.path = []
        for target in route(speller.home, name):
            speller.select(target, trial)
    assert (speller.draft.text, speller.take_deleted()) == ("axc", [1])
    follow(speller, "new_message")
    assert speller.take_deleted() == []


def test_every_old_message_can_be_brought_back_and_a_new_one_undone():
    speller = talker(text="now", shelf=Shelf(old=tuple("abcdefgh")))
    follow(speller, "older_messages", "message2")
    assert speller.draft.text == "h"
    follow(speller, "message1", "new_message", "undo")
    assert (speller.draft.text, speller.draft.transcript) == ("now", "now h now")


def test_a_long_message_is_cut_short_on_its_key_and_shorter_on_a_group():
    speller = talker("jfpm4", shelf=Shelf(old=("Please open\nthe window a little",)))
    way = route(speller.home, "message1")
    speller.path = way[:-1]
    assert speller.labels()[way[-1]] == "Please open the windo…"
    speller.path = way[:-2]
    assert "Please open…" in speller.labels()[way[-2]].split("\t")


def test_messages_are_kept_for_their_person_until_the_text_is_forgotten(cli):
    data = DataFolder(cli.data)
    keeping.keep_messages(data, "Zoë", Shelf().with_saved("secret"))
    keeping.keep_messages(data, "Zoë", Shelf().with_old("later"))
    keeping.keep_messages(data, None, Shelf().with_old("nobody's"))
    assert keeping.own_messages(data, "zoë") == Shelf(("later", "secret"), ("secret",))
    assert keeping.own_messages(data, "Bo") == keeping.own_messages(data, None) == Shelf()
    (data.person("Zoë") / "messages.json").write_text('{"version": 1, "old": "secret"}')
    keeping.keep_messages(data, "Zoë", Shelf().with_old("secret too"))
    assert len(list(data.person("Zoë").glob("messages.json*"))) == 2
    cli("people", "Zoë", "--forget-text")
    assert not list(data.root.rglob("messages*"))


def test_resuming_after_a_new_message_brings_no_older_text(tmp_path, monkeypatch):
    data = DataFolder(tmp_path)
    stream = Stream(load_paradigm("jfpm4"), [0, 1], 125.0)
    for _ in range(2):
        stream.record(data.new_session("spell") / "recording.xdf", "spell", "me", "ab")
    markers_of = keeping.our_events

    def ending_with(key):
        def edited(recording):
            markers = markers_of(recording)
            if not seen:
                last = [event for event in markers if "text" in event.fields][-1]
                last.fields.update(key=key, text="")
            seen.append(recording)
            return markers

        seen = []
        monkeypatch.setattr(keeping, "our_events", edited)
        return keeping.last_text(data, "me")

    assert (ending_with("new_message"), ending_with("delete_word")) == ("", "ab")


@pytest.mark.parametrize(("step", "message"), [("halp", 'mean "help"'), ("mend:a", "no change")])
def test_a_faulty_step_is_refused(step, message):
    with pytest.raises(SpellerError, match=message):
        Script(then=(step,))
