"""`report`: a session as one HTML page."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from app.options.freezing import frozen
from app.paths import data_path, require_free
from app.report.page import REPORT, write_report
from app.terminal import Result, progress, warn
from calibration.recordings.session import read_session
from calibration.store.folder import RECORDING, DataFolder
from paradigms import SpellerError


@dataclass(frozen=True)
class ReportOptions:
    data: Path | None
    session: str
    out: Path | None
    overwrite: bool


def run(parsed: Namespace) -> Result:
    options = frozen(ReportOptions, parsed)
    recording = DataFolder(data_path(options.data)).find_session(options.session)
    out = _destination(recording, options)
    with progress("Analysing"):
        session = read_session(recording)
        write_report(session, out)
    for remark in session.remarks:
        warn(remark)
    return Result({"report": str(out.absolute())}, f"Written to {out.absolute()}")


def _destination(recording: Path, options: ReportOptions) -> Path:
    if options.out is None and recording.name == RECORDING:
        # A session's own report says nothing that the recording does not, so it may be made again.
        return recording.with_name(REPORT)
    out = options.out or recording.with_suffix(".html")
    if out.suffix.lower() == ".xdf" or out.is_dir():
        raise SpellerError(f"A report cannot go to {out}. Give --out the name of an .html file.")
    require_free(out, options.overwrite)
    return out
