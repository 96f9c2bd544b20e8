from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.participant.intent import Intent, Script
from app.writing import keeping
from app.writing.habits import Habits
from app.writing.language import Language, alphabet
from app.writing.planning import KeyboardView, plan
from app.writing.speech import as_plain_words, last_sentence
from app.writing.speller import Speller
from benchmarks.support.recordings import recording
from calibration.store.folder import DataFolder
from paradigms import SpellerError, load_paradigm
from paradigms.keyboards import BACK, route, routes, usual_keyboard
from paradigms.loading import paradigm_from_table

language = cache(Language)


def speller_for(name="jfpm40", code="en", predicts=True, keyboard=None):
    if isinstance(name, int):
        paradigm = paradigm_from_table(
            {"name": "x", "targets": [{"frequencies": [8 + n]} for n in range(name)]}
        )
    else:
        paradigm = load_paradigm(name)
    model = language(code) if predicts else None
    return Speller(
        paradigm, keyboard or usual_keyboard(paradigm), alphabet(code), model, ["I need help."]
    )


def is_even(speller):
    """Among the keys that do something."""
    return len(set(speller.prior()[list(speller.active())])) == 1


def press(speller, *names, trial=0):
    for name in names:
        for target in route(speller.home, name):
            speller.select(target, trial)
    return speller.draft.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "code", "predicts", "keyboard"),
    [
        *(
            (name, "en", True, None)
            for name in ("jfpm40", "qwerty40", "jfpm12", "am6", "jfpm4", "mfsc160", 2, 3)
        ),
        *((name, "en", False, "plain") for name in ("jfpm40", "jfpm12", "jfpm4")),
        ("jfpm40", "de", True, None),
        ("jfpm12", "ru", True, None),
        ("mfsc160", "fr", False, None),
    ],
)
def test_any_text_planned_types_back_the_same(name, code, predicts, keyboard):
    start = speller_for(name, code, predicts, keyboard)
    characters = sorted(key for key in start.names if len(key) == 1)
    capitals = [c.upper() for c in characters if len(c.upper()) == 1 and "shift" in start.names]
    pieces = ["the ", "would", " ", " ", ". ", "i", "I", "dont", "don't", "is it", "?", "monday"]
    words = [piece for piece in pieces if set(piece) <= {*characters, *capitals}] * 4

    @settings(max_examples=10)
    @given(st.lists(st.sampled_from(characters + capitals + words), max_size=15).map("".join))
    def check(text):
        speller = start.copy()
        for target in plan(speller, text):
            speller.select(target)
        assert speller.draft.text == text

    check()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jfpm40", "jfpm4"])
def test_a_participant_mends_any_wrong_selections(name):
    start = speller_for(name)

    @settings(max_examples=20)
    @given(st.dictionaries(st.integers(0, 12), st.integers(0, len(start.home) - 1), max_size=4))
    def check(mistakes):
        speller, intent = start.copy(), Intent(Script("Hello 2 you."))
        for step in range(400):
            target = intent.gaze(KeyboardView.of(speller))
            if speller.draft.text == "Hello 2 you.":
                return
            if target is not None:
                speller.select(mistakes.get(step, target))
        pytest.fail(f"stuck at {speller.draft}")

    check()


def test_a_missing_character_is_named():
    with pytest.raises(SpellerError, match="cannot write 'é'"):
        plan(speller_for(), "café")


def test_editing_keys():
    speller = speller_for()
    press(speller, "t")
    take(speller, "The")
    assert press(speller, ",", " ", "x", "y") == "The, xy"
    assert press(speller, "delete_word") == "The, "
    assert press(speller, "undo", "backspace") == "The, x"


def test_the_way_back_types_nothing():
    speller = speller_for("jfpm4")
    speller.select(route(speller.home, "q")[0])
    assert (speller.select(3), speller.path, speller.draft.text) == (BACK, [], "")


def test_only_the_wake_key_ends_a_pause():
    speller = speller_for()
    press(speller, "pause")
    assert [label for label in speller.labels() if label] == ["help", "wake"]
    assert (speller.select(0), speller.paused, speller.draft.text) == (None, True, "")
    assert (speller.select(speller.wake_target), speller.paused) == ("wake", False)


def test_deleted_selections_are_not_learned_from():
    speller = speller_for()
    for trial, name in enumerate(
        ["a", "x", "backspace", "b", " ", "q", "delete_word", "c", "undo"]
    ):
        press(speller, name, trial=trial)
    assert (speller.take_deleted(), speller.take_deleted()) == ([1, 5, 7], [])


