"""Every language has every text, and nothing that is shown goes round them."""

import ast
import re
import subprocess
from importlib.util import find_spec
from pathlib import Path
from string import Formatter

import pytest
from fontTools.ttLib import TTFont

from app.arguments import build_parser
from app.commands.calibrate import CalibrateOptions, _plan, _spell_command
from app.options.freezing import frozen
from app.participant.intent import Intent, Script
from app.texts import FOLDER, read_table, texts_in
from app.writing import speech
from app.writing.keeping import read_phrases
from app.writing.language import alphabet, language_codes
from app.writing.planning import KeyboardView
from app.writing.speller import Speller
from benchmarks.support.gallery import Audience, speller_in
from calibration.store.folder import DataFolder
from paradigms import load_paradigm
from stimuli.lettering import font

ROOT = Path(__file__).parents[2]
ENGLISH = read_table("en")
TRANSLATED = [code for code in language_codes() if code != "en"]
# The callables whose arguments reach the screen, and those of their keywords that hold names.
SHOWING = {"Page", "Board", "Row", "Field", "replace", "_say"}
NAMES = {"hints", "go"}


def sources(*packages):
    return [p.read_text("utf-8") for name in packages for p in (ROOT / name).rglob("*.py")]


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name} - {"basis"}


def test_the_languages_with_letters_are_those_with_texts():
    assert sorted(path.stem for path in FOLDER.glob("*.toml")) == sorted(language_codes())


@pytest.mark.parametrize("code", TRANSLATED)
def test_a_language_lacks_no_text_and_says_who_translated_it(code):
    table = read_table(code)
    assert table.keys() == ENGLISH.keys()
    for name, text in table.items():
        assert text.strip() and placeholders(text) == placeholders(ENGLISH[name]), name
        assert text != ENGLISH[name] or len(text.split()) < 3, name
    assert len(set(table["writing.words"].split())) == len(ENGLISH["writing.words"].split())
    assert "language model" in (FOLDER / f"{code}.toml").read_text("utf-8").splitlines()[0]


def test_the_font_has_every_character():
    written = "".join(alphabet(c) + "".join(read_table(c).values()) for c in language_codes())
    for bold in (False, True):
        with TTFont(font(10, bold).path) as file:
            assert {c for c in written if ord(c) not in file.getBestCmap()} == {"\n"}


def test_the_code_and_the_english_texts_name_each_other():
    code, groups = "".join(sources("app")), "|".join({name.split(".")[0] for name in ENGLISH})
    named = set(re.findall(rf"""["']((?:{groups})\.(?!html|json|py|wav)[a-z_]+)["']""", code))
    computed = {*re.findall(rf"""f["']({groups})\.{{""", code), "relayed"}
    assert not named - ENGLISH.keys()
    assert not [name for name in ENGLISH.keys() - named if name.split(".")[0] not in computed]


def test_what_is_relayed_is_still_said_in_those_words():
    code = "".join(sources("app", "calibration"))
    for name, text in ENGLISH.items():
        if name.startswith("relayed."):
            assert f'"{text}"' in code and texts_in("de").relayed(text) == texts_in("de")(name)
    assert texts_in("de").relayed("Disk {full}") == "Für die Versuchsleitung: Disk {full}"
    assert texts_in("en").relayed("Disk {full}") == "Disk {full}"


def prose(source):
    """The sentences and capitalised words that are handed straight to a view."""
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] in SHOWING:
            given = [*call.args, *(k.value for k in call.keywords if k.arg not in NAMES)]
            for node in (node for argument in given for node in ast.walk(argument)):
                if isinstance(node, ast.Constant) and re.match("'[A-Z][a-z]", repr(node.value)):
                    yield node.value


def test_no_view_is_given_english_from_the_code():
    assert list(prose('Page(say("a.b"), (f"Look at {key}",))')) == ["Look at "]
    found = {text for source in sources("app/flows", "app/commands") for text in prose(source)}
    # These name steps of the wizard, which are shown as numbers.
    assert found <= {"Who", "Screen", "Electrodes", "Instructions", "Result"}


