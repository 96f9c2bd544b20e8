"""Each way in which labs' files were misread or refused."""

import json
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import savemat

from benchmarks.support.recordings import recording
from calibration import read_trials
from calibration.recordings.readers import tables
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import read_continuous, read_file
from paradigms import SpellerError, load_paradigm
from tests.support.foreign import CHANNELS, CODES, Experiment, noise, response, write_xdf
from tests.support.saving import write_edf

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
mne.set_log_level("ERROR")

RUN, JFPM4 = Experiment(rounds=3), load_paradigm("jfpm4")
SAMPLES, ONSETS, NUMBERS = np.arange(RUN.eeg.shape[1]), RUN.onsets, RUN.targets + 1
SECONDS, EEG, PULSE = (
    SAMPLES / 250,
    dict(zip(CHANNELS, RUN.eeg, strict=True)),
    RUN.codes.astype(int),
)
HELD = np.convolve(PULSE, np.ones(600, int))[: len(PULSE)]
# Within the seventh trial, and on a whole second.
LATE = SAMPLES >= 20 * 250
WORDS = "left", "right", "up", "down"
BY_WORD = tuple(f"{word}={target}" for target, word in enumerate(WORDS))


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, **options):
    return read_file(Path(path), ImportOptions(JFPM4, **{"markers": CODES[3:]} | options))


def is_all_but(found, *lost, microvolts=0.01):
    """Whether these are the trials to the sample, less those numbered, from 1, which it names."""
    kept, span = np.delete(np.arange(12), np.array(lost, int) - 1), np.arange(530)
    trials, true = found.trials, RUN.eeg[:, ONSETS[kept, None] + span].swapaxes(0, 1)
    return (
        (trials.sample_rate, [*trials.target], found.left_out) == (250, [*RUN.targets[kept]], lost)
        and np.quantile(np.abs(trials.eeg[..., trials.onset + span] - true), 0.8) < microvolts
        and all(f"trial {number} at" in " ".join(found.remarks) for number in lost)
    )


def table(columns, rows=slice(None), path="a.csv", header=True, head=""):
    cells = [
        [f"{c:.4f}" if isinstance(c, float) else str(c) for c in cs] for cs in columns.values()
    ]
    lines = np.array([",".join(row) for row in zip(*cells, strict=True)])[rows]
    Path(path).write_text(head + "\n".join([*[",".join(columns)] * header, *lines]) + "\n")
    return path


def texts(names):
    column = np.full(len(SAMPLES), "", object)
    column[ONSETS] = names
    return column


def xdf(stamps, marker_stamps=None, rate=250, names=NUMBERS):
    times = stamps[ONSETS] if marker_stamps is None else marker_stamps
    markers = "markers", "Markers", 0, "string", times, [[str(name)] for name in names], []
    return write_xdf(
        Path("a.xdf"), ("amp", "EEG", rate, "float32", stamps, RUN.eeg.T, CHANNELS), markers
    )


def raw(names=None, trigger=None):
    values, kinds = 1e-6 * RUN.eeg, dict.fromkeys(CHANNELS, "eeg")
    if trigger is not None:
        values, kinds = np.vstack([values, trigger]), kinds | {"STI": "stim"}
    made = mne.io.RawArray(values, mne.create_info([*kinds], 250, [*kinds.values()]))
    return (
        made if names is None else made.set_annotations(mne.Annotations(SECONDS[ONSETS], 0, names))
    )


def suggested(said):
    (line,) = [line for line in said.splitlines() if line.startswith("  ssvep-speller ")]
    return shlex.split(line)[1:]


def test_a_pause_in_an_edf_costs_only_the_trial_across_it(tmp_path):
    starts, when = np.arange(38), SECONDS + 7 * LATE
    notes = [*zip(when[ONSETS], NUMBERS, strict=True)]
    assert is_all_but(
        read(write_edf(tmp_path / "a.edf", EEG, starts + 7 * (starts >= 20), notes)), 7
    )


