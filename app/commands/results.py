"""`results`: how well people spelled, from the recordings alone."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from app.options.freezing import frozen
from app.paths import data_path, require_free
from app.report.methods import methods_of
from app.report.results import Results
from app.report.results_page import PAGE, TABLE, in_words, write_results
from app.study.naming import name_in
from app.terminal import Result, progress, warn
from calibration.recordings.finding import ALL, find_recordings
from calibration.recordings.session import read_run
from calibration.store.folder import RECORDING, DataFolder
from paradigms import SpellerError


@dataclass(frozen=True)
class ResultsOptions:
    data: Path | None
    sessions: tuple[str, ...]
    study: Path | None
    out: Path | None
    overwrite: bool


def run(parsed: Namespace) -> Result:
    options = frozen(ResultsOptions, parsed)
    data = DataFolder(data_path(options.data))
    results = Results(name_in(options.study) if options.study else None)
    folder = _destination(data, options)
    recordings = find_recordings(data, options.sessions or [ALL])
    with progress("Reading", len(recordings)) as advance:
        for recording in recordings:
            try:
                results.add(read_run(recording))
            except SpellerError as error:
                results.unreadable.append(str(error))
            advance()
    for error_text in results.unreadable:
        warn(f"A session is left out. {error_text}")
    results.require_some()
    write_results(results, folder)
    methods = methods_of(results)
    summary = {
        "results": results.rows(),
        "by_person": results.by_person(),
        "by_condition": results.by_condition(),
        "left_out": results.broken_off,
        "unreadable": results.unreadable,
        "methods": methods.text,
        "references": methods.references,
        "csv": str(folder / TABLE),
        "html": str(folder / PAGE),
    }
    return Result(
        summary, f"{in_words(results)}\n\nTable: {folder / TABLE}\nPage:  {folder / PAGE}"
    )


def _destination(data: DataFolder, options: ResultsOptions) -> Path:
    if options.out is None:
        # These say nothing that the recordings do not, so they may be made again.
        return data.root / "results"
    folder = options.out.absolute()
    if folder.is_file() or (folder / RECORDING).exists():
        raise SpellerError(f"Results cannot go into {folder}. Give --out a folder of their own.")
    for name in (TABLE, PAGE):
        require_free(folder / name, options.overwrite)
    return folder
