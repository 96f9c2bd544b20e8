"""A session without names, host names, dates, or anything that spells out what was typed."""

from dataclasses import replace

import numpy as np

from calibration.recordings.session import RecordedSession
from paradigms import events
from paradigms.events import Event

# Fields are kept by name, so that one added later stays private until it is listed here.
KEPT = {
    events.BLOCK_START: (
        *("version", "block", "mode", "paradigm", "display", "participant"),
        *("decoder", "rule", "flicker_seconds"),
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
    # A calibration's cues are in random order; those of copy spelling are the text.
    hidden = () if session.settings.get("mode") == "calibrate" else (events.CUE,)
    kept = []
    for event in session.events:
        if event.name in KEPT and event.name not in hidden:
            fields = {name: v for name, v in event.fields.items() if name in KEPT[event.name]}
            if event.name == events.BLOCK_START:
                fields |= {"eeg": montage.to_table(), "anonymised": True}
            kept.append(Event(_timed(session, event) - start, event.name, fields))
    times = session.eeg.times - start
    # The other channels may hold a clock, or triggers that name the keys.
    harmless = [*montage.eeg, -1 if montage.counter is None else montage.counter]
    values = np.where(np.isin(np.arange(len(montage.labels)), harmless), session.eeg.values, 0)
    return replace(
        session,
        settings=next(event.fields for event in kept if event.name == events.BLOCK_START),
        montage=montage,
        eeg=replace(session.eeg, name=montage.stream, values=values, stamps=times, times=times),
        events=kept,
        flip_times=session.flip_times - start,
    )


def _timed(session: RecordedSession, event: Event) -> float:
    """An onset takes over the time that its channel shows, since that channel is zeroed."""
    if session.montage.onsets is None or event.name != events.FLICKER_ON:
        return event.time
    sample = session.timeline.nearest_sample(event.time + session.lag_seconds)
    return float(session.eeg.times[sample]) - session.lag_seconds
