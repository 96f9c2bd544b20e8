"""`results`, against figures that are worked out from the markers as pyxdf reads them."""

import csv
import json
import math
import re
import shutil
from dataclasses import replace
from html import escape
from pathlib import Path
from statistics import mean, stdev

import pytest
import pyxdf
from matplotlib.figure import Figure

from app.report import results_page
from benchmarks.support.studies import Run
from calibration.store.folder import DataFolder

FIXTURES = Path(__file__).parents[2] / "fixtures"
FIGURES = "accuracy", "itr", "characters_per_minute", "selection_seconds"


@pytest.fixture(autouse=True)
def plots(monkeypatch):
    """Drawing takes most of the command's time, so the page's figures are only kept."""
    drawn = []
    monkeypatch.setattr(results_page, "image", lambda figure, _: drawn.append(figure) or "")
    return drawn


@pytest.fixture
def data(cli):
    return DataFolder(cli.data)


@pytest.fixture
def study_file(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('name = "comfort"\n')
    return path


def by_hand(session, targets=4):
    """For a run whose mistakes are wrong or missing letters, which stay."""
    (stream,), _ = pyxdf.load_xdf(
        Path(session, "recording.xdf"), [{"name": "ssvep-speller-markers"}]
    )
    markers = [json.loads(text) for (text,) in stream["time_series"]]
    stamps = [t for t, m in zip(stream["time_stamps"], markers, strict=True) if "window" in m]
    seconds = stamps[-1] - stream["time_stamps"][0]
    selections = [marker for marker in markers if "window" in marker]
    cues = [marker["target"] for marker in markers if marker["event"] == "cue"]
    meant = cues or [selection["meant"] for selection in selections]
    right = sum(each["target"] == target for each, target in zip(selections, meant, strict=False))
    p = right / len(selections)
    bits = math.log2(targets) + p * math.log2(p)
    if p < 1:
        bits += (1 - p) * math.log2((1 - p) / (targets - 1))
    return {
        "accuracy": p,
        "itr": bits * len(selections) * 60 / seconds,
        "characters_per_minute": right * 60 / seconds,
        "selection_seconds": seconds / len(selections),
    }


def figures(row):
    return {name: row[name] for name in FIGURES}


def test_each_figure_of_a_study_agrees_with_its_markers(cli, data, study_file, plots):
    low = Run("abcd")
    high = Run("dcbab", mode="phrase", condition="high", window=0.8, paradigm="jfpm12")
    runs = [
        replace(low, mistakes={1: 3}),
        replace(high, mistakes={0: None}),
        replace(low, day=2),
        replace(high, subject="S02", day=2),
        replace(low, subject="s02", day=2, mistakes={0: None, 3: 0}),
    ]
    low.calibration().record(data)
    broken = [replace(low, ending=end).record(data) for end in (None, {"finished": False})]
    replace(low, study="another").record(data)
    sessions = [str(run.record(data)) for run in runs]

    found = cli("results", "--study", study_file)
    rows = found["results"]
    assert [row["session"] for row in rows] == sessions
    assert found["left_out"] == [str(session) for session in broken]
    described = [(row["subject"], row["day"], row["condition"], row["phrase"]) for row in rows]
    assert described == [(run.subject, run.day, run.condition, run.phrase) for run in runs]
    expected = [by_hand(each, n) for each, n in zip(sessions, [4, 12, 4, 12, 4], strict=True)]
    assert [figures(row) for row in rows] == [pytest.approx(each) for each in expected]
    assert [row["accuracy"] for row in rows] == [0.75, 0.8, 1, 1, 0.5]

    _, low_mean = found["by_condition"]
    for name in FIGURES:
        people = [mean([expected[0][name], expected[2][name]]), expected[4][name]]
        own = [row[name] for row in found["by_person"] if row["condition"] == "low"]
        assert own == pytest.approx(people)
        assert low_mean[name] == pytest.approx(mean(people))
        assert low_mean[f"{name}_sd"] == pytest.approx(stdev(people))
    accuracy_axes = plots[0].axes[0]
    assert [bar.get_height() for bar in accuracy_axes.patches] == pytest.approx([90, 68.75])
    assert [list(line.get_ydata()) for line in accuracy_axes.lines] == [[80, 87.5], [100, 50]]

    with Path(found["csv"]).open(encoding="utf-8", newline="") as file:
        table = list(csv.DictReader(file))
    assert [float(line["itr"]) for line in table] == [row["itr"] for row in rows]
    assert table[1]["decided_by"] == "fbcca: 4"
    assert "Left out: 2 phrases broken off." in Path(found["html"]).read_text("utf-8")


def test_the_methods_say_what_was_used_and_what_decided(cli, data):
    dynamic = {"confidence": 0.99, "longest_seconds": 4}
    run = Run("abcd", paradigm="jfpm12", settings={"decoder": "dp-mafd", "rule": dynamic})
    for evidence in ("calibration-free", "calibration-free", "profile"):
        selection = {"decoder": "dp-mafd", "evidence": evidence, "probability": 0.995}
        replace(run, selection=selection).record(data)
    run.calibration().record(data)
    found = cli("results")
    for words in (
        "The EEG was simulated in 3 of the runs",
        "1 calibration of 1 block on jfpm12",
        "12 targets, one frequency each, 9.25 to 14.75 Hz; after Nakanishi et al., 2015",
        "The decoder was dp-mafd (Z. Wang et al., 2023).",
        "a probability of 0.99, or after 4 s",
        "Of 12 keys, the calibration-free detector decided 8 and the profile decided 4.",
    ):
        assert words in found["methods"]
    assert [reference.split()[0] for reference in found["references"]] == ["Nakanishi", "Wang"]


def test_names_and_phrases_stay_text(cli, data, plots):
    name, condition, phrase = "=<b>Zoë", "$\\x$", '@"a",\n<i>'
    Run("ab", name, study="<s>", condition=condition, settings={"phrase": phrase}).record(data)
    found = cli("results")
    with Path(found["csv"]).open(encoding="utf-8", newline="") as file:
        (line,) = csv.DictReader(file)
    assert (line["subject"], line["phrase"]) == (f"'{name}", f"'{phrase}")
    page = Path(found["html"]).read_text("utf-8")
    assert escape(name) in page and escape(phrase) in page
    assert "<b>" not in page and "<i>" not in page
    (figure,) = plots
    assert isinstance(figure, Figure)
    # As a formula, the condition's name could not be drawn.
    figure.draw_without_rendering()
    assert figure.axes[0].get_xticklabels()[0].get_text() == condition


def test_released_copy_spelling_gives_its_phrase_as_far_as_it_can(cli, data):
    right = Run("abcd").as_released()
    right.record(data)
    mistaken = replace(right, day=5, mistakes={2: 0}, selection={"text": ...}).record(data)
    first, second = cli("results")["results"]
    assert (first["phrase"], first["day"], first["finished"]) == ("abcd", 1, None)
    assert (second["phrase"], second["day"]) == ("ab\N{REPLACEMENT CHARACTER}d", 2)
    assert figures(second) == pytest.approx(by_hand(mistaken))


@pytest.mark.parametrize(
    ("fields", "decider"),
    [
        ({"decoder": "etrca", "evidence": None}, "etrca"),
        ({"decoder": "etrca", "evidence": "calibration-free"}, "etrca"),
        ({"decoder": "transfer+", "evidence": "sources"}, "sources"),
        (
            {"decoder": "etrca", "evidence": "calibration-free", "probability": 1},
            "calibration-free",
        ),
        ({"decoder": "etrca", "evidence": ..., "probability": 1}, "not recorded"),
    ],
)
def test_what_decided_a_released_selection(cli, data, fields, decider):
    Run("a", selection=fields).as_released().record(data)
    assert cli("results")["results"][0]["decided_by"] == {decider: 1}


def test_free_spelling_counts_its_own_characters_and_keeps_its_text_private(cli, data):
    resumed = {"text": "a secret d"}
    Run("d", mode="spell", study=None, selection=resumed, ending=resumed).record(data)
    found = cli("results")
    (row,) = found["results"]
    assert (row["phrase"], row["accuracy"], row["itr"], row["characters"]) == (None, None, None, 1)
    assert row["characters_per_minute"] == pytest.approx(30)
    assert all("secret" not in Path(found[kind]).read_text("utf-8") for kind in ("csv", "html"))


def test_messages_that_were_put_away_count_once(cli, data):
    steps = [("a", "a"), ("b", "ab"), ("new_message", ""), ("undo", "ab"), ("new_message", "")]
    steps += [("c", "c"), ("message1", "an old one"), ("backspace", "an old on")]
    others = []
    for key, text in steps[1:]:
        others += [("listen", {}), ("selection", {"target": 0, "key": key, "text": text})]
    Run("a", mode="spell", study=None, others=others, ending={"text": "an old on"}).record(data)
    assert cli("results")["results"][0]["characters"] == len("ab") + len("c") - 1


def test_a_script_and_markers_of_a_later_release_are_no_obstacle(cli, data):
    others = ("take_back", {"deleted": [1, 7]}), ("alarm", {"reason": "help"}), ("new", {"text": 1})
    Run("abc", mode="script", study=None, others=others).record(data)
    (row,) = cli("results")["results"]
    assert (row["selections"], row["accuracy"], row["characters"]) == (3, None, None)


@pytest.mark.parametrize("folder", ["version1", "rule2", "rule3-paradigms"])
def test_stored_sessions_of_every_release_have_results(cli, folder):
    sessions = sorted(FIXTURES.glob(f"{folder}/sessions/*_spell"))
    rows = cli("results", *reversed(sessions), sessions[0])["results"]
    assert [row["session"] for row in rows] == [str(session) for session in sessions]
    assert all(sum(row["decided_by"].values()) == row["selections"] for row in rows)
    if folder == "version1":
        assert rows[0]["characters_per_minute"] == pytest.approx(60 * len("to be") / 9.93, 0.01)


def test_what_cannot_be_used_is_named_and_nothing_is_overwritten(cli, data, study_file, tmp_path):
    assert "no sessions" in cli.error("results")
    session = Run("ab", study="other").record(data)
    assert 'Studies found: "other"' in cli.error("results", "--study", study_file)
    study_file.write_text("days = 2")
    assert "names no study" in cli.error("results", "--study", study_file)
    damaged = shutil.copytree(session, session.with_name("damaged"))
    (damaged / "recording.xdf").write_bytes(b"nothing")
    assert len(cli("results", "--out", tmp_path / "out")["results"]) == 1
    assert str(damaged) in cli.warnings
    assert "--overwrite" in cli.error("results", "--out", tmp_path / "out")
    assert "of their own" in cli.error("results", "--out", session)


def test_the_citation_names_the_holders_of_the_licence():
    root = FIXTURES.parents[1]
    (author,) = re.findall(r"- name: (.+)", (root / "CITATION.cff").read_text("utf-8"))
    assert author in (root / "LICENSE").read_text("utf-8")
