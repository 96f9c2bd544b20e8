"""What `import` and `evaluate` are told about other labs' files."""

import re
from dataclasses import dataclass
from pathlib import Path

from app.argument_types import expanded, names
from app.paths import data_path
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import FilesByTarget, GivenFile
from calibration.store.folder import DataFolder
from paradigms import Paradigm, SpellerError, load_paradigm, make_paradigm


@dataclass(frozen=True)
class FileFlags:
    """The flags that both commands have."""

    files: tuple[Path, ...]
    subject: str | None
    paradigm: str | None
    slot: float | None
    frequencies: tuple[float, ...] | None
    as_labelled: bool
    label_column: str | None
    markers: tuple[str, ...] | None
    events: str | None
    split: float | None
    after: float
    onsets: str | None
    stream: str | None
    labels: tuple[str, ...] | None
    channels: tuple[str, ...] | None
    units: str | None
    rate: float | None
    variable: str | None
    axes: tuple[str, ...] | None
    onset: int | None
    codes: Path | None
    data: Path | None

    def import_options(self) -> ImportOptions:
        return ImportOptions(
            paradigm=self._paradigm(),
            markers=self.markers or (),
            after_seconds=self.after,
            stream=self.stream,
            channels=names(self.channels),
            labels=names(self.labels),
            units=self.units,
            onsets=self.onsets,
            rate=self.rate,
            events=self.events,
            axes=names(self.axes),
            variable=self.variable,
            onset=self.onset,
            codes=self.codes,
            label_column=self.label_column,
            split_seconds=self.split,
        )

    def given_files(self) -> list[GivenFile]:
        """Each file on its own; or all as one person's, if they are written as FILE=TARGET."""
        pairs = [_with_target(path) for path in self.files]
        if not any(target for _, target in pairs):
            return [*self.paths()]
        if bare := [path for path, target in pairs if not target]:
            raise SpellerError(
                f"{bare[0]} has no target. Write FILE=TARGET for every file, or none."
            )
        if self.markers or self.label_column or self.events:
            raise SpellerError(
                "FILE=TARGET says what was watched throughout a file. Leave out --markers, "
                "--label-column and --events, or else the targets."
            )
        return [FilesByTarget(tuple((each, n) for path, n in pairs for each in expanded(path)))]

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