def test_an_edf_is_read_as_mne_reads_it():
    path = recording("data/rest/p01.edf")
    ours, theirs = read_continuous(path), mne.io.read_raw(path)
    assert ours.eeg[0] == pytest.approx(theirs.get_data(units="uV"), abs=1e-3)


def test_an_edf_in_latin_1_that_was_never_closed(tmp_path):
    notes = [(0.5, "Augen geöffnet"), *zip(SECONDS[ONSETS], NUMBERS, strict=True)]
    path = write_edf(tmp_path / "a.edf", EEG, np.arange(38), notes, "latin-1")
    path.write_bytes(path.read_bytes()[:-100])
    assert is_all_but(found := read(path)) and "not closed" in found.remarks[0]


@pytest.mark.parametrize("marker", [HELD[::5], np.repeat(PULSE, 2) * np.tile([0, 1], len(PULSE))])
def test_a_marker_channel_at_another_rate(tmp_path, marker):
    trials = read(write_edf(tmp_path / "a.edf", EEG | {"Marker": marker}, np.arange(38))).trials
    onsets = -(-ONSETS // 5) * 5 if len(marker) < len(PULSE) else ONSETS
    assert [*trials.target] == [*RUN.targets]
    assert trials.eeg[..., trials.onset] == pytest.approx(RUN.eeg[:, onsets].T, abs=0.01)


@pytest.mark.parametrize("back", [31.5, 1000, 0.3])
def test_a_clock_that_is_set_back_costs_only_the_trial_across_it(back):
    assert is_all_but(read(xdf(1000 + SECONDS - back * LATE)), 7)


def test_markers_that_miss_the_reset_of_the_eegs_clock_make_no_wrong_trial():
    found = read(xdf(1000 + SECONDS - 12.5 * LATE, 1000 + SECONDS[ONSETS]))
    assert [*found.trials.target] == [*RUN.targets[:3]] and len(found.left_out) == 9


def test_rate_overrules_the_times_of_an_xdf(cli):
    path = xdf(1000 + SAMPLES / 200, rate=200)
    assert cli("import", path, *CODES)["imported"][0]["labels_fit"] is False
    assert "--rate 250" in cli.warnings and is_all_but(read(path, rate=250))
    words = "--decoder", "fbcca", "--jobs", 1
    cli("evaluate", path, *CODES, *words)
    assert "--rate 250" in cli.warnings
    assert cli("evaluate", path, *CODES, *words, "--rate", 250)["results"][0]["accuracy"] > 0.8


@pytest.mark.parametrize("lost", [np.random.default_rng(0).random(9500) < 0.12, SAMPLES % 8 == 2])
def test_lost_rows_are_filled_in_and_counted(lost):
    kept = ~lost | (PULSE > 0)
    found = read(table({"timestamp": SECONDS, **EEG, "marker": PULSE}, kept))
    assert is_all_but(found) and f"{np.sum(~kept)} of 9500 samples" in found.remarks[0]


def dates(form, start=datetime(2031, 5, 6, 23, 59, 50)):
    return [(start + timedelta(seconds=each)).strftime(form) for each in SECONDS]


@pytest.mark.parametrize(
    "times",
    [
        1700000000000 + 4 * (SAMPLES // 12 * 12),
        1700000000 + SAMPLES // 250,
        1700000000000000000 + 4000000 * SAMPLES,
        [f"{45000 + each / 86400:.11f}" for each in SECONDS],
        ["" if sample % 10 else f"{sample / 250}" for sample in SAMPLES],
        dates("%Y-%m-%dT%H:%M:%S.%f+02:00"),
        dates("%d.%m.%Y %H:%M:%S.%f"),
        dates("%m/%d/%Y %I:%M:%S.%f %p"),
        dates("%H:%M:%S:%f"),
        np.where(SAMPLES % 400 == 0, 0, 1.7e9 + SECONDS),
        dates("%d %b %Y %H:%M:%S.%f"),
    ],
    ids=range(11),
)
def test_times_in_any_unit_and_in_bursts(times):
    assert is_all_but(read(table({"timestamp": times, **EEG, "marker": PULSE})))


def test_times_that_may_be_a_count_ask_for_the_rate():
    path = table({"time": SAMPLES, **EEG, "marker": PULSE}, (SAMPLES < 5000) | (SAMPLES > 5100))
    with pytest.raises(SpellerError, match="--rate"):
        read(path)
    assert is_all_but(read(path, rate=250), 7)


def test_whole_milliseconds_at_750_hz_are_not_taken_for_lost_samples():
    path = table({"time (ms)": (SAMPLES / 0.75).round(), **EEG, "marker": PULSE})
    assert read(path, window_seconds=0.5).trials.sample_rate == 750


@pytest.mark.parametrize("restarts", [False, True])
def test_a_table_of_the_trials_alone_with_the_same_label_twice_running(restarts):
    times = SECONDS - restarts * SECONDS[ONSETS[np.cumsum(PULSE > 0) - 1]]
    path = table({"time": times, **EEG, "class": HELD}, HELD > 0)
    assert (np.diff(RUN.targets) == 0).any() and is_all_but(read(path, label_column="class"))


def test_mind_monitors_rows_of_markers_and_its_band_powers():
    bands = {f"Alpha_{name}": SAMPLES // 25 * 0.01 for name in CHANNELS}
    columns = {"TimeStamp": dates("%Y-%m-%d %H:%M:%S.%f"), **bands}
    path = table(columns | {f"RAW_{name}": values for name, values in EEG.items()})
    header, *lines = Path(path).read_text().splitlines()
    for row, text in reversed([(0, "connected"), *zip(ONSETS, NUMBERS, strict=True)]):
        lines.insert(row, lines[row].split(",")[0] + "," * 13 + f"/Marker/{text}")
    Path(path).write_text("\n".join([f"{header},Elements", *lines]))
    assert is_all_but(found := read(path)) and [*found.trials.channels] == CHANNELS


@pytest.mark.parametrize("first", [1, 101])
def test_a_ganglions_index_shows_only_true_losses(first):
    index = np.resize([0, *np.repeat(first + np.arange(100), 2)], len(SAMPLES))
    columns, head = {"Sample Index": index, **EEG, "Marker": PULSE}, "%Sample Rate = 250 Hz\n"
    assert is_all_but(read(table(columns, head=head)))
    assert is_all_but(read(table(columns, (SAMPLES < 5000) | (SAMPLES > 5039), head=head)), 7)


def test_markers_in_another_spelling_are_named():
    names = [WORDS[target] for target in RUN.targets]
    names[0], names[1], names[2] = names[0].upper(), f"{names[1]}.", names[2] + names[2][-1]
    path = table({"time": SECONDS, **EEG, "marker": texts(names)})
    found = read(path, markers=BY_WORD)
    assert len(found.trials) == 9 and all(f"1 × {name!r}" in found.remarks[0] for name in names[:3])


@pytest.mark.parametrize("joined", ["{};blink", "blink|{}", "blink:{}", "{} blink"])
def test_two_markers_in_one_text(joined):
    column = texts([joined.format(n) if trial < 2 else n for trial, n in enumerate(NUMBERS)])
    column[10] = "blink"
    assert is_all_but(read(table({"time": SECONDS, **EEG, "marker": column})))


def test_two_targets_in_one_text_are_left_out():
    column = texts(["1:2", *NUMBERS[1:]])
    assert is_all_but(read(table({"time": SECONDS, **EEG, "marker": column})), 1)


def test_small_numbers_in_other_columns_are_not_taken_for_markers():
    others = {"event_number": SAMPLES // 700, "button": (SAMPLES % 900 == 5) * 1}
    path = table({"time": SECONDS, **EEG, **others, "marker": PULSE})
    assert is_all_but(found := read(path)) and "event_number:2" in found.remarks[0]
    path = table({"time": SECONDS, **EEG, "trial": SAMPLES // 700, "marker": PULSE % 4})
    with pytest.raises(SpellerError, match="No marker holds '4'"):
        read(path)


@pytest.mark.parametrize(
    ("names", "markers"),
    [
        ([json.dumps({"trial": n, "target": int(t)}) for n, t in enumerate(NUMBERS)], CODES[3:]),
        ([f"{number}.0" for number in NUMBERS], CODES[3:]),
        ([f"stim/{WORDS[target]}/group" for target in RUN.targets], BY_WORD),
    ],
)
def test_a_text_is_found_in_the_right_part_of_a_marker(names, markers):
    assert is_all_but(read(xdf(SECONDS, names=names), markers=markers))


@pytest.mark.parametrize("pair", [("Stimulus/S  {}", "Response/R  {}"), ("{}_start", "{}_end")])
def test_a_response_or_an_end_is_no_onset(pair):
    names = [form.format(number) for number in NUMBERS for form in pair]
    assert is_all_but(
        read(xdf(SECONDS, np.add.outer(SECONDS[ONSETS], [0, 2.4]).ravel(), names=names))
    )


def test_a_trigger_whose_bits_change_a_sample_apart():
    ragged = HELD.copy()
    ragged[ONSETS[NUMBERS == 3]], ragged[ONSETS[NUMBERS == 3] + 600] = 1, 2
    raw(trigger=ragged).save("a_raw.fif")
    assert is_all_but(read("a_raw.fif"))


def test_an_electrode_at_its_limit_is_not_offered_as_markers():
    railed = {"EXG Channel 6": -187500 * (SAMPLES % 1000 < 100), "Cz": 1 * (SAMPLES % 900 < 99)}
    with pytest.raises(SpellerError, match="has no markers"):
        read(table({"time": SECONDS, **EEG, **railed, "": 187500 * (SAMPLES > 7000)}))


def test_brainvision_files_that_were_renamed_and_are_in_latin_1(tmp_path):
    made = raw([f"Stimulus/S  {number}" for number in NUMBERS])
    made.annotations.append(0.5, 0, "Augen geöffnet")
    made.export("old.vhdr")
    for suffix in ("vhdr", "vmrk"):
        text = (tmp_path / f"old.{suffix}").read_text("utf-8")
        (tmp_path / f"new.{suffix}").write_text(text, "latin-1")
        (tmp_path / f"old.{suffix}").unlink()
    (tmp_path / "old.eeg").replace("new.eeg")
    assert is_all_but(read("new.vhdr"))


def test_eeglabs_boundary_as_a_number():
    made = raw([*map(str, NUMBERS)])
    made.annotations.append(20, 0, "-99")
    made.export("a.set")
    assert is_all_but(read("a.set"), 7)


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ({"latency": SECONDS[ONSETS], "type": NUMBERS}, True),
        ({"latency": ONSETS + 1, "type": NUMBERS}, True),
        ({"sample": ONSETS, "time": SECONDS[ONSETS], "before": 0 * ONSETS, "code": NUMBERS}, False),
        ({"sample": ONSETS, "code": NUMBERS}, False),
        ({"onset": SECONDS[ONSETS], "run": NUMBERS[::-1], "value": NUMBERS}, True),
    ],
)
def test_tables_of_events(columns, header):
    raw().save("a_raw.fif")
    assert is_all_but(read("a_raw.fif", events=table(columns, header=header)))


def test_mnes_own_file_of_events():
    raw().save("a_raw.fif")
    mne.write_events("b-eve.fif", np.column_stack([ONSETS, 0 * ONSETS, NUMBERS]))
    assert is_all_but(read("a_raw.fif", events="b-eve.fif"))


@pytest.mark.parametrize(
    "times", [dates("%H:%M:%S.%f", datetime(2031, 5, 6, 9)), 1700000000000 + 4 * SAMPLES]
)
def test_events_on_the_recordings_own_clock(times):
    events = table({"timestamp": np.array(times)[ONSETS], "label": NUMBERS}, path="b.csv")
    assert is_all_but(read(table({"timestamp": times, **EEG}), events=events))


def test_faulty_onsets_in_a_table_of_events_are_named():
    raw().save("a_raw.fif")

    def with_first(onset):
        columns = {
            "onset": [onset, *SECONDS[ONSETS[1:]]],
            "trial_type": np.take(WORDS, RUN.targets),
        }
        return read("a_raw.fif", events=table(columns), markers=BY_WORD)

    with pytest.raises(SpellerError, match='Line 2 has "oops" in the column "onset"'):
        with_first("oops")
    assert "1 of 12 trials have no certain onset" in with_first("n/a").remarks[1]
    with pytest.raises(SpellerError, match='"onset" runs from'):
        read("a_raw.fif", events=table({"onset": ONSETS, "value": NUMBERS}))


def test_what_bids_calls_bad_is_left_out(tmp_path):
    raw().export("sub-01_task-a_eeg.vhdr")
    rows = [f"{at}\tn/a\t{number}" for at, number in zip(SECONDS[ONSETS], NUMBERS, strict=True)]
    (tmp_path / "sub-01_task-a_events.tsv").write_text(
        "\n".join(["onset\tduration\ttrial_type", "0.5\t5\tBAD_motion", *rows])
    )
    assert is_all_but(read("sub-01_task-a_eeg.vhdr"), 1, 2)
    (tmp_path / "sub-01_task-a_channels.tsv").write_text(
        "name\ttype\tstatus\nOz\tEEG\tbad\nO1\tEOG\tgood\nO2\tEEG\tn/a\n"
    )
    assert read("sub-01_task-a_eeg.vhdr").trials.channels == ("PO3", "POz", "PO4", "O2")


@pytest.mark.parametrize(("column", "header"), [("freq", True), ("8", True), ("8", False)])
def test_a_column_of_classes_by_name_or_number(column, header):
    path = table({"time": SECONDS, **EEG, "freq": (7 + 2 * HELD) * (HELD > 0)}, header=header)
    for markers in (("9=0", "11=1", "13=2", "15=3"), ()):
        assert is_all_but(read(path, label_column=column, markers=markers))


def test_a_label_says_how_long_a_trial_can_be():
    short = np.convolve(PULSE, np.ones(300, int))[: len(PULSE)]
    path = table({"time": SECONDS, **EEG, "class": short})
    assert read(path, label_column="class").trials.eeg.shape[-1] == 125 + 35 + 300
    with pytest.raises(SpellerError, match="end before the window does"):
        read(path, label_column="class", window_seconds=2)


@pytest.mark.parametrize("as_cells", [False, True])
def test_a_continuous_matlab_file(cli, as_cells):
    cells = np.empty(len(CHANNELS), object)
    cells[:] = list(RUN.eeg)
    signal, axes = (cells, "channel,sample") if as_cells else (RUN.eeg.T, "sample,channel")
    savemat("a.mat", {"signal": signal, "fs": 250, "EVENTPOS": ONSETS + 1, "EVENTTYP": NUMBERS})
    assert is_all_but(read("a.mat", axes=axes.split(","), events="EVENTPOS,EVENTTYP"))
    (row,) = cli(*suggested(cli.error("import", "a.mat", "--paradigm", "jfpm4")))["imported"]
    assert (row["trials"], row["labels_fit"]) == (12, True)


def test_read_trials_does_not_call_an_intact_matlab_file_damaged():
    savemat("S1.mat", {"eeg": noise(12, 8, 200, 2)})
    assert len(read_trials("S1.mat")) == 24


@pytest.mark.parametrize("command", ["import", "evaluate"])
def test_the_suggested_command_has_the_markers_in_the_order_that_the_eeg_shows(cli, command):
    path = table(
        {"time": SECONDS, **EEG, "marker": texts(np.take(WORDS, RUN.targets))}, path="a b.csv"
    )
    words = suggested(cli.error(command, path, "--frequencies", 9, 11, 13, 15))
    assert words[:2] == [command, path] and set(words[-4:]) == set(BY_WORD)


def test_when_one_file_fails_the_others_are_still_shown(cli):
    said = cli.error("import", "missing.csv", xdf(SECONDS), *CODES)
    assert "no such file" in said and "3 of each target" in said and "The labels fit" in said


def steady(size, runs=1):
    names = [(f"steady_{9 + 2 * n}{'_b' * run}.csv", n) for run in range(runs) for n in range(4)]
    for seed, (name, target) in enumerate(names):
        eeg = noise(6, 4000, seed=seed) + size * response(9 + 2 * target, 0, 4000, 250)
        table({"time": SECONDS[:4000], **dict(zip(CHANNELS, eeg, strict=True))}, path=name)
    return [f"{name}={target}" for name, target in names]


def test_a_file_for_each_frequency(cli):
    files = [pair.partition("=")[0] for pair in steady(1)]
    (row,) = cli(*suggested(cli.error("import", *files[::-1])))["imported"]
    assert (row["subject"], row["trials_by_target"], row["labels_fit"]) == ("steady", [7] * 4, True)
    trials = read_trials(row["file"])
    assert trials.eeg[1, 0, trials.onset] == pytest.approx(
        noise(6, 4000)[0, 500] + response(9, 0, 4000, 250)[500], abs=0.01
    )
    assert "every file" in cli.error("import", files[0], f"{files[1]}=1")


@pytest.mark.slow
def test_pieces_of_one_stretch_stay_in_one_fold_or_it_says_so(cli):
    words = "--paradigm", "jfpm4", "--split", 2, "--jobs", 1
    (row,) = cli("evaluate", *steady(1), *words)["results"]
    assert row["train_blocks"] == 0 and "nothing is trained" in cli.warnings
    stored = cli("import", *steady(1), *words[:4])["imported"][0]["file"]
    (row,) = cli("evaluate", stored, "--decoder", "etrca", "--jobs", 1)["results"]
    assert row["train_blocks"] == 3 and "could not stay in one fold" in cli.warnings
    (row,) = cli("evaluate", *steady(0, runs=2), *words, "--decoder", "ecca")["results"]
    assert (row["train_blocks"], row["accuracy"] < 0.45, "fold" in cli.warnings) == (1, True, False)


@pytest.mark.parametrize("style", ["label", "marker"])
def test_split_cuts_each_stretch_and_keeps_its_pieces_in_one_block(style):
    column = HELD if style == "label" else texts(NUMBERS)
    if style == "marker":
        column[ONSETS + 600] = "stop"
    trials = read(table({"time": SECONDS, **EEG, "marker": column}), split_seconds=0.8).trials
    starts = np.add.outer(ONSETS, [0, 200, 400]).ravel()
    assert trials.eeg[..., trials.onset] == pytest.approx(RUN.eeg[:, starts].T, abs=0.01)
    assert [*trials.block] == [*np.repeat([0, 1, 2], 12)]


@pytest.mark.parametrize("name", ["plain", "eeg_ends_early", "twin_marker_streams"])
def test_real_files_in_strong_mains_are_not_barred(cli, name):
    words = suggested(cli.error("import", recording(f"data/xdf/cyton_{name}.xdf")))
    (row,) = cli(*words, "--window", 3)["imported"]
    assert row["trials_by_target"] == [5] * 4 and row["labels_fit"] is not False


def test_openvibes_table():
    codes = texts([f"{33024 + number}{':32779' * int(number < 4)}" for number in NUMBERS])
    events = {"Event Id": codes, "Event Date": texts(SECONDS[ONSETS]), "Event Duration": texts(0)}
    path = table({"Time:250Hz": SECONDS, "Epoch": SAMPLES // 32, **EEG, **events})
    assert is_all_but(read(path, markers=tuple(f"{33025 + n}={n}" for n in range(4))))


def test_an_older_openvibe_gives_the_rate_in_the_first_row_alone():
    channels = {f"Channel {n}": values for n, values in enumerate(RUN.eeg, 1)}
    path = Path(table({"Time (s)": SECONDS, **channels}))
    header, first, rest = path.read_text().split("\n", 2)
    path.write_text(f"{header},Sampling Rate\n{first},250\n{rest}")
    events = table({"Time (s)": SECONDS[ONSETS], "Identifier": NUMBERS}, path="b.csv")
    assert is_all_but(read(path, events=events))


def test_an_older_openbci_table_with_no_header_and_a_column_of_classes():
    others = dict.fromkeys("abcde", 0 * SECONDS)
    bursts = {
        "clock": np.repeat(dates("%H:%M:%S.%f")[::50], 50),
        "ms": 1.7e12 + SAMPLES // 50 * 200,
    }
    columns = {"index": SAMPLES % 256, **EEG, **others, **bursts, "class": HELD}
    path = table(columns, header=False, head="%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n")
    assert is_all_but(read(path, label_column="15")) and is_all_but(read(path))


def test_emotivs_table():
    index = np.cumsum(PULSE > 0) * (PULSE > 0)
    columns = {"Timestamp": 1.7e9 + SECONDS, "EEG.Counter": SAMPLES % 128}
    columns |= {f"EEG.{name}": values for name, values in EEG.items()}
    columns |= {"MarkerIndex": index, "MarkerType": index.clip(max=1), "MarkerValueInt": PULSE}
    columns |= {f"CQ.{name}": 4 - SAMPLES // 900 % 4 for name in CHANNELS}
    found = read(table(columns, head="title:a, sampling rate:eeg_250;mot_64, samples:9500\n"))
    assert is_all_but(found) and [*found.trials.channels] == CHANNELS


def test_an_array_with_its_times_and_its_trigger_as_rows(cli):
    np.savez("a.npz", y=np.vstack([SECONDS + 7 * LATE, RUN.eeg, HELD]))
    assert is_all_but(read("a.npz", axes=("channel", "sample")), 7)
    words = suggested(cli.error("import", "a.npz", "--paradigm", "jfpm4"))
    assert cli(*words)["imported"][0]["left_out"] == [7]


def test_markers_that_are_sent_steadily():
    eeg, frames = RUN.eeg_stream(), np.add.outer(RUN.times[ONSETS], np.arange(140) / 60).ravel()
    line = "box", "Triggers", 250, "int32", RUN.times, HELD[:, None], []
    rows = [[str(number)] for number in NUMBERS.repeat(140)]
    for stream in (line, ("game", "Markers", 0, "string", frames, rows, [])):
        assert is_all_but(read(write_xdf(Path(f"{stream[0]}.xdf"), eeg, stream)))


def test_a_long_table_is_read_in_parts_that_are_reported(monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_CELLS", 8 * 1200)
    column, shares = texts(NUMBERS), []
    column[5000] = "blink"
    found = read(table({"time": SECONDS, **EEG, "marker": column}), advance=shares.append)
    assert is_all_but(found) and len(shares) == 8 and sum(shares) == pytest.approx(1)


def test_split_goes_on_after_a_pause_and_names_a_stretch_that_is_too_short():
    found = read(
        table({"time": SECONDS + 60 * (SAMPLES >= 5250), **EEG}), target="2", split_seconds=2
    )
    assert len(found.trials) == 17 and len(found.left_out) == 2 and {*found.trials.block} == {0}
    labels = np.where(ONSETS[0] + 100 > SAMPLES, HELD, HELD * (ONSETS[1] <= SAMPLES))
    found = read(table({"time": SECONDS, **EEG, "class": labels}), split_seconds=1)
    assert (len(found.trials), found.left_out) == (22, (1,))


def test_codes_are_not_offered_as_frequencies_that_the_eeg_does_not_show(cli):
    path = table({"time": SECONDS, **EEG, "marker": texts(np.array([5, 6, 17, 19])[RUN.targets])})
    words = suggested(cli.error("import", path))
    assert words[words.index("--frequencies") + 1 :][:4] == ["HZ"] * 4
