"""The manual's commands work as typed, and its links lead somewhere.

Every command of ssvep-speller in an `sh` block is run, unless it ends with a comment such as
`# needs hardware`. One that is not run must at least parse.
"""

import ast
import contextlib
import json
import os
import re
import shlex
import tomllib
from pathlib import Path

import mne
import pytest

import run
from app.arguments import build_parser
from app.cli import main
from benchmarks.support.commands import UNATTENDED, Running, wait_for
from benchmarks.support.desktop import other_window, press, wait_for_page
from benchmarks.support.synthetic import simulated_blocks
from calibration.store.trials_file import write_trials_file
from paradigms import load_paradigm
from tests.support import manual
from tests.support.boards import write_cyton_file
from tests.support.foreign import CHANNELS, noise
from tests.support.manual import PAGES, ROOT

COMMANDS = [command for page in PAGES for command in manual.commands(page)]
NEEDS = "hardware", "the network", "the recordings", "the toolbox", "a quiet machine"
# test_import_page.py and end_to_end/test_study.py run the commands of these pages.
RUN_ELSEWHERE = {"import", "study"}
WITH_A_WINDOW = "menu", "demo", "check", "calibrate", "spell"
# These pages go on with the person of the first session, and the last erases that person.
FIRST_SESSION = "first-session", "README", "results", "files"
(SIMULATOR,) = [c for c in manual.commands("first-session") if "simulate" in c.words]
# run.py, in the environment of these tests. tests/app/test_launcher.py has its set-up.
LAUNCHER = (
    "import run, sys; run.PYTHON, run.set_up = sys.executable, lambda: None; "
    "sys.exit(run.main(sys.argv[1:]))"
)


def parsed(command):
    return build_parser().parse_args(command.arguments)


def to_run(pages):
    """In their order. One that the first session has too is run there alone."""
    first = {}
    for page in (*FIRST_SESSION, *pages):
        for command in manual.commands(page):
            if command.arguments is not None and not command.needs and command != SIMULATOR:
                first.setdefault(command.words, command)
    return [command for command in first.values() if command.page in pages]


OTHER_PAGES = [page for page in PAGES if page not in {*FIRST_SESSION, *RUN_ELSEWHERE}]
WALKS = [FIRST_SESSION, *((page,) for page in OTHER_PAGES if to_run([page]))]


def write_readers_files(pages):
    """Those that the pages show, and those that they take the reader to have."""
    for page in pages:
        for _, text in manual.blocks(page, "toml"):
            if name := re.match(r"# (\S+\.toml)\n", text):
                Path(name[1]).write_text(text, "utf-8")
    for seed, name in enumerate(("p1", "p2", "today", "yesterday")):
        trials = simulated_blocks(load_paradigm("jfpm4"), 5, seed=seed, response=10)
        write_trials_file(Path(f"{name}.npz"), trials)
    rest = 1e-6 * noise(len(CHANNELS), 20 * 250)
    raw = mne.io.RawArray(rest, mne.create_info(CHANNELS, 250, "eeg"), verbose="error")
    raw.export("rest.edf", verbose="error")
    write_cyton_file("saved.csv", samples=120 * 250)


def unattended(options):
    """The flags that are added to a command: a small window, no prompt, and little to do."""
    short = {"calibrate": ["--window", "1", "--gap", "0.3"], "demo": ["--text", "H"]}
    return [*UNATTENDED, *short.get(options.module, [])]


def has_written(session, options):
    """Whether the simulator has begun its text. A board's noise only gets a trial to its end."""
    with contextlib.suppress(FileNotFoundError):
        if options.board:
            return b'"event": "selection"' in (session / "recording.xdf").read_bytes()
        text = json.loads((session / "text.json").read_text("utf-8"))["text"]
        return bool(text) and build_parser().parse_args(SIMULATOR.arguments).text.startswith(text)
    return False


def carry_out(command, data, capture):
    options = parsed(command)
    earlier = set(data.glob("sessions/*"))
    if options.module in WITH_A_WINDOW:
        output = in_a_window(command, options, data)
    else:
        assert main(command.arguments) == 0, str(command)
        output = capture.readouterr().out
    assert output.strip() and "Nothing was stored" not in output, str(command)
    for name in ("out", "csv", "plot"):
        assert not vars(options).get(name) or vars(options)[name].exists(), str(command)
    for session in set(data.glob("sessions/*_spell")) - earlier:
        assert main(["redecode", str(session)]) == 0, str(command)
        if options.continuous:
            assert (session / "recording.xdf").read_bytes().count(b'"flicker_on"') == 1


def in_a_window(command, options, data):
    program = ("-c", LAUNCHER) if command.words[1:2] == ("run.py",) else ("-m", "app")
    earlier = set(data.glob("sessions/*"))
    with contextlib.ExitStack() as stack:
        if options.module in ("check", "calibrate", "spell") and not options.board:
            stack.enter_context(Running(*SIMULATOR.arguments))
        if getattr(options, "send_keys", False):
            stack.enter_context(other_window())
        running = stack.enter_context(
            Running(*command.arguments, *unattended(options), program=program)
        )
        if options.module == "menu":
            wait_for_page("What would you")
            press("Escape")
        if options.module == "spell" and options.copy is None:
            wait_for(
                lambda: (
                    running.process.poll() is not None
                    or any(has_written(s, options) for s in {*data.glob("sessions/*")} - earlier)
                )
            )
            press("Escape")
        status = running.finish()
    print(f"$ {command}\n{running.errors}{running.output}")
    faults = re.findall(r"^fault +(.*)", running.output, re.MULTILINE)
    # A busy machine drops frames, and `check` is right to call that a fault.
    assert status == 0 or (faults and all("late frames" in f for f in faults)), str(command)
    return running.output


