"""`people`: the profiles and sources under the data folder."""

import shutil
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from app.options.freezing import frozen
from app.paths import data_path
from app.terminal import Result, table
from app.writing.erasing import (
    forget_text,
    forget_words,
    imports_that_may_be_theirs,
    written_sessions,
)
from app.writing.keeping import own_habits
from calibration.store.damage import set_aside_in
from calibration.store.folder import DataFolder
from calibration.store.people import LEARNED, Person, everyone, find_person
from paradigms import SpellerError
from paradigms.errors import counted


@dataclass(frozen=True)
class PeopleOptions:
    data: Path | None
    name: str | None
    source: bool | None
    forget_learned: bool
    forget_words: bool
    forget_text: bool
    remove_run: str | None
    remove: bool

    @property
    def changes_someone(self) -> bool:
        forgets = self.forget_learned or self.forget_words or self.forget_text
        return self.source is not None or forgets or self.remove or bool(self.remove_run)


def run(parsed: Namespace) -> Result:
    options = frozen(PeopleOptions, parsed)
    data = DataFolder(data_path(options.data))
    name = options.name
    if name is None:
        if options.changes_someone:
            raise SpellerError('Say whom to change, like: ssvep-speller people "S01" --no-source')
        return _listing(_rows(data, everyone(data)), data, with_runs=False)
    written = written_sessions(data, name) if options.forget_text else []
    rows = _rows(data, [_changed(data, name, options, written)])
    if options.forget_text:
        return _erased(rows, data, name, written, options.remove)
    if options.remove:
        return Result({"people": rows}, f"{name} was removed. Their sessions are kept.")
    return _listing(rows, data, with_runs=True)


def _rows(data: DataFolder, people: Iterable[Person]) -> list[dict[str, Any]]:
    return [_described(data, person) for person in people if person.folder.exists()]


def _listing(rows: list[dict[str, Any]], data: DataFolder, with_runs: bool) -> Result:
    if not rows:
        return Result({"people": rows}, f"Nobody is stored in {data.root} yet.")
    lines = []
    for row in rows:
        blocks = ", ".join(f"{paradigm}: {count}" for paradigm, count in row["blocks"].items())
        lines.append([row["name"], blocks, row["learned"], row["words"], row["source"]])
    parts = [table(("name", "blocks", "learned selections", "own words", "source"), lines)]
    runs = rows[0]["runs"]
    if with_runs and runs:
        parts.append(table(list(runs[0]), [list(run.values()) for run in runs]))
    damaged = [path for row in rows for path in row["damaged"]]
    if damaged:
        parts.append("\n".join(["Damaged, and set aside:", *damaged]))
    return Result({"people": rows}, "\n\n".join(parts))


def _erased(
    rows: list[dict[str, Any]], data: DataFolder, name: str, written: list[Path], removed: bool
) -> Result:
    text = (
        f"What {name} wrote was erased, with {counted(len(written), 'session')}. "
        "Anonymised exports, and copies outside the data folder, are not touched."
    )
    if removed:
        text += " Their profile was removed."
    doubtful = imports_that_may_be_theirs(data, name)
    summary = {
        "people": rows,
        "erased_sessions": [session.name for session in written],
        "imports_not_erased": [{"subject": subject, "run": run} for subject, run in doubtful],
    }
    return Result(summary, text + _doubtful_in_words(doubtful))


def _doubtful_in_words(imports: list[tuple[str, str]]) -> str:
    if not imports:
        return ""
    return (
        "\n\nThese imports under other names may be of their spelling, and were not erased. "
        "To erase one: ssvep-speller people NAME --remove-run RUN\n"
        + table(("name", "run"), imports)
    )


def _changed(data: DataFolder, name: str, options: PeopleOptions, written: list[Path]) -> Person:
    # Sessions outlive a profile that was removed.
    gone = written and not data.person(name).exists()
    person = Person.named(data, name) if gone else find_person(data, name)
    if options.source is not None:
        person.register(source=options.source)
    if options.forget_learned:
        person.forget_learned()
    if options.forget_words:
        forget_words(person)
    if options.forget_text:
        forget_text(data, person, written)
    if options.remove_run:
        person.remove_run(options.remove_run)
    if options.remove:
        person.remove()
    if options.remove or options.remove_run or options.forget_text or options.source is False:
        # It holds what was learned from them.
        shutil.rmtree(data.cache, ignore_errors=True)
    return person


def _described(data: DataFolder, person: Person) -> dict[str, Any]:
    blocks: Counter[str] = Counter()
    runs = []
    for run in person.runs():
        blocks[run.trials.paradigm] += len(np.unique(run.trials.block))
        described = {
            "run": run.path.stem,
            "paradigm": run.trials.paradigm,
            "trials": len(run.trials),
            "from": run.notes.get("from", ""),
            "used": "misfit" not in run.notes,
        }
        runs.append(described)
    return {
        "name": person.name,
        "blocks": dict(blocks),
        "learned": sum(len(run.trials) for run in person.runs(LEARNED)),
        "words": len(own_habits(data, person.name).words),
        "source": person.is_source,
        "runs": runs,
        "folder": str(person.folder),
        "damaged": [str(path) for path in set_aside_in(person.folder)],
    }
