"""Each column is taken for what it is, each epoch begins at its time 0, and `import` says so."""

import gzip
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import savemat

from app.cli import main
from calibration import read_trials
from paradigms import SpellerError
from tests.support.foreign import CHANNELS, CODES, Experiment, noise
from tests.support.saving import write_eeglab_epochs

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
mne.set_log_level("ERROR")

RUN = Experiment(rounds=2)
SAMPLES = np.arange(len(RUN.times))
COUNTER = SAMPLES % 256
MOTION = np.random.default_rng(0).normal([[0.1], [0.4], [-0.9]], 0.004, (3, len(SAMPLES)))
NAMES = [f"{9 + 2 * target}Hz" for target in RUN.targets]
BY_CODE = {"paradigm": "jfpm4", "markers": {1: 0, 2: 1, 3: 2, 4: 3}}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(*rows, header="", path="a.csv"):
    np.savetxt(path, np.vstack(rows).T, "%.4f", ",", header=header, comments="")
    return path


def plain_table(path="a.csv", times=RUN.times, kept=slice(None)):
    rows = np.vstack([times, RUN.eeg, RUN.codes])[:, kept]
    return table(rows, header=",".join(["time", *CHANNELS, "marker"]), path=path)


def openbci(inputs):
    names = [f"EXG Channel {n}" for n in range(len(inputs))]
    header = ["Sample Index", *names, "Accel X", "Accel Y", "Accel Z", "Timestamp", "Marker"]
    return table(COUNTER, inputs, MOTION, 1.7e9 + RUN.times, RUN.codes, header=",".join(header))


def are_true(trials, kept=slice(None), rows=slice(None), after=0):
    """Whether these are the experiment's labels, and its samples from each onset."""
    span = np.arange(400)
    true = RUN.eeg[rows][:, RUN.onsets[kept, np.newaxis] + after + span].swapaxes(0, 1)
    found = trials.eeg[..., trials.onset + span]
    return (
        (trials.sample_rate, trials.target.tolist()) == (250, RUN.targets[kept].tolist())
        and found.shape == true.shape
        and np.abs(found - true).max() < 0.01
    )


def epochs():
    raw = mne.io.RawArray(1e-6 * RUN.eeg, mne.create_info(CHANNELS, 250, "eeg"))
    raw.set_annotations(mne.Annotations((RUN.onsets + 0.1) / 250, 0, NAMES))
    events, codes = mne.events_from_annotations(raw)
    return mne.Epochs(raw, events, codes, -0.5, 2.5, baseline=None, preload=True)


def test_names_go_to_electrodes_and_every_column_is_printed(cli, capfd):
    path = openbci(np.vstack([RUN.eeg, noise(len(SAMPLES), seed=5), 0 * SAMPLES]))
    assert main(["import", path, *CODES, "--labels", *CHANNELS, "--data", str(cli.data)]) == 0
    printed = [" ".join(line.split()) for line in capfd.readouterr().out.splitlines()]
    trials = read_trials(next(cli.data.rglob("*.npz")))
    assert are_true(trials) and list(trials.channels) == CHANNELS
    assert printed[2:11] == [
        "Trials: 8 of 8 (2 of each target, and 0 idle)",
        "EEG: 250 Hz, in µV",
        "Electrodes: " + ", ".join(f"EXG Channel {n} as {name}" for n, name in enumerate(CHANNELS)),
        "Other electrodes: EXG Channel 6",
        "Switched off: EXG Channel 7",
        "Counter: Sample Index",
        "Time: Timestamp",
        "Sensor: Accel X, Accel Y, Accel Z",
        "Marker: Marker",
    ]


def test_an_input_that_is_off_among_the_named_ones_is_asked_about():
    path = openbci(np.insert(RUN.eeg, 2, 0, axis=0))
    with pytest.raises(
        SpellerError, match=r'(?s)not clear.*"EXG Channel 3=PO4".*"EXG Channel 2=PO4"'
    ):
        read_trials(path, labels=CHANNELS, **BY_CODE)
    trials = read_trials(path, labels=[*CHANNELS[:2], "-", *CHANNELS[2:]], **BY_CODE)
    assert are_true(trials) and list(trials.channels) == CHANNELS


