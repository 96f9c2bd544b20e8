import shutil
import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest

from app.participant.replay import ReplayedBrain
from benchmarks.support.streams import Stream
from benchmarks.support.synthetic import simulated_blocks, simulated_trials
from calibration.evaluation import experiment
from calibration.evaluation.cohort import CohortOptions, read_cohort
from calibration.evaluation.outcome import Outcome
from calibration.recordings.readers.options import ImportOptions
from calibration.store.trials_file import write_trials_file
from decoders.stopping.rule import Decision
from paradigms import load_paradigm
from stimuli.lsl_scope import settings_text

PARADIGM = load_paradigm("jfpm4")
OUTCOME = Outcome.of([(0, Decision(0, None, 1))], 4)


@pytest.fixture
def files(tmp_path):
    for seed in range(2):
        write_trials_file(tmp_path / f"p{seed}.npz", simulated_blocks(PARADIGM, 3, seed=seed + 1))
    return sorted(tmp_path.glob("p?.npz"))


def test_help_loads_nothing_heavy():
    code = (
        "import sys, app.cli; app.cli.build_parser().format_help(); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_paradigms_lists_targets_with_their_places(cli):
    assert len(cli("paradigms")["paradigms"]) == 8
    target = cli("paradigms", "jfpm40", "--size", "960x540")["targets"][9]
    assert (target["label"], target["frequencies"], target["phases"], target["rect"]) == (
        "j",
        [9.2],
        [1],
        [137, 184, 100, 67],
    )


@pytest.mark.slow
def test_evaluate_gives_a_row_for_each_combination_that_can_run(cli, files, tmp_path):
    grid = "--decoder", "transfer+", "etrca", "--window", 1, "dynamic", "--train-blocks", 0, 2
    rows = cli(
        "evaluate",
        *files,
        *grid,
        "--csv",
        tmp_path / "a.csv",
        "--plot",
        tmp_path / "a.png",
        "--jobs",
        1,
    )["results"]
    assert [(row["decoder"], row["train_blocks"]) for row in rows[::2]] == [
        ("transfer+", 0),
        ("transfer+", 2),
        ("etrca", 2),
    ]
    assert all(row["people"] == 2 and row["accuracy"] > 0.9 for row in rows)
    assert rows[2]["itr"] == pytest.approx(2 * 60 / 1.64) and "Left out etrca" in cli.warnings
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 7
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_own_data_is_never_a_source_under_any_name(cli, files, tmp_path):
    session = Stream(PARADIGM, [0, 1, 2, 3]).record(tmp_path / "first" / "recording.xdf")
    later = Stream(PARADIGM, [3, 2, 1, 0], offset=9).record(tmp_path / "second" / "recording.xdf")
    cli("export", session, "--to", "npz", "--out", tmp_path / "anonymous.npz", "--anonymise")
    copy = shutil.copy(files[0], tmp_path / "copy.npz")
    cohort = read_cohort(
        [files[0], session],
        [*files, copy, later, tmp_path / "anonymous.npz"],
        CohortOptions(ImportOptions()),
        print,
    )
    people = cohort.people
    sources = cohort.sources
    used = [
        [s.name for s in sources if any(s.trials is t for t in p.others(sources))] for p in people
    ]
    assert used[0] == [str(files[1]), str(later), str(tmp_path / "anonymous.npz")]
    assert used[1] == [str(files[0]), str(files[1]), str(copy)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_processes_and_a_local_dask_cluster_give_the_same_results(cli, files):
    from distributed import LocalCluster

    alone = cli("evaluate", *files, "--jobs", 1)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert cli("evaluate", *files, "--scheduler", cluster.scheduler_address) == alone
    assert cli("evaluate", *files, "--jobs", 2) == alone


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--decoder", "trnsfer"], 'Did you mean "transfer"'),
        (["--window", 9], "shorter window"),
        (["--train-blocks", 3], "fewer blocks"),
        (["--targets", 4], "up to 3"),
        (["--channels", "Cz"], 'no channel "Cz"'),
        (["--draw-sources", 2], "1 source subjects"),
        (["--paradigm", "jfpm12"], 'recorded with "jfpm4"'),
    ],
)
def test_evaluate_names_what_is_wrong(cli, files, words, message):
    assert message in cli.error("evaluate", *files, "--jobs", 1, *words)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["spell", "--paradigm", "jfpm41"], "Did you mean"),
        (["spell", "--copy", "naïve"], "cannot write 'ï'"),
        (["spell", "--copy", "a", "--predict", "--language-model"], "free spelling in English"),
        (["spell", "--language", "de", "--language-model"], "free spelling in English"),
        (["spell", "--subject", " "], "A name needs"),
        (["spell", "--continuous", "--paradigm", "am6"], "Use jfpm4"),
        (["demo", "--language", "xx"], "No language"),
        (["demo", "--replay", "missing.npz"], "Cannot read"),
        (["calibrate", "--yes"], "--subject"),
        (["export", "latest", "--to", "csv", "--out", "x"], "no sessions"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(cli, words, message):
    assert message in cli.error(*words)
    assert not cli.data.exists()


def test_local_scope_overrides_the_labs_peers_and_keeps_the_rest(tmp_path, monkeypatch):
    (tmp_path / "lsl.cfg").write_text("[lab]\nKnownPeers = {amplifier-pc}\nSessionID = ours\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    assert "amplifier-pc" in settings_text(local=False)
    local = settings_text(local=True)
    assert "amplifier-pc" not in local and "ResolveScope = machine" in local and "ours" in local


def test_replay_spells_from_blocks_that_calibration_did_not_use():
    trials = simulated_blocks(PARADIGM, 4, seconds=0.5)
    brain = ReplayedBrain(replace(trials), PARADIGM)
    brain.gaze = 2
    blocks = [
        trials.block[brain.begin(0, calibrating)]
        for calibrating in (True, True, False, False, False)
    ]
    assert blocks == [0, 1, 3, 2, 3]
    assert np.allclose(brain.samples(np.arange(100) / 250), trials.eeg[14, :, 125:225])


def test_calibrated_targets_are_scored_too_but_not_in_dp_mafds_own_protocol(cli, tmp_path):
    trials = simulated_blocks(load_paradigm("jfpm12"), 2, response=10)
    trials.eeg[trials.target == 2] = 0
    write_trials_file(tmp_path / "p.npz", trials)

    def row(*words):
        found = cli("evaluate", tmp_path / "p.npz", "--decoder", "dp-mafd", "--jobs", 1, *words)
        names = "calibrated_targets", "accuracy", "accuracy_calibrated", "accuracy_others"
        return tuple(found["results"][0][name] for name in names)

    # The silent target is the one miss, and it is not calibrated.
    assert row("--targets", 4) == (4, 11 / 12, 1, 7 / 8)
    assert row() == (3, 8 / 9, None, 8 / 9)


def test_evaluate_tells_the_decoder_of_the_rig_the_window_and_the_limits(cli, files, monkeypatch):
    made = []
    monkeypatch.setattr(
        experiment, "cross_validate", lambda decoder, *_: made.append(decoder) or [OUTCOME]
    )
    write_trials_file(files[0], simulated_blocks(PARADIGM, 2), {"refresh_hz": 144.0})
    limits = "--channels", "oz", "O1", "--bands", 2, "--sources", files[1], "--jobs", 1
    cli("evaluate", files[0], "--decoder", "fb-tcnn", "--window", 0.4, 1, *limits)
    assert [decoder.window_seconds for decoder in made] == [0.4, 1]
    assert (made[0].refresh_hz, made[0].channels, made[0].bands) == (144, ("oz", "O1"), 2)
    assert made[0].sources[0].channels == ("O1", "Oz")


@pytest.mark.slow
def test_evaluate_counts_what_a_continuous_recording_would_type(cli, files, tmp_path):
    for name, target in (("resting", -1), ("watching", 2)):
        trials = simulated_trials(PARADIGM, [target], 29.35, response=10)
        info = mne.create_info(list(trials.channels), 250, "eeg")
        raw = mne.io.RawArray(1e-6 * trials.eeg[0], info, verbose="error")
        raw.save(tmp_path / f"{name}_raw.fif", verbose="error")
    words = "evaluate", *sorted(tmp_path.glob("*.fif")), "--rest", "--jobs", 1
    (row,) = cli(*words, "--paradigm", "jfpm4")["results"]
    resting, watching = row["false_by_person"].values()
    assert (row["minutes"], resting) == (pytest.approx(1), 0) and watching >= 1
    assert "--paradigm" in cli.error(*words)
    assert "continuous" in cli.error("evaluate", files[0], "--rest", "--paradigm", "jfpm4")
