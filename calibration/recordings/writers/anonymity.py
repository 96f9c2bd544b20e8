"""A session without names, host names, dates, or anything that spells out what was typed."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calibration.recordings.session import RecordedSession
from paradigms import events
from paradigms.events import Event

# Fields are kept by name, so that one added later stays private until it is listed here.
KEPT = {
    events.BLOCK_START: (
        "version",
        "block",
        "mode",
        "paradigm",
        "display",
        "participant",
        "decoder",
        "rule",
        "flicker_seconds",
    ),
    events.CUE: ("target", "attempt", "last_spoiled"),
    events.FLICKER_ON: (),
    events.LISTEN: (),
    events.FLICKER_OFF: ("frames", "late_frames", "interrupted"),
    events.BLOCK_END: ("block", "last_spoiled"),
}


def anonymised(session: RecordedSession) -> RecordedSession:
    """Times count from the first sample, since an amplifier's stamps can be dates."""
    start = session.eeg.times[0]
    montage = replace(session.montage, stream="EEG", onsets=None)
    kept = []
    for event in session.events:
        if not _is_harmless(event, session):
            continue
        fields = {name: value for name, value in event.fields.items() if name in KEPT[event.name]}
        if event.name == events.BLOCK_START:
            fields |= {"eeg": montage.to_table(), "anonymised": True}
        kept.append(Event(_timed(session, event) - start, event.name, fields))
    times = session.eeg.times - start
    eeg = replace(
        session.eeg, name=montage.stream, values=_eeg_alone(session), stamps=times, times=times
    )
    return replace(
        session,
        settings=next(event.fields for event in kept if event.name == events.BLOCK_START),
        montage=montage,
        eeg=eeg,
        events=kept,
        flip_times=session.flip_times - start,
    )


def _is_harmless(event: Event, session: RecordedSession) -> bool:
    # A calibration's cues are in random order; those of copy spelling are the text.
    if event.name == events.CUE:
        return session.settings.get("mode") == "calibrate"
    return event.name in KEPT


def _eeg_alone(session: RecordedSession) -> NDArray:
    """The other channels are zeroed, since they may hold a clock, or triggers that name keys."""
    montage = session.montage
    is_kept = [row in montage.eeg or row == montage.counter for row in range(len(montage.labels))]
    return np.where(is_kept, session.eeg.values, 0)


def _timed(session: RecordedSession, event: Event) -> float:
    """An onset takes over the time that its channel shows, since that channel is zeroed."""
    if session.montage.onsets is None or event.name != events.FLICKER_ON:
        return event.time
    return float(session.eeg.times[session.sample_at(event.time)]) - session.lag_seconds
