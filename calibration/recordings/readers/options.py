"""What the user says of a file. The flags of `import` and `read_trials` both become this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from paradigms import Paradigm, SpellerError
from paradigms.errors import suggestion


def _names(value: Any) -> tuple[str, ...]:
    items = value.split(",") if isinstance(value, str) else value
    return tuple(str(item) for item in items)


def _keyword(convert: Callable[[Any], Any], default: Any = None) -> Any:
    """An option that `read_trials` takes by this name. Its flag has no "_seconds"."""
    return field(default=default, metadata={"convert": convert})


@dataclass(frozen=True)
class ImportOptions:
    """docs/import.md describes them. `markers` are written as TEXT=TARGET.

    `target` is what was watched throughout. With no window, trials that are cut from a continuous
    recording last `least_seconds` or more. `advance` is told each share of a file that is read.
    """

    paradigm: Paradigm | None = None
    markers: tuple[str, ...] = ()
    label_column: str | None = _keyword(str)
    events: str | None = _keyword(str)
    target: str | None = _keyword(str)
    window_seconds: float | None = _keyword(float)
    split_seconds: float | None = _keyword(float)
    after_seconds: float = _keyword(float, 0.0)
    onsets: str | None = _keyword(str)
    stream: str | None = _keyword(str)
    labels: tuple[str, ...] = _keyword(_names, ())
    channels: tuple[str, ...] = _keyword(_names, ())
    units: str | None = _keyword(str)
    rate: float | None = _keyword(float)
    variable: str | None = _keyword(str)
    axes: tuple[str, ...] = _keyword(_names, ())
    onset: int | None = _keyword(int)
    codes: Path | None = _keyword(Path)  # noqa: RUF009
    least_seconds: float = 0.0
    advance: Callable[[float], None] = field(default=lambda _: None, compare=False, repr=False)

    @property
    def gives_labels(self) -> bool:
        """Whether the user says which trial is of which target, and so may have erred."""
        return any((self.markers, self.label_column, self.events, self.axes, self.split_seconds))

    def with_keywords(self, given: Mapping[str, Any]) -> "ImportOptions":
        """Each value is converted to its option's type. None leaves an option as it is."""
        converted = {}
        for name, value in given.items():
            if name not in KEYWORDS:
                raise SpellerError(f'There is no option "{name}". {suggestion(name, KEYWORDS)}')
            if value is None:
                continue
            try:
                converted[name] = KEYWORDS[name](value)
            except (TypeError, ValueError):
                raise SpellerError(f"{name} cannot be {value!r}. See docs/python.md.") from None
        return replace(self, **converted)


KEYWORDS = {each.name: each.metadata["convert"] for each in fields(ImportOptions) if each.metadata}
