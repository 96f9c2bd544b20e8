"""A small cache for values that can always be worked out again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")
MOST_ENTRIES = 128


class Memo:
    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if (value := self._values.get(key)) is None:
            if len(self._values) >= MOST_ENTRIES:
                self._values.clear()
            value = self._values[key] = make()
        return value
