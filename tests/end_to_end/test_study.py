"""The short study of the manual, with two simulated people."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from app.study.ledger import Ledger
from benchmarks.support.commands import UNATTENDED, Running, markers_so_far, summary_of, wait_for
from benchmarks.support.terminal import Terminal
from calibration import read_trials
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder
from decoders import make_decoder
from tests.support import manual
from tests.support.studies import study_in

SIMULATE, FIRST, SECOND, RESULTS, EXPORT = (each.arguments for each in manual.commands("study"))


@pytest.mark.takes(120)
def test_the_manuals_study_runs_survives_a_kill_and_gives_results_and_a_data_set(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(manual.ROOT), prepend=os.pathsep)
    Path("pilot.toml").write_text(manual.blocks("study", "toml")[0][1])
    with Running(*SIMULATE):
        first = summary_of(*FIRST, *UNATTENDED)
        with Running(*SECOND, *UNATTENDED) as killed:
            wait_for(lambda: len(list(cli.data.glob("sessions/*_copy"))) == 2)
            wait_for(lambda: markers_so_far(cli.data, "flicker_on", "copy") == 1)
            killed.kill()
        second = summary_of(*SECOND, *UNATTENDED)
    assert (first["order"], second["order"]) == (["fixed", "dynamic"], ["dynamic", "fixed"])
    assert (len(first["sessions"]), len(second["sessions"]), second["finished"]) == (3, 1, True)
    assert cli(*SECOND)["day"] is None

    rows = cli(*RESULTS)["results"]
    done = [(row["subject"], row["condition"], row["phrase"]) for row in rows]
    assert done == [
        ("P01", "fixed", "hi"),
        ("P01", "dynamic", "hi"),
        ("P02", "dynamic", "hi"),
        ("P02", "fixed", "hi"),
    ]
    assert all(row["text"] == "hi" for row in rows if row["condition"] == "dynamic")
    for row in rows:
        assert cli("redecode", row["session"])["same"]
        if row["condition"] == "fixed":
            assert_fbcca_alone_decided(cli, row["session"], tmp_path / f"{row['subject']}.npz")
    cli(*EXPORT)
    assert len(cli("import", "pilot_bids")["imported"]) >= 2
    assert len(list(Path("pilot_bids").glob("sub-*/ses-day1/eeg/*task-dynamic*.vhdr"))) == 2
    assert_no_kill_loses_or_repeats_a_step(first["sessions"], tmp_path / "killed")


def assert_fbcca_alone_decided(cli, name, out):
    session = read_session(DataFolder(cli.data).find_session(str(name)))
    cli("export", name, "--to", "npz", "--whole", "--out", out)
    trials = read_trials(out)
    decoder = make_decoder("fbcca", session.paradigm, trials.sample_rate, onset=trials.onset)
    assert decoder.predict(trials.eeg[..., : decoder.samples(2)]).tolist() == [
        record.chosen for record in session.records
    ]
    assert {record.decided_by for record in session.records} == {"fbcca"}


def assert_no_kill_loses_or_repeats_a_step(sessions, folder):
    """A kill leaves the recording up to some byte: here, just before and after each marker."""
    study = study_in(Path("pilot.toml"), folder)
    for done, session in enumerate(map(Path, sessions)):
        whole = (session / "recording.xdf").read_bytes()
        copy = folder / "sessions" / session.name / "recording.xdf"
        copy.parent.mkdir(parents=True)
        markers = list(re.finditer(rb'\{"event": "(\w+)"[^\x00]*?\}(?![,\]}])', whole))
        for end in [0, *(at for marker in markers for at in (marker.start(), marker.end()))]:
            copy.write_bytes(whole[:end])
            shutil.rmtree(folder / "studies", ignore_errors=True)
            ledger = Ledger(DataFolder(folder, lambda _: None), study)
            is_finished = end == markers[-1].end()
            assert len(ledger.steps_left("P01", 1, 1)) == 3 - done - is_finished
        assert markers[-1][1] == b"block_end"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a pseudo-terminal")
def test_a_terminal_gets_the_operators_view_and_the_output_stays_plain(data):
    words = "spell", "--paradigm", "jfpm4", "--subject", "[red]Zoë", "--copy", "e", *UNATTENDED
    with Running("simulate", "--flat", "O2"), Terminal(*words) as terminal:
        output = terminal.finish()
    for shown in ("[red]Zoë", "O2 flat", "running", "(no key)", "by calibration-free", "cues"):
        assert shown in terminal.text
    assert terminal.text.count("Decoding without O2") == 1
    assert output.startswith("Typed:") and "\x1b" not in output
    assert json.dumps(output).count("Session:") == 1
