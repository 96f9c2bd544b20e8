"""A session without names, host names, dates, or anything that spells out what was typed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.recordings.session import RecordedSession, study_step
from paradigms import events
from paradigms.events import Event

# Fields are kept by name, so that one added later stays private until it is listed here.
KEPT = {
    events.BLOCK_START: (
        "version", "software", "block", "mode", "paradigm", "display", "participant", "decoder",
        "rule", "flicker_seconds", "code",
    ),
    events.CUE: ("target", "attempt", "last_spoiled", "code"),
    events.FLICKER_ON: ("code",),
    events.LISTEN: ("code",),
    events.FLICKER_OFF: ("frames", "late_frames", "interrupted", "code"),
    events.BLOCK_END: ("block", "last_spoiled", "finished", "code"),
}  # fmt: skip
# A keyboard may be a file, whose path has names in it.
KEPT_OF_WRITING = "predict", "learn", "gap"
KEPT_OF_STUDY = "day", "step", "digest"


def anonymised(session: RecordedSession) -> RecordedSession:
    """Times count from the first sample, since an amplifier's stamps can be dates."""
    start = session.eeg.times[0]
    montage = replace(session.montage, stream="EEG", onsets=None)
    kept = []
    for event in session.events:
        if not _is_harmless(event, session):
            continue
        fields = _only(KEPT[event.name], event.fields)
        if event.name == events.BLOCK_START:
            fields |= _nested_fields(event.fields)
            fields |= {"eeg": montage.to_table(), "anonymised": True}
        kept.append(Event(_timed(session, event) - start, event.name, fields))
    times = session.eeg.times - start
    eeg = replace(
        session.eeg, name=montage.stream, values=_eeg_alone(session), stamps=times, times=times
    )
    settings = next(event.fields for event in kept if event.name == events.BLOCK_START)
    return replace(
        session,
        settings=settings,
        study=study_step(settings),
        montage=montage,
        eeg=eeg,
        events=kept,
        flip_times=session.flip_times - start,
    )


def _only(names: Sequence[str], fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name in names}


def _nested_fields(settings: Mapping[str, Any]) -> dict[str, Any]:
    kept = {}
    if writing := settings.get("writing"):
        kept["writing"] = _only(KEPT_OF_WRITING, writing)
    if study := settings.get("study"):
        kept["study"] = _only(KEPT_OF_STUDY, study) | _numbered_conditions(study)
    return kept


def _numbered_conditions(study: Mapping[str, Any]) -> dict[str, Any]:
    """They are numbered in alphabetical order, which is the same for every person and day."""
    condition = study.get("condition")
    order = study.get("order") or []
    names = sorted({name for name in (*order, condition) if name is not None})
    numbered = {name: f"condition{number}" for number, name in enumerate(names, 1)}
    return {"condition": numbered.get(condition), "order": [numbered[name] for name in order]}


def _is_harmless(event: Event, session: RecordedSession) -> bool:
    # A calibration's cues are in random order; those of copy spelling are the text.
    if event.name == events.CUE:
        return session.mode == "calibrate"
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
