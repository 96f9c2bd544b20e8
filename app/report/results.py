"""The results of many sessions: a row for each phrase or free run, and their means."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

from app.report.run_figures import figures_of_run
from app.report.run_setup import RunSetup
from calibration.recordings.session import RecordedRun
from calibration.store.folder import person_key
from paradigms import SpellerError

Row = dict[str, Any]
FIGURES = "accuracy", "itr", "characters_per_minute", "selection_seconds"
COLUMNS = (
    "subject", "study", "day", "condition", "phrase", "text", "accuracy", "itr",
    "characters_per_minute", "selection_seconds", "trials", "selections", "characters", "seconds",
    "decided_by", "decoder", "mode", "paradigm", "participant", "finished", "started", "session",
)  # fmt: skip


@dataclass(frozen=True)
class RunResult:
    """All that is kept of a session. `person` and `study` are the same for every spelling."""

    row: Row
    setup: RunSetup
    person: str | None
    study: str | None
    date: str | None


class Results:
    """Sessions are added one at a time. With a `study`, those of any other are passed over.

    `broken_off` are the sessions of a study's phrases that did not run to their end.
    """

    def __init__(self, study: str | None = None) -> None:
        self.study = study
        self.calibrations: list[RunSetup] = []
        self.broken_off: list[str] = []
        self.unreadable: list[str] = []
        self._runs: list[RunResult] = []
        self._other_studies: set[str] = set()

    def add(self, run: RecordedRun) -> None:
        study = run.study
        if self.study is not None and not (study and study.is_of(self.study)):
            if study and study.name:
                self._other_studies.add(study.name)
        elif run.mode == "calibrate":
            if not run.is_broken_off:
                self.calibrations.append(RunSetup.of(run))
        elif run.is_broken_off:
            self.broken_off.append(str(run.path.parent))
        else:
            person = person_key(run.subject) if run.subject else None
            study_key = study.key if study else None
            result = RunResult(_row_of(run), RunSetup.of(run), person, study_key, run.date)
            self._runs.append(result)

    def require_some(self) -> None:
        if self._runs:
            return
        if self.study is None or self.calibrations or self.broken_off:
            raise SpellerError(
                "These sessions hold no finished phrase and no free spelling. Run one, or see "
                '"report" for a calibration.'
            )
        others = ", ".join(f'"{name}"' for name in sorted(self._other_studies)) or "none"
        raise SpellerError(
            f'No session is of the study "{self.study}". Studies found: {others}. '
            "Check the file's name line, and --data."
        )

    def rows(self) -> list[Row]:
        """Outside a study, a person's days are counted by the calendar."""
        dates: dict[str | None, set[str]] = {}
        for run in self._runs:
            if run.row["day"] is None and run.date:
                dates.setdefault(run.person, set()).add(run.date)
        rows = []
        for run in self._runs:
            day = run.row["day"]
            if day is None and run.date:
                day = sorted(dates[run.person]).index(run.date) + 1
            rows.append(run.row | {"day": day})
        return rows

    def conditions(self) -> dict[str, list[RunResult]]:
        """Each condition's runs, by a title. Outside a study, a condition is what was set up."""
        studies = {run.study for run in self._runs}

        def title(run: RunResult) -> str:
            condition = run.row["condition"]
            if condition is None:
                return run.setup.title
            return condition if len(studies) == 1 else f"{condition} ({run.row['study']})"

        return dict(sorted(_grouped(self._runs, title).items()))

    def by_person(self) -> list[Row]:
        """The mean of each person's runs in each condition."""
        name_of: dict[str | None, str | None] = {}
        for run in self._runs:
            name_of.setdefault(run.person, run.row["subject"])
        means = []
        for condition, runs in self.conditions().items():
            for person, own in _grouped(runs, lambda run: run.person).items():
                rows = [run.row for run in own]
                mean = {"subject": name_of[person], "condition": condition, "runs": len(rows)}
                means.append(mean | _means(rows))
        return sorted(means, key=lambda mean: (mean["subject"] or "").casefold())

    def by_condition(self) -> list[Row]:
        """The mean of the people's means, with their standard deviation."""
        people_by_condition = _grouped(self.by_person(), lambda mean: mean["condition"])
        means = []
        for condition, runs in self.conditions().items():
            people = people_by_condition[condition]
            mean = {"condition": condition, "people": len(people), "runs": len(runs)}
            mean |= _means(people)
            for figure in FIGURES:
                values = _known(people, figure)
                mean[f"{figure}_sd"] = stdev(values) if len(values) > 1 else None
            means.append(mean | {"decided_by": deciders_of(runs)})
        return means


def deciders_of(runs: Iterable[RunResult]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for run in runs:
        counts.update(run.row["decided_by"])
    return dict(counts.most_common())


def _row_of(run: RecordedRun) -> Row:
    study = run.study
    row = {
        "subject": run.subject,
        "study": study.name if study else None,
        "day": study.day if study else None,
        "condition": study.condition if study else None,
        "decoder": run.settings.get("decoder"),
        "mode": run.mode,
        "paradigm": run.paradigm.name,
        "participant": run.settings.get("participant") or "live",
        "finished": run.finished,
        "started": run.settings.get("started"),
        "session": str(run.path.parent),
    }
    row |= figures_of_run(run)
    return {column: row[column] for column in COLUMNS}


def _grouped(items: Iterable[Any], key: Callable[[Any], Hashable]) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _known(rows: list[Row], figure: str) -> list[float]:
    return [row[figure] for row in rows if row[figure] is not None]


def _means(rows: list[Row]) -> Row:
    known = {figure: _known(rows, figure) for figure in FIGURES}
    return {figure: fmean(values) if values else None for figure, values in known.items()}
