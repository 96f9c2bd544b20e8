"""The whole recording: as MNE's Raw, as FIF and as EDF."""

import os
import struct
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np
from mne.io.constants import FIFF

from calibration.recordings.readers.own_exports import SIMULATED
from calibration.recordings.session import RecordedSession
from calibration.store.folder import TIME_FORMAT
from paradigms import SpellerError, events

FIF_LIMIT_BYTES = 2 * 10**9
EDF_LABEL_LENGTH = 16
EDF_LARGEST = 9_999_998


def annotations(session: RecordedSession) -> list[tuple[int, float, str, int | None]]:
    """(sample, seconds long, name, target) of each marker and gap, in order.

    The screen's lag is added, so that a sample is the one at which the trial is cut.
    """
    timeline, rows = session.timeline, []
    records = {record.onset: record for record in session.records}
    for event in session.events:
        target, seconds = event.fields.get("target"), 0.0
        if event.name in (events.FLICKER_ON, events.LISTEN):
            record = records[event.time]
            target, seconds = record.label, (record.end or event.time) - event.time
        sample = timeline.nearest_sample(event.time + session.lag_seconds)
        rows.append((sample, seconds, event.name, target))
        if seconds and record.spoiled:
            rows.append((sample, seconds, "BAD_spoiled", None))
    if session.notes()["simulated"]:
        rows.append((0, 0.0, SIMULATED, None))
    gaps = session.timeline.gaps()
    rows += [(int(sample), 0.0, "BAD_gap", None) for sample in gaps]
    return sorted(rows, key=lambda row: row[0])


class _SessionRaw(mne.io.BaseRaw):
    """Scales a stretch when it is asked for, since all of them in doubles may not fit in memory."""

    def __init__(self, info: mne.Info, values: np.ndarray, scale: np.ndarray) -> None:
        extras = {"read": lambda span: (values[span], scale)}
        super().__init__(info, last_samps=[len(values) - 1], raw_extras=[extras])

    def _read_segment_file(
        self, data: np.ndarray, rows: Any, _file: int, start: int, stop: int, *_: Any
    ) -> None:
        values, scale = self._raw_extras[0]["read"](slice(start, stop))
        data[:] = values[:, rows].T * scale[rows, np.newaxis]


def to_raw(session: RecordedSession) -> mne.io.BaseRaw:
    """Every channel as received: EEG in volts, the others as they came."""
    montage, rate = session.montage, session.measured_rate
    is_eeg = np.isin(np.arange(len(montage.labels)), montage.eeg)
    info = mne.create_info(list(montage.labels), rate, np.where(is_eeg, "eeg", "misc").tolist())
    volts = montage.microvolts_by_row * 1e-6
    raw = _SessionRaw(info, session.eeg.values, np.where(is_eeg, volts, 1))
    if started := session.settings.get("started"):
        raw.set_meas_date(datetime.strptime(started, TIME_FORMAT).astimezone(UTC))
    samples, seconds, names, targets = zip(*annotations(session), strict=True)
    tags = ["" if t is None else "/idle" if t < 0 else f"/{t}" for t in targets]
    described = [name + tag for name, tag in zip(names, tags, strict=True)]
    return raw.set_annotations(mne.Annotations(np.divide(samples, rate), seconds, described))


def write_fif(session: RecordedSession, path: Path) -> None:
    # Single precision would round an integer or double stream on its large offset.
    precision, width = ("single", 4) if session.eeg.values.itemsize <= 4 else ("double", 8)
    if session.eeg.values.size * width > FIF_LIMIT_BYTES:
        raise SpellerError("This session is over the 2 GB that a FIF file holds. Use --to bids.")
    named = path.with_name("export_raw.fif")
    to_raw(session).save(named, fmt=precision)
    if session.settings.get("anonymised"):
        _blank_identifiers(named)
    named.replace(path)


def _blank_identifiers(path: Path) -> None:
    """MNE puts this computer's network address into a FIF file's identifiers."""
    with path.open("r+b") as file:
        while len(header := file.read(16)) == 16:
            _, kind, size, _ = struct.unpack(">4i", header)
            if kind == FIFF.FIFFT_ID_STRUCT:
                file.seek(4, os.SEEK_CUR)
                file.write(bytes(size - 4))
            else:
                file.seek(size, os.SEEK_CUR)


def write_edf(session: RecordedSession, path: Path) -> None:
    """EDF has 16 bits, short ASCII labels and no NaN, and fills up its last second."""
    raw = to_raw(session)
    record_samples = round(raw.info["sfreq"])
    record_seconds = round(record_samples / raw.info["sfreq"], 6)
    rate, signals = record_samples / record_seconds, []
    for row, label in enumerate(raw.ch_names):
        is_eeg = row in session.montage.eeg
        values = np.nan_to_num(raw.get_data([row])[0] * (1e6 if is_eeg else 1), posinf=0, neginf=0)
        values = np.pad(
            values.clip(-EDF_LARGEST, EDF_LARGEST), (0, -len(values) % record_samples), "edge"
        )
        if not label.isascii() or len(label) > EDF_LABEL_LENGTH:
            label = f"{row + 1}-{label.encode('ascii', 'ignore').decode()}"[:EDF_LABEL_LENGTH]
        signals.append(edfio.EdfSignal(values, rate, label=label, physical_dimension="uV" * is_eeg))
    marks = [
        edfio.EdfAnnotation(
            round(mark["onset"] * raw.info["sfreq"]) / rate,
            float(mark["duration"]),
            str(mark["description"]),
        )
        for mark in raw.annotations
    ]
    started = raw.info["meas_date"]
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started and started.time(),
        data_record_duration=record_seconds,
        annotations=marks,
    ).write(path)
