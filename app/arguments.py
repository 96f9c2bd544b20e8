"""The command line's parser. Nothing heavy is imported here, so that --help answers at once."""

import argparse
import re
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Mapping
from typing import Any, NoReturn

from app import VERSION
from app.argument_types import between, expanded, path, size
from app.options import live, public, stored

# These may stand before the command too, since the start menu takes them.
SHARED_DEFAULTS = {
    "data": None, "json": False, "screen": 0, "size": None, "no_vsync": False, "refresh": 60.0,
    "yes": False, "local": False, "language": None,
}  # fmt: skip


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f'{self.prog}: {message}\nSee "{self.prog} --help".\n')

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        options = super().parse_args(args, argparse.Namespace(**SHARED_DEFAULTS))
        for name in ("files", "sources", "profile"):
            if paths := vars(options).get(name):
                setattr(options, name, [found for each in paths for found in expanded(each)])
        if options.module == "import_" and (options.subjects or public.is_public(options.files)):
            options.module = "import_moabb"
        return options


def build_parser() -> ArgumentParser:
    description = "Type by looking at flickering keys. With no command, the start menu opens."
    parser = _Parser(prog="ssvep-speller", description=description)
    parser.add_argument("--version", action="version", version=f"ssvep-speller {VERSION}")
    _shared(parser, opens_window=True)
    parser.set_defaults(module="menu")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, add_options, opens_window, summary in (
        ("demo", live.add_demo, True, "watch a simulated or replayed participant type"),
        ("spell", live.add_spell, True, "type with an EEG amplifier"),
        ("calibrate", live.add_calibrate, True, "run the calibration wizard"),
        ("study", live.add_study, True, "run a person's next day of a study"),
        ("export", stored.add_export, False, "write sessions in another format"),
        ("check", live.add_check, True, "find out whether this screen and amplifier are ready"),
        ("simulate", live.add_simulate, False, "run a participant on an LSL outlet"),
        ("sessions", None, False, "list the stored sessions"),
        ("people", stored.add_people, False, "list or change profiles and source subjects"),
        ("import", stored.add_import, False, "import recordings as source subjects"),
        ("evaluate", stored.add_evaluate, False, "cross-validate decoders on recordings"),
        ("results", stored.add_results, False, "tabulate and plot how well people spelled"),
        ("report", stored.add_report, False, "write a session's HTML report"),
        ("redecode", stored.add_redecode, False, "decode a spelling session again, and compare"),
        ("paradigms", stored.add_paradigms, False, "list the paradigms, or one's targets"),
    ):
        sentence = f"{summary[0].upper()}{summary[1:]}. Defaults are in brackets."
        command = commands.add_parser(name, help=summary, description=sentence)
        command.set_defaults(module="import_" if name == "import" else name)
        if add_options:
            add_options(command)
        if name == "import":
            public.add_public(command)
        _shared(command, opens_window)
    return parser


def _shared(parser: ArgumentParser, opens_window: bool) -> None:
    add = parser.add_argument_group("general", argument_default=SUPPRESS).add_argument
    add("--data", type=path, metavar="DIR", help="the data folder (~/ssvep-speller-data)")
    add("--json", action="store_true", help="print the result as one JSON object")
    warning = "the flicker warning and " * opens_window
    add("--yes", action="store_true", help=f"accept {warning}every prompt")
    if opens_window:
        add = parser.add_argument_group("window", argument_default=SUPPRESS).add_argument
        add("--language", metavar="CODE", help="of the screens, letters, words and speech (en)")
        add("--screen", type=between(int, 0, 32), metavar="N", help="which screen, from 0")
        add("--size", type=size, metavar="WxH", help="a window instead of the full screen")
        add("--no-vsync", action="store_true", help="pace frames by the clock")
        add("--refresh", type=between(float, 20, 540), metavar="HZ", help="that pace (60)")
        add("--local", action="store_true", help="keep LSL discovery on this computer")


class _Refusing(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        from paradigms import SpellerError

        raise SpellerError(re.sub(r"argument --([\w-]+)[^\s:]*", _as_keyword, message))


def _spell_parser() -> ArgumentParser:
    parser = _Refusing(allow_abbrev=False, add_help=False)
    live.add_spell(parser)
    _shared(parser, opens_window=True)
    return parser


def spell_option_names() -> list[str]:
    """With _ for -."""
    return [action.dest for action in _spell_parser()._actions]


def spell_arguments(options: Mapping[str, Any]) -> argparse.Namespace:
    """What `spell` makes of values that are given by `spell_option_names`. None is the default."""
    parser = _spell_parser()
    actions = {action.dest: action for action in parser._actions}
    words = []
    for name, value in options.items():
        if value is not None:
            words += _words(actions[name], value)
    return parser.parse_args(words, argparse.Namespace(**SHARED_DEFAULTS))


def _words(action: argparse.Action, value: Any) -> list[str]:
    from paradigms import SpellerError

    flag, *other_flags = action.option_strings
    is_switch = action.nargs == 0
    if isinstance(value, bool) and (is_switch or action.nargs == "?"):
        if value:
            return [flag]
        return other_flags if isinstance(action, argparse.BooleanOptionalAction) else []
    if is_switch:
        raise SpellerError(f"{action.dest} is either true or false, and not {value!r}.")
    if isinstance(value, list | tuple) and action.nargs == "+":
        return [flag, *map(str, value)] if value else []
    if isinstance(value, bool | list | tuple | dict):
        raise SpellerError(f"{action.dest} takes one text or number, and not {value!r}.")
    return [f"{flag}={value}"]


def _as_keyword(flag: re.Match[str]) -> str:
    return flag[1].replace("-", "_")
