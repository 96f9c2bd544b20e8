"""GDF, BrainVision, EEGLAB and FIF, continuous or as epochs, through MNE."""

import contextlib
import re
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.acquisition.channel import Channel
from calibration.acquisition.roles import Role
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import even_axis
from calibration.recordings.readers.values import (
    Epochs,
    Marker,
    Recording,
    as_text,
    require_within_limits,
)
from decoders.epochs import EventInEpoch, event_names, onset_sample
from paradigms import SpellerError
from paradigms.text_files import encoding_of

# MNE gives double precision, so a recording is taken from it in pieces of so many values.
PIECE_VALUES = 2**23
ROLE_OF_TYPE = {"eeg": Role.ELECTRODE, "stim": Role.MARKER}


def read_with_mne(path: Path, options: ImportOptions) -> Recording | Epochs:
    import mne

    from calibration.recordings.readers.matlab import require_small

    if path.suffix.lower() in (".eeg", ".vmrk", ".fdt"):
        path = path.with_suffix(".set" if path.suffix.lower() == ".fdt" else ".vhdr")
    if path.suffix.lower() == ".set":
        require_small(path)
    try:
        with (
            mne.use_log_level("CRITICAL"),
            warnings.catch_warnings(action="ignore"),
            _mended(path) as readable,
        ):
            try:
                raw = mne.io.read_raw(readable)
            except (ValueError, TypeError):
                if path.suffix.lower() == ".set":
                    return _eeglab_epochs(mne.read_epochs_eeglab(path), path, options)
                if ".fif" in path.name.lower():
                    return _epochs(mne.read_epochs(path, proj=False, preload=False), options)
                raise
            return _continuous(raw, options, path.suffix.lower() == ".set")
    except SpellerError:
        raise
    except Exception as error:
        raise SpellerError(
            f"MNE cannot read it ({error or type(error).__name__}). Use an intact copy, with the "
            "files that belong to it in the same folder."
        ) from error


@contextlib.contextmanager
def _mended(path: Path) -> Iterator[Path]:
    """A copy of a BrainVision header that is in UTF-8, and finds its files if all were renamed."""
    if path.suffix.lower() != ".vhdr":
        yield path
        return
    header = _in_utf8(path)

    samples = _named_in(header, "DataFile", path, (".eeg", ".dat"))
    markers = _named_in(header, "MarkerFile", path, (".vmrk",))
    if samples is None:
        raise SpellerError(f"Its samples are missing. Put {path.stem}.eeg into the same folder.")
    with tempfile.TemporaryDirectory() as scratch:
        lines = f"DataFile={samples}"
        if markers:
            lines += "\nMarkerFile=copy.vmrk"
        header = re.sub(r"(?mi)^MarkerFile=.*\n", "", header)
        copy = Path(scratch, "copy.vhdr")
        copy.write_text(re.sub(r"(?mi)^DataFile=.*$", lambda _: lines, header), "utf-8")
        if markers:
            copy.with_suffix(".vmrk").write_text(_in_utf8(markers), "utf-8")
        yield copy


def _named_in(header: str, key: str, path: Path, suffixes: tuple[str, ...]) -> Path | None:
    """The file that the header names, or else one that is named like the header itself."""
    named = re.search(rf"(?mi)^{key}=(.*)$", header)
    files = []
    if named:
        stated = path.parent / named[1].strip().replace("$b", path.stem)
        files.append(stated)
        if stated.suffix:
            files.append(path.with_suffix(stated.suffix))
    files += [path.with_suffix(suffix) for suffix in suffixes]
    return next((file.absolute() for file in files if file.is_file()), None)


def _in_utf8(path: Path) -> str:
    """Whatever code page it claims."""
    raw = path.read_bytes()
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return re.sub(
        r"(?mi)^Codepage=.*$", "Codepage=UTF-8", re.sub("\r+\n?", "\n", text.lstrip("\ufeff"))
    )


def _continuous(raw: Any, options: ImportOptions, is_eeglab: bool) -> Recording:
    own_rate = raw.info["sfreq"]
    samples = int(raw.n_times)
    channels = len(raw.ch_names)
    rate = options.rate or own_rate
    require_within_limits(channels, samples, rate)
    values = np.empty((samples, channels), np.float32)
    piece = PIECE_VALUES // channels
    for first in range(0, samples, piece):
        values[first : first + piece] = raw.get_data(start=first, stop=first + piece).T
    time_axis = even_axis(samples, rate, own_rate)
    markers = []
    for mark in raw.annotations:
        text = str(mark["description"])
        # Where EEGLAB's types of event are numbers, its boundary is one too.
        if is_eeglab and text in ("-99", "-99.0"):
            text = "boundary"
        start, seconds = np.nan_to_num([mark["onset"] - raw.first_time, mark["duration"]])
        markers.append(Marker(start * own_rate / rate, text, "", seconds * own_rate / rate))
    return Recording(values, time_axis, _described(raw), markers, first_sample=raw.first_samp)


def _epochs(epochs: Any, options: ImportOptions) -> Epochs:
    rate = options.rate or epochs.info["sfreq"]
    require_within_limits(len(epochs.ch_names), len(epochs.events) * len(epochs.times), rate)
    if options.events:
        raise SpellerError("Its epochs have their own events. Leave --events out.")
    values = epochs.get_data().astype(np.float32)
    onset = options.onset
    if onset is None:
        onset = onset_sample(epochs.times[0], epochs.info["sfreq"])
    return Epochs.with_labels(values, rate, onset, event_names(epochs), _described(epochs))


def _eeglab_epochs(from_mne: Any, path: Path, options: ImportOptions) -> Epochs:
    """MNE joins the names of all the events in an epoch, and drops their times."""
    from pymatreader import read_mat

    epochs = _epochs(from_mne, options)
    variables = read_mat(str(path), variable_names=["EEG", "epoch"])
    listed = variables.get("EEG", variables).get("epoch")
    if not isinstance(listed, dict) or "eventlatency" not in listed:
        return epochs
    events = []
    for names, milliseconds in zip(listed["eventtype"], listed["eventlatency"], strict=True):
        pairs = zip(_cells(milliseconds), _cells(names), strict=True)
        events.append([EventInEpoch(float(time) / 1000, as_text(name)) for time, name in pairs])
    return replace(epochs, events=events)


def _cells(value: Any) -> list[Any]:
    """A cell array of one entry is read as that entry."""
    return list(value) if isinstance(value, list) else list(np.atleast_1d(value))


def _described(data: Any) -> list[Channel]:
    """MNE gives volts."""
    channels = []
    for name, kind in zip(data.ch_names, data.get_channel_types(), strict=True):
        role = ROLE_OF_TYPE.get(kind, Role.SENSOR)
        if role is Role.ELECTRODE and name in data.info["bads"]:
            role = Role.BAD
        channels.append(Channel(name, "V", role))
    return channels
