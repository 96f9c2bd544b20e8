"""`export`: a session in another program's format."""

import sys
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path

from app.options.freezing import frozen
from app.paths import data_path
from app.terminal import Result, progress, warn
from calibration.recordings.session import RecordedSession, read_session
from calibration.recordings.writers.anonymity import anonymised
from calibration.recordings.writers.formats import export, require_room
from calibration.store.folder import DataFolder


@dataclass(frozen=True)
class ExportOptions:
    data: Path | None
    json: bool
    yes: bool
    session: str
    to: str
    out: Path
    anonymise: bool
    overwrite: bool
    whole: bool
    units: str | None
    onsets: str | None
    label: str | None
    session_label: str | None

    @property
    def can_prompt(self) -> bool:
        return sys.stdin is not None and sys.stdin.isatty() and not self.json and not self.yes


def run(parsed: Namespace) -> Result:
    options = frozen(ExportOptions, parsed)
    recording = DataFolder(data_path(options.data)).find_session(options.session)
    out = options.out.resolve()
    require_room(recording, options.to, out, options.overwrite)
    with progress("Reading"):
        session = read_session(recording)
    if options.onsets:
        session = replace(session, montage=session.montage.timed_by(options.onsets))
    if options.to != "csv":
        session = _in_true_units(session, options)
    if options.anonymise:
        session = anonymised(session)
        if not session.is_cued and options.to != "csv":
            session.skipped.append("The EEG itself can still be decoded into what was typed.")
    given = {"subject": options.label, "visit": options.session_label, "whole": options.whole}
    given["label"] = options.label
    session = replace(session, settings=session.settings | {k: v for k, v in given.items() if v})
    with progress("Writing"):
        export(session, options.to, out, options.overwrite)
    for remark in session.skipped:
        warn(remark)
    summary = {
        "out": str(out),
        "session": str(recording.parent),
        "format": options.to,
        "anonymised": options.anonymise,
        "skipped": session.skipped,
    }
    return Result(summary, f"Written to {out}\nSession: {recording.parent.name}")


def _in_true_units(session: RecordedSession, options: ExportOptions) -> RecordedSession:
    if options.units:
        return session.in_units(options.units)
    if session.montage.units_known:
        return session
    guess = f"{session.montage.microvolts:g}"
    if not options.can_prompt:
        warn(
            f"The stream gave no unit. By amplitude, one is taken as {guess} µV; --units "
            "overrides that."
        )
        return session
    warn(f"The stream gave no unit. Enter V, mV, uV, or the microvolts in one count [{guess}]:")
    return session.in_units(sys.stdin.readline().strip() or guess)
