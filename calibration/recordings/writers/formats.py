"""Writing a session in a named format, whole or not at all."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import mne

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.anonymity import anonymised
from calibration.recordings.writers.archive import write_zip
from calibration.recordings.writers.bids import write_bids
from calibration.recordings.writers.bids_places import DESCRIPTION, Labels
from calibration.recordings.writers.edf import write_edf
from calibration.recordings.writers.fif import write_fif
from calibration.recordings.writers.matlab import write_mat
from calibration.recordings.writers.tables import write_csv
from calibration.store.folder import RECORDING
from calibration.store.staging import staged
from calibration.store.trials_file import write_trials_file
from decoders import Trials
from paradigms import SpellerError


@dataclass(frozen=True)
class Export:
    """The options of `export`, under their own names. `to` is the format."""

    to: str
    out: Path
    anonymise: bool = False
    overwrite: bool = False
    whole: bool = False
    label: str | None = None
    session_label: str | None = None


def write_npz(session: RecordedSession, trials: Trials, path: Path) -> None:
    notes = session.notes() | {"subject": session.settings.get("subject")}
    if not session.is_cued:
        notes["uncued"] = True
    write_trials_file(path, trials, notes)


# Each writes one file. BIDS is a folder that sessions are added to.
WRITERS: dict[str, Callable[[RecordedSession, Path], None]] = {
    "fif": write_fif,
    "edf": write_edf,
    "csv": write_csv,
    "zip": write_zip,
}
TRIAL_WRITERS: dict[str, Callable[[RecordedSession, Trials, Path], None]] = {
    "mat": write_mat,
    "npz": write_npz,
}


def require_room(recording: Path, export: Export) -> None:
    """Refuse a destination that would cost the user anything they did not offer."""
    out = export.out.resolve()
    is_bids = export.to == "bids"
    in_a_session = (out / RECORDING).exists() or (out.parent / RECORDING).exists()
    if in_a_session or recording.resolve().is_relative_to(out):
        raise SpellerError(f"{out} holds a session or lies in one. Export to another place.")
    if out.suffix == ".gz":
        raise SpellerError(f"{out} would not be compressed. Leave the .gz out.")
    if out.is_dir() and not is_bids:
        raise SpellerError(
            f"{out} is a folder. Give --out a file's name, like {out / 'session'}.{export.to}"
        )
    is_empty_folder = out.is_dir() and not any(out.iterdir())
    if not out.exists() or is_empty_folder:
        return
    if is_bids and not (out / DESCRIPTION).is_file():
        raise SpellerError(
            f"{out} is not an earlier export, nor another BIDS data set. Choose a new folder."
        )
    if not is_bids and not export.overwrite:
        raise SpellerError(f"{out} exists already. Choose another path, or pass --overwrite.")


def write_session(session: RecordedSession, export: Export) -> None:
    """What the user should know of the result is added to the session's `remarks`."""
    if export.anonymise:
        session = anonymised(session)
        if not session.is_cued and export.to != "csv":
            session.remark("The EEG itself can still be decoded into what was typed.")
    if export.label:
        session = replace(session, settings=session.settings | {"subject": export.label})
    out = export.out.resolve()
    # MNE remarks on each limit of a format; docs/files.md lists those that matter.
    with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
        if export.to == "bids":
            write_bids(session, out, Labels(export.label, export.session_label), export.overwrite)
        elif export.to in TRIAL_WRITERS:
            trials = _labelled_trials(session, export.whole)
            with staged(out) as draft:
                TRIAL_WRITERS[export.to](session, trials, draft)
        else:
            with staged(out) as draft:
                WRITERS[export.to](session, draft)


def _labelled_trials(session: RecordedSession, whole: bool) -> Trials:
    if session.settings.get("anonymised") and not session.is_cued:
        raise SpellerError(
            "The labels of a spelling session's trials are the typed text, so they cannot be "
            "anonymised. Use --to bids, fif, edf, csv or zip."
        )
    return session.trials(as_recorded=True, ragged=whole)
