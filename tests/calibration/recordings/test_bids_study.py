"""Many sessions as one BIDS data set, and back."""

import csv
import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import mne_bids
import numpy as np
import pytest
from bids_validator import BIDSValidator

from app.cli import main
from benchmarks.support.studies import RATE, Run
from calibration import read_trials
from calibration.store.folder import DataFolder
from paradigms.events import Event

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
LOW = Run("abcd", "P1-2", condition="lo-w")
OTHER = Run("dcba", "P12", condition="low", paradigm="jfpm12", window=0.8, seed=5)
DECIDED = {"decoder": "dp-mafd", "evidence": "calibration-free", "probability": 0.97, "code": 6}


def with_other_channels(values, described):
    """An eye electrode in another unit, a trigger line, and an O2 that goes flat after 5 s."""
    values[5 * RATE :, -1] = 0
    trigger = np.arange(len(values)) // 500 % 2
    more = np.column_stack([values[:, 0] / 1000, trigger]).astype(np.float32)
    return np.hstack([values, more]), [*described, ("HEOG", "mV"), ("Trigger", "")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The data folder, and its export."""
    folder = tmp_path_factory.mktemp("study")
    data = DataFolder(folder / "data")
    LOW.calibration().record(data)
    replace(LOW, seed=1, ending=None).record(data)
    replace(LOW, seed=2, selection=DECIDED).record(data, with_other_channels)
    OTHER.record(data)
    others = ("alarm", {"reason": "help"}), ("a\tb", {"target": "far"})
    replace(OTHER, subject="P1-2", mode="phrase", day=2, seed=6, others=others).record(data)
    words = ["export", "all", "--to", "bids", "--out", folder / "bids", "--data", data.root]
    assert main([str(word) for word in words]) == 0
    return data, folder / "bids"


def places(root):
    found = mne_bids.find_matching_paths(root, extensions=".vhdr")
    return sorted((path.subject, path.session, path.task, path.run) for path in found)


def rows_of(root, pattern):
    (path,) = root.rglob(pattern)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter="\t"))


def details_of(root, pattern):
    (path,) = root.rglob(f"{pattern}_events.json")
    return json.loads(path.read_text("utf-8"))["StimulusPresentation"]["Speller"]


def test_days_are_sessions_and_conditions_are_tasks(study):
    _, root = study
    other, *own = places(root)
    person, marked = own[0][0], other[2]
    assert other == ("p12", "day1", marked, "01") and marked.startswith("low") and marked != "low"
    assert person.startswith("p12") and person != "p12"
    assert own == [
        (person, "day1", "calibratejfpm4", "01"),
        (person, "day1", "low", "01"),
        (person, "day1", "low", "02"),
        (person, "day2", marked, "01"),
    ]
    files = [path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()]
    assert all(BIDSValidator().is_bids(f"/{file}") for file in files)


@pytest.mark.skipif(not shutil.which("bids-validator-deno"), reason="needs bids-validator-deno")
def test_the_official_validator_finds_no_error(study):
    done = subprocess.run(["bids-validator-deno", "--json", study[1]], capture_output=True)
    issues = json.loads(done.stdout)["issues"]["issues"]
    assert not [issue for issue in issues if issue["severity"] == "error"]


def test_the_sidecars_say_what_was_copied_and_what_decided(study):
    _, root = study
    assert details_of(root, "*task-low_run-01")["Finished"] is False
    assert "broken_off" in [row["trial_type"] for row in rows_of(root, "*-low_run-01_events.tsv")]
    details = details_of(root, "*task-low_run-02")
    assert (details["Phrase"], details["Decoder"], details["Finished"]) == ("abcd", "fbcca", True)
    assert details["StoppingRule"]["window_seconds"] == 1
    assert details["DecidedBy"] == {"calibration-free": 4}
    for row in rows_of(root, "*task-low_run-02_events.tsv"):
        name = row["trial_type"].partition("/")[0]
        is_of_a_key = name in ("flicker_on", "selection")
        assert row["value"] == ("6" if name == "selection" else "n/a")
        assert row["decided_by"] == ("calibration-free" if is_of_a_key else "n/a")
    names = [row["trial_type"] for row in rows_of(root, "*day2*_events.tsv")]
    assert names[-3:] == ["alarm", "a b", "block_end"]
    fields = [row["marker_fields"] for row in rows_of(root, "*day2*_events.tsv")]
    assert fields[-3:] == ['{"reason": "help"}', '{"target": "far"}', "n/a"]


def test_channels_have_their_kind_and_a_dropped_electrode_is_bad(study):
    _, root = study
    rows = {row["name"]: row for row in rows_of(root, "*task-low_run-02_channels.tsv")}
    assert (rows["HEOG"]["type"], rows["Trigger"]["type"]) == ("EOG", "TRIG")
    assert [name for name, row in rows.items() if row["status"] == "bad"] == ["O2"]
    assert rows["O2"]["status_description"] == "flat at 2 of 5 checks"
    (path,) = mne_bids.find_matching_paths(root, tasks="low", runs="02", extensions=".vhdr")
    raw = mne_bids.read_raw_bids(path, verbose="ERROR")
    assert raw.get_data(["HEOG"]) == pytest.approx(raw.get_data([0]), abs=1e-9)


def test_import_takes_the_folder_back_with_no_options(cli, study):
    data, root = study
    rows = cli("import", root)["imported"]
    assert "The 1 with no cued trial" in cli.warnings
    assert [row["paradigm"] for row in rows] == ["jfpm12", "jfpm4", "jfpm4", "jfpm4"]
    assert len({row["subject"] for row in rows}) == len(cli("people")["people"]) == 2
    assert all(row["trials"] == 4 and row["status"] == "added" for row in rows)
    assert ["O2" in row["channels"] for row in rows] == [True, True, True, False]
    assert not any("0.97" in row["unused_markers"] for row in rows)
    calibration = read_trials(data.sessions()[0])
    assert read_trials(rows[1]["file"]).eeg == pytest.approx(calibration.eeg, abs=0.01)
    wrong = cli.error("import", rows[0]["from"], "--paradigm", "jfpm40")
    assert '"jfpm12"' in wrong and "--rate" not in wrong


@pytest.mark.parametrize("kind", ["bids", "fif"])
def test_an_export_is_known_as_a_copy_of_its_session(cli, tmp_path, kind):
    session = LOW.calibration().record(DataFolder(cli.data))
    cli("import", session)
    out = tmp_path / f"again_raw.{kind}"
    cli("export", session, "--to", kind, "--out", out)
    cli("import", out, "--paradigm", "jfpm4", "--window", 1)
    (person,) = cli("people")["people"]
    assert [run["trials"] for run in person["runs"]] == [4]


def test_continuous_trials_come_back_too(cli, tmp_path, monkeypatch):
    whole = Run._events

    def continuous(run, *arguments):
        for event in whole(run, *arguments):
            is_later_onset = event.name == "flicker_on" and event.time > run.onsets[0]
            if event.name != "flicker_off":
                yield Event(event.time, "listen" if is_later_onset else event.name, event.fields)

    monkeypatch.setattr(Run, "_events", continuous)
    LOW.record(DataFolder(cli.data))
    cli("export", "all", "--to", "bids", "--out", tmp_path / "bids")
    (row,) = cli("import", tmp_path / "bids")["imported"]
    assert row["trials_by_target"] == [1, 1, 1, 1]


def test_one_study_is_exported_without_the_folders_other_sessions(cli, tmp_path):
    data = DataFolder(cli.data)
    LOW.record(data)
    Run("ab", "Bo", study=None, seed=3).record(data)
    file, root = tmp_path / "study.toml", tmp_path / "bids"
    words = "export", "all", "--study", file, "--to", "bids", "--out", root
    file.write_text('name = "another"')
    assert 'of the study "another"' in cli.error(*words)
    file.write_text('name = "Comfort "')
    assert [row["session"] for row in cli(*words)["sessions"]] == [str(data.sessions()[0])]
    assert json.loads((root / "dataset_description.json").read_text())["Name"] == "comfort"


def test_a_later_export_adds_only_what_is_new(cli, study, tmp_path):
    data, root = study
    shutil.copytree(data.root, cli.data)
    out = shutil.copytree(root, tmp_path / "bids")
    # Its samples are those of an earlier session, as those of a replayed file would be.
    replace(OTHER, day=2).record(DataFolder(cli.data))
    (DataFolder(cli.data).new_session("spell") / "recording.xdf").write_bytes(b"XDF:")
    rows = cli("export", "all", "--to", "bids", "--out", out)["sessions"]
    statuses = sorted(row["status"] for row in rows)
    assert statuses == ["left out", *["there already"] * 5, "written"]
    assert "left out" in cli.warnings
    (added,) = set(places(out)) - set(places(root))
    assert added == ("p12", "day2", places(root)[0][2], "01")


def test_an_anonymised_study_keeps_its_people_and_conditions_apart(cli, study, tmp_path):
    data, _ = study
    out = tmp_path / "bids"
    private = replace(OTHER, subject="P1-2", day=2, seed=9)
    writing = {"writing": {"keyboard": "/home/anna/keys.toml", "predict": False}}
    later = replace(private, settings=writing).record(DataFolder(cli.data))
    cli("export", *data.sessions()[2:4], later, "--to", "bids", "--out", out, "--anonymise")
    assert [place[:2] for place in places(out)] == [("01", "day1"), ("01", "day2"), ("02", "day1")]
    assert all(task.startswith("condition") for _, _, task, _ in places(out))
    texts = [path.read_bytes() for path in out.rglob("*.*") if path.suffix != ".eeg"]
    for secret in ("P1-2", "P12", "comfort", "lo-w", '"low"', '"abcd"', "dcba", "anna", "2031-"):
        assert secret.encode() not in b"".join(texts), secret


def test_outside_a_study_the_calendar_gives_the_days(cli, tmp_path):
    data = DataFolder(cli.data)
    run = Run("a", "01").as_released()
    nameless = replace(run, subject=None, seed=3).record(data)
    first, second, third = (replace(run, day=d, seed=d).record(data) for d in (2, 5, 5))
    to = "--to", "bids", "--out", tmp_path / "bids"
    cli("export", nameless, first, second, *to)
    cli("export", third, *to)
    nobody, *named = places(tmp_path / "bids")
    assert nobody[0] == "01" and len({place[0] for place in named} - {"01"}) == 1
    assert [(visit, run) for _, visit, _, run in named] == [
        ("01", "01"),
        ("02", "01"),
        ("02", "02"),
    ]


def test_several_sessions_fit_neither_one_file_nor_one_label(cli, study, tmp_path):
    sessions = study[0].sessions()
    assert "one session" in cli.error("export", *sessions, "--to=fif", "--out", tmp_path / "a.fif")
    to = "--to", "bids", "--out", tmp_path / "bids"
    assert "2 people" in cli.error("export", *sessions, *to, "--label", "x")
    assert not any(Path(tmp_path).glob("*.fif")) and not (tmp_path / "bids").exists()
