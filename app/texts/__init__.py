"""What the participant reads and hears: a TOML file for each language, shaped like en.toml."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from paradigms import SpellerError
from paradigms.errors import suggestion

FOLDER = Path(__file__).parent
ENGLISH = "en"
SEPARATOR = "   ·   "


@dataclass(frozen=True, eq=False)
class Texts:
    """`table` has each text under its name, such as "warning.title"."""

    language: str
    table: Mapping[str, str]

    def __call__(self, name: str, /, **values: object) -> str:
        return self.table[name].format(**values)

    def is_relayed(self, english: str) -> bool:
        """Whether a message that was written for the terminal concerns the participant too."""
        table = texts_in(ENGLISH).table
        return any(table[name] == english for name in table if name.startswith("relayed."))

    def relayed(self, english: str) -> str:
        """A message that was written for the terminal.

        The few that concern the participant are translated. Any other is marked as not for them.
        """
        if self.language == ENGLISH:
            return english
        for name, text in texts_in(ENGLISH).table.items():
            if name.startswith("relayed.") and text == english:
                return self(name)
        return self("general.for_operator", text=english)


@cache
def texts_in(language: str) -> Texts:
    """A text that the language lacks is in English."""
    known = sorted(path.stem for path in FOLDER.glob("*.toml"))
    if language not in known:
        raise SpellerError(f'No language "{language}". {suggestion(language, known)}')
    return Texts(language, read_table(ENGLISH) | read_table(language))


def read_table(language: str) -> dict[str, str]:
    """The texts of that language's own file, by their names."""
    groups = tomllib.loads((FOLDER / f"{language}.toml").read_text("utf-8"))
    return {f"{group}.{name}": text for group in groups for name, text in groups[group].items()}
