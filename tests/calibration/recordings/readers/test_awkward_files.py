"""Files that could fool an import, or the figures that come of it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

from benchmarks.support.recordings import recording
from benchmarks.support.synthetic import simulated_blocks
from calibration import read_trials
from calibration.evaluation.overlap import shared_stretches
from calibration.store.folder import DataFolder
from calibration.store.people import source_library
from calibration.store.trials_file import write_trials_file
from decoders.trials import joined
from paradigms import load_paradigm
from paradigms.codebook import candidate_words
from tests.support.foreign import CHANNELS, CODES, MARKERS, Experiment, noise, response, write_xdf

pytestmark = pytest.mark.slow

RUN, NOISE = Experiment(), Experiment(size=0)
JFPM4, JFPM40 = load_paradigm("jfpm4"), load_paradigm("jfpm40")


@pytest.fixture
def plain(tmp_path):
    return write_xdf(tmp_path / "plain.xdf", RUN.eeg_stream(), RUN.marker_stream())


def imported(cli, *words):
    (row,) = cli("import", *words)["imported"]
    return row


def accuracy(cli, path, *more):
    return cli("evaluate", path, "--jobs", 1, *more)["results"][0]["accuracy"]


def test_import_shows_what_it_understood(cli, plain):
    row = imported(cli, plain, *MARKERS)
    shown = [row[name] for name in ("trials_by_target", "sample_rate", "channels", "unit")]
    assert (shown, row["labels_fit"]) == ([[4] * 4, 250, CHANNELS, "µV"], True)


def test_markers_that_come_twice_count_once(cli, tmp_path):
    streams = NOISE.eeg_stream(), NOISE.marker_stream(), NOISE.marker_stream(name="again")
    row = imported(cli, write_xdf(tmp_path / "a.xdf", *streams), *MARKERS)
    assert (row["trials"], row["labels_fit"]) == (16, None) and accuracy(cli, row["file"]) < 0.6


def test_overlapping_trials_of_noise_stay_at_chance(cli, tmp_path):
    often = [250 + 3000 * target + 83 * step for target in range(4) for step in range(8)]
    markers = NOISE.marker_stream([[f"T{n // 8}"] for n in range(32)], onsets=often)
    row = imported(cli, write_xdf(tmp_path / "a.xdf", NOISE.eeg_stream(), markers), *MARKERS)
    assert "32 trials share EEG" in cli.warnings
    assert accuracy(cli, row["file"]) < 0.55 and "share EEG" in cli.warnings


def test_repeats_in_a_trials_file_are_seen_through_an_offset_a_gain_and_a_shift(cli, tmp_path):
    once = simulated_blocks(load_paradigm("jfpm12"), 2, response=0)
    again = replace(once, eeg=np.roll(1.1 * once.eeg + 40, 1, axis=-1))
    assert np.array_equal(shared_stretches([once, again]), np.tile(np.eye(24), (2, 2)))
    write_trials_file(tmp_path / "a.npz", joined([once, again]))
    assert accuracy(cli, tmp_path / "a.npz", "--decoder", "ecca") < 0.3
    write_trials_file(tmp_path / "b.npz", once), write_trials_file(tmp_path / "c.npz", again)
    alone = "--sources", tmp_path / "c.npz", "--train-blocks", 0
    assert accuracy(cli, tmp_path / "b.npz", *alone) < 0.3


@pytest.mark.parametrize("name", ["nakanishi", "openvep", "muse", "slow", "psk", "motion"])
def test_real_trials_are_not_taken_for_each_other(name):
    trials = read_trials(recording(f"data/{name}/p1.npz"))
    assert shared_stretches([trials]).sum() == len(trials)


def test_swapped_markers_are_named_are_no_source_and_can_be_corrected(cli, plain):
    row = imported(cli, plain, *MARKERS[:3], "T0=1", "T1=0", "T2=2", "T3=3")
    assert "0 responds as 1 (11 Hz)" in cli.warnings and row["labels_fit"] is False
    assert source_library(DataFolder(cli.data), JFPM4)[0] == []
    row = imported(cli, plain, *MARKERS)
    (source,) = source_library(DataFolder(cli.data), JFPM4)[0]
    assert (row["status"], row["subject"], RUN.is_in(source)) == ("replaced", "plain", True)
    assert imported(cli, plain, *MARKERS)["status"] == "there already"


def test_more_markers_add_no_trial_twice_and_one_import_can_be_removed(cli, plain, tmp_path):
    other = Experiment(seed=1)
    imported(cli, plain, *MARKERS[:-1]), imported(cli, plain, *MARKERS)
    path = write_xdf(tmp_path / "b.xdf", other.eeg_stream(), other.marker_stream())
    imported(cli, path, *MARKERS, "--subject", "plain")
    assert [run["trials"] for run in cli("people")["people"][0]["runs"]] == [16, 16]
    (person,) = cli("people", "plain", "--remove-run", "plain.xdf")["people"]
    assert [run["from"] for run in person["runs"]] == ["b.xdf"]


def test_a_wrong_rate_is_named(cli, tmp_path):
    write_trials_file(tmp_path / "a.npz", replace(simulated_blocks(JFPM4, 3), sample_rate=200.0))
    assert imported(cli, tmp_path / "a.npz")["labels_fit"] is False and "--rate 250" in cli.warnings
    assert imported(cli, tmp_path / "a.npz", "--rate", 250)["labels_fit"]


def test_two_clocks_are_named(cli, tmp_path):
    path = write_xdf(tmp_path / "a.xdf", RUN.eeg_stream(shift=1.7e9), RUN.marker_stream())
    assert "different clocks" in cli.error("import", path, *MARKERS)


@pytest.mark.parametrize(
    ("streams", "words"),
    [
        ([RUN.eeg_stream(), RUN.marker_stream([["stimulus", t] for t in RUN.texts])], MARKERS),
        ([RUN.eeg_stream(), RUN.marker_stream([[t + 1, 0] for t in RUN.targets], "int32")], CODES),
        ([RUN.eeg_stream(np.vstack([RUN.eeg, RUN.codes]), labels=[*CHANNELS, "TRG"])], CODES),
        ([NOISE.eeg_stream(), RUN.eeg_stream(), RUN.marker_stream()], (*MARKERS, "--stream", 2)),
    ],
)
def test_markers_in_columns_or_a_channel_and_streams_of_one_name(cli, tmp_path, streams, words):
    assert RUN.is_in(
        read_trials(imported(cli, write_xdf(tmp_path / "a.xdf", *streams), *words)["file"])
    )


def test_a_flat_trigger_channel_is_left_out(cli, tmp_path):
    eeg = RUN.eeg_stream(np.vstack([RUN.eeg, 0 * RUN.codes]), labels=[*"abcdef", "TRG"])
    path = write_xdf(tmp_path / "a.xdf", eeg, RUN.marker_stream())
    assert imported(cli, path, *MARKERS)["channels"] == [*"abcdef"]


def test_all_kinds_of_marker_are_listed_with_their_counts(cli, tmp_path):
    markers = RUN.marker_stream([[f"kind {n % 15}"] for n in range(16)])
    said = cli.error("import", write_xdf(tmp_path / "a.xdf", RUN.eeg_stream(), markers))
    assert "2 × kind 0" in said and "1 × kind 14" in said


def like_the_benchmark(path, hz, phases, rate, **more):
    data = noise(2, 40, 64, round(2.8 * rate)).astype("f4")
    data += (
        np.array(
            [
                response(*wave, data.shape[-1], rate, rate // 2)
                for wave in zip(hz, phases, strict=True)
            ]
        )[:, None]
        * np.linspace(0, 2, 64)[:, None] ** 4
        / 8
    )
    savemat(path, {"data": data.transpose(2, 3, 1, 0)} | more)
    return path


def test_benchmark_axes_in_another_order(cli, tmp_path):
    order = JFPM40.frequencies[:, 0].argsort()
    hz, phases = JFPM40.frequencies[order, 0], JFPM40.phases[order, 0] / np.pi
    path = like_the_benchmark(tmp_path / "sorted.mat", hz, phases, 250)
    imported(cli, path)
    assert "in order of frequency" in cli.warnings
    rows = (
        f"[[targets]]\nfrequencies = [{f}]\nphases = [{p}]\n"
        for f, p in zip(hz, phases, strict=True)
    )
    (table := tmp_path / "sorted.toml").write_text("".join(rows))
    row = imported(cli, path, "--paradigm", table)
    assert (row["paradigm"], row["status"], row["labels_fit"]) == ("sorted", "replaced", True)


def test_benchmark_axes_with_their_own_rate_and_frequencies(cli, tmp_path):
    hz = JFPM40.frequencies[:, 0] + 6
    path = like_the_benchmark(tmp_path / "higher.mat", hz, 0 * hz, 500, srate=500.0, freq=hz)
    assert accuracy(cli, path, "--decoder", "fbcca", "--window", 2) > 0.8
    assert "frequencies begin" in cli.error("import", path, "--paradigm", "jfpm40")


def test_the_folder_of_chens_files_is_the_person(cli, tmp_path):
    savemat(tmp_path / "reqCodeword.mat", {"reqCodeword": candidate_words()[:160]})
    paths = [tmp_path / name for name in ("S1/1.mat", "S1/2.mat", "SS1/1.mat")]
    for seed, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        savemat(path, {"EEG_downsample": noise(160, 9, 70, seed=seed)})
    assert [row["subject"] for row in cli("import", *paths)["imported"]] == ["S1", "S1", "SS1"]


def test_an_intact_file_of_another_kind_is_not_called_damaged(cli, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(b"PK")
    assert ".csv" in cli.error("import", tmp_path / "a.xlsx")


def test_evaluate_runs_what_it_can_and_names_the_rest(cli, tmp_path):
    paths = [tmp_path / f"{name}.npz" for name in ("long", "other", "short")]
    for seed, (path, seconds) in enumerate(zip(paths, (2, 2, 1), strict=True)):
        write_trials_file(path, simulated_blocks(JFPM4, 2, seconds=seconds, seed=seed, response=2))
    asked = "--decoder", "fbcca", "etrca", "--window", 0.5, 2, "--train-blocks", 1, "--gap", 1
    rows = cli("evaluate", *paths, *asked, "--jobs", 1, "--plot", tmp_path / "a.png")["results"]
    assert [(row["decoder"], row["people"]) for row in rows] == [("fbcca", 3), ("fbcca", 2)]
    assert f"fbcca at 2.0 with --train-blocks 1, for {paths[2]}" in cli.warnings
    right = [*rows[0]["accuracy_by_person"].values()]
    assert rows[0]["standard_error"] == pytest.approx(np.std(right, ddof=1) / 3**0.5)
    assert rows[0]["gap_seconds"] == 1 and (tmp_path / "a.png").exists()


def test_a_second_head_in_one_file_replaces_nobody_and_a_name_can_be_corrected(cli, plain):
    def status(subject, *channels):
        return imported(cli, plain, *MARKERS, "--subject", subject, "--channels", *channels)[
            "status"
        ]

    found = [status("a", 1, 2), status("b", 3, 4), status("c", 3, 4)]
    assert found == ["added", "added", "replaced"]
    assert [len(person["runs"]) for person in cli("people")["people"]] == [1, 0, 1]


def test_a_trials_file_takes_markers_and_channels_too(cli, tmp_path):
    trials = simulated_blocks(JFPM4, 2)
    write_trials_file(tmp_path / "a.npz", replace(trials, target=3 - trials.target))
    words = "--markers", "3=0", "2=1", "1=2", "0=3", "--channels", "Oz", "O1"
    row = imported(cli, tmp_path / "a.npz", *words)
    assert (row["labels_fit"], row["channels"]) == (True, ["Oz", "O1"])
