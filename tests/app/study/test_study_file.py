"""A study file is checked whole, and a fault is given with its line and its remedy."""

import pytest

from benchmarks.support.studies import Run
from calibration import read_trials
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, Person
from paradigms import SpellerError
from tests.support.studies import study_in

COMFORT = """# A comment
name = "comfort"
phrases = [
    "the quick brown fox",
    "pack my box",
]
days = 2

[conditions.low]
paradigm = "jfpm40"

[conditions.high]
paradigm = "jfpm40-high"
confidence = 0.99
"""


@pytest.fixture
def read(tmp_path):
    def read(text, *words, encoding="utf-8"):
        (tmp_path / "comfort.toml").write_text(text, encoding)
        return study_in(tmp_path / "comfort.toml", tmp_path / "data", *words)

    return read


def test_a_condition_has_spells_defaults_its_own_options_and_those_of_the_command_line(read):
    more = 'cues = false\nlearn = true\ncontrast = 0.5\nchannels = ["O1", "Oz"]\nlanguage = "de"\n'
    study = read(COMFORT + more, "--stream=amp", "--channels=Pz", "--screen=1", encoding="utf-16")
    low, high = (each.plan_for("pack", print) for each in study.conditions)
    assert (study.days, study.calibration_blocks, study.phrases[1]) == (2, 1, "pack my box")
    assert (low.task.mode, low.learns, low.options.decoding.confidence) == ("copy", False, None)
    assert (high.task.mode, high.learns, high.options.decoding.confidence) == ("phrase", True, 0.99)
    assert (high.options.live.contrast, high.options.language) == (0.5, "de")
    assert [each.stream.channels.decoded for each in study.conditions] == [("Pz",), ("O1", "Oz")]
    assert {each.stream.name for each in study.conditions} == {"amp"}
    for plan in (low, high):
        assert (plan.keyboard, plan.has_alarm, plan.predicts) == ("plain", False, False)
        assert (plan.options.decoding.subject, plan.options.live.screen) == ("P01", 1)


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("days = 2", "dais = 2", 7, 'Did you mean "days"'),
        ("days = 2", 'days = "2"', 7, "whole number from 1"),
        ("days = 2", "days = 2\nconfidence = 0.9", 8, "under [conditions.NAME]"),
        ("days = 2", "days = 2,5", 7, "decimal point"),
        ('name = "comfort"', "name = 3", 2, 'Write name = "comfort"'),
        ('"pack my box"', '"Pack my box!"', 5, 'keyboard = "writer"'),
        ('"pack my box"', '""', 3, "none of them empty"),
        ('"jfpm40-high"', '"jfpm40-hi"', 13, 'Did you mean "jfpm40-high"'),
        ('"jfpm40-high"', '"mine.toml"', 13, "from the study file's folder"),
        ("confidence = 0.99", "confidense = 0.99", 14, 'Did you mean "confidence"'),
        ("confidence = 0.99", "cue = false", 14, 'Did you mean "cues"'),
        ("confidence = 0.99", "confidence = 99", 14, "from 0.5 to"),
        ("confidence = 0.99", 'decoder = "fbca"', 14, 'Did you mean "fbcca"'),
        ("confidence = 0.99", 'decoder = "etrca"', 14, "calibration_blocks = 2"),
        ("confidence = 0.99", "alone = true", 14, "Pass --decoder"),
        ("confidence = 0.99", 'keyboard = "writter"', 14, 'Did you mean "writer"'),
        ("confidence = 0.99", "screen = 1", 14, "Pass --screen"),
        ("confidence = 0.99", 'copy = "a"', 14, "Delete that line"),
        ("confidence = 0.99", 'cues = "no"', 14, "true or false"),
        ("confidence = 0.99", 'phrases = ["a"]', 14, "above the first"),
        ("confidence = 0.99", "window = 1\ncontinuous = true", 14, "Leave --window out"),
    ],
)
def test_a_fault_is_named_before_any_window_opens(cli, tmp_path, old, new, line, remedy):
    (tmp_path / "bad.toml").write_text(COMFORT.replace(old, new))
    error = cli.error("study", tmp_path / "bad.toml", "--subject", "P01")
    assert f"line {line}" in error and remedy in error and "bad.toml" in error
    assert not cli.data.exists()


@pytest.mark.parametrize(
    ("decoder", "calibration", "remedy"),
    [
        ("etrca", "calibration_blocks = 2", None),
        ("ecca", "calibration_targets = 8", "no calibration_targets"),
        ("dp-mafd", "calibration_targets = 8", None),
        ("dp-mafd", "calibration_blocks = 0", "calibration_blocks = 1"),
        ("transfer+", "calibration_blocks = 0", None),
    ],
)
def test_a_decoder_must_get_the_calibration_that_it_needs(read, decoder, calibration, remedy):
    text = COMFORT.replace("days = 2", calibration) + f'decoder = "{decoder}"'
    if remedy:
        with pytest.raises(SpellerError, match=remedy):
            read(text)
    else:
        assert read(text).conditions[1].options.decoding.decoder == decoder


def test_a_profile_counts_toward_that_calibration(read, tmp_path):
    session = Run("abcd", "P01").calibration().record(DataFolder(tmp_path / "elsewhere"))
    text = COMFORT.replace("jfpm40-high", "jfpm4") + 'decoder = "etrca"'
    with pytest.raises(SpellerError, match="calibration_blocks = 2"):
        read(text)
    person = Person.named(DataFolder(tmp_path / "data"), "P01")
    person.add(CALIBRATED, "earlier", read_trials(session), {})
    assert read(text).calibration_blocks == 1


def test_a_study_needs_a_condition(cli, tmp_path):
    (tmp_path / "bad.toml").write_text(COMFORT.partition("[conditions")[0])
    assert "[conditions.usual]" in cli.error("study", tmp_path / "bad.toml", "--subject", "P01")


def test_the_digest_follows_the_meaning_and_the_files_that_are_named(read, tmp_path):
    keys = tmp_path / "keys.toml"
    text = COMFORT.replace("the quick brown fox", "ab").replace("pack my box", "ba")
    text += 'keyboard = "keys.toml"\n'
    keys.write_text('[pages]\nhome = ["a", "b"]')
    digest = read(text).digest
    assert read(text.replace("# A comment", "calibration_blocks = 1  # as ever")).digest == digest
    assert read(text.replace("0.99", "0.98")).digest != digest
    keys.write_text('[pages]\nhome = ["b", "a"]')
    assert read(text).digest != digest