def test_a_list_of_labels_may_still_count_every_channel():
    trials = read_trials(openbci(RUN.eeg), labels=["-", *CHANNELS], **BY_CODE)
    assert are_true(trials) and list(trials.channels) == CHANNELS


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"labels": ["Pz", *CHANNELS]}, r"7 labels were given for 6 electrodes.*Index \(counter\)"),
        ({"labels": ["-", "O1", "Oz"]}, "not clear which channels"),
        ({"labels": ["1=Oz"]}, '"Sample Index" is a counter'),
        ({"channels": [1, 2]}, '"Sample Index" is a counter'),
    ],
)
def test_a_counter_never_becomes_an_electrode(options, words):
    with pytest.raises(SpellerError, match=words):
        read_trials(openbci(RUN.eeg), **BY_CODE, **options)


def test_one_electrode_among_unused_inputs_and_a_slow_accelerometer():
    slow = np.where(SAMPLES % 9, 0, MOTION)
    path = table(COUNTER, RUN.eeg[0], np.zeros((7, len(SAMPLES))), slow, RUN.codes)
    assert are_true(read_trials(path, rate=250, **BY_CODE), rows=slice(1))


def test_one_large_channel_among_small_ones_is_asked_about():
    path = table(RUN.eeg[0], MOTION, RUN.codes)
    with pytest.raises(SpellerError, match=r"ch1 varies over 100 times .* --channels"):
        read_trials(path, rate=250, **BY_CODE)
    assert are_true(read_trials(path, rate=250, channels=[1], **BY_CODE), rows=slice(1))


def test_an_eeglab_epoch_is_labelled_by_its_event_at_time_0(cli):
    events = [[(0.0, name)] for name in NAMES]
    events[0].append((2.3, "button"))
    events[1].insert(0, (-0.4, NAMES[0]))
    events[2] = [(0.0, "practice"), (2.4, NAMES[3])]
    events[3].append((0.0, "photodiode"))
    events[4].append((0.0, NAMES[5]))
    path = write_eeglab_epochs(Path("a.set"), epochs(), events)
    (row,) = cli("import", path, "--paradigm", "jfpm4")["imported"]
    assert are_true(read_trials(row["file"]), kept=[0, 1, 3, 5, 6, 7])
    assert row["left_out"] == [3, 5] and row["unused_markers"]["button"] == 1
    assert "have no marker of a target and are left out: trial 3" in cli.warnings
    assert "have two targets and are left out: trial 5" in cli.warnings


def test_epochs_may_be_labelled_by_a_cue_if_nothing_at_time_0_does():
    path = write_eeglab_epochs(
        Path("a.set"), epochs(), [[(-0.3, name), (0.0, "go")] for name in NAMES]
    )
    with pytest.warns(UserWarning, match="No event at time 0 names a target"):
        assert are_true(read_trials(path, paradigm="jfpm4"))


def test_epochs_that_mne_exported_to_eeglab():
    epochs().export("a.set")
    assert are_true(read_trials("a.set", paradigm="jfpm4"))


def test_a_table_of_epochs_begins_at_time_0():
    epochs().to_data_frame().to_csv("a.csv", index=False)
    assert are_true(read_trials("a.csv", paradigm="jfpm4"))
    assert are_true(read_trials("a.csv", paradigm="jfpm4", after_seconds=0.2), after=50)
    with pytest.raises(SpellerError, match="--onset 125"):
        read_trials("a.csv", paradigm="jfpm4", after_seconds=0.5)
    assert are_true(read_trials("a.csv", paradigm="jfpm4", after_seconds=0.5, onset=125), after=125)


def test_a_long_recording_whose_times_begin_below_0_is_no_epoch():
    path = plain_table(times=SAMPLES / 250 - 10, kept=RUN.onsets[0] <= SAMPLES)
    assert are_true(read_trials(path, **BY_CODE))


def test_a_file_of_one_targets_epochs_begins_each_at_time_0():
    epochs()["11Hz"].to_data_frame().to_csv("a.csv", index=False)
    assert are_true(read_trials("a.csv", paradigm="jfpm4", target=1), kept=RUN.targets == 1)