@pytest.mark.parametrize("code", language_codes())
def test_the_simulated_participant_writes_the_demo_and_mends_a_slip(code):
    goal, keys = texts_in(code)("writing.demo"), []
    speller, intent = speller_in(code, "jfpm40", "plain", False), Intent(Script(goal, slip=2))
    while (target := intent.gaze(KeyboardView.of(speller))) is not None:
        keys.append(speller.select(target))
        intent.pressed(keys[-1])
    assert speller.draft.text == goal and keys.count("backspace") == 1


def test_keys_are_labelled_in_the_language_and_keep_their_names():
    speller = speller_in("de", "jfpm40", predicts=False, text="so")
    labels = speller.labels()
    assert speller.select(labels.index("Wort löschen")) == "delete_word" and "123 äöüß" in labels
    speller.select(labels.index("reden"))
    assert speller.select(speller.labels().index("Pause")) == "pause"
    assert speller.select(speller.labels().index("weiter")) == "wake"


def test_the_built_in_words_follow_the_language_and_a_users_own_do_not(tmp_path):
    speller = speller_in("ru", "mfsc160", predicts=False)
    speller.select(speller.labels().index("спасибо"))
    assert speller.draft.text == "спасибо"
    (tmp_path / "own.toml").write_text('[pages]\nhome = ["word:about", "word:yes"]')
    own = Speller(load_paradigm("jfpm4"), str(tmp_path / "own.toml"), "ab", texts=texts_in("ru"))
    assert own.labels()[:2] == ("about", "yes")


def test_the_stock_phrases_follow_the_language_unless_the_lab_has_its_own(tmp_path):
    assert read_phrases(DataFolder(tmp_path), None, "ru")[:2] == ["Да.", "Нет."]
    (tmp_path / "phrases.txt").write_text("Ours.")
    assert read_phrases(DataFolder(tmp_path), None, "ru") == ["Ours."]


def test_the_wizard_has_the_languages_letters_and_hands_it_on_to_spelling(tmp_path):
    given = build_parser().parse_args(["calibrate", "--language", "ru"])
    options = frozen(CalibrateOptions, given, data=tmp_path)
    audience = Audience("ru")
    runner = _plan(options, "Ann").begin(audience.stage, audience.calibrating(2))
    labels = audience.sees(lambda _: runner.run_block(1, 1))[-1].labels
    assert labels[0] == "а" and "пробел" in labels
    assert build_parser().parse_args(_spell_command(options, "Ann", "amp")).language == "ru"


@pytest.mark.parametrize("command", ["spell", "demo", "calibrate", "check"])
def test_an_unknown_language_is_refused_before_a_window_opens(cli, command):
    assert 'No language "ge"' in cli.error(command, "--language", "ge")


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("pyttsx3"), reason="the speech extra is not installed")
def test_speech_is_in_the_languages_voice_and_a_missing_one_is_named(tmp_path):
    def spoken(language):
        voice = speech.Voice("en", tmp_path / f"{language}.wav")
        voice._arguments[0] = language
        voice.say("12")
        voice._process.wait(120)
        return (tmp_path / f"{language}.wav").read_bytes(), voice.problem()

    if subprocess.run("espeak-ng --version", shell=True, capture_output=True).returncode:
        pytest.skip("only eSpeak is sure to have these voices")
    (russian, problem), (fallback, missing) = spoken("ru"), spoken("xx")
    assert problem is None and missing == speech.OTHER_VOICE and len(russian) != len(fallback)
    assert speech.as_plain_words("a&b", "de") == "a und b"


def test_speech_that_fails_is_found_beforehand(monkeypatch, tmp_path):
    (broken := tmp_path / "speak.py").write_text("raise SystemExit(1)")
    monkeypatch.setattr(speech.speak, "__file__", str(broken))
    assert speech.try_speaking("en") == speech.NO_VOICE
