"""Every command in docs/import.md, on simulated files in each program's layout."""

import re
import shlex
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import savemat

from benchmarks.support.synthetic import simulated_blocks
from calibration.store.trials_file import write_trials_file
from paradigms import load_paradigm
from tests.support.foreign import CHANNELS, Experiment, noise, response, write_xdf
from tests.support.saving import write_edf

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::RuntimeWarning")]
mne.set_log_level("ERROR")

PAGE = (Path(__file__).parents[3] / "docs" / "import.md").read_text("utf-8")
BLOCKS = re.findall(r"(?s)```sh\n(.*?)```", PAGE)
COMMANDS = [shlex.split(line) for each in BLOCKS for line in each.replace("\\\n", "").splitlines()]
RUN = Experiment(size=3)
SECONDS, WORDS = RUN.onsets / 250, np.take(["left", "right", "up", "down"], RUN.targets)


def table(path, names, *columns, head="", joint=","):
    np.savetxt(
        path, np.vstack(columns).T, "%.4f", joint, header=head + joint.join(names), comments=""
    )


def export(path, texts):
    raw = mne.io.RawArray(1e-6 * RUN.eeg, mne.create_info(CHANNELS, 250, "eeg"))
    raw.set_annotations(mne.Annotations(SECONDS, 0, texts)).export(path)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("files"), len(RUN.times)
    codes = RUN.marker_stream([[str(target + 1)] for target in RUN.targets])
    write_xdf(folder / "run.xdf", RUN.eeg_stream(), codes)
    table(
        folder / "OpenBCI-RAW.txt",
        ["Sample Index", *(f"EXG Channel {n}" for n in range(6)), "Timestamp", "Marker Channel"],
        *(np.arange(count) % 256, RUN.eeg, 1.7e9 + np.ceil(RUN.times * 20) / 20, RUN.codes),
        head="%OpenBCI Raw EXG Data\n%Number of channels = 6\n%Sample Rate = 250 Hz\n",
        joint=", ",
    )
    names = ["timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX", "Marker0"]
    table(folder / "muse.csv", names, RUN.times, noise(4, count, seed=1), RUN.eeg[4], RUN.codes)
    export(folder / "run.vhdr", [f"Stimulus/S  {target + 1}" for target in RUN.targets])
    export(folder / "run.set", WORDS)
    (bids := folder / "study" / "sub-01" / "eeg").mkdir(parents=True)
    signals = dict(zip(CHANNELS, RUN.eeg, strict=True))
    write_edf(bids / "sub-01_task-ssvep_eeg.edf", signals, range(count // 250))
    rows = "".join(f"{at}\t2.4\t{word}\n" for at, word in zip(SECONDS, WORDS, strict=True))
    (bids / "sub-01_task-ssvep_events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    events = {"EVENTPOS": RUN.onsets + 1, "EVENTTYP": RUN.targets + 1}
    savemat(folder / "run.mat", {"signal": RUN.eeg.T, "fs": 250} | events)
    by_target = RUN.onsets[RUN.targets.argsort(kind="stable")].reshape(4, 1, -1)
    trials = RUN.eeg[:, by_target + np.arange(-125, 550)[:, np.newaxis]]
    np.save(folder / "trials.npy", trials.swapaxes(0, 1))
    held = np.convolve((7 + 2 * RUN.codes) * (RUN.codes > 0), np.ones(600))[:count]
    table(folder / "classes.csv", ["time", *CHANNELS, "freq"], RUN.times, RUN.eeg, held)
    for hz in (9, 11, 13, 15):
        eeg = noise(6, 2200, seed=hz) + 2 * response(hz, 0, 2200, 250)
        table(folder / f"{hz}.csv", ["time", *CHANNELS], RUN.times[:2200], eeg)
    write_trials_file(folder / "p1.npz", simulated_blocks(load_paradigm("jfpm4"), 4))
    return folder


def test_the_page_has_a_command_for_each_program():
    programs = "OpenBCI", "Muse", "LabRecorder", "BrainVision", "EEGLAB", "BIDS", "MATLAB"
    assert all(re.search(rf"\*\*{name}[^`]*?\*\*.*\n\n```sh", PAGE) for name in programs)


@pytest.mark.parametrize("words", COMMANDS, ids=[words[2] for words in COMMANDS])
def test_it_works_with_either_command(cli, files, monkeypatch, words):
    monkeypatch.chdir(files)
    program, _, *options = words
    (row,) = cli("import", *options)["imported"]
    assert (program, row["trials"], row["labels_fit"]) == ("ssvep-speller", 16, True)
    assert cli("evaluate", *options, "--jobs", 1)["results"][0]["accuracy"] > 0.8
