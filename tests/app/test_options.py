"""Each command freezes its options at once."""

import ast
from dataclasses import FrozenInstanceError, fields, is_dataclass
from pathlib import Path

import pytest

from app.arguments import build_parser
from app.commands.calibrate import CalibrateOptions, _spell_command
from app.commands.check import CheckOptions
from app.commands.evaluate import EvaluateOptions
from app.commands.simulate import SimulationOptions
from app.commands.study import StudyOptions
from app.flows.spelling_plan import SpellOptions
from app.options.files import FileFlags
from app.options.freezing import frozen
from app.session.connecting import AmplifierOptions

APP = Path(__file__).parents[2] / "app"
# These read the flags, and hand nothing on.
READERS = {"frozen", "of", "FileFlags.of"}


def parsed(words):
    return build_parser().parse_args(words.split())


def escapes(source):
    """The lines where a parameter of type Namespace is changed, kept, or leaves its file."""
    nodes = list(ast.walk(ast.parse(source)))
    parent = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    callable_with_it = READERS | {function.name for function in functions}
    for function in functions:
        typed = (arg for arg in function.args.args if arg.annotation)
        names = {arg.arg for arg in typed if "Namespace" in ast.unparse(arg.annotation)}
        if names and not (function.name in {"run", *READERS} or function.name.startswith("_")):
            yield function.lineno
        for node in ast.walk(function):
            if isinstance(node, ast.Name) and node.id in names and function.name != "frozen":
                use = parent[node]
                read = isinstance(use, ast.Attribute) and isinstance(use.ctx, ast.Load)
                called = ast.unparse(use.func) if isinstance(use, ast.Call) else None
                if not read and called not in {"getattr", *callable_with_it}:
                    yield node.lineno


def test_no_namespace_passes_a_commands_own_file():
    found = {path: list(escapes(path.read_text("utf-8"))) for path in APP.rglob("*.py")}
    assert not {name: lines for name, lines in found.items() if lines}


@pytest.mark.parametrize("use", ["live_run(given)", "given.blocks = 2", "self.kept = given"])
def test_one_that_does_is_found(use):
    assert list(escapes(f"def run(given: Namespace):\n    {use}")) == [2]


def flags_of(kind):
    for field in fields(kind):
        yield from flags_of(field.type) if is_dataclass(field.type) else [field.name]


@pytest.mark.parametrize(
    ("kind", "command"),
    [
        (SpellOptions, "spell"),
        (AmplifierOptions, "spell"),
        (SimulationOptions, "simulate"),
        (FileFlags, "import a.csv"),
        (StudyOptions, "study a.toml --subject A"),
        (EvaluateOptions, "evaluate a.csv"),
    ],
)
def test_no_field_keeps_its_default_because_it_is_misspelled(kind, command):
    # The one gathers other flags, and the others are not for every command with a window.
    not_flags = {"reading"} | ({"contrast", "send_keys", "gap"} if kind is StudyOptions else set())
    assert set(flags_of(kind)) - not_flags <= vars(parsed(command)).keys()


def test_nothing_in_them_can_be_changed():
    options = frozen(CheckOptions, parsed("check --channels Oz O1"), local=True)
    assert options.amplifier.channels == ("Oz", "O1") and options.live.local and hash(options)
    with pytest.raises(FrozenInstanceError):
        options.live.screen = 1


def test_spelling_after_the_wizard_inherits_the_rig(tmp_path):
    rig = "--paradigm jfpm4 --units mV --channels Oz --onsets T --trigger serial:COM3 --screen 1"
    given = parsed(f"calibrate {rig} --contrast 0.5 --leave-out Bo")
    options = frozen(CalibrateOptions, given, data=tmp_path)
    words = _spell_command(options, "Ann", "amp")
    spell = build_parser().parse_args(words)
    assert frozen(SpellOptions, spell).live == options.live
    assert (spell.subject, spell.stream, spell.paradigm) == ("Ann", "amp", "jfpm4")
    assert (spell.units, spell.channels, spell.leave_out) == ("mV", ["Oz"], ["Bo"])