def timed(pages):
    windows = [each for each in to_run(pages) if parsed(each).module in WITH_A_WINDOW]
    return pytest.param(pages, id=pages[0], marks=pytest.mark.takes(5 + 17 * len(windows)))


@pytest.mark.parametrize("pages", [timed(pages) for pages in WALKS])
def test_the_commands_run_as_typed(screen, pages, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("SSVEP_SPELLER_DATA", str(tmp_path / "data"))
    write_readers_files(pages)
    for command in to_run(pages):
        carry_out(command, tmp_path / "data", capfd)


def assert_benchmark_takes(module, arguments):
    """Its flags, and the parts that are named before them, are in its source."""
    source = ROOT.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    parts = {node.name for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)}
    named, *flags = re.split(r" (?=--)", " ".join(["", *arguments]))
    assert {word for word in named.split() if word.isidentifier()} <= parts
    assert all(f'"{flag.split()[0]}"' in source for flag in flags)


def assert_pytest_takes(arguments):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["pytest"]
    markers = {marker.partition(":")[0] for marker in settings["ini_options"]["markers"]}
    match arguments:
        case ["-m", expression]:
            assert set(expression.split()) - {"not"} <= markers
        case ["--on-screen"]:
            assert "--on-screen" in (ROOT / "tests/conftest.py").read_text("utf-8")
        case paths:
            assert all((ROOT / path).exists() for path in paths)


@pytest.mark.parametrize("command", COMMANDS, ids=str)
def test_a_command_is_run_or_says_what_it_needs(command):
    assert not command.needs or command.needs.startswith(NEEDS)
    unmarked = f'No test runs this. Write one, or end the line with "# needs" and one of {NEEDS}.'
    match [word for word in command.words if not re.match(r"[A-Z_]+=", word)]:
        case _ if command.arguments is not None:
            build_parser().parse_args(command.arguments)
        case ["python3", "run.py", "test", *arguments]:
            assert_pytest_takes(arguments)
        case [".ci/run"]:
            assert os.access(ROOT / ".ci/run", os.X_OK)
        case [".venv/bin/python", script]:
            assert (ROOT / script).parent.name == "examples" and (ROOT / script).exists()
        case ["python3", "run.py", "install", *groups]:
            assert command.needs, unmarked
            assert set(groups) <= set(run.pins())
        case ["python", "-m", module, *arguments]:
            assert command.needs, unmarked
            assert_benchmark_takes(module, arguments)
        case _:
            assert command.needs, unmarked


def test_every_script_is_run_by_the_tests_of_the_examples():
    files = "test_examples.py", "end_to_end/test_scripts.py"
    tests = "".join((ROOT / "tests" / name).read_text("utf-8") for name in files)
    # simulated.py only makes the EEG of the others.
    scripts = {path.name for path in ROOT.glob("examples/*.py")} - {"simulated.py"}
    assert scripts and all(f'"{name}"' in tests for name in scripts)
    assert {page for page in PAGES if manual.blocks(page, "python")} == {"python", "scripts"}


@pytest.mark.parametrize("page", PAGES)
def test_no_command_hides_in_another_kind_of_block(page):
    for kind, text in manual.blocks(page):
        assert kind in ("sh", "python", "toml", "json", "text")
        assert kind == "sh" or not re.search(r"^(\$ )?(ssvep-speller|python3?) ", text, re.M)


@pytest.mark.parametrize("page", PAGES)
def test_the_options_and_benchmarks_that_the_text_names_exist(page):
    parser = build_parser()
    (choice,) = [action for action in parser._actions if isinstance(action.choices, dict)]
    helps = {name: command.format_help() for name, command in choice.choices.items()}
    benchmarks = [path.read_text("utf-8") for path in ROOT.glob("benchmarks/*.py")]
    for_tests = (ROOT / "tests/conftest.py").read_text("utf-8")
    anywhere = " ".join([parser.format_help(), *helps.values(), *benchmarks, for_tests])
    for span in manual.code_spans(page):
        if span.startswith("python -m benchmarks"):
            assert_benchmark_takes(span.split()[2], shlex.split(span)[3:])
        known = helps.get(span.removeprefix("ssvep-speller ").partition(" ")[0], anywhere)
        for flag in re.findall(r"(?<!\S)--[a-z][\w-]*", span):
            assert flag in re.findall(r"--[\w-]+", known), span


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in manual.links(page):
        if not link.startswith("https://"):
            name, _, anchor = link.partition("#")
            target = PAGES[page].parent / name if name else PAGES[page]
            assert target.exists() and (not anchor or anchor in manual.anchors(target)), link


def test_the_readme_lists_every_page():
    assert {f"docs/{page}.md" for page in PAGES.keys() - {"README"}} <= {*manual.links("README")}
