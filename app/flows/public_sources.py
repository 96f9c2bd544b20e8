"""The start menu's offer of public source subjects, to a lab that has none."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence

from app.flows.forms import Field, fill_in
from app.flows.settings import remember, remembered
from app.flows.stage import Stage
from app.options.public import MOABB
from app.screens.views import Page
from app.texts import Texts
from calibration.recordings.public.catalogue import DATA_SETS, DataSet, data_set
from calibration.store.folder import DataFolder
from calibration.store.people import Person, everyone

PEOPLE = "5", "10", "20", "100"
UNFINISHED = "unfinished_import"


def are_wanted(data: DataFolder) -> bool:
    """By a lab with no real source subject, and by one whose download was broken off."""
    if remembered(data).get(UNFINISHED):
        return True
    runs = (run for person in everyone(data) if person.is_source for run in person.runs())
    return all(run.notes.get("simulated") or "misfit" in run.notes for run in runs)


def ask(stage: Stage, fault: str = "") -> tuple[DataSet, int]:
    """Which data set, and how many of its people, once its size and licence are agreed to."""
    say = stage.texts
    served = {each.name: f"{each.paradigm} ({each.name})" for each in DATA_SETS if each.paradigm}
    which = Field(say("field.paradigm"), DATA_SETS[0].name, list(served), shown=served)
    people = Field(say("field.people"), PEOPLE[1], PEOPLE)
    page = Page(say("menu.import"), (f"{say('purpose.import')}.",), fault=fault)
    fill_in(stage, page, [which, people])
    described = data_set(which.value)
    count = min(int(people.value), described.people)
    stage.confirm(lambda: terms_page(say, described, count))
    return described, count


def terms_page(say: Texts, described: DataSet, people: int) -> Page:
    facts = {"size": described.size(people), "licence": described.licence, "doi": described.doi}
    paragraphs = say("menu.terms", people=people, **facts), say("menu.resumes")
    return Page(described.name, paragraphs, go="start", hints=("go", "back"))


def fetch(stage: Stage, data: DataFolder, described: DataSet, people: int) -> tuple[bool, str]:
    """Whether it failed, and what it printed. The window stays, for this can take an hour."""
    words = "import", MOABB + described.name, f"--subjects=1-{people}", f"--data={data.root}"
    coming = [Person.named(data, described.person(n)) for n in range(1, people + 1)]
    remember(data, {UNFINISHED: described.name})
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "app", *words, "--yes"],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        )
        try:
            _show_progress(stage, child, described.name, coming)
        finally:
            child.terminate()
            child.wait()
        if not child.returncode:
            remember(data, {UNFINISHED: ""})
        printed = errors if child.returncode else output
        printed.seek(0)
        return bool(child.returncode), printed.read().decode(errors="replace")


def _show_progress(
    stage: Stage, child: subprocess.Popen[bytes], title: str, coming: Sequence[Person]
) -> None:
    while child.poll() is None:
        share = sum(person.is_stored for person in coming) / len(coming)
        page = Page(title, (stage.texts("menu.resumes"),), progress=share, hints=("stop",))
        stage.hold(page, 0.5)
