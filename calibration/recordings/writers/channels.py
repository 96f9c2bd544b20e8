"""What each channel of a recording is, and which electrodes failed."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.quality import UNUSABLE, assess
from calibration.acquisition.units import unit_microvolts
from calibration.recordings.session import RecordedSession

# MNE's kinds of channel, by a channel's label or by its type in the stream's header.
KINDS = {
    "eog": re.compile("eog", re.IGNORECASE),
    "ecg": re.compile("ecg|ekg", re.IGNORECASE),
    "emg": re.compile("emg", re.IGNORECASE),
    "stim": re.compile(r"trig|trg|stim|^sti\b|^status$|marker|event", re.IGNORECASE),
}
ELECTRODE_KINDS = "eeg", "eog", "ecg", "emg"
# Live, an electrode is judged by the latest so many seconds, at the start and after each trial.
JUDGED_SECONDS = 2.0


def channel_kinds(session: RecordedSession) -> list[str]:
    kinds = []
    for row, label in enumerate(session.montage.labels):
        _, stated_type = _in_header(session, row)
        fitting = (k for k, name in KINDS.items() if name.search(label) or name.search(stated_type))
        kinds.append("eeg" if row in session.montage.eeg else next(fitting, "misc"))
    return kinds


def volts_by_row(session: RecordedSession, kinds: list[str]) -> NDArray[np.float64]:
    """The size of each electrode's unit; 1 for the other channels."""
    scale = session.montage.microvolts_by_row * 1e-6
    for row, kind in enumerate(kinds):
        if kind not in ELECTRODE_KINDS:
            scale[row] = 1
        elif kind != "eeg":
            scale[row] *= _size_against_eeg(session, row)
    return scale


def _size_against_eeg(session: RecordedSession, row: int) -> float:
    """A ratio, since the EEG's own unit may have been found false, or overruled by the user."""
    own_unit, _ = _in_header(session, row)
    eeg_unit, _ = _in_header(session, session.montage.used[0])
    own = unit_microvolts(own_unit)
    eeg = unit_microvolts(eeg_unit)
    return own / eeg if own and eeg else 1.0


def _in_header(session: RecordedSession, row: int) -> tuple[str, str]:
    """The channel's unit and its type."""
    if row >= len(session.eeg.channels):
        return "", ""
    _, unit, stated_type = session.eeg.channels[row]
    return unit, stated_type


def unusable_electrodes(session: RecordedSession) -> dict[str, str]:
    """Those that the speller would drop at some time, each with the reason in words."""
    montage = session.montage.with_used(session.montage.eeg)
    length = round(JUDGED_SECONDS * montage.sample_rate)
    starts = [record.onset for record in session.records[:1]]
    ends = [record.end for record in session.records if record.end]
    faults: dict[str, Counter[str]] = {}
    checks = 0
    for time in starts + ends:
        stop = max(length, session.sample_at(time))
        eeg = montage.pick(session.eeg.values[stop - length : stop].T.astype(float))
        # Some drivers send a lost sample as NaN on every channel. That is no electrode's fault.
        eeg = eeg[:, np.isfinite(eeg).any(axis=0)]
        if eeg.shape[1] < length / 2:
            continue
        failed = [e for e in assess(eeg, montage.names, montage.sample_rate) if e.state in UNUSABLE]
        # If all fail at once, it is the cap or the amplifier, and none is dropped.
        if len(failed) == len(montage.names):
            continue
        checks += 1
        for electrode in failed:
            faults.setdefault(electrode.name, Counter())[electrode.state] += 1
    return {
        name: f"{' or '.join(states)} at {states.total()} of {checks} checks"
        for name, states in faults.items()
    }
