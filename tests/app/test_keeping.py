"""What is kept of a person's writing: it is read back at any size, and can all be erased."""

from collections import Counter

import numpy as np
import pytest

from app.arguments import build_parser
from app.flows.spelling_plan import SpellingPlan, SpellOptions
from app.options.freezing import frozen
from app.writing import keeping
from app.writing.habits import Habits
from app.writing.language import Language, alphabet
from benchmarks.support.engine import Sitting
from benchmarks.support.streams import Stream
from benchmarks.support.synthetic import simulated_blocks
from calibration.store import files
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, Person
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")


@pytest.fixture
def data(cli):
    return DataFolder(cli.data)


@pytest.mark.parametrize("language", ["en", "pl", "ru"])
def test_the_largest_vocabulary_and_a_long_text_are_read_back(data, language):
    """Words of 30 letters, from the end of the alphabet, where the widest characters are."""
    letters = np.random.default_rng(0).choice(list(alphabet(language)[-6:]), (7000, 30))
    text = " ".join("".join(word).title() for word in letters)
    keeping.add_habits(data, "me", written := Habits.of(text))
    kept = keeping.own_habits(data, "me")
    assert (len(kept.words), len(kept.sequences)) == (keeping.MOST_WORDS, keeping.MOST_SEQUENCES)
    assert not kept.sequences - written.sequences and kept.words.keys() <= kept.capitals.keys()
    (session := data.new_session("spell")).joinpath("recording.xdf").touch()
    keeping.save_text(session, "me", text * 6)
    assert keeping.last_text(data, "me") == text * 6


def test_a_text_comes_back_character_for_character(data):
    text, name = "e\u0301\xa0\r\n\u2028\x1a", "a\udce9"
    (session := data.new_session("spell")).joinpath("recording.xdf").touch()
    keeping.save_text(session, name, text)
    assert keeping.last_text(data, name) == text


def test_a_damaged_text_is_resumed_from_the_recording_and_a_dictated_one_is_not(data):
    stream = Stream(PARADIGM, [0, 1, 2], 125.0)
    for subject, keys in [("me", "old"), ("me", "new"), ("you", "hey"), ("me", "cue")]:
        mode = "copy" if keys == "cue" else "spell"
        session = stream.record(data.new_session("x") / "recording.xdf", mode, subject, keys)
        if keys != "cue":
            session.with_name("text.json").write_text("{")
    assert [keeping.last_text(data, who) for who in ("me", "ME", None)] == ["new", "new", ""]


def test_a_vocabulary_that_an_earlier_release_could_not_read_opens(data):
    data.person("me").mkdir(parents=True)
    word = r"\u044f" * 200_000
    (data.person("me") / "words.json").write_text(f'{{"words": {{"{word}": 2}}, "version": 1}}')
    assert keeping.own_habits(data, "me").words == Counter({"я" * 200_000: 2})


def test_what_could_not_be_read_back_replaces_nothing(data, monkeypatch):
    person, trials = Person.named(data, "me"), simulated_blocks(PARADIGM, 1, seconds=0.2)
    path = person.add(CALIBRATED, "run", trials.select(slice(1)), {})
    before = path.read_bytes()
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", len(before))
    for faulty in (trials, trials.select(slice(0))):
        with pytest.raises(SpellerError):
            person.add(CALIBRATED, "run", faulty, {})
    assert path.read_bytes() == before


def test_all_that_tells_what_someone_wrote_is_erased_and_nothing_else(cli, data, tmp_path):
    stream = Stream(PARADIGM, [2, 0, 3, 1])
    calibration = stream.record(data.new_session("calibrate") / "recording.xdf", subject="Zoë")
    cli("import", calibration)
    Sitting(data, stream, "Bo").run(), keeping.add_habits(data, "Bo", Habits.of("his words"))
    kept = {path for path in data.root.rglob("*") if path.is_file()}
    sessions = [Sitting(data, stream, "Zoë").run().session for _ in range(2)]
    (sessions[0] / "recording.xdf").write_bytes(b""), (sessions[1] / "text.json").write_text("{")
    copied = Stream(PARADIGM, [1, 1, 0]).record(tmp_path / "copy.xdf", "copy", "zoë", "bba")
    cli("export", copied, "--to", "zip", "--out", tmp_path / "copy.zip")
    cli("import", tmp_path / "copy.zip")
    cli("export", sessions[1], "--to=csv", "--out", data.root / f"exports/{sessions[1].name}.csv")
    (data.person("Zoë") / "words.json").write_text('{"words": {"secret')
    keeping.add_habits(data, "Zoë", Habits.of("her words"))
    for folder in (data.exports, data.root / "sessions", data.person("Zoë") / "trials"):
        (folder / ".partial-0").mkdir()
        (folder / ".partial-0" / "half").write_text("secret")
    assert len(cli("people", "ZOË", "--forget-text")["erased_sessions"]) == 3
    left = {path for path in data.root.rglob("*") if path.is_file()}
    assert left == {path for path in kept if path.parent != data.cache}


def test_sessions_are_erased_after_their_profile_too_and_a_nameless_one_is_named(cli, data):
    Sitting(data, Stream(PARADIGM, [2, 0, 3]), "Zoë").run()
    (unknown := data.new_session("spell")).joinpath("recording.xdf").touch()
    cli("people", "Zoë", "--remove"), cli("people", "Zoë", "--forget-text")
    assert data.sessions() == [unknown] and unknown.name in cli.warnings
    assert "Nobody" in cli.error("people", "Zoë", "--forget-text")


def broken(*_):
    raise RuntimeError("no model")


def test_a_language_that_cannot_be_loaded_costs_only_the_prediction(cli, monkeypatch):
    monkeypatch.setattr(Language, "__init__", broken)
    options = frozen(SpellOptions, build_parser().parse_args(["spell", f"--data={cli.data}"]))
    notices = []
    SpellingPlan(options, PARADIGM, options.task(), notices.append)
    assert "prediction failed" in notices[0]


def test_a_draft_that_could_no_longer_be_saved_gives_way_to_the_recording(data):
    session = data.new_session("spell")
    Stream(PARADIGM, [0, 1, 2], 125.0).record(session / "recording.xdf", "spell", "me", "abc")
    assert keeping.last_text(data, "me") == "abc"
    keeping.save_text(session, "me", "a")
    assert keeping.last_text(data, "me") == "abc"
    # After a power cut it is the recording that is behind.
    keeping.save_text(session, "me", "abcd")
    assert keeping.last_text(data, "me") == "abcd"


@pytest.mark.parametrize("kind", ["fif", "edf", "mat", "bids"])
def test_an_export_that_was_imported_under_another_name_is_named(cli, data, tmp_path, kind):
    stream, out = Stream(PARADIGM, [2, 0, 3, 1]), tmp_path / f"out_raw.{kind}"
    for writer in ("Bo", "Zoë"):
        session = stream.record(
            data.new_session("spell") / "recording.xdf", "spell", writer, "abcd"
        )
    cli("export", session, "--to", kind, "--out", out)
    cli("import", out, "--subject", "guest", "--paradigm", "jfpm4")
    (named,) = cli("people", "Zoë", "--forget-text")["imports_not_erased"]
    cli("people", named["subject"], "--remove-run", named["run"])
    assert named["subject"] == "guest" and not list(data.people.glob("guest/trials/*"))
