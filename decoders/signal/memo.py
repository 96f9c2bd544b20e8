"""A small cache for values that can always be worked out again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")
# More than one trial's windows need. Past it, all are dropped.
MOST_ENTRIES = 128


class Memo:
    """Called with a key, it gives the value that it has, or makes and keeps one."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, make: Callable[[], Value]) -> Value:
        value = self._values.get(key)
        if value is None:
            if len(self._values) >= MOST_ENTRIES:
                self._values.clear()
            value = make()
            self._values[key] = value
        return value