def test_the_prior_favours_likely_letters_within_bounds():
    speller = speller_for()
    press(speller, "q")
    prior = 40 * speller.prior()
    assert prior.argmax() == route(speller.home, "u")[0]
    assert prior.min() > 0.35 and prior.max() / prior.min() <= 20
    assert is_even(speller_for(predicts=False))


def test_prediction_saves_steps_on_few_targets_without_moving_keys():
    helped, text = speller_for("jfpm4"), "there is no rain in the east"
    assert len(plan(helped, text)) < 0.85 * len(plan(speller_for("jfpm4", predicts=False), text))
    assert len(route(helped.home, "e")) < len(route(helped.home, "q"))


def test_own_words_are_offered_at_once_kept_and_erasable(cli):
    speller, data = speller_for(), DataFolder(cli.data)
    press(speller, "shift", *"zbyszek z")
    assert "zbyszek" in speller.labels()
    keeping.add_habits(data, "me", Habits.of(speller.draft.text))
    likely = Language("en", keeping.own_habits(data, "me")).likely_words("", "zb")
    assert max(likely, key=likely.get) == "zbyszek"
    cli("people", "me", "--forget-words")
    assert keeping.own_habits(data, "me") == Habits()


def offered(speller):
    return {name: word for name, (word, _) in speller.completions.items()}


def test_the_next_word_is_offered_before_its_first_letter():
    speller = speller_for()
    press(speller, *"thank ")
    assert "you" in speller.labels()


@pytest.mark.slow
def test_messages_that_people_wrote_take_no_more_selections_than_before_help_had_a_key():
    """Every tenth message. The keys are the same on any paradigm, and only their depth differs."""
    messages = recording("data/sentences/aac.txt").read_text("utf-8").splitlines()[::10]
    start, keys = speller_for(), []
    for text in messages:
        speller = start.copy()
        while key := KeyboardView.of(speller).key_towards(text):
            keys.append(key)
            press(speller, key)
    for name, most in (("jfpm40", 681), ("jfpm12", 1011), ("jfpm4", 2030)):
        ways = routes(speller_for(name).home)
        assert sum(len(ways[key]) for key in keys) <= most


def test_requests_are_expected_in_english():
    speller = speller_for()
    press(speller, *"can you ")
    assert "help" in speller.labels()


def test_a_sentence_written_before_takes_a_selection_a_word_in_any_language(cli):
    data, text = DataFolder(cli.data), "Meine Tochter kommt am Donnerstag zu Besuch."
    keeping.add_habits(data, "me", Habits.of(text))
    known = Language("de", keeping.own_habits(data, "me"))
    assert len(plan(Speller(load_paradigm("jfpm40"), "writer", alphabet("de"), known), text)) == 8


def take(speller, label):
    speller.select(speller.labels().index(label))
    return speller.draft.text


def test_a_sentence_begins_with_a_capital_unless_shift_refuses_it():
    speller = speller_for()
    assert speller.labels()[0] == "A"
    assert press(speller, *"go. x! ", "shift", *"y... z\nq") == "Go. X! y... z\nQ"
    assert press(speller, "backspace", "k").endswith("\nK")


@pytest.mark.parametrize(("code", "small", "capital"), [("en", "t", "T"), ("ru", "п", "П")])
def test_a_keyboard_of_both_cases_shows_each_once_and_words_bring_the_capital(code, small, capital):
    speller = speller_for("mfsc160", code)
    labels, prior = speller.labels(), speller.prior()
    assert labels.count(small) == labels.count(capital) == 1
    assert prior[labels.index(capital)] > prior[labels.index(small)]
    word_key = next(name for name in sorted(speller.names) if name.startswith("word:"))
    assert all(speller.after(name).text[0].isupper() for name in ("word1", word_key))
    assert press(speller, small, ".", " ", capital) == f"{small}. {capital}"


@pytest.mark.parametrize(
    ("typed", "word"), [("i", "I"), ("im", "I'm"), ("dont", "don't"), ("tu", "Tuesday")]
)
def test_a_completion_brings_the_capital_or_apostrophe_and_letters_alone_do_not(typed, word):
    speller = speller_for()
    press(speller, *f"so {typed}")
    assert take(speller, word) == f"So {word}"
    assert press(speller, "undo", " ") == f"So {typed} "


def test_a_completion_keeps_the_capitals_that_were_typed():
    speller = speller_for()
    press(speller, *"do", "shift", *"nt")
    assert take(speller, "DoN't") == "DoN't"


@pytest.mark.parametrize(
    ("code", "text", "asks"),
    [
        ("en", "where is the key ", True),
        ("en", "ann, is it late ", True),
        ("de", "wo ist das ", True),
        ("en", "the key is here ", False),
        ("en", "what a day. it is late ", False),
    ],
)
def test_the_question_mark_is_offered_in_a_question(code, text, asks):
    speller = speller_for(code=code)
    press(speller, *text[:-1], " ")
    assert ("?" in speller.labels()) == asks


