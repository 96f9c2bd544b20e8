"""`import moabb:NAME`: the people of a public data set become source subjects."""

import sys
from argparse import Namespace
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from app.argument_types import names
from app.arguments import build_parser
from app.extras import require_extra
from app.options.freezing import frozen
from app.options.public import MOABB, is_public
from app.paths import data_path
from app.terminal import Result, progress, table, warn
from calibration.acquisition.roles import Role
from calibration.labels.check import check_labels
from calibration.recordings.public.catalogue import DataSet, data_set
from calibration.recordings.readers.values import ColumnUse
from calibration.store.folder import DataFolder
from calibration.store.imports import THERE_ALREADY, Library
from calibration.store.people import Run, everyone
from calibration.store.trials_file import paradigm_of
from decoders import Trials
from paradigms import Paradigm, SpellerError, load_paradigm, make_paradigm

if TYPE_CHECKING:
    from calibration.recordings.public.loading import Loader


@dataclass(frozen=True)
class MoabbOptions:
    files: tuple[Path, ...]
    subjects: tuple[range, ...] | None
    paradigm: str | None
    window: float | None
    channels: tuple[str, ...] | None
    as_labelled: bool
    data: Path | None
    yes: bool
    json: bool
    frequencies: tuple[float, ...] | None = None

    def wanted_paradigm(self) -> Paradigm | None:
        if self.frequencies:
            return make_paradigm(self.frequencies)
        return load_paradigm(self.paradigm) if self.paradigm else None


def run(parsed: Namespace) -> Result:
    options = frozen(MoabbOptions, parsed)
    _require_sense(options, parsed)
    described = data_set(str(options.files[0])[len(MOABB) :])
    subjects = _subjects(options, described)
    paradigm = options.wanted_paradigm()
    seconds = options.window or described.window_seconds
    if seconds > described.window_seconds:
        raise SpellerError(
            f"{described.name} has trials of {described.window_seconds:g} s. "
            "Pass a --window up to that."
        )
    warn(described.in_words(len(subjects)))
    require_extra("moabb", "moabb", "Importing a public data set")
    from calibration.recordings.public.loading import Loader, Unreachable

    loader = Loader(described, paradigm)
    data = DataFolder(data_path(options.data))
    asked = f"{loader.paradigm.name} {seconds} {names(options.channels)} {options.as_labelled}"
    origins = {subject: f"{MOABB}{described.name}/{subject}" for subject in subjects}
    done = _stored(data, asked, loader.paradigm)
    rows = {subject: done[origin] for subject, origin in origins.items() if origin in done}
    missing = [subject for subject in subjects if subject not in rows]
    cached = [subject for subject in missing if loader.is_cached(subject)]
    to_fetch = [subject for subject in missing if subject not in cached]
    if to_fetch:
        _ask_to_download(len(to_fetch), loader, options.yes)
    library = Library(data)
    failures = []
    with progress(f"Importing {described.name}", len(missing)) as advance:
        # The cached go first, since they need no network.
        for subject in cached + to_fetch:
            try:
                trials = loader.trials(subject, subject in cached, seconds, names(options.channels))
            except SpellerError as error:
                failures.append(str(error))
                if isinstance(error, Unreachable):
                    break
            else:
                notes = {"from": origins[subject], "origin": origins[subject], "asked": asked}
                notes |= {"licence": described.licence, "doi": described.doi}
                name = described.person(subject)
                rows[subject] = _add(library, name, trials, notes, options.as_labelled)
            advance()
    if failures:
        raise SpellerError(
            "\n".join([*failures, f"  {len(rows)} of {len(subjects)} are imported."])
        )
    imported = [rows[n] for n in subjects]
    header = ("subject", "paradigm", "trials", "status")
    listing = table(header, [[row[name] for name in header] for row in imported])
    about = {"data_set": described.name, "licence": described.licence, "doi": described.doi}
    used = sum(row["used"] for row in imported)
    summary = f"{used} of {len(imported)} serve as source subjects for {loader.paradigm.name}."
    return Result({"imported": imported} | about, f"{listing}\n\n{summary}")


def _require_sense(options: MoabbOptions, parsed: Namespace) -> None:
    """An option that is for files is refused, since it would change nothing."""
    usual = vars(build_parser().parse_args(["import", MOABB]))
    taken = {field.name for field in fields(MoabbOptions)}
    for name, value in usual.items():
        if name not in taken and getattr(parsed, name) != value:
            raise SpellerError(
                f"--{name.replace('_', '-')} does not apply to a public data set. It takes "
                "--subjects, --paradigm, --frequencies, --window, --channels and --as-labelled."
            )
    if len(options.files) > 1 or not is_public(options.files):
        raise SpellerError(
            f"Give one {MOABB}NAME, and no files with it. --subjects chooses among its people, "
            "and --subject names those of files."
        )


def _subjects(options: MoabbOptions, described: DataSet) -> list[int]:
    spans = options.subjects or [range(1, described.people + 1)]
    last = max(span[-1] for span in spans)
    if last > described.people:
        raise SpellerError(
            f"{described.name} has no person {last}. Pass --subjects from 1 to {described.people}."
        )
    return sorted({subject for span in spans for subject in span})


def _stored(data: DataFolder, asked: str, paradigm: Paradigm) -> dict[str, dict[str, Any]]:
    """The row of each person whom an earlier run stored under the same options, by origin."""
    return {
        run.notes["origin"]: _row(person.name, run, THERE_ALREADY)
        for person in everyone(data)
        for run in person.runs(paradigm=paradigm)
        if run.notes.get("asked") == asked
    }


def _ask_to_download(people: int, loader: "Loader", yes: bool) -> None:
    warn(f"{people} of them must be downloaded, to {loader.cache}.")
    if yes:
        return
    if sys.stdin and sys.stdin.isatty():
        warn("Download under that licence? [y/N]")
        if sys.stdin.readline().strip().lower() in ("y", "yes"):
            return
    raise SpellerError(f"Nothing was downloaded. To agree, pass --yes. {loader.without_network}")


def _add(
    library: Library, name: str, trials: Trials, notes: dict[str, Any], as_labelled: bool
) -> dict[str, Any]:
    check = check_labels(trials, paradigm_of(trials))
    notes = notes | {"labels_fit": check.fits, "check": check.text}
    if check.fits is False and not as_labelled:
        notes["misfit"] = check.text
        warn(f"{name} is stored but not used. {check.text}")
    placed = library.add(
        trials, notes, subject=None, usual_name=name, renames=False, is_better=lambda _: False
    )
    return _row(placed.subject, Run(placed.path, trials, notes), placed.status)


def _row(name: str, run: Run, status: str) -> dict[str, Any]:
    """With all that the row of an imported file has."""
    trials = run.trials
    return {
        "subject": name,
        "paradigm": trials.paradigm,
        "trials": len(trials),
        "blocks": len(np.unique(trials.block)),
        "status": status,
        "file": str(run.path),
        "from": run.notes["from"],
        "trials_by_target": np.bincount(trials.target).tolist(),
        "idle_trials": 0,
        "left_out": [],
        "sample_rate": trials.sample_rate,
        "channels": list(trials.channels),
        "columns": [ColumnUse(each, Role.ELECTRODE, each)._asdict() for each in trials.channels],
        "unused_markers": {},
        "unit": "µV",
        "labels_fit": run.notes.get("labels_fit"),
        "check": run.notes.get("check", ""),
        "used": "misfit" not in run.notes,
    }
