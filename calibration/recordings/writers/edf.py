"""The whole recording as EDF, which has 16 bits, short ASCII labels and no NaN."""

from pathlib import Path

import edfio
import mne
import numpy as np

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.raw import to_raw

LABEL_LENGTH = 16
# A channel's limits are written in eight characters.
LARGEST_VALUE = 9_999_998


def write_edf(session: RecordedSession, path: Path) -> None:
    """EDF consists of whole records of about a second, so the last one is filled up."""
    raw = to_raw(session)
    record_samples = round(raw.info["sfreq"])
    record_seconds = round(record_samples / raw.info["sfreq"], 6)
    rate = record_samples / record_seconds
    signals = []
    for row, name in enumerate(raw.ch_names):
        values = raw.get_data([row])[0]
        unit = ""
        if row in session.montage.eeg:
            values = values * 1e6
            unit = "uV"
        values = np.nan_to_num(values, posinf=0, neginf=0).clip(-LARGEST_VALUE, LARGEST_VALUE)
        values = np.pad(values, (0, -len(values) % record_samples), "edge")
        label = _label(name, row)
        signals.append(edfio.EdfSignal(values, rate, label=label, physical_dimension=unit))
    started = raw.info["meas_date"]
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=started.date() if started else None),
        starttime=started.time() if started else None,
        data_record_duration=record_seconds,
        annotations=_annotations(raw, rate),
    ).write(path)


def _label(name: str, row: int) -> str:
    """One that has to be changed gets its number, so that no two become the same."""
    if name.isascii() and len(name) <= LABEL_LENGTH:
        return name
    plain = name.encode("ascii", "ignore").decode()
    return f"{row + 1}-{plain}"[:LABEL_LENGTH]


def _annotations(raw: mne.io.BaseRaw, rate: float) -> list[edfio.EdfAnnotation]:
    """Each stays on its sample at the file's `rate`, which is rounded."""
    found = []
    for each in raw.annotations:
        sample = round(each["onset"] * raw.info["sfreq"])
        description = str(each["description"])
        found.append(edfio.EdfAnnotation(sample / rate, float(each["duration"]), description))
    return found
