"""`export`: a session in another program's format."""

import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from app.options.freezing import frozen
from app.paths import data_path
from app.terminal import Result, progress, warn
from calibration.recordings.session import RecordedSession, read_session
from calibration.recordings.writers.formats import Export, require_room, write_session
from calibration.store.folder import DataFolder


@dataclass(frozen=True)
class ExportOptions:
    export: Export
    data: Path | None
    json: bool
    yes: bool
    session: str
    units: str | None
    onsets: str | None

    @property
    def can_prompt(self) -> bool:
        return sys.stdin is not None and sys.stdin.isatty() and not self.json and not self.yes


def run(parsed: Namespace) -> Result:
    options = frozen(ExportOptions, parsed)
    recording = DataFolder(data_path(options.data)).find_session(options.session)
    export = options.export
    require_room(recording, export)
    with progress("Reading"):
        session = read_session(recording)
    if options.onsets:
        session = session.timed_by(options.onsets)
    if export.to != "csv":
        session = _in_true_units(session, options)
    with progress("Writing"):
        write_session(session, export)
    for remark in session.remarks:
        warn(remark)
    out = export.out.resolve()
    summary = {
        "out": str(out),
        "session": str(recording.parent),
        "format": export.to,
        "anonymised": export.anonymise,
        "skipped": session.remarks,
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
