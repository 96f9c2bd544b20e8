"""`export`: sessions in another program's format."""

import sys
from argparse import Namespace
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.options.freezing import frozen
from app.paths import data_path
from app.study.naming import name_in
from app.terminal import Result, progress, warn
from calibration.recordings.finding import ALL, find_recordings
from calibration.recordings.session import RecordedSession, read_run, read_session
from calibration.recordings.writers.bids import ThereAlready
from calibration.recordings.writers.formats import Export, Exporter, require_room
from calibration.store.folder import DataFolder, person_key
from paradigms import SpellerError

WRITTEN = "written"
THERE_ALREADY = "there already"
LEFT_OUT = "left out"


@dataclass(frozen=True)
class ExportOptions:
    export: Export
    data: Path | None
    json: bool
    yes: bool
    sessions: tuple[str, ...]
    study: Path | None
    units: str | None
    onsets: str | None

    @property
    def is_several(self) -> bool:
        return len(self.sessions) > 1 or ALL in self.sessions

    @property
    def can_prompt(self) -> bool:
        if self.json or self.yes or self.is_several:
            return False
        return sys.stdin is not None and sys.stdin.isatty()


def run(parsed: Namespace) -> Result:
    options = frozen(ExportOptions, parsed)
    recordings = find_recordings(DataFolder(data_path(options.data)), options.sessions)
    if options.study:
        recordings = _of_study(recordings, name_in(options.study))
    for recording in recordings:
        require_room(recording, options.export)
    exporter = Exporter(options.export, options.is_several)
    if options.is_several:
        return _export_several(recordings, exporter, options)
    return _export_one(recordings[0], exporter, options)


def _of_study(recordings: list[Path], name: str) -> list[Path]:
    found = []
    for recording in recordings:
        try:
            study = read_run(recording).study
        except SpellerError as error:
            warn(f"A session is left out. {error}")
            continue
        if study and study.is_of(name):
            found.append(recording)
    if not found:
        raise SpellerError(
            f'None of these sessions is of the study "{name}". Check --data, or leave --study out.'
        )
    return found


def _export_one(recording: Path, exporter: Exporter, options: ExportOptions) -> Result:
    with progress("Reading"):
        session = read_session(recording)
    session = _as_explained(session, options)
    with progress("Writing"):
        exporter.write(session)
    for remark in session.remarks:
        warn(remark)
    summary = _summary(options) | {"session": str(recording.parent), "skipped": session.remarks}
    return Result(summary, f"Written to {summary['out']}\nSession: {recording.parent.name}")


def _export_several(recordings: list[Path], exporter: Exporter, options: ExportOptions) -> Result:
    if options.export.label:
        _require_one_person(recordings)
    rows = []
    with progress("Exporting", len(recordings)) as advance:
        for recording in recordings:
            rows.append(_add_to_data_set(recording, exporter, options))
            advance()
    _warn_once_of_each(rows)
    counts = Counter(row["status"] for row in rows)
    if counts[LEFT_OUT] == len(rows):
        raise SpellerError("None of these sessions can be exported. Give others.")
    summary = _summary(options) | {"sessions": rows}
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    return Result(summary, f"Written to {summary['out']}\nSessions: {tally}")


def _add_to_data_set(recording: Path, exporter: Exporter, options: ExportOptions) -> dict[str, Any]:
    """A session that cannot be read does not keep the others out. A failure to write does."""
    row: dict[str, Any] = {"session": str(recording.parent), "file": None, "finished": None}
    try:
        session = read_session(recording)
    except SpellerError as error:
        return row | {"status": LEFT_OUT, "skipped": [f"It is left out. {error}"]}
    row["finished"] = session.finished
    try:
        file = exporter.write(_as_explained(session, options))
    except ThereAlready as there:
        return row | {"status": THERE_ALREADY, "file": str(there.header), "skipped": []}
    return row | {"status": WRITTEN, "file": str(file), "skipped": session.remarks}


def _warn_once_of_each(rows: list[dict[str, Any]]) -> None:
    names_by_remark: dict[str, list[str]] = {}
    for row in rows:
        for remark in row["skipped"]:
            names_by_remark.setdefault(remark, []).append(Path(row["session"]).name)
    for remark, (first, *others) in names_by_remark.items():
        which = f"{first} and {len(others)} more" if others else first
        warn(f"{which}: {remark}")


def _require_one_person(recordings: list[Path]) -> None:
    people = set()
    for recording in recordings:
        try:
            subject = read_run(recording).subject
        except SpellerError:
            # It is named when its turn comes.
            continue
        if subject:
            people.add(person_key(subject))
    if len(people) > 1:
        raise SpellerError(
            f"These sessions are of {len(people)} people, whom --label would make one. "
            "Leave it out, or export each person's sessions in turn."
        )


def _summary(options: ExportOptions) -> dict[str, Any]:
    export = options.export
    return {"out": str(export.out.resolve()), "format": export.to, "anonymised": export.anonymise}


def _as_explained(session: RecordedSession, options: ExportOptions) -> RecordedSession:
    """With what the user says of its onsets and its unit. A table of trials has no unit."""
    if options.onsets:
        session = session.timed_by(options.onsets)
    if options.export.to == "csv":
        return session
    if options.units:
        return session.in_units(options.units)
    if session.montage.units_known:
        return session
    guess = f"{session.montage.microvolts:g}"
    if not options.can_prompt:
        session.remark(
            f"The stream gave no unit. By amplitude, one is taken as {guess} µV; --units "
            "overrides that."
        )
        return session
    warn(f"The stream gave no unit. Enter V, mV, uV, or the microvolts in one count [{guess}]:")
    return session.in_units(sys.stdin.readline().strip() or guess)
