"""What `import` and `evaluate` are told about other labs' files."""

import re
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from app.argument_types import expanded, names
from app.options.freezing import frozen
from app.paths import data_path
from calibration.recordings.readers.options import KEYWORDS, ImportOptions
from calibration.recordings.reading import FilesByTarget, GivenFile
from calibration.store.folder import DataFolder
from paradigms import Paradigm, SpellerError, load_paradigm, make_paradigm

# A target is written after its file, and each command has a --window of its own.
KEYWORD_OF_FLAG = {
    name.removesuffix("_seconds"): name
    for name in KEYWORDS
    if name not in ("target", "window_seconds")
}
LISTS_OF_NAMES = ("labels", "channels", "axes")


@dataclass(frozen=True)
class FileFlags:
    """The flags that both commands have. `reading` has the rest: those of `ImportOptions`."""

    files: tuple[Path, ...]
    subject: str | None
    paradigm: str | None
    slot: float | None
    frequencies: tuple[float, ...] | None
    as_labelled: bool
    markers: tuple[str, ...] | None
    data: Path | None
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, parsed: Namespace) -> "FileFlags":
        reading = {flag: getattr(parsed, flag) for flag in KEYWORD_OF_FLAG}
        return frozen(cls, parsed, reading=reading)

    def with_flags(self, words: Mapping[str, Any]) -> "FileFlags":
        """As if these had been typed too. Each flag comes with its list of words."""
        flags = self
        for flag, values in words.items():
            if flag == "frequencies":
                flags = replace(flags, frequencies=tuple(map(float, values)))
            elif flag == "markers":
                flags = replace(flags, markers=tuple(values))
            else:
                value = values if flag in LISTS_OF_NAMES else values[0]
                flags = replace(flags, reading={**flags.reading, flag: value})
        return flags

    def import_options(self) -> ImportOptions:
        keywords = {
            KEYWORD_OF_FLAG[flag]: names(value) if flag in LISTS_OF_NAMES else value
            for flag, value in self.reading.items()
        }
        return ImportOptions(self._paradigm(), self.markers or ()).with_keywords(keywords)

    def given_files(self) -> list[GivenFile]:
        """Each file on its own; or all as one person's, if they are written as FILE=TARGET."""
        pairs = [_with_target(path) for path in self.files]
        bare = [path for path, target in pairs if not target]
        if len(bare) == len(pairs):
            return [*self.paths()]
        if bare:
            raise SpellerError(
                f"{bare[0]} has no target. Write FILE=TARGET for every file, or none."
            )
        if self.markers or self.reading["label_column"] or self.reading["events"]:
            raise SpellerError(
                "FILE=TARGET says what was watched throughout a file. Leave out --markers, "
                "--label-column and --events, or else the targets."
            )
        files = tuple((file, target) for pattern, target in pairs for file in expanded(pattern))
        return [FilesByTarget(files)]

    def paths(self) -> list[Path]:
        """The files, of which a session may go by its name, or as "latest"."""
        data = DataFolder(data_path(self.data))
        sessions = {"latest", *(each.name for each in data.sessions())}
        return [
            data.find_session(str(path)) if str(path) in sessions and not path.exists() else path
            for path in self.files
        ]

    def _paradigm(self) -> Paradigm | None:
        if self.frequencies:
            return make_paradigm(self.frequencies)
        return load_paradigm(self.paradigm, slot_seconds=self.slot) if self.paradigm else None


def _with_target(path: Path) -> tuple[Path, str]:
    file, _, target = str(path).rpartition("=")
    named = file and re.fullmatch(r"(?i)-?[\d.]+(hz)?|idle", target) and not path.exists()
    return (Path(file), target) if named else (path, "")
