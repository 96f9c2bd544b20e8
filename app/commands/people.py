"""`people`: the profiles and sources under the data folder."""

import shutil
from argparse import Namespace
from collections import Counter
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


def run(parsed: Namespace) -> Result:
    options = frozen(PeopleOptions, parsed)
    data = DataFolder(data_path(options.data))
    name = options.name
    changes = (
        options.source is not None
        or options.forget_learned
        or options.forget_words
        or options.forget_text
        or options.remove
        or options.remove_run
    )
    if name is None and changes:
        raise SpellerError('Say whom to change, like: ssvep-speller people "S01" --no-source')
    written = written_sessions(data, name) if name and options.forget_text else []
    people = list(everyone(data)) if name is None else [_changed(data, name, options, written)]
    rows = [_described(data, person) for person in people if person.folder.exists()]
    if options.forget_text:
        text = (
            f"What {options.name} wrote was erased, with {counted(len(written), 'session')}. "
            "Anonymised exports, and copies outside the data folder, are not touched."
        )
        erased = [session.name for session in written]
        removed = " Their profile was removed." * options.remove
        doubtful = imports_that_may_be_theirs(data, options.name or "")
        listed = [{"subject": subject, "run": run} for subject, run in doubtful]
        summary = {"people": rows, "erased_sessions": erased, "imports_not_erased": listed}
        return Result(summary, text + removed + _doubtful_in_words(doubtful))
    if options.remove:
        return Result({"people": rows}, f"{options.name} was removed. Their sessions are kept.")
    lines = [
        [
            row["name"],
            ", ".join(f"{paradigm}: {count}" for paradigm, count in row["blocks"].items()),
            *(row["learned"], row["words"], row["source"]),
        ]
        for row in rows
    ]
    listing = table(("name", "blocks", "learned selections", "own words", "source"), lines)
    if options.name and rows and (runs := rows[0]["runs"]):
        listing += "\n\n" + table([*runs[0]], [[*run.values()] for run in runs])
    if damaged := [path for row in rows for path in row["damaged"]]:
        listing += "\n\nDamaged, and set aside:\n" + "\n".join(damaged)
    return Result({"people": rows}, listing if rows else f"Nobody is stored in {data.root} yet.")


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
        }
        runs.append(
            described | {"from": run.notes.get("from", ""), "used": "misfit" not in run.notes}
        )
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