def test_trials_of_one_channel_have_no_axis_for_it(cli):
    trials = RUN.eeg[0, RUN.onsets + np.arange(600)[:, np.newaxis]]
    savemat("a.mat", {"Data": {"EEG": 1e-6 * trials, "Hz": 9 + 2 * RUN.targets}})
    options = {"axes": "sample,trial", "rate": 250, "events": "Data.Hz"}
    assert are_true(read_trials("a.mat", paradigm="jfpm4", **options), rows=slice(1))
    assert "--events Data.Hz --axes sample,trial --rate HZ" in cli.error("import", "a.mat")


def test_a_table_has_no_axes():
    with pytest.raises(SpellerError, match=r"--axes .* for arrays.*FILE=TARGET"):
        read_trials(table(RUN.eeg[:4]), paradigm="jfpm4", rate=250, axes="sample,target")


def test_a_table_under_a_makers_own_suffix():
    rows = np.vstack([1000 * RUN.eeg, RUN.codes, 1.6e12 + 4 * SAMPLES])
    np.savetxt("a.easy", rows.T.round(), "%d", "\t")
    assert are_true(read_trials("a.easy", **BY_CODE))


def test_a_packed_table_is_unpacked_and_another_packed_file_is_named():
    assert are_true(read_trials(plain_table("a.csv.gz"), **BY_CODE))
    Path("b.csv.gz").write_bytes(Path("a.csv.gz").read_bytes()[:-500])
    Path("a.edf.gz").write_bytes(gzip.compress(b"0"))
    for path, words in (("b.csv.gz", "cannot be unpacked"), ("a.edf.gz", "Unpack it")):
        with pytest.raises(SpellerError, match=words):
            read_trials(path, **BY_CODE)


def test_a_note_with_a_comma_is_no_number():
    header, first, *rest = Path(plain_table()).read_text().splitlines()
    lines = [f"{header},note", f'{first},"1,2"', *(f"{line}," for line in rest)]
    Path("a.csv").write_text("\n".join(lines))
    assert are_true(read_trials("a.csv", **BY_CODE))


@pytest.mark.parametrize("phase", [0, 0.37, 0.9])
def test_times_in_whole_seconds_with_a_second_lost(phase):
    lost = (RUN.onsets[3] + 100 <= SAMPLES) & (RUN.onsets[3] + 350 > SAMPLES)
    path = plain_table(times=np.floor(1.7e9 + phase + SAMPLES / 250), kept=~lost)
    trials = read_trials(path, window_seconds=1.5, **BY_CODE)
    assert are_true(trials, kept=np.arange(8) != 3)


def test_a_locked_file_does_not_end_the_batch(cli, monkeypatch):
    files = [plain_table("locked.csv"), plain_table("free.csv")]
    opened = Path.open

    def open_unless_locked(path, *arguments, **options):
        if path.name == "locked.csv":
            raise PermissionError(13, "Permission denied", str(path))
        return opened(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_unless_locked)
    said = cli.error("import", *files, *CODES)
    assert "Cannot read locked.csv: Permission denied" in said and "other 1 were imported" in said
    assert are_true(read_trials(next(cli.data.rglob("*.npz"))))


def test_an_input_that_is_off_is_not_stored_without_a_word(cli):
    inputs = RUN.eeg.copy()
    inputs[2] = -187500.02
    markers = "--markers", "1=0", "2=1", "3=2", "4=3"
    cli("import", openbci(inputs), "--paradigm", "jfpm4", *markers, "--labels", *CHANNELS)
    assert f"never changing: {CHANNELS[2]}." in cli.warnings


def test_frequencies_alone_are_said_to_serve_no_built_in_paradigm(capfd):
    words = ["import", plain_table(), "--data", "data", "--markers", "1=0", "2=1", "3=2", "4=3"]
    assert main([*words, "--frequencies", "9", "11", "13", "15"]) == 0
    assert "import again with --paradigm" in capfd.readouterr().out
    assert main([*words, "--paradigm", "jfpm4"]) == 0
    assert "import again" not in capfd.readouterr().out
