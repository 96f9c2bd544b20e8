"""From the parser's `Namespace` to a command's own frozen options."""

from argparse import Namespace
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

Options = TypeVar("Options")


def frozen(kind: type[Options], parsed: Namespace, **fixed: Any) -> Options:
    """Each field of the dataclass `kind` is the flag of its name, unless it is `fixed`.

    A field that is a dataclass is a group of flags. One that the command lacks keeps its default.
    """
    given = vars(parsed) | fixed
    values: dict[str, Any] = {}
    for field in fields(kind):  # type: ignore[arg-type]
        if isinstance(field.type, type) and is_dataclass(field.type):
            values[field.name] = frozen(field.type, parsed, **fixed)
        elif field.name in given:
            value = given[field.name]
            values[field.name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)
