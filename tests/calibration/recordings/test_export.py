"""Each format is read back by its usual reader."""

import csv
import re
import zipfile
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from bids_validator import BIDSValidator
from pymatreader import read_mat

from app.commands import export as export_command
from app.options.stored import EXPORT_FORMATS
from app.report import page
from benchmarks.support.streams import Stream
from benchmarks.support.studies import Run
from calibration import read_trials
from calibration.recordings.session import RecordedSession, read_session
from calibration.recordings.writers import formats
from calibration.store.folder import DataFolder
from decoders.trials import recorded_lengths
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm4")
TARGETS = [2, 0, 3, 1, -1, 1, 3, 0, 2, -1]
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def stream():
    return Stream(PARADIGM, TARGETS, units="mV", offset=300, extra_channels=True)


@pytest.fixture
def session(stream, cli):
    return stream.record(cli.data / "sessions" / "2031-05-06_070809_calibrate" / "recording.xdf")


def onset_samples(stream):
    return np.abs(stream.true_times - stream.onsets[:, np.newaxis]).argmin(axis=1)


def true_trials(stream):
    return np.array([stream.values[n - 125 : n + 535, :9].T for n in onset_samples(stream)]) * 1e3


def read_raw(kind, path):
    if kind == "bids":
        (found,) = mne_bids.find_matching_paths(path, extensions=".vhdr")
        return mne_bids.read_raw_bids(found, verbose="ERROR")
    return mne.io.read_raw(path, verbose="ERROR")


@pytest.mark.parametrize(("kind", "microvolts"), [("fif", 1e-4), ("bids", 1e-4), ("edf", 0.005)])
def test_continuous_formats_keep_samples_units_and_events(
    cli, session, stream, tmp_path, kind, microvolts
):
    before, out = session.read_bytes(), tmp_path / f"out.{kind}"
    cli("export", "latest", "--to", kind, "--out", out)
    raw = read_raw(kind, out)
    assert (raw.info["sfreq"], raw.ch_names) == (250, list(stream.montage.labels))
    assert (
        np.abs(1e6 * raw.get_data(range(9)) - 1e3 * stream.values[:, :9].T.astype(float)).max()
        < microvolts
    )
    onsets = [a for a in raw.annotations if a["description"].startswith("flicker_on")]
    assert [a["description"] for a in onsets] == [
        f"flicker_on/{t}".replace("-1", "idle") for t in TARGETS
    ]
    assert [250 * a["onset"] for a in onsets] == pytest.approx(onset_samples(stream), abs=0.01)
    assert session.read_bytes() == before


def test_bids_events_describe_the_stimulus(cli, session, tmp_path):
    cli("export", session, "--to", "bids", "--out", tmp_path / "bids", "--label", "p7")
    (path,) = tmp_path.glob("bids/sub-p7/eeg/*events.tsv")
    row = next(
        r
        for r in csv.DictReader(path.read_text().splitlines(), delimiter="\t")
        if r["target"] == "3"
    )
    assert (row["frequencies"], row["phases"]) == ("15", "1.5")


def test_npz_and_mat_hold_the_recorded_samples(cli, session, stream, tmp_path):
    for kind in ("npz", "mat"):
        cli("export", session.parent, "--to", kind, "--out", tmp_path / f"out.{kind}")
    trials, expected = read_trials(tmp_path / "out.npz"), true_trials(stream)
    assert (trials.target.tolist(), trials.block.tolist(), trials.onset) == (
        TARGETS,
        [0] * 5 + [1] * 5,
        125,
    )
    assert np.allclose(trials.eeg, expected)
    data = read_mat(tmp_path / "out.mat")["data"]
    assert data.shape == (9, 660, 4, 2) and np.allclose(data[:, :, 3, 1], expected[6])
    assert cli("import", tmp_path / "out.mat")["imported"][0]["trials"] == 8


