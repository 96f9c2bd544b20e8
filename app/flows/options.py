"""What every command that opens a window is told."""

from dataclasses import dataclass
from pathlib import Path

from app.paths import data_path
from app.texts import ENGLISH, Texts, texts_in
from calibration.store.folder import DataFolder


@dataclass(frozen=True)
class LiveOptions:
    data: Path | None
    yes: bool
    local: bool
    screen: int
    size: tuple[int, int] | None
    no_vsync: bool
    refresh: float
    contrast: float = 1.0
    send_keys: bool = False
    trigger: str | None = None
    language: str | None = None
    json: bool = False

    @property
    def texts(self) -> Texts:
        return texts_in(ENGLISH if self.language is None else self.language)

    @property
    def folder(self) -> DataFolder:
        return DataFolder(data_path(self.data))
