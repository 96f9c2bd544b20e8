"""The data folder's layout, and names that are safe in it."""

import contextlib
import hashlib
import math
import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from calibration.store.damage import Notify, on_standard_error
from calibration.store.staging import sync_folder
from paradigms import SpellerError

RECORDING = "recording.xdf"
RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
LONGEST_NAME = 200
TIME_FORMAT = "%Y-%m-%d_%H%M%S"
HEADER_TIME = re.compile(rb"<datetime>([^<]+)</datetime>")
HEADER_BYTES = 256


def is_name(value: object) -> bool:
    return isinstance(value, str) and 0 < len(_folded(value)) <= LONGEST_NAME


def person_key(name: str) -> str:
    """Two spellings with the same key are one person: case and outer spaces do not count."""
    if not is_name(name):
        raise SpellerError(f"A name needs from 1 to {LONGEST_NAME} characters. Give another.")
    return _folded(name)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip()).casefold()


def safe_name(name: str) -> str:
    """A file name that any system takes and no other name shares."""
    key = person_key(name)
    plain = unicodedata.normalize("NFKD", key).encode("ascii", "ignore").decode()
    plain = re.sub("[^a-z0-9_]+", "-", plain)[:32].strip("-")
    if plain == key and not RESERVED_ON_WINDOWS.fullmatch(key):
        return plain
    # The double hyphen cannot occur in a name that was kept as it is.
    return f"{plain or 'x'}--{hashlib.sha256(key.encode(errors='replace')).hexdigest()[:8]}"


@dataclass(frozen=True)
class DataFolder:
    """`notify` is told of each file in it that cannot be used."""

    root: Path
    notify: Notify = field(default=on_standard_error, compare=False)

    @property
    def people(self) -> Path:
        return self.root / "people"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def exports(self) -> Path:
        return self.root / "exports"

    def person(self, name: str) -> Path:
        return self.people / safe_name(name)

    def sessions(self) -> list[Path]:
        """The session folders, oldest first."""
        folders = sorted(path.parent for path in self.root.glob(f"sessions/*/{RECORDING}"))
        return sorted(folders, key=time_of_beginning)

    def new_session(self, kind: str, when: datetime | None = None) -> Path:
        """An empty folder that no earlier session has used."""
        sessions = self.root / "sessions"
        time = when or datetime.now()
        try:
            sessions.mkdir(parents=True, exist_ok=True)
            while any(sessions.glob(f"{time:{TIME_FORMAT}}_*")):
                time += timedelta(seconds=1)
            folder = sessions / f"{time:{TIME_FORMAT}}_{safe_name(kind)}"
            folder.mkdir()
            sync_folder(sessions)
        except OSError as error:
            raise SpellerError(
                f"Cannot store a session in {self.root}: {error.strerror}. "
                "Pass --data with a folder that you may write to."
            ) from error
        return folder

    def find_session(self, given: str) -> Path:
        """The XDF file of "latest", of a session's folder or name, or of such a file itself."""
        sessions = self.sessions()
        if given == "latest":
            if not sessions:
                raise SpellerError(
                    f"There are no sessions in {self.root}. Record one, or pass the right --data."
                )
            return sessions[-1] / RECORDING
        path = next((folder for folder in sessions if folder.name == given), Path(given))
        return recording_in(path)


def time_of_beginning(session: Path) -> float:
    """By the recording's header, since a name is in local time, which goes back once a year."""
    with contextlib.suppress(OSError, ValueError), (session / RECORDING).open("rb") as file:
        if stated := HEADER_TIME.search(file.read(HEADER_BYTES)):
            return datetime.fromisoformat(stated[1].decode()).timestamp()
    with contextlib.suppress(OSError, ValueError):
        return datetime.strptime(session.name[:17], TIME_FORMAT).timestamp()
    return -math.inf


def recording_in(path: Path) -> Path:
    found = sorted(path.glob("*.xdf")) if path.is_dir() else [path]
    if len(found) != 1 or not found[0].is_file():
        raise SpellerError(
            f'No session at "{path}". Give "latest", a folder that "ssvep-speller sessions" '
            "lists, or an .xdf file."
        )
    return found[0]
