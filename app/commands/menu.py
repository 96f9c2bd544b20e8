"""The start menu. Each choice runs as a command of its own, while the menu's window is closed."""

import contextlib
import webbrowser
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.flows import public_sources
from app.flows.forms import LIST_HINTS, Field, choose, fill_in
from app.flows.options import LiveOptions
from app.flows.settings import ASKED, as_options, ask, form_page, remember, remembered
from app.flows.stage import Interrupted, Stage
from app.live import open_display
from app.options.freezing import frozen
from app.options.stored import EXPORT_FORMATS
from app.relaunching import passed_on, run_fresh
from app.screens.views import Page, Row
from app.terminal import Result, stop_requests, warn
from app.texts import Texts
from calibration.store.folder import DataFolder

CHOICES = "spell", "calibrate", "export", "report", "demo", "check", "study", "import", "quit"
ALWAYS_PASSED = {"spell": ("--choose-stream", "--check-first"), "study": ("--choose-stream",)}
MOST_LINES_SHOWN = 14
SUFFIXES = {"bids": "_bids", "fif": "_raw.fif"}
# Keys can go to another program only if the speller leaves that some of the screen.
BESIDE_ANOTHER_PROGRAM = "--size=960x540"


@dataclass(frozen=True)
class LastCommand:
    """Of a command: the `page` of what it printed, or the `fault` that kept it from starting."""

    command: str
    page: Page | None = None
    fault: str = ""


def run(parsed: Namespace) -> Result:
    options = frozen(LiveOptions, parsed)
    ran = []
    last: LastCommand | None = None
    while words := _next_command(options, last):
        last = _carry_out(options, words)
        ran.append(last.command)
    return Result({"ran": ran}, f"Everything is stored in {options.folder.root}.")


def _carry_out(options: LiveOptions, words: list[str]) -> LastCommand:
    command, *given = words
    inherited = passed_on(options, opens_window=command in ASKED)
    if {"--send-keys", "--screen=0"} <= set(given) and not options.size:
        inherited.append(BESIDE_ANOTHER_PROGRAM)
    done = run_fresh([command, *inherited, *given], shows_view=not options.json)
    warn((done.stderr + done.stdout).strip())
    has_failed = done.returncode != 0
    if has_failed and not done.stdout.strip():
        return LastCommand(command, fault=options.texts.relayed(" ".join(_cause(done.stderr))))
    if command == "report" and not has_failed:
        webbrowser.open((options.folder.find_session(given[0]).parent / "report.html").as_uri())
    printed = done.stdout or done.stderr
    return LastCommand(command, page=outcome_page(options.texts, command, printed, has_failed))


def menu_page(say: Texts, choices: Sequence[str] = CHOICES) -> Page:
    rows = tuple(
        Row(say(f"menu.{name}"), "" if name == "quit" else say(f"purpose.{name}"))
        for name in choices
    )
    return Page(say("menu.title"), rows=rows, hints=LIST_HINTS)


def outcome_page(say: Texts, command: str, printed: str, failed: bool) -> Page:
    lines = [" ".join(line.split()) for line in printed.strip().splitlines()]
    title = say("menu.failed" if failed else "menu.done", command=say(f"menu.{command}"))
    return Page(title, tuple(lines[-MOST_LINES_SHOWN:]), hints=("go",))


def _cause(errors: str) -> list[str]:
    """The last message, with the indented lines that belong to it."""
    lines = errors.strip().splitlines()
    first = max((n for n, line in enumerate(lines) if not line.startswith(" ")), default=0)
    return [line.strip() for line in lines[first:]]


def _next_command(options: LiveOptions, last: LastCommand | None) -> list[str] | None:
    """None to quit."""
    with contextlib.closing(open_display(options)) as display, stop_requests() as interrupted:
        stage = Stage(display, interrupted=interrupted)
        with contextlib.suppress(Interrupted):
            words = _follow_up(stage, options, last) if last else None
            if words:
                return words
        with contextlib.suppress(Interrupted):
            return _ask(stage, options)
    return None


def _follow_up(stage: Stage, options: LiveOptions, last: LastCommand) -> list[str] | None:
    """A command that failed returns to its form, with the cause."""
    page = last.page
    if page is None:
        return _fill_form(stage, options, last.command, last.fault)
    stage.confirm(lambda: page)
    return None


def _ask(stage: Stage, options: LiveOptions) -> list[str] | None:
    data = options.folder
    while True:
        choices = list(CHOICES)
        if not public_sources.are_wanted(data):
            choices.remove("import")
        last = remembered(data).get("choice")
        focus = choices.index(last) if last in choices else 0
        choice = choices[choose(stage, menu_page(stage.texts, choices), focus)]
        if choice == "quit":
            return None
        remember(data, {"choice": choice})
        with contextlib.suppress(Interrupted):
            words = _fill_form(stage, options, choice)
            if words:
                return words


def _fill_form(
    stage: Stage, options: LiveOptions, command: str, fault: str = ""
) -> list[str] | None:
    """The words of the command, or None if there is none to run."""
    data = options.folder
    say = stage.texts
    if command in ASKED:
        page = replace(form_page(say, command), go="start", fault=fault)
        choices = ask(stage, data, page, ASKED[command], None if fault else options.language)
        return [command, *as_options(choices), *ALWAYS_PASSED.get(command, ())]
    if command == "import":
        _import_sources(stage, data)
        return None
    sessions = [folder.name for folder in reversed(data.sessions())]
    if not sessions:
        stage.confirm(lambda: Page(say("menu.no_session"), (say("menu.first"),), hints=("go",)))
        return None
    if command == "export":
        return _ask_export(stage, data, sessions, fault)
    rows = tuple(map(Row, sessions))
    page = Page(say("menu.which_report"), rows=rows, hints=(*LIST_HINTS, "back"), fault=fault)
    return ["report", sessions[choose(stage, page)]]


def _import_sources(stage: Stage, data: DataFolder) -> None:
    """It needs no LSL and no window of its own, so the menu's stays open."""
    say = stage.texts
    fault = ""
    while True:
        failed, printed = public_sources.fetch(stage, data, *public_sources.ask(stage, fault))
        warn(printed.strip())
        if not failed:
            break
        fault = say.relayed(" ".join(_cause(printed)))
    stage.confirm(lambda: outcome_page(say, "import", printed.splitlines()[-1], failed=False))


def _ask_export(stage: Stage, data: DataFolder, sessions: list[str], fault: str) -> list[str]:
    last = remembered(data)
    say = stage.texts
    folder = data.exports
    session = Field(say("field.session"), sessions[0], sessions)
    kind = Field(say("field.format"), last.get("format", "bids"), EXPORT_FORMATS)
    answers = {"no": say("option.no"), "yes": say("option.yes")}
    anonymise = Field(
        say("field.anonymise"), last.get("anonymise", "no"), list(answers), shown=answers
    )
    page = Page(say("menu.export"), (say("menu.folder", folder=folder),), go="start", fault=fault)
    fill_in(stage, page, [session, kind, anonymise])
    remember(data, {"format": kind.value, "anonymise": anonymise.value})
    stem = "anonymous" if anonymise.value == "yes" else session.value
    out = _unused(folder, stem, SUFFIXES.get(kind.value, f".{kind.value}"))
    words = ["export", session.value, f"--to={kind.value}", f"--out={out}"]
    return [*words, "--anonymise"] if anonymise.value == "yes" else words


def _unused(folder: Path, stem: str, suffix: str) -> Path:
    path = folder / f"{stem}{suffix}"
    number = 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}{suffix}"
    return path
