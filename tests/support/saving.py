"""One recording with what goes wrong in a lab, saved in each continuous format."""

import struct
from datetime import datetime, timedelta

import mne
import numpy as np
from scipy.io import savemat

from tests.support.foreign import CHANNELS, write_xdf

SPELLINGS = [
    ["1", "2", "3", "4"],
    ["left", "right", "up", "down"],
    ["S  1", "S  2", "S  3", "S  4"],
    ["grün", "weiß", "blau", "rötlich"],
    ["stim_on_9", "stim_on_11", "stim_on_13", "stim_on_15"],
]
CODES = SPELLINGS[0]


class Mishaps:
    """`kept` are the samples that reach the file. `texts` spell the trials' markers."""

    def __init__(self, run, seed):
        self.run, self.random = run, np.random.default_rng(seed)
        count, rate = run.eeg.shape[1], run.rate
        self.kept = np.ones(count, bool)
        for second in self.random.integers(2, count // rate - 4, self.random.integers(0, 3)):
            self.kept[second * rate :][: self.random.integers(1, 4) * rate] = False
        self.names = self.pick(SPELLINGS)
        self.texts = [self.names[target] for target in run.targets]
        # How many samples an onset may be off, since the file does not say it exactly.
        self.slack, self.marked, self.misspelt = 0, np.ones(len(run.targets), bool), []
        self.reset, self.held = None, False
        self.seed = seed

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def lose_rows(self):
        lost = self.random.random(len(self.kept)) < self.pick([0, 0, 0.01, 0.12])
        for first in self.random.integers(100, len(lost) - 100, self.pick([0, 1, 3])):
            lost[first:][: self.random.integers(2, 60)] = True
        lost[self.run.onsets] = lost[[0, -1]] = False
        self.kept &= ~lost

    def channels(self, has_names=True):
        """Each one's samples by its name: electrodes among counters, sensors and unused inputs.

        Without names of sites, the electrodes get theirs from the option `labels`.
        """
        # A generator of its own leaves each seed's other mishaps as they are.
        random = np.random.default_rng([self.seed, 1])
        samples = np.arange(len(self.kept))
        motion = random.normal(0.4, 0.004, len(samples))
        others = {
            "Counter": samples % 256.0,
            "Accel X": np.where(samples % 9, 0, motion),
            "Gyro Y": random.normal(0, 8, len(samples))[samples // 10],
            "Accel Z": motion,
            "EXG 98": np.zeros(len(samples)),
            "EXG 99": np.full(len(samples), -187.5),
        }
        has_sites = has_names and random.random() < 0.5
        names = CHANNELS if has_sites else [f"EXG {n}" for n in range(len(CHANNELS))]
        rows = list(zip(names, self.run.eeg, strict=True))
        for name, values in others.items():
            if random.random() < 0.5:
                told = name if random.random() < 0.5 else f"input{len(rows)}"
                rows.insert(random.integers(len(rows) + 1), (told, values))
        self.labels = () if has_sites else tuple(CHANNELS)
        self.channel_count = len(rows)
        return dict(rows)

    def unnamed_channels(self):
        return np.array(list(self.channels(has_names=False).values()))

    def misspell(self):
        if self.names[0].isalpha() and self.random.random() < 0.5:
            trial = self.random.integers(len(self.texts))
            self.texts[trial] = self.pick([str.upper, "{}.".format])(self.texts[trial])
            self.marked[trial] = False
            self.misspelt += [self.texts[trial]] * bool(self.kept[self.run.onsets[trial]])

    def use_codes(self):
        self.names, self.texts = CODES, [CODES[target] for target in self.run.targets]

    def seconds(self):
        """Of every sample, on a clock that may be set back once."""
        seconds = np.arange(len(self.kept)) / self.run.rate
        self.reset = self.random.integers(1000, len(seconds) - 1000)
        if self.random.random() < 0.3 and self.kept[self.reset - 50 : self.reset + 50].any():
            seconds[self.reset :] -= self.random.uniform(4, 30)
        else:
            self.reset = None
        return seconds

    def options(self, **more):
        markers = tuple(f"{name}={n}" for n, name in enumerate(self.names))
        return {"markers": markers, "labels": self.labels} | more

    def only_recorded_markers(self):
        self.marked &= self.kept[self.run.onsets]
        rows = np.cumsum(self.kept)[self.run.onsets] - 1
        there = self.kept[self.run.onsets]
        return [(row, text) for row, text, is_ in zip(rows, self.texts, there, strict=True) if is_]


def as_table(lab, folder):
    run, timing = lab.run, lab.pick(["exact", "exact", "bursts", "jitter", "counter"])
    lab.lose_rows()
    style = lab.pick(["text", "own row", "pulse", "held"])
    lab.use_codes() if style in ("pulse", "held") else lab.misspell()
    samples, columns, more = np.flatnonzero(lab.kept), {}, {}
    if timing != "counter":
        seconds = lab.seconds()
        if timing == "bursts":
            seconds += (-np.arange(len(seconds)) % lab.pick([4, 12, 50])) / run.rate
        seconds += lab.random.exponential(0.004, len(seconds)) * (timing == "jitter")
        name, written = lab.pick(TIMES)
        columns[name] = [written(each + 40) for each in seconds[samples]]
    else:
        more["rate"] = run.rate
    if timing != "exact":
        wrap = 2**20 if timing == "counter" else lab.pick([256, 2**20])
        columns["Sample Index"] = [str(sample % wrap) for sample in samples]
    for name, values in lab.channels().items():
        columns[name + " (µV)"] = [f"{value:.3f}" for value in values[samples]]
    cells = np.full(len(lab.kept), "0" if style in ("pulse", "held") else "", object)
    for onset, text in zip(run.onsets, lab.texts, strict=True):
        cells[onset : onset + (round(2.4 * run.rate) if style == "held" else 1)] = text
    rows = []
    for *row, cell in zip(*columns.values(), cells[samples], strict=True):
        if style == "own row" and cell:
            rows.append([row[0] * (timing != "counter"), *[""] * (len(row) - 1), cell])
        rows.append([*row, cell * (style != "own row")])
    lab.only_recorded_markers()
    lab.held = style == "held"
    joint, suffix = lab.pick([(",", "csv"), (";", "csv"), ("\t", "tsv"), ("\t", "txt")])
    text = "\n".join(joint.join(row) for row in [[*columns, "Marker"], *rows]) + "\n"
    if joint == ";" and not lab.misspelt:
        text = text.replace(".", ",")
    (path := folder / f"a.{suffix}").write_text(
        text, lab.pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), newline=lab.pick(["\n", "\r\n"])
    )
    return path, lab.options(**more)


def _date(seconds):
    return (datetime(2031, 5, 6, 23, 59) + timedelta(seconds=seconds)).isoformat(
        " ", "milliseconds"
    )


TIMES = [
    ("time", "{:.4f}".format),
    ("timestamp", lambda seconds: f"{1.7e9 + seconds:.3f}"),
    ("Time", lambda seconds: f"{1000 * seconds:.0f}"),
    ("timestamp", lambda seconds: f"{1.7e12 + 1000 * seconds:.0f}"),
    ("time_us", lambda seconds: f"{1e6 * seconds:.0f}"),
    ("TimeStamp", _date),
]


def as_xdf(lab, folder):
    run, jittery = lab.run, lab.random.random() < 0.4
    if not jittery:
        lab.lose_rows()
    lab.misspell()
    seconds = 1000 + lab.seconds()
    stamps = seconds + lab.random.normal(0, 0.002, len(seconds)) * jittery
    lab.slack, lab.misspelt = int(jittery), [t for t in lab.texts if t not in lab.names]
    channels = lab.channels()
    rows = np.transpose(list(channels.values()))[lab.kept]
    eeg = "amp", "EEG", run.rate, "float32", stamps[lab.kept], rows, list(channels)
    markers = "markers", "Markers", 0, "string", seconds[run.onsets], [[t] for t in lab.texts], []
    return write_xdf(folder / "a.xdf", eeg, markers), lab.options()


def write_edf(path, signals, starts, notes=(), encoding="utf-8"):
    """Records of a second, in steps of 0.01. `notes` are (seconds, text). BDF by the suffix."""
    width, count = 2 + (path.suffix == ".bdf"), len(signals) + 1
    rows = [np.reshape(values, (len(starts), -1)) for values in signals.values()]
    kind = path.suffix[1:].upper()

    def fields(size, values):
        return b"".join(str(value).encode(encoding).ljust(size) for value in values)

    file = b"\xffBIOSEMI" if width == 3 else fields(8, [0])
    file += fields(80, ["X X X X", "Startdate X X X X"]) + b"01.01.3100.00.00"
    file += fields(8, [256 * (count + 1)]) + fields(44, [f"{kind}+D"])
    file += fields(8, [len(starts), 1]) + fields(4, [count])
    file += fields(16, [*signals, f"{kind} Annotations"]) + fields(80, [""] * count)
    file += fields(8, ["µV"] * (count - 1) + [""])
    file += b"".join(fields(8, [limit] * count) for limit in (-327.68, 327.67, -32768, 32767))
    file += fields(80, [""] * count) + fields(8, [row.shape[1] for row in rows] + [90])
    file += fields(32, [""] * count)
    record_of = np.searchsorted(starts, [time for time, _ in notes], side="right") - 1
    for record, start in enumerate(starts):
        for row in rows:
            stored = (100 * row[record]).round().astype("<i4")
            file += stored.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
        own = [note for note, at in zip(notes, record_of, strict=True) if at == record]
        text = f"+{start}\x14\x14\0" + "".join(f"+{at:.4f}\x14{note}\x14\0" for at, note in own)
        file += text.encode(encoding).ljust(90 * width, b"\0")
    path.write_bytes(file)
    return path


def as_edf(lab, folder):
    run = lab.run
    lab.misspell()
    lab.misspelt = [text for text in lab.texts if text not in lab.names]
    signals = {name: values[lab.kept] for name, values in lab.channels().items()}
    notes = list(zip(run.onsets / run.rate, lab.texts, strict=True))
    path, encoding = folder / lab.pick(["a.edf", "a.bdf"]), lab.pick(["utf-8", "latin-1"])
    starts = np.flatnonzero(lab.kept[:: run.rate])
    return write_edf(path, signals, starts, notes, encoding), lab.options()


def _raw(lab, kept):
    channels = lab.channels()
    volts = 1e-6 * np.array(list(channels.values()))[:, kept]
    return mne.io.RawArray(volts, mne.create_info(list(channels), lab.run.rate, "eeg"))


def raw_of(lab, boundary):
    """The samples that are kept, joined, with a mark at each joint."""
    rate = lab.run.rate
    joints = np.flatnonzero(np.diff(np.flatnonzero(lab.kept)) > 1) + 1
    rows, texts = zip(
        *lab.only_recorded_markers(), *((row, boundary) for row in joints), strict=True
    )
    raw = _raw(lab, lab.kept)
    return raw.set_annotations(mne.Annotations((np.array(rows) + 0.01) / rate, 0, texts))


def as_brainvision(lab, folder):
    lab.misspell()
    raw_of(lab, "JOINT").export(folder / "old.vhdr")
    encoding, name = lab.pick(["utf-8", "latin-1"]), lab.pick(["old", "new"])
    for suffix in ("vhdr", "vmrk"):
        text = (
            (folder / f"old.{suffix}").read_text("utf-8").replace("Comment,JOINT", "New Segment,")
        )
        (folder / f"old.{suffix}").write_text(text, encoding)
    for suffix in ("vhdr", "vmrk", "eeg"):
        (folder / f"old.{suffix}").replace(folder / f"{name}.{suffix}")
    lab.names = [f"Comment/{name}" for name in lab.names]
    return folder / f"{name}.vhdr", lab.options()


def as_eeglab(lab, folder):
    lab.misspell()
    raw_of(lab, lab.pick(["boundary", "-99"])).export(path := folder / "a.set")
    return path, lab.options()


def as_fif(lab, folder):
    lab.misspell()
    raw_of(lab, lab.pick(["EDGE boundary", "BAD_ACQ_SKIP"])).save(path := folder / "a_raw.fif")
    return path, lab.options()


def as_gdf(lab, folder):
    """Version 1.25, which has no way to tell of a pause."""
    run = lab.run
    channels = lab.channels()
    count = len(channels)
    lab.kept[:] = True
    lab.use_codes()
    records = np.array(list(channels.values())).reshape(count, -1, run.rate).swapaxes(0, 1)
    file = b"GDF 1.25" + b"X X".ljust(80) + b"X".ljust(80) + b"2031050607080900"
    file += struct.pack("<q44xqIII", 256 * (count + 1), len(records), 1, 1, count)
    file += b"".join(name.encode().ljust(16) for name in channels) + b" " * 80 * count
    file += b"uV".ljust(8) * count
    for kind, limit in (("d", -327.68), ("d", 327.67), ("q", -32768), ("q", 32767)):
        file += struct.pack(f"<{kind}", limit) * count
    file += b" " * 80 * count + struct.pack("<i", run.rate) * count + struct.pack("<i", 3) * count
    file += bytes(32 * count) + (100 * records).round().astype("<i2").tobytes()
    file += b"\x01" + run.rate.to_bytes(3, "little") + struct.pack("<I", len(run.onsets))
    file += (run.onsets + 1).astype("<u4").tobytes() + (run.targets + 1).astype("<u2").tobytes()
    (path := folder / "a.gdf").write_bytes(file)
    return path, lab.options()


def as_matlab(lab, folder):
    lab.lose_rows()
    lab.use_codes()
    rows, codes = np.array(lab.only_recorded_markers(), int).T
    eeg, times = lab.unnamed_channels()[:, lab.kept], lab.seconds()[lab.kept] * lab.pick([1, 1000])
    cells = np.empty(len(eeg), object)
    cells[:] = list(eeg)
    variables = {
        "x": lab.pick([eeg, cells]),
        "time": times,
        "EVENT": {"POS": rows + 1, "TYP": codes},
    }
    savemat(path := folder / "a.mat", variables)
    return path, lab.options(axes=("channel", "sample"), events="EVENT.POS,EVENT.TYP")


def as_numpy(lab, folder):
    """What was lost is not a number, and the events are in a table beside it."""
    run = lab.run
    lab.lose_rows()
    lab.misspell()
    lab.misspelt = [text for text in lab.texts if text not in lab.names]
    eeg = np.where(lab.kept, lab.unnamed_channels(), np.nan).T
    path = folder / lab.pick(["a.npy", "a.npz"])
    np.save(path, eeg) if path.suffix == ".npy" else np.savez(path, eeg=eeg)
    name, when = lab.pick(
        [
            ("onset", run.onsets / run.rate),
            ("onset_ms", 1000 * run.onsets / run.rate),
            ("sample", run.onsets),
            ("latency", run.onsets + 1),
            ("latency", run.onsets / run.rate),
        ]
    )
    rows = (
        f"{at}\t{1 + n % 4}\t{text}"
        for n, (at, text) in enumerate(zip(when, lab.texts, strict=True))
    )
    text = "\n".join([f"{name}\tresponse\ttrial_type", *rows])
    (folder / "a_events.tsv").write_text(text, lab.pick(["utf-8", "utf-16", "cp1252"]))
    return path, lab.options(axes=("sample", "channel"), rate=run.rate)


def _epochs(lab):
    """With a baseline of any length, and none lost."""
    run = lab.run
    lab.kept[:] = True
    events = np.column_stack([run.onsets, 0 * run.onsets, run.targets + 1])
    codes = {name: target + 1 for target, name in enumerate(lab.names)}
    first = -lab.random.integers(0, run.rate) / run.rate
    return mne.Epochs(_raw(lab, lab.kept), events, codes, first, 2.3, baseline=None, preload=True)


def as_fif_epochs(lab, folder):
    _epochs(lab).save(path := folder / "a-epo.fif")
    return path, lab.options()


def as_table_of_epochs(lab, folder):
    _epochs(lab).to_data_frame().to_csv(path := folder / "a.csv", index=False)
    return path, lab.options()


def as_array_of_epochs(lab, folder):
    epochs = _epochs(lab)
    lab.labels = tuple(CHANNELS)
    np.savez(path := folder / "a.npz", x=epochs.get_data(), y=lab.texts, fs=lab.run.rate)
    onset = int(epochs.time_as_index(0, use_rounding=True)[0])
    return path, lab.options(axes=("trial", "channel", "sample"), events="y", onset=onset)


def as_eeglab_epochs(lab, folder):
    """Some also hold a button press, or the event of the next trial, before or after time 0."""
    epochs = _epochs(lab)
    events = []
    for text in lab.texts:
        others = [lab.pick(["button", *lab.names]) for _ in range(lab.random.integers(3))]
        times = lab.random.choice(epochs.times[np.abs(epochs.times) > 0.02], len(others))
        events.append(sorted([(0.0, text), *zip(times, others, strict=True)]))
    return write_eeglab_epochs(folder / "a.set", epochs, events), lab.options()


def write_eeglab_epochs(path, epochs, events):
    """`events` has the (seconds, type) of all that lie within each of MNE's `epochs`."""
    rate = epochs.info["sfreq"]
    samples = len(epochs.times)
    all_events = []
    by_epoch = []
    for number, own in enumerate(events):
        indices = len(all_events) + 1.0 + np.arange(len(own))
        for seconds, kind in own:
            latency = number * samples + (seconds - epochs.tmin) * rate + 1
            all_events.append((kind, latency, number + 1.0))
        kinds = np.array([kind for _, kind in own], object)
        by_epoch.append((indices, kinds, np.array([1000 * at for at, _ in own], object)))

    def struct_array(rows, fields):
        return np.array(rows, [(field, object) for field in fields.split()])

    variables = {
        "data": epochs.get_data(units="uV").transpose(1, 2, 0).astype(np.float32),
        "chanlocs": struct_array([(name,) for name in epochs.ch_names], "labels"),
        "event": struct_array(all_events, "type latency epoch"),
        "epoch": struct_array(by_epoch, "event eventtype eventlatency"),
        "nbchan": float(len(epochs.ch_names)),
        "trials": float(len(events)),
        "pnts": float(samples),
        "srate": rate,
        "xmin": epochs.tmin,
        "xmax": epochs.tmax,
    }
    savemat(path, variables | dict.fromkeys(("icawinv", "icasphere", "icaweights"), ()))
    return path


SAVERS = (
    *(as_table, as_xdf, as_edf, as_brainvision, as_eeglab, as_fif, as_gdf, as_matlab, as_numpy),
    *(as_fif_epochs, as_table_of_epochs, as_array_of_epochs, as_eeglab_epochs),
)