def test_a_completion_after_a_sign_brings_its_space():
    speller = speller_for()
    press(speller, *"who is there")
    assert take(speller, "?") == "Who is there?"
    assert take(speller, "I") == "Who is there? I"


def test_letters_stay_as_typed_on_keyboards_that_ask_for_no_help(tmp_path):
    own = tmp_path / "own.toml"
    own.write_text('[pages]\nhome = ["i", "s", " ", ".", "shift", "word1", "page:x"]\nx = ["?"]')
    for speller in (
        speller_for(keyboard="plain"),
        speller_for(keyboard=str(own)),
        speller_for(predicts=False),
    ):
        assert press(speller, *"i. is i ") == "i. is i "
        assert "?" not in speller.labels()


def test_a_keyboard_says_true_or_false_to_sentences(tmp_path):
    (tmp_path / "own.toml").write_text('sentences = "yes"\n[pages]\nhome = ["a"]')
    with pytest.raises(SpellerError, match="neither true nor false"):
        speller_for(keyboard=str(tmp_path / "own.toml"))


def test_a_word_that_was_passed_over_returns_only_after_a_deletion():
    speller = speller_for()
    press(speller, *"in ")
    assert "the" in offered(speller).values()
    press(speller, "t")
    assert "the" not in offered(speller).values()
    press(speller, "x", "backspace")
    assert "the" in offered(speller).values()


def test_a_word_that_stays_keeps_its_key():
    speller, stayed = speller_for(), 0
    for name in [*"it is working", *["backspace"] * 10]:
        before = {word: key for key, word in offered(speller).items()}
        press(speller, name)
        assert all(before.get(word, key) == key for key, word in offered(speller).items())
        stayed += len(before.keys() & offered(speller).values())
    assert stayed > 2


def test_sending_keys_brings_enter_to_the_home_page():
    for keyboard in ("writer", "plain"):
        speller = Speller(load_paradigm("jfpm40"), keyboard, alphabet("en"), with_enter=True)
        assert len(route(speller.home, "\n")) <= 1 + (keyboard == "plain")


def test_speech_gets_the_last_sentence_as_plain_words():
    assert as_plain_words(last_sentence("One. <a> & [[b]]! ")) == "a and b !"


def test_phrases_are_read_however_they_were_saved(tmp_path):
    (tmp_path / "phrases.txt").write_bytes(
        "Gru\u0308ß\xa0dich.\0\r\n\r\n \x1b[32m=1+1 \r\n".encode("utf-16")
    )
    assert keeping.read_phrases(DataFolder(tmp_path), None) == ["Grüß dich.", "=1+1"]


@pytest.mark.parametrize("predicts", [False, True])
@pytest.mark.parametrize("name", ["jfpm40", "jfpm12"])
def test_a_key_that_was_taken_back_is_less_likely_in_its_place_and_stays_in_reach(name, predicts):
    speller = speller_for(name, predicts=predicts)
    press(speller, "a")
    *groups, target = route(speller.home, "e")

    def odds():
        speller.path = list(groups)
        prior = speller.prior()
        speller.path = []
        return 1 / (len(speller.page) - 1) if prior is None else prior[target] / (1 - prior[target])

    found = [odds()]
    for _ in range(4):
        press(speller, "e", "backspace")
        found.append(odds())
    assert np.divide(found, found[0]) == pytest.approx([1, 0.1, 0.01, 0.01, 0.01], rel=0.2)
    press(speller, "m")
    assert odds() > 0.2 * found[0]


def test_deleting_a_word_says_nothing_against_its_first_letter():
    speller = speller_for(predicts=False)
    press(speller, "t", "h", "x", "delete_word")
    assert is_even(speller)


def test_a_completion_that_is_undone_is_less_likely_on_whichever_key_it_then_has():
    speller = speller_for()
    press(speller, "p", "l")

    def prior_of_words():
        prior = speller.prior()
        return {w: prior[route(speller.home, k)[0]] for k, (w, _) in speller.completions.items()}

    before, (word, _) = prior_of_words(), speller.completions["word1"]
    press(speller, "word1", "undo")
    after = prior_of_words()
    assert after.pop(word) < before[word] / 5
    assert all(prior > before.get(other, 0) / 2 for other, prior in after.items())


def test_a_letter_that_is_deleted_to_reach_an_earlier_one_is_not_held_against_it():
    speller = speller_for(predicts=False)
    press(speller, "y", "e", "backspace", "backspace", "y")
    assert is_even(speller)
