"""One session as a BIDS-EEG data set of its own, through mne-bids."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
import mne_bids

from calibration.recordings.copied_text import phrase_of
from calibration.recordings.readers.own_exports import DESCRIPTION, DETAILS, SOFTWARE
from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.bids_index import MARK, Place, mark_of
from calibration.recordings.writers.bids_merging import read_rows, write_rows
from calibration.recordings.writers.bids_places import task_identity
from calibration.recordings.writers.brainvision import write_brainvision
from calibration.recordings.writers.channels import unusable_electrodes
from calibration.recordings.writers.raw import Annotation, annotations_of, to_raw
from decoders.trials import IDLE

NAME = "SSVEP speller session"
EVENT_COLUMNS = {
    "value": "The code that was sent to the trigger box; n/a where none was sent.",
    "target": "The key that was cued or chosen, from 0; -1 is an idle trial.",
    "frequencies": "That key's flicker frequencies in Hz, separated by spaces.",
    "phases": "That key's phases in units of pi, separated by spaces.",
    "decided_by": (
        "What chose this trial's key: the calibration-free detector, the templates of the sources, "
        "the profile or today's selections, or the own score of the decoder that is named."
    ),
    "probability": "The posterior probability of the chosen key, under dynamic stopping.",
    "marker_fields": "The fields of an alarm, a take_back or a script's own marker, as JSON.",
}


def write_recording(
    session: RecordedSession, root: Path, place: Place, run_mark: str | None
) -> Path:
    """Makes the data set `root`, and returns the events' sidecar as a path within it."""
    raw = to_raw(session)
    header = root.with_name("samples.vhdr")
    write_brainvision(raw, header)
    stored = mne.io.read_raw_brainvision(header).set_annotations(raw.annotations)
    stored.set_channel_types(dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)))
    path = mne_bids.BIDSPath(
        place.subject, place.visit, place.task, run=place.run, datatype="eeg", root=root
    )
    written = mne_bids.write_raw_bids(stored, path)

    def file(suffix: str, extension: str) -> Path:
        return written.copy().update(suffix=suffix, extension=extension).fpath

    # mne-bids takes the maker from the file format.
    about = {"TaskDescription": _task_in_words(session), "Manufacturer": "n/a"}
    _extend_json(file("eeg", ".json"), about)
    columns = {name: {"Description": text} for name, text in EVENT_COLUMNS.items()}
    presentation = {"StimulusPresentation": _presentation(session, run_mark)}
    _extend_json(file("events", ".json"), columns | presentation)
    study_name = session.study.name if session.study else None
    _extend_json(root / DESCRIPTION, {"Name": study_name or NAME})
    events = [_event_row(each, session) for each in annotations_of(session)]
    write_rows(file("events", ".tsv"), events)
    _mark_bad_channels(session, file("channels", ".tsv"))
    return file("events", ".json").relative_to(root)


def _task_in_words(session: RecordedSession) -> str:
    participant = session.settings.get("participant") or "live"
    words = f"SSVEP speller, paradigm {session.paradigm.name}, {participant} participant"
    if session.study and session.study.condition is not None:
        words += f", condition {session.study.condition}"
    if session.is_broken_off:
        words += ". This run was broken off"
    return words


def _presentation(session: RecordedSession, run_mark: str | None) -> dict[str, Any]:
    settings = session.settings
    display = settings["display"]
    details = {
        "Mode": session.mode,
        "Date": session.date,
        "Study": settings.get("study"),
        "Finished": session.finished,
        "Phrase": phrase_of(session),
        "Language": settings.get("language"),
        "Writing": settings.get("writing"),
        "FlickerSeconds": settings.get("flicker_seconds"),
        "DecodedChannels": session.montage.names,
        "Decoder": settings.get("decoder"),
        "StoppingRule": settings.get("rule"),
        "DecidedBy": session.deciders,
        "RecordedWithVersion": settings.get("software"),
        # By these three, later exports find their places.
        "Task": task_identity(session),
        "SubjectIsNamed": session.subject is not None,
        "RunMark": run_mark,
    }
    return {
        "SoftwareName": SOFTWARE,
        "SoftwareVersion": version(SOFTWARE),
        "ScreenRefreshRate": display["refresh_hz"],
        "ScreenResolution": display["size"],
        "Paradigm": session.paradigm.to_table(),
        "Display": display,
        MARK: mark_of(session),
        DETAILS: details,
    }


def _event_row(annotation: Annotation, session: RecordedSession) -> dict[str, str]:
    row = {
        "onset": annotation.sample / session.measured_rate,
        "duration": annotation.seconds,
        "trial_type": annotation.description,
        "value": annotation.code,
        "sample": annotation.sample,
        "target": annotation.target,
        "frequencies": None,
        "phases": None,
        "decided_by": None,
        "probability": None,
        "marker_fields": json.dumps(annotation.own_fields) if annotation.own_fields else None,
    }
    if annotation.target is not None and annotation.target != IDLE:
        target = session.paradigm.targets[annotation.target]
        row["frequencies"] = " ".join(f"{hz:g}" for hz in target.frequencies)
        if target.phases:
            row["phases"] = " ".join(f"{phase:g}" for phase in target.phases)
    if annotation.record and annotation.record.selection:
        row["decided_by"] = annotation.record.decided_by
        row["probability"] = annotation.record.selection.get("probability")
    return {column: "n/a" if cell is None else str(cell) for column, cell in row.items()}


def _mark_bad_channels(session: RecordedSession, path: Path) -> None:
    reasons = unusable_electrodes(session)
    rows = read_rows(path)
    for row in rows:
        if row["name"] in reasons:
            row["status"] = "bad"
            row["status_description"] = reasons[row["name"]]
    write_rows(path, rows)


def _extend_json(path: Path, fields: dict[str, Any]) -> None:
    table = json.loads(path.read_text("utf-8")) | fields
    path.write_text(json.dumps(table, indent=4) + "\n", encoding="utf-8")
