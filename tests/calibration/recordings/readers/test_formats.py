"""Trials written in each format come back to the sample, and in microvolts."""

import tempfile
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from benchmarks.support.recordings import recording
from benchmarks.support.streams import Stream
from calibration import read_trials
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import read_file
from decoders import make_decoder
from paradigms import SpellerError, load_paradigm
from tests.support.foreign import CHANNELS, CODES, MARKERS, Experiment, write_xdf

PARADIGM = load_paradigm("jfpm4")
BY_TEXT, BY_CODE = ({"markers": words[3:]} for words in (MARKERS, CODES))
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
mne.set_log_level("ERROR")


def raw_of(run):
    raw = mne.io.RawArray(run.eeg * 1e-6, mne.create_info(CHANNELS, run.rate, "eeg"), first_samp=0)
    return raw.set_annotations(mne.Annotations((run.onsets + 0.1) / run.rate, 0, run.texts))


def epochs_of(run):
    events = np.column_stack([run.onsets, 0 * run.onsets, run.targets + 1])
    names = {f"T{target}": target + 1 for target in range(4)}
    return mne.Epochs(
        raw_of(run).set_annotations(None), events, names, -0.2, 2.2, baseline=None, preload=True
    )


def exported(suffix, of=raw_of):
    def write(run, folder):
        of(run).export(path := folder / f"a.{suffix}")
        return path, BY_TEXT

    return write


def fif(run, folder):
    raw_of(run).crop(tmin=0.1).save(path := folder / "a_raw.fif.gz")
    return path, BY_TEXT


def cropped_fif_with_mnes_events(run, folder):
    raw_of(run).set_annotations(None).crop(tmin=0.3).save(path := folder / "a_raw.fif")
    events = np.column_stack([run.onsets, 0 * run.onsets, run.targets + 1])
    mne.write_events(events_path := folder / "a-eve.txt", events)
    return path, BY_CODE | {"events": str(events_path)}


def fif_epochs(run, folder):
    epochs_of(run).save(path := folder / "a-epo.fif")
    return path, BY_TEXT


def bdf_with_status(run, folder):
    signals = [
        edfio.BdfSignal(values, run.rate, label=name, physical_dimension="uV")
        for name, values in zip(CHANNELS, run.eeg, strict=True)
    ]
    whole = (-(2**23), 2**23 - 1)
    # The amplifier's own state lies above the codes. MNE leaves one bit of it in.
    status = run.codes + 2**20 + 2**16
    signals.append(edfio.BdfSignal(status, run.rate, label="Status", physical_range=whole))
    edfio.Bdf(signals).write(path := folder / "a.bdf")
    return path, BY_CODE


def xdf(run, folder):
    return write_xdf(folder / "a.xdf", run.eeg_stream(), run.marker_stream()), BY_TEXT


