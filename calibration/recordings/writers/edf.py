"""The whole recording as EDF, which has 16 bits, short ASCII labels and no NaN."""

from pathlib import Path

import edfio
import mne
import numpy as np

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.channels import ELECTRODE_KINDS
from calibration.recordings.writers.raw import to_raw
from paradigms.arrays import Array

LABEL_LENGTH = 16
# A channel's limits are written in eight characters.
LARGEST_VALUE = 9_999_998
STEPS = 2**16 - 1
# Steps up to this size are below any amplifier's own noise.
FINE_STEP_MICROVOLTS = 0.1
# A channel's ordinary range leaves out this share of its samples at each end.
OUTLYING_SHARE = 0.005


def write_edf(session: RecordedSession, path: Path) -> None:
    """EDF consists of whole records of about a second, so the last one is filled up."""
    raw = to_raw(session)
    record_samples = round(raw.info["sfreq"])
    record_seconds = round(record_samples / raw.info["sfreq"], 6)
    rate = record_samples / record_seconds
    signals = []
    for row, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        values = np.nan_to_num(raw.get_data([row])[0], posinf=0, neginf=0)
        unit = ""
        if kind in ELECTRODE_KINDS:
            values = _within_16_bits(values * 1e6, name, session)
            unit = "uV"
        values = values.clip(-LARGEST_VALUE, LARGEST_VALUE)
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


def _within_16_bits(microvolts: Array, name: str, session: RecordedSession) -> Array:
    """Samples far from the rest are clipped, if they would cost the rest its precision."""
    if np.ptp(microvolts) <= FINE_STEP_MICROVOLTS * STEPS:
        return microvolts
    lowest, highest = _ordinary_range(microvolts)
    clipped = np.count_nonzero((microvolts < lowest) | (microvolts > highest))
    if clipped:
        session.remark(
            f"{name} is clipped to {lowest:.0f} to {highest:.0f} µV in {clipped} of its samples, "
            "so that EDF's 16 bits keep the rest precise. --to fif keeps them all."
        )
    step = (highest - lowest) / STEPS
    if step > FINE_STEP_MICROVOLTS:
        session.remark(
            f"{name} spans so much that EDF's 16 bits hold it in steps of {step:.2g} µV. "
            "--to fif keeps its precision."
        )
    return microvolts.clip(lowest, highest)


def _ordinary_range(microvolts: Array) -> tuple[float, float]:
    """Of the samples that are near the bulk. Those of a railed or lost stretch never change."""
    changing = microvolts[1:][np.diff(microvolts) != 0]
    low, high = np.quantile(changing, [OUTLYING_SHARE, 1 - OUTLYING_SHARE], method="nearest")
    margin = max(high - low, FINE_STEP_MICROVOLTS * STEPS) / 4
    near = microvolts[(microvolts >= low - margin) & (microvolts <= high + margin)]
    return float(near.min()), float(near.max())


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
