"""The start menu. Each choice runs as a command of its own, while the menu's window is closed."""

import contextlib
from argparse import Namespace
from pathlib import Path

from app.arguments import EXPORT_FORMATS
from app.commands.common import Result, data_root, stop_requests, warn
from app.commands.live import open_display, passed_on, run_fresh
from app.flows.forms import Field, choose, fill_in
from app.flows.stage import Interrupted, Stage
from app.screens.views import Page, Row
from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder
from paradigms import SpellerError
from paradigms.loading import paradigm_names

CHOICES = (
    Row("Spell", "Type by looking at the keys"),
    Row("Calibrate", "Make the speller faster for one person"),
    Row("Export", "Write a session for other programs"),
    Row("Demo", "Watch a simulated participant type"),
    Row("Check", "See whether this screen and amplifier are fit"),
    Row("Quit"),
)
SUFFIXES = {"bids": "_bids", "fif": "_raw.fif"}


def remembered(data: DataFolder) -> dict[str, str]:
    """The last choices. Losing them is no reason to refuse to start."""
    try:
        return {
            name: v for name, v in read_json(data.root / "menu.json").items() if isinstance(v, str)
        }
    except SpellerError:
        return {}


def remember(data: DataFolder, **choices: str) -> None:
    write_json(data.root / "menu.json", remembered(data) | choices)


def run(options: Namespace) -> Result:
    data, outcome, ran = DataFolder(data_root(options)), None, []
    while words := _next_command(options, data, outcome):
        done = run_fresh(words + passed_on(options, opens_window=words[0] != "export"))
        warn((done.stderr + done.stdout).strip())
        lines = (done.stdout.strip() or done.stderr.strip()).splitlines()[-14:]
        title = (
            f"{words[0].capitalize()}: {'something needs mending' if done.returncode else 'done'}"
        )
        outcome = Page(
            title,
            tuple(" ".join(line.split()) for line in lines),
            hint="Enter goes back to the menu",
        )
        ran.append(words[0])
    return Result({"ran": ran}, f"Everything is stored in {data.root}.")


def _next_command(options: Namespace, data: DataFolder, outcome: Page | None) -> list[str] | None:
    display = open_display(options)
    with contextlib.closing(display.window), stop_requests() as interrupted:
        stage = Stage(display, interrupted=interrupted)
        if outcome:
            with contextlib.suppress(Interrupted):
                stage.confirm(lambda: outcome)
        with contextlib.suppress(Interrupted):
            return _ask(stage, data)
    return None


def _ask(stage: Stage, data: DataFolder) -> list[str] | None:
    names = [row.label.lower() for row in CHOICES]
    hint = "↑ ↓ move   ·   Enter chooses   ·   Esc quits"
    while True:
        last = remembered(data)
        focus = names.index(last["choice"]) if last.get("choice") in names else 0
        choice = names[
            choose(stage, Page("What would you like to do?", rows=CHOICES, hint=hint), focus)
        ]
        if choice == "quit":
            return None
        remember(data, choice=choice)
        with contextlib.suppress(Interrupted):
            if choice in ("spell", "demo"):
                return _ask_spelling(stage, data, choice)
            if choice != "export":
                return [choice]
            if data.sessions():
                return _ask_export(stage, data)
            stage.confirm(lambda: Page("Nothing to export yet", ("Spell or calibrate first.",)))


def _ask_spelling(stage: Stage, data: DataFolder, command: str) -> list[str]:
    last = remembered(data)
    usual = last.get("paradigm", "jfpm40")
    paradigm = Field("Paradigm", usual, list(dict.fromkeys([*paradigm_names(), usual])))
    if command == "demo":
        fill_in(stage, Page("Demo", ("A simulated participant types a sentence.",)), [paradigm])
        return [command, f"--paradigm={paradigm.value}"]
    subject, text = (
        Field("Name or code", last.get("subject", "")),
        Field("Text", "new", ("new", "go on with the last")),
    )
    note = "With a name, that person's profile and words are used, and the speller learns."
    fill_in(stage, Page("Spell", (note,)), [subject, paradigm, text])
    remember(data, subject=subject.value, paradigm=paradigm.value)
    words = [command, f"--paradigm={paradigm.value}", "--choose-stream"]
    return (
        words
        + [f"--subject={subject.value}"] * bool(subject.value.strip())
        + ["--resume"] * (text.value != "new")
    )


def _ask_export(stage: Stage, data: DataFolder) -> list[str]:
    last, sessions = remembered(data), [folder.name for folder in reversed(data.sessions())]
    session = Field("Session", sessions[0], sessions)
    kind = Field("Format", last.get("format", "bids"), EXPORT_FORMATS)
    anonymise = Field("Anonymise", last.get("anonymise", "no"), ("no", "yes"))
    folder = data.root / "exports"
    fill_in(stage, Page("Export", (f"The files go to {folder}.",)), [session, kind, anonymise])
    remember(data, format=kind.value, anonymise=anonymise.value)
    stem = "anonymous" if anonymise.value == "yes" else session.value
    out = _unused(folder, stem, SUFFIXES.get(kind.value, f".{kind.value}"))
    return ["export", session.value, f"--to={kind.value}", f"--out={out}"] + ["--anonymise"] * (
        anonymise.value == "yes"
    )


def _unused(folder: Path, stem: str, suffix: str) -> Path:
    path, number = folder / f"{stem}{suffix}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}{suffix}"
    return path
