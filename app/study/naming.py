"""The name by which a study's sessions are known, for commands that do not run it."""

from pathlib import Path

from calibration.store.folder import is_name
from paradigms import SpellerError
from paradigms.text_files import read_toml


def name_in(study_file: Path) -> str:
    table, _ = read_toml(study_file)
    name = table.get("name")
    if not isinstance(name, str) or not is_name(name):
        raise SpellerError(f'{study_file} names no study. Give the file that "study" was run with.')
    return name
