"""Where the user's files go."""

import os
from pathlib import Path

from paradigms import SpellerError

DATA_VARIABLE = "SSVEP_SPELLER_DATA"


def data_path(given: Path | None) -> Path:
    root = given or os.environ.get(DATA_VARIABLE)
    return Path(root or Path.home() / "ssvep-speller-data").absolute()


def require_free(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise SpellerError(f"{path} exists already. Choose another path, or pass --overwrite.")
