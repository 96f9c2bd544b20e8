"""BIDS-EEG through mne-bids, with the stimulus described beside the events."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
import mne_bids

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.bids_merging import merge, read_rows, write_rows
from calibration.recordings.writers.bids_places import (
    DESCRIPTION,
    MARK,
    Labels,
    earlier_exports,
    mark_of,
    place_of,
)
from calibration.recordings.writers.brainvision import write_brainvision
from calibration.recordings.writers.raw import to_raw
from calibration.store.staging import scratch_in, staged
from paradigms import SpellerError

NAME = "SSVEP speller session"
COLUMNS = {
    "target": "The key that was cued or chosen, from 0; -1 is an idle trial.",
    "frequencies": "That key's flicker frequencies in Hz, separated by spaces.",
    "phases": "That key's phases in units of pi, separated by spaces.",
}


def write_bids(session: RecordedSession, root: Path, given: Labels, overwrite: bool) -> None:
    """Adds the session to the data set at `root`, which is made if need be."""
    earlier = earlier_exports(root, session)
    if earlier and not overwrite:
        raise SpellerError(
            f"This session exists already in {root}, as {earlier[0].stem}. "
            "Pass --overwrite to replace it."
        )
    place = place_of(session, root, given, earlier)
    if not (root / DESCRIPTION).exists():
        with staged(root) as draft:
            _write_alone(session, place.update(root=draft))
        return
    with scratch_in(root) as scratch:
        _write_alone(session, place.update(root=scratch / "new"))
        merge(scratch / "new", root, earlier)


def _write_alone(session: RecordedSession, place: mne_bids.BIDSPath) -> None:
    paradigm = session.paradigm
    raw = to_raw(session)
    header = place.root.with_name("samples.vhdr")
    write_brainvision(raw, header)
    stored = mne.io.read_raw_brainvision(header).set_annotations(raw.annotations)
    stored.set_channel_types(dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)))
    written = mne_bids.write_raw_bids(stored, place)
    display = session.settings["display"]
    participant = session.settings.get("participant") or "live"
    _extend_json(
        written.copy().update(extension=".json").fpath,
        TaskDescription=f"SSVEP speller, paradigm {paradigm.name}, {participant} participant",
        # mne-bids takes the maker from the file format.
        Manufacturer="n/a",
    )
    _extend_json(
        written.copy().update(suffix="events", extension=".json").fpath,
        **{name: {"Description": text} for name, text in COLUMNS.items()},
        StimulusPresentation={
            "SoftwareName": "ssvep-speller",
            "SoftwareVersion": version("ssvep-speller"),
            "ScreenRefreshRate": display["refresh_hz"],
            "ScreenResolution": display["size"],
            "Paradigm": paradigm.to_table(),
            "Display": display,
            MARK: mark_of(session),
        },
    )
    _extend_json(place.root / DESCRIPTION, Name=NAME)
    _add_stimulus_columns(session, written.copy().update(suffix="events", extension=".tsv").fpath)


def _extend_json(path: Path, **fields: Any) -> None:
    table = json.loads(path.read_text("utf-8")) | fields
    path.write_text(json.dumps(table, indent=4) + "\n", encoding="utf-8")


def _add_stimulus_columns(session: RecordedSession, path: Path) -> None:
    rows = read_rows(path)
    for row in rows:
        tag = row["trial_type"].partition("/")[2]
        row |= dict.fromkeys(COLUMNS, "n/a")
        if tag == "idle":
            row["target"] = "-1"
        elif tag.isdecimal():
            row["target"] = tag
            target = session.paradigm.targets[int(tag)]
            row["frequencies"] = " ".join(f"{hz:g}" for hz in target.frequencies)
            row["phases"] = " ".join(f"{phase:g}" for phase in target.phases or ()) or "n/a"
    write_rows(path, rows)
