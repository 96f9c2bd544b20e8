"""What earlier releases stored. Each fixture is a data folder that the simulator filled."""

import shutil
from pathlib import Path

import pytest

from app.decoding.replay import decode_again
from app.study.ledger import Ledger
from calibration.recordings.session import read_session
from calibration.store.files import VERSION
from calibration.store.folder import DataFolder
from calibration.store.people import Person
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders.stopping.rule import RULE_VERSION
from paradigms import load_paradigm
from tests.support.studies import study_in

FIXTURES = Path(__file__).with_name("fixtures")
SPELLED = sorted(path.relative_to(FIXTURES) for path in FIXTURES.glob("*/sessions/*_spell"))
COPIED = sorted(path.relative_to(FIXTURES) for path in FIXTURES.glob("*-study/sessions/*_copy"))


def opened(cli, version):
    shutil.copytree(FIXTURES / version, cli.data)
    return DataFolder(cli.data)


def trained(data):
    rig = {"sample_rate": 125, "onset": 62, "simulated": True}
    setup = Setup(load_paradigm("jfpm4"), 60, 0, "fixture", **rig)
    return Trainer.from_folder(data, setup, print).train(["O1", "Oz", "O2"])


def test_the_present_formats_have_their_fixtures():
    assert (FIXTURES / f"version{VERSION}").is_dir() and (FIXTURES / f"rule{RULE_VERSION}").is_dir()


@pytest.mark.parametrize("folder", SPELLED + COPIED, ids=Path.as_posix)
def test_each_decision_is_made_again_as_soon_and_as_surely(cli, folder):
    session = read_session(opened(cli, folder.parts[0]).find_session(folder.name))
    pairs = list(decode_again(session))
    assert len(pairs) >= 3
    for marker, decision in pairs:
        live = [marker.fields[name] for name in ("target", "window", "probability")]
        again = [decision.target, decision.window_seconds, decision.probability]
        assert again == pytest.approx(live, abs=1e-4)
    assert cli("redecode", folder.name)["same"]


@pytest.mark.parametrize("version", ["version1", "rule2", "rule3", "rule4"])
def test_sessions_and_profiles_open_whole(cli, version, tmp_path):
    data = opened(cli, version)
    calibration, spelling = cli("sessions")["sessions"]
    assert (calibration["state"], spelling["state"]) == ("whole", "whole")
    (person,) = cli("people")["people"]
    assert (person["name"].lower(), person["blocks"]) == ("fixture", {"jfpm4": 1})
    assert person["learned"] > 0 and person["words"] == {"version1": 2}.get(version, 0)
    cli("export", calibration["session"], "--to", "npz", "--out", tmp_path / "a.npz")
    (row,) = cli("evaluate", tmp_path / "a.npz", "--decoder", "fbcca", "--window", 1)["results"]
    assert row["accuracy"] == 1
    assert trained(data).basis.startswith(f"1 block, {person['learned']} learned selections")


def test_a_stored_pace_is_taken_up(cli):
    data = opened(cli, "rule2")
    stored = Person.named(data, "fixture").pace("simulated jfpm4")
    assert trained(data).selector.pace.median_seconds == pytest.approx(stored, rel=0.1)


def test_a_stored_study_gives_its_results_and_goes_on_with_the_next_day(cli):
    data = opened(cli, "rule4-study")
    file = cli.data / "studies" / "pilot.toml"
    rows = cli("results", "--study", file)["results"]
    assert [(row["condition"], row["text"]) for row in rows] == [("dim", "a"), ("bright", "a")]
    ledger = Ledger(data, study_in(file, cli.data))
    assert not ledger.is_changed() and ledger.next_day("fixture", 1) == 2
