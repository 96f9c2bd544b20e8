"""Writing a session in a named format, whole or not at all."""

import warnings
from collections.abc import Callable
from pathlib import Path

import mne

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.archive import write_zip
from calibration.recordings.writers.bids import write_bids
from calibration.recordings.writers.bids_study import DESCRIPTION
from calibration.recordings.writers.continuous import write_edf, write_fif
from calibration.recordings.writers.epoched import write_csv, write_mat, write_npz
from calibration.store.folder import RECORDING
from calibration.store.staging import staged
from paradigms import SpellerError

# Each writes one file. BIDS is a folder that sessions are added to.
WRITERS: dict[str, Callable[[RecordedSession, Path], None]] = {
    "fif": write_fif,
    "edf": write_edf,
    "mat": write_mat,
    "npz": write_npz,
    "csv": write_csv,
    "zip": write_zip,
}


def require_room(recording: Path, kind: str, out: Path, overwrite: bool) -> None:
    """Refuse a destination that would cost the user anything they did not offer."""
    out, recording = out.resolve(), recording.resolve()
    inside_session = any((folder / RECORDING).exists() for folder in (out, *out.parents[:1]))
    if inside_session or recording.is_relative_to(out):
        raise SpellerError(f"{out} holds a session or lies in one. Export to another place.")
    if out.suffix == ".gz":
        raise SpellerError(f"{out} would not be compressed. Leave the .gz out.")
    if out.is_dir() and kind != "bids":
        raise SpellerError(
            f"{out} is a folder. Give --out a file's name, like {out / 'session'}.{kind}"
        )
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    if kind == "bids" and not (out / DESCRIPTION).is_file():
        raise SpellerError(
            f"{out} is not an earlier export, nor another BIDS data set. Choose a new folder."
        )
    if kind != "bids" and not overwrite:
        raise SpellerError(f"{out} exists already. Choose another path, or pass --overwrite.")


def export(session: RecordedSession, kind: str, out: Path, overwrite: bool) -> None:
    # MNE remarks on each limit of a format; docs/files.md lists those that matter.
    with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
        if kind == "bids":
            write_bids(session, out, overwrite)
            return
        with staged(out) as draft:
            WRITERS[kind](session, draft)