def test_a_zip_is_the_whole_session_and_can_be_imported(cli, session, tmp_path):
    cli("export", session, "--to", "zip", "--out", tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.read("session/recording.xdf") == session.read_bytes()
    assert cli("import", tmp_path / "out.zip")["imported"][0]["subject"] == "Zoë 01"


@pytest.fixture(scope="module")
def spelled(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "recording.xdf"
    return Stream(PARADIGM, [3, 1, 2]).record(path, "copy", "<b>Zoë & co", "=<&")


@pytest.fixture
def undrawn(monkeypatch):
    """A report's figures are made but not drawn, which would take most of its time."""
    monkeypatch.setattr(page, "image", lambda figure, description: description)


def test_typed_text_stays_text_in_csv_and_html(cli, spelled, tmp_path):
    cli("export", spelled, "--to", "csv", "--out", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert [(row["cue"], row["selection"], row["key"]) for row in rows] == [
        ("3", "3", "'="),
        ("1", "1", "<"),
        ("2", "2", "&"),
    ]
    cli("report", spelled)
    html = spelled.with_name("report.html").read_text("utf-8")
    assert "&lt;b&gt;Zoë &amp; co" in html and "=&lt;&amp;" in html
    assert html.count('src="data:') == html.count("src=") == 4


@pytest.mark.parametrize("kind", ["bids", "fif", "edf", "csv", "zip"])
def test_anonymised_files_give_nothing_away(cli, spelled, tmp_path, kind):
    out = tmp_path / "out" / f"a.{kind}"
    cli("export", spelled, "--to", kind, "--out", out, "--anonymise")
    if kind == "zip":
        with zipfile.ZipFile(out) as archive:
            archive.extractall(out.parent)
        records = read_session(out.parent / "session").records
        assert [record.label for record in records] == [None] * 3
    if kind == "csv":
        assert {
            row["cue"] + row["selection"] + row["key"]
            for row in csv.DictReader(out.read_text().splitlines())
        } == {""}
    elif kind != "zip":
        raw = read_raw(kind, out)
        assert not raw.info["meas_date"] or raw.info["meas_date"].year < 1990
    content = b"".join(
        p.name.encode() + p.read_bytes()
        for p in out.parent.rglob("*")
        if p.is_file() and p.suffix != ".zip"
    )
    for secret in (
        "Zoë",
        "Zo\\u00eb",
        "sub-b",
        "Dr X",
        "lab-pc-7",
        "2031-05",
        "=<&",
        '"text"',
        "flicker_on/",
        "selection/",
        "cue/",
    ):
        assert secret.encode() not in content


def test_labelled_trials_of_spelling_cannot_be_anonymised_but_a_calibrations_can(
    cli, spelled, session, tmp_path
):
    assert "typed text" in cli.error(
        "export", spelled, "--to", "npz", "--out", tmp_path / "a.npz", "--anonymise"
    )
    cli("export", session, "--to", "npz", "--out", tmp_path / "a.npz", "--anonymise")
    with np.load(tmp_path / "a.npz") as arrays:
        assert arrays["target"].tolist() == TARGETS and "Zo" not in str(arrays["notes"])


def test_nothing_is_overwritten_unasked(cli, session, tmp_path):
    (out := tmp_path / "mine" / "notes.csv").parent.mkdir()
    out.write_text("mine")
    assert "--overwrite" in cli.error("export", session, "--to", "csv", "--out", out)
    assert "not an earlier export" in cli.error(
        "export", session, "--to", "bids", "--out", out.parent, "--overwrite"
    )
    assert "session" in cli.error("export", session, "--to", "csv", "--out", session, "--overwrite")
    assert out.read_text() == "mine"
    cli("export", session, "--to", "csv", "--out", out, "--overwrite")
    assert out.read_text().startswith("trial,")


def test_a_failure_leaves_no_half_written_output(cli, session, tmp_path, monkeypatch):
    def fail(_, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    assert {*formats.WRITERS, *formats.TRIAL_WRITERS, "bids"} == set(EXPORT_FORMATS)
    monkeypatch.setitem(formats.WRITERS, "csv", fail)
    assert "No space left" in cli.error(
        "export", session, "--to", "csv", "--out", tmp_path / "out" / "a.csv"
    )
    assert not any((tmp_path / "out").iterdir())


def test_unknown_units_are_inferred_with_a_warning_or_given(cli, tmp_path):
    stream = Stream(PARADIGM, [0], units="counts")
    path = stream.record(tmp_path / "run" / "recording.xdf")
    cli("export", path, "--to", "npz", "--out", tmp_path / "a.npz")
    assert "--units" in cli.warnings
    cli("export", path, "--to", "npz", "--out", tmp_path / "b.npz", "--units", "0.02235")
    assert np.allclose(read_trials(tmp_path / "b.npz").eeg, true_trials(stream) * 0.02235e-3)


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    faults = {
        "declared_rate": 250,
        "burst_seconds": 0.03,
        "lose_every": 5010,
        "nan": ("O1",),
        "flat": ("Pz",),
    }
    path = tmp_path_factory.mktemp("run") / "recording.xdf"
    return Stream(PARADIGM, [0, 1, 2], 250.5, **faults).record(path)


@pytest.mark.parametrize("kind", EXPORT_FORMATS)
def test_a_rough_recording_exports_too(cli, rough, tmp_path, kind):
    out = tmp_path / f"out.{kind}"
    cli("export", rough, "--to", kind, "--out", out)
    if kind in ("fif", "edf", "bids"):
        raw = read_raw(kind, out)
        assert (
            raw.info["sfreq"] == pytest.approx(250.5, abs=0.1)
            and "BAD_gap" in raw.annotations.description
        )
    assert ("1 of 3 trials lack some EEG" in cli.warnings) == (kind in ("npz", "mat"))


def test_a_study_is_one_data_set_and_overwrite_replaces_one_session(cli, tmp_path):
    study = tmp_path / "study"
    paths = [
        Stream(PARADIGM, [target, 0], offset=target).record(
            tmp_path / str(target) / "recording.xdf"
        )
        for target in range(4)
    ]

    def export(run, number, *more):
        return run(
            "export",
            paths[number],
            "--to",
            "bids",
            "--out",
            study,
            "--label",
            "ab"[number // 2],
            *more,
        )

    export(cli, 0)
    (study / "participants.tsv").write_text("participant_id\tgroup\nsub-a\tcontrol\n")
    for number in (1, 2, 3):
        export(cli, number)
    files = sorted(path for path in study.rglob("*") if path.is_file())
    assert "--overwrite" in export(cli.error, 1)
    export(cli, 1, "--overwrite")
    assert files == sorted(path for path in study.rglob("*") if path.is_file())
    assert all(BIDSValidator().is_bids(f"/{path.relative_to(study).as_posix()}") for path in files)
    found = mne_bids.find_matching_paths(study, extensions=".vhdr")
    assert sorted((path.subject, path.run) for path in found) == [
        (s, r) for s in "ab" for r in ("01", "02")
    ]
    assert (study / "participants.tsv").read_text().split()[2:] == [
        "sub-a",
        "control",
        "sub-b",
        "n/a",
    ]
    assert all(b"Brain Products" not in path.read_bytes() for path in study.rglob("*.json"))


def test_sessions_get_folders_where_the_data_set_has_them(cli, session, tmp_path):
    again = "export", session, "--to", "bids", "--out", tmp_path / "study"
    cli(*again, "--label", "a", "--session-label", "pre")
    cli(*again, "--label", "b", "--overwrite")
    (found,) = tmp_path.glob("study/sub-*/*/eeg/*.vhdr")
    assert found.name.startswith("sub-b_ses-01")
    assert not (tmp_path / "study/sub-a").exists()
    assert "sub-a" not in (tmp_path / "study/participants.tsv").read_text()
    (sidecar,) = found.parent.glob("*_events.json")
    sidecar.write_text(sidecar.read_text().replace('"SpellerSession": "', '"Older": "x'))
    assert "--overwrite" in cli.error(*again)


def test_trials_can_be_kept_whole(cli, session, tmp_path, monkeypatch):
    stored = read_session(session)
    del stored.settings["flicker_seconds"]
    stored.records[0].end -= 1
    monkeypatch.setattr(RecordedSession, "records", stored.records)
    monkeypatch.setattr(export_command, "read_session", lambda _: stored)
    cli("export", session, "--to", "npz", "--out", tmp_path / "cut.npz")
    cli("export", session, "--to", "npz", "--out", tmp_path / "whole.npz", "--whole")
    cut, whole = (
        recorded_lengths(read_trials(tmp_path / f"{n}.npz").eeg) for n in ("cut", "whole")
    )
    assert (set(cut), whole[0], whole[1] - whole[0]) == ({whole[0]}, cut[0], 250)


def test_an_anonymised_fif_has_no_network_address_and_no_other_channels(cli, session, tmp_path):
    cli("export", session, "--to", "fif", "--out", tmp_path / "a.fif", "--anonymise")
    raw = read_raw("fif", tmp_path / "a.fif")
    assert not raw.info["file_id"]["machid"].any() and not raw.info["meas_id"]["machid"].any()
    assert raw.get_data("eeg").any() and not raw.get_data(["misc", "stim"]).any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mfsc160", "dual40", "am6"])
def test_every_coding_gets_its_report(cli, tmp_path, name, undrawn):
    path = Stream(load_paradigm(name), [0, 1, 2, -1]).record(tmp_path / "run" / "recording.xdf")
    assert "pdcca+" in Path(cli("report", path)["report"]).read_text("utf-8")


def subjects_after(cli, tmp_path, *people):
    """Each person is a name, and the options of their export."""
    for number, (name, *more) in enumerate(people):
        path = Stream(PARADIGM, [number], offset=number).record(
            tmp_path / str(number) / "recording.xdf", subject=name
        )
        cli("export", path, "--to", "bids", "--out", tmp_path / "study", *more)
    return sorted(path.name for path in tmp_path.glob("study/sub-*"))


def test_two_people_stay_two_in_bids_and_one_stays_one(cli, tmp_path):
    subjects = subjects_after(cli, tmp_path, ["P1-2"], ["P12"], ["P1_2"], ["p1-2"])
    assert len(subjects) == 3 and "sub-p12" in subjects


def test_a_bids_label_keeps_its_case_and_has_one_spelling(cli, tmp_path):
    people = [["x", "--label", label] for label in ("S01", "S-01", "sub-S01", "s01")]
    plain, marked = subjects_after(cli, tmp_path, *people)
    assert plain == "sub-S01" and marked.startswith(plain) and "is sub-S01" in cli.warnings


def test_the_table_and_the_report_say_what_decided_each_key(cli, tmp_path, undrawn):
    selection = {"decoder": "dp-mafd", "evidence": "calibration-free", "probability": 0.97}
    others = (("take_back", {"deleted": [0]}),)
    run = Run("abc", mode="phrase", selection=selection, mistakes={0: 3, 2: None}, others=others)
    session = run.record(DataFolder(cli.data))
    cli("export", session, "--to", "csv", "--out", tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    columns = "decoder", "decided_by", "correct", "taken_back"
    assert [[row[name] for name in columns] for row in rows] == [
        ["dp-mafd", "calibration-free", "0", "1"],
        ["dp-mafd", "calibration-free", "1", "0"],
        ["dp-mafd", "", "0", "0"],
    ]
    html = Path(cli("report", session)["report"]).read_text("utf-8")
    assert "the calibration-free detector: 2" in html and "comfort, day 1, condition low" in html


def test_edf_keeps_the_precision_of_ordinary_samples_or_says_that_it_cannot(cli, tmp_path):
    def spoil(values, described):
        values += 30_000
        values[700, 0] = 1e25
        values[600:1100, 1] = 187_500
        values[600:700, 2] = np.nan
        values[:, 3] += np.linspace(0, 100_000, len(values))
        return values, described

    session = Run("abcd").record(DataFolder(cli.data), spoil)
    cli("export", session, "--to", "edf", "--out", tmp_path / "out.edf")
    recorded = read_session(session).eeg.values.T[:3]
    stored = 1e6 * read_raw("edf", tmp_path / "out.edf").get_data()[:3, : recorded.shape[1]]
    ordinary = np.abs(recorded - 30_000) < 1000
    assert np.abs(stored - recorded)[ordinary].max() < 0.005
    clipped = re.findall(r"(\w+) is clipped .* in (\d+) of", cli.warnings)
    assert clipped == [("Pz", "1"), ("PO5", "500"), ("PO3", "100")]
    assert re.findall(r"(\w+) spans .* steps of (\S+)", cli.warnings) == [("POz", "1.5")]
