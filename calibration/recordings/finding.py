"""The recordings that a command's list of sessions stands for."""

from collections.abc import Sequence
from pathlib import Path

from calibration.store.folder import RECORDING, DataFolder, recording_in, time_of_beginning
from paradigms import SpellerError

ALL = "all"


def find_recordings(data: DataFolder, given: Sequence[str]) -> list[Path]:
    """Each is "all", "latest", a session's name or folder, or an .xdf file.

    They come oldest first, and each once.
    """
    stored = {folder.name: folder / RECORDING for folder in data.sessions()}
    found: list[Path] = []
    for each in given:
        if each in (ALL, "latest") and not stored:
            raise SpellerError(
                f"There are no sessions in {data.root}. Record one, or pass the right --data."
            )
        if each == ALL:
            found += stored.values()
        elif each == "latest":
            found.append(list(stored.values())[-1])
        else:
            found.append(stored.get(each) or recording_in(Path(each)))
    distinct = {path.resolve(): path for path in found}.values()
    return sorted(distinct, key=lambda path: time_of_beginning(path.parent))