def csv_with_events_beside(run, folder):
    np.savetxt(
        path := folder / "a_eeg.csv",
        run.eeg.T / 1000,
        "%.7f",
        ",",
        header=",".join(f"{name} (mV)" for name in CHANNELS),
    )
    rows = "".join(
        f"{n / run.rate}\t2\t{text}\n" for n, text in zip(run.onsets, run.texts, strict=True)
    )
    (folder / "a_events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    return path, BY_TEXT | {"rate": run.rate}


def xdf_with_early_markers(run, folder):
    markers = run.marker_stream(onsets=run.onsets - run.rate // 2)
    path = write_xdf(folder / "a.xdf", run.eeg_stream(), markers)
    return path, BY_TEXT | {"after_seconds": 0.5}


def epochs_with_early_markers(run, folder):
    epochs_of(run).shift_time(0.5).save(path := folder / "a-epo.fif")
    return path, BY_TEXT | {"after_seconds": 0.5}


def events_in_milliseconds(run, folder):
    path, options = csv_with_events_beside(run, folder)
    rows = (f"{1000 * n / run.rate}\t{text}" for n, text in zip(run.onsets, run.texts, strict=True))
    (folder / "a_events.tsv").write_text("\n".join(["time (ms)\ttrial_type", *rows]))
    return path, options


def brainflow(run, folder):
    table = np.zeros((24, len(run.times)))
    table[0], table[1:7], table[12] = np.arange(len(run.times)) % 256, run.eeg, 192
    table[22], table[23] = run.times + 1.7e9, run.codes
    np.savetxt(path := folder / "a.csv", table.T, "%.6f", "\t")
    return path, BY_CODE


def openbci_gui(run, folder):
    head = f"%OpenBCI Raw EXG Data\n%Number of channels = 6\n%Sample Rate = {run.rate} Hz\n"
    names = [f"EXG Channel {n}" for n in range(6)]
    head += ", ".join(
        ["Sample Index", *names, "Other", "Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    )
    bursts = 1.7e9 + np.ceil(run.times * 20) / 20
    rows = np.vstack([np.arange(len(bursts)) % 256, run.eeg, 0 * bursts + 192, bursts, run.codes]).T
    lines = [", ".join(map(str, row)) + f", 2031-05-06 07:08:{row[-2] % 60:06.3f}" for row in rows]
    (path := folder / "a.txt").write_text("\n".join([head, *lines]))
    return path, BY_CODE


def npy_continuous(run, folder):
    np.save(path := folder / "a.npy", run.eeg.T)
    np.savetxt(
        events := folder / "a.eve",
        np.column_stack([run.onsets, 0 * run.onsets, run.targets + 1]),
        "%d",
    )
    return path, BY_CODE | {"axes": ("sample", "channel"), "rate": run.rate, "events": str(events)}


def mat_trials(run, folder):
    trials = run.eeg[:, run.onsets[:, None] + np.arange(-30, 450)]
    savemat(path := folder / "a.mat", {"run": {"x": trials, "y": run.targets + 1, "fs": run.rate}})
    return path, BY_CODE | {"axes": ("channel", "trial", "sample"), "onset": 30, "events": "run.y"}


WRITERS = {
    **{suffix: exported(suffix) for suffix in ("edf", "bdf", "vhdr", "set")},
    "set epochs": exported("set", epochs_of),
    **{
        write.__name__: write
        for write in (
            *(fif, fif_epochs, bdf_with_status, xdf, csv_with_events_beside),
            *(brainflow, openbci_gui, npy_continuous, mat_trials, cropped_fif_with_mnes_events),
            *(xdf_with_early_markers, epochs_with_early_markers, events_in_milliseconds),
        )
    },
}


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=4)
@given(rate=st.sampled_from([200, 250, 256, 512]), seed=st.integers(0, 1000))
def test_trials_come_back(kind, rate, seed):
    run = Experiment(rate, rounds=2, seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        path, options = WRITERS[kind](run, Path(folder))
        assert run.is_in(read_file(path, ImportOptions(PARADIGM, **options)).trials)


@pytest.mark.parametrize("kind", ["bids", "fif", "edf", "mat", "npz", "zip"])
def test_our_exports_are_evaluated_with_no_markers(cli, tmp_path, kind):
    session = Stream(PARADIGM, [2, 0, 3, 1]).record(tmp_path / "run" / "recording.xdf")
    cli("export", session, "--to", kind, "--out", out := tmp_path / f"out.{kind}")
    path = next(out.rglob("*.vhdr")) if kind == "bids" else out
    found, own = read_file(path, ImportOptions(PARADIGM)).trials, read_trials(session)
    assert found.eeg[found.target.argsort()] == pytest.approx(
        own.eeg[own.target.argsort()], abs=0.01
    )
    words = "--paradigm", "jfpm4", "--decoder", "fbcca", "--window", 2, "--jobs", 1
    assert cli("evaluate", path, *words)["results"][0]["accuracy"] == 1


def test_a_trial_that_is_marked_bad_is_left_out_and_counted(tmp_path):
    run = Experiment(rounds=2)
    raw = raw_of(run)
    raw.annotations.append(run.onsets[2] / run.rate + 1, 0.2, "BAD_blink")
    raw.save(path := tmp_path / "a_raw.fif")
    found = read_file(path, ImportOptions(PARADIGM, **BY_TEXT))
    assert found.trials.target.tolist() == np.delete(run.targets, 2).tolist()
    assert "1 of 8 trials" in found.remarks[0]


def test_an_array_with_a_target_axis(tmp_path):
    array = np.random.default_rng(0).normal(0, 10, (3, 300, 4, 2))
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(SpellerError, match=r"\(3, 300, 4, 2\).*--axes"):
        read_file(tmp_path / "a.npy", ImportOptions(PARADIGM))
    axes, labels = ("channel", "sample", "target", "block"), ("O1", "Oz", "O2")
    trials = read_file(
        tmp_path / "a.npy", ImportOptions(PARADIGM, axes=axes, rate=250, labels=labels)
    ).trials
    assert (trials.channels, trials.target[6], trials.block[6]) == (labels, 2, 1)
    assert np.array_equal(trials.eeg[6], array[..., 2, 1])


def right(eeg, targets, paradigm, rate, onset=0):
    return np.mean(make_decoder("fbcca", paradigm, rate, onset=onset).predict(eeg) == targets)


def test_a_muse_file_decodes_as_when_mne_cuts_it(cli):
    path, table = recording("data/raw/muse.csv"), recording("paradigms/muse2.toml")
    (row,) = cli("import", path, "--paradigm", table, "--markers", "1=0", "2=1")["imported"]
    assert "Right AUX" in row["channels"] and row["labels_fit"]
    values = np.loadtxt(path, delimiter=",", skiprows=1).T[1:]
    raw = mne.io.RawArray(values, mne.create_info(6, 256, ["eeg"] * 5 + ["stim"]))
    theirs = mne.Epochs(raw, mne.find_events(raw, "5"), None, -0.5, 2.14, None, "eeg", preload=True)
    ours, paradigm = read_trials(row["file"]), load_paradigm(table)
    expected = right(theirs.get_data(), theirs.events[:, 2] - 1, paradigm, 256, 128)
    assert right(ours.eeg, ours.target, paradigm, 256, 128) >= expected - 0.05 > 0.7


def test_a_gdf_file_decodes_as_when_mne_cuts_it(cli):
    path, table = recording("data/raw/leds.gdf"), recording("paradigms/led3.toml")
    codes = {"33025": 0, "33027": 1, "33026": 2}
    words = "--markers", "33024=idle", *(f"{code}={target}" for code, target in codes.items())
    (row,) = cli("import", path, "--paradigm", table, *words, "--after", 1.5, "--window", 3)[
        "imported"
    ]
    raw = mne.io.read_raw(path)
    events = mne.events_from_annotations(raw, {code: n + 1 for code, n in codes.items()})[0]
    theirs = mne.Epochs(raw, events, None, 1, 4.64, None, preload=True)
    ours, paradigm = read_trials(row["file"]), load_paradigm(table)
    ours = ours.select(ours.target >= 0)
    expected = right(theirs.get_data(), events[:, 2] - 1, paradigm, 256, 128)
    assert right(ours.eeg, ours.target, paradigm, 256, 128) >= expected - 0.05 > 0.6
