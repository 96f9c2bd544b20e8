import io
import os
import pickle
import zipfile

import h5py
import numpy as np
import pytest
import pyxdf
from scipy.io import savemat

from benchmarks.support.recordings import recording
from benchmarks.support.synthetic import simulated_blocks
from calibration import read_trials
from calibration.store import files
from calibration.store.trials_file import FIELDS, write_trials_file
from paradigms import SpellerError, load_paradigm
from paradigms.codebook import candidate_words


def coded(shape, target_axis, channel_axis, block_axis=None):
    """Each value says which target, block and channel it belongs to."""
    index = np.indices(shape)
    return (
        1000.0 * index[target_axis]
        + index[channel_axis]
        + (0 if block_axis is None else 100 * index[block_axis])
    )


OCCIPITAL = [47, 53, 54, 55, 56, 57, 60, 61, 62]


@pytest.mark.parametrize(
    ("variables", "paradigm", "rows", "onset"),
    [
        (lambda: {"data": coded((64, 200, 40, 2), 2, 0, 3)}, "jfpm40", OCCIPITAL, 125),
        (lambda: {"data": coded((64, 200, 40), 2, 0)}, "jfpm40", OCCIPITAL, 125),
        (
            lambda: {"data": {"EEG": coded((64, 200, 2, 40), 3, 0, 2), "suppl_info": "x"}},
            "qwerty40",
            OCCIPITAL,
            125,
        ),
        (lambda: {"eeg": coded((12, 8, 200, 3), 0, 1, 3)}, "jfpm12", range(8), 38),
        (lambda: {"EEG_downsample": coded((160, 9, 200), 0, 1)}, "mfsc160-chen", range(9), 0),
    ],
)
def test_the_public_data_sets_axes(cli, tmp_path, variables, paradigm, rows, onset):
    savemat(tmp_path / "S1.mat", variables())
    savemat(tmp_path / "reqCodeword.mat", {"reqCodeword": candidate_words()[:160]})
    trials = read_trials(cli("import", tmp_path / "S1.mat")["imported"][0]["file"])
    assert (trials.paradigm, trials.onset, trials.eeg.shape[-1]) == (paradigm, onset, 200)
    expected = (1000 * trials.target + 100 * trials.block)[:, np.newaxis] + np.array(rows)
    assert np.array_equal(trials.eeg[..., 7], expected)


def test_a_version_7_3_file(cli, tmp_path):
    with h5py.File(tmp_path / "s.mat", "w", userblock_size=512) as file:
        file["eeg"] = coded((12, 8, 200, 3), 0, 1, 3).T
        file["eeg"].attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "s.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert cli("import", tmp_path / "s.mat")["imported"][0]["trials"] == 36


def test_a_copy_is_not_added_again_and_a_namesake_is_someone_else(cli, tmp_path):
    for folder, seed in (("a", 0), ("b", 0), ("c", 1)):
        write_trials_file(
            tmp_path / folder / "S1.npz", simulated_blocks(load_paradigm("jfpm4"), 1, seed=seed)
        )
    rows = cli("import", *sorted(tmp_path.glob("?/S1.npz")))["imported"]
    assert [(row["subject"], row["status"]) for row in rows] == [
        ("S1", "added"),
        ("S1", "there already"),
        ("S1-2", "added"),
    ]


@pytest.mark.parametrize("name", ["plain", "twin_marker_streams", "eeg_ends_early"])
def test_another_labs_xdf_is_imported(cli, tmp_path, name):
    path, leds = recording(f"data/xdf/cyton_{name}.xdf"), tmp_path / "leds.toml"
    leds.write_text("".join(f"[[targets]]\nfrequencies = [{hz}]\n" for hz in (8.57, 10, 12, 15)))
    assert "STIM_ON" in cli.error("import", path)
    markers = ["STIM_ON_8p57=0", "STIM_ON_10=1", "STIM_ON_12=2", "STIM_ON_15=3"]
    (row,) = cli("import", path, "--paradigm", leds, "--window", 4, "--markers", *markers)[
        "imported"
    ]
    assert row["trials"] == 19 and "1 of 20 trials lack some EEG" in cli.warnings
    streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    eeg = next(s for s in streams if s["info"]["type"] == ["EEG"])
    texts = max((s for s in streams if s is not eeg), key=lambda s: len(s["time_stamps"]))
    onsets = [
        (time, target)
        for time, (text,) in zip(texts["time_stamps"], texts["time_series"], strict=True)
        for target, pair in enumerate(markers)
        if pair[:-2] in text
    ]
    trials = read_trials(row["file"])
    assert trials.target.tolist() == [target for _, target in onsets[:19]]
    expected = eeg["time_series"][np.searchsorted(eeg["time_stamps"], onsets[0][0]), 0]
    assert np.abs(trials.eeg[0, 0, 100:150] - expected).min() < 0.5 * trials.eeg[0, 0].std()


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def sound_arrays():
    trials = simulated_blocks(load_paradigm("jfpm4"), 1, seconds=0.3)
    return {name: getattr(trials, name) for name in FIELDS}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eeg": np.zeros((4, 9))}, "trial, channel, sample"),
        ({"target": [0, 1]}, "one value for each trial"),
        ({"target": [0, 1, 2, 2.5]}, "whole numbers"),
        ({"target": [0, 1, 2, 9]}, "only 4 targets"),
        ({"channels": ["Oz"]}, "one name for each channel"),
        ({"sample_rate": np.nan}, "sample_rate"),
        ({"onset": 10**6}, "onset"),
        ({"paradigm": "../../x.toml"}, "not built in"),
        ({"version": 99}, "Update"),
    ],
)
def test_a_faulty_trials_file_is_refused(cli, tmp_path, change, message):
    np.savez(tmp_path / "a.npz", **sound_arrays() | change)
    assert message in cli.error("import", tmp_path / "a.npz")


def test_a_pickle_is_never_run(cli, tmp_path):
    trap = Trap(tmp_path / "sprung")
    np.savez(tmp_path / "a.npz", **sound_arrays() | {"paradigm": np.array(trap, dtype=object)})
    for name in ("b.npz", "c.mat", "d.zip", "e.xdf"):
        (tmp_path / name).write_bytes(pickle.dumps(trap))
    for path in list(tmp_path.glob("?.*")):
        assert path.name in cli.error("import", path)
    assert not trap.path.exists()


def test_sizes_are_refused_before_they_are_unpacked(tmp_path, monkeypatch):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(tmp_path / "liar.npz", "w") as archive:
        archive.writestr("eeg.npy", header.getvalue())
    with pytest.raises(SpellerError, match="larger than its file"):
        read_trials(tmp_path / "liar.npz")
    np.savez_compressed(tmp_path / "bomb.npz", eeg=np.zeros(10**6))
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(SpellerError, match="the limit"):
        read_trials(tmp_path / "bomb.npz")


def test_an_archive_cannot_write_outside_the_data_folder(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("../../recording.xdf", "../../escaped", str(tmp_path / "text.json")):
            archive.writestr(name, "x")
    assert "not an XDF file" in cli.error("import", tmp_path / "a.zip")
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["a.zip"]
