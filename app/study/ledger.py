"""What has been done of a study, as its recordings say.

What they said is also kept in a file, so that it outlasts sessions that are moved to an archive.
"""

import itertools
from dataclasses import asdict, dataclass
from pathlib import Path

from app.study.file import Study
from app.study.schedule import Step, steps_of
from calibration.recordings.session import RecordedRun, read_run
from calibration.store.damage import Damaged, if_whole
from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder, person_key, safe_name
from paradigms import SpellerError, events

STUDIES = "studies"
# The kinds of session that a study makes.
KINDS = "_calibrate", "_copy", "_phrase"


@dataclass(frozen=True)
class StepRun:
    """One session. `finished` counts its finished blocks, of which a phrase has one at most.

    `step` is the key of the step that it ran.
    """

    person: str
    number: int
    digest: str
    day: int
    step: str
    finished: int


class Ledger:
    def __init__(self, data: DataFolder, study: Study) -> None:
        self._data = data
        self._study = study
        self._path = data.root / STUDIES / f"{safe_name(study.name)}.json"
        self._entries = if_whole(self._path, _read_entries, data.notify) or {}
        self.catch_up()

    def catch_up(self) -> None:
        """Read the sessions that are new, or were unfinished when they were last read."""
        before = dict(self._entries)
        for folder in self._data.sessions():
            known = self._entries.get(folder.name)
            if folder.name.endswith(KINDS) and not (known and known.finished):
                self._enter(folder)
        if self._entries != before:
            sessions = {name: asdict(entry) for name, entry in self._entries.items()}
            write_json(self._path, {"name": self._study.name, "sessions": sessions})

    def number_of(self, subject: str, wanted: int | None = None) -> int:
        """A person keeps their place in the counterbalancing, and a new one gets the first free."""
        numbers = {entry.person: entry.number for entry in self._entries.values()}
        own = numbers.pop(person_key(subject), None)
        if own is not None and wanted not in (None, own):
            raise SpellerError(
                f"{subject} has begun this study as number {own}. Leave --number out."
            )
        if own is None and wanted in numbers.values():
            self._data.notify(
                f"{subject} shares number {wanted} with someone who began before. The results hold "
                "both, unless the earlier sessions are moved out of the data folder."
            )
        return own or wanted or next(n for n in itertools.count(1) if n not in numbers.values())

    def is_changed(self) -> bool:
        """Whether the latest session was run from a file that meant something else."""
        entries = list(self._entries.values())
        return bool(entries) and entries[-1].digest != self._study.digest

    def left_of(self, subject: str, step: Step) -> int:
        """How many blocks it still needs."""
        needed = self._study.calibration_blocks if step.phrase_number is None else 1
        person = person_key(subject)
        own = [each for each in self._entries.values() if each.person == person]
        return max(
            0, needed - sum(e.finished for e in own if (e.day, e.step) == (step.day, step.key))
        )

    def steps_left(self, subject: str, number: int, day: int) -> list[Step]:
        return [step for step in steps_of(self._study, number, day) if self.left_of(subject, step)]

    def next_day(self, subject: str, number: int) -> int | None:
        """None once the person has done them all."""
        for day in range(1, self._study.days + 1):
            if self.steps_left(subject, number, day):
                return day
        return None

    def _enter(self, folder: Path) -> None:
        try:
            run = read_run(folder)
        except SpellerError:
            # A session that was killed before its first marker holds nothing of any study.
            return
        if run.study and run.study.is_of(self._study.name):
            self._entries[folder.name] = _entry_of(run)


def _entry_of(run: RecordedRun) -> StepRun:
    study = run.settings["study"]
    ends = [event for event in run.events if event.name == events.BLOCK_END]
    return StepRun(
        person=person_key(run.subject or "?"),
        number=study["number"],
        digest=study["digest"],
        day=study["day"],
        step=study["key"],
        finished=sum(event.fields.get("finished") is True for event in ends),
    )


def _read_entries(path: Path) -> dict[str, StepRun]:
    try:
        return {name: StepRun(**row) for name, row in read_json(path)["sessions"].items()}
    except (KeyError, TypeError, AttributeError) as error:
        raise Damaged(f"{path} is damaged, so the sessions are read again.") from error
