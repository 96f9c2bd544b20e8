"""Options that live and offline commands both take."""

from argparse import ArgumentParser
from typing import Any

from app.argument_types import between, path

FILES: dict[str, Any] = {"nargs": "+", "type": path, "metavar": "FILE"}


def seconds(least: float, most: float, default: float | None = None) -> dict[str, Any]:
    return {"type": between(float, least, most), "default": default, "metavar": "SECONDS"}


def count(least: int, most: int, default: int | None = None) -> dict[str, Any]:
    return {"type": between(int, least, most), "default": default, "metavar": "N"}


def add_paradigm(parser: ArgumentParser, default: str) -> None:
    text = f"a built-in name or a TOML file ({default})"
    parser.add_argument("--paradigm", metavar="P", help=text)
    parser.add_argument("--slot", type=float, metavar="SECONDS", help="a sequence's slot length")


def add_confidence(add: Any) -> None:
    text = "the posterior probability at which dynamic stopping selects a target (0.95)"
    add("--confidence", type=between(float, 0.5, 0.9999), metavar="P", help=text)
