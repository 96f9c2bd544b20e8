"""Writing a session in a named format, whole or not at all."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import mne

from calibration.recordings.readers.own_exports import DESCRIPTION
from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.anonymity import anonymised
from calibration.recordings.writers.archive import write_zip
from calibration.recordings.writers.bids import BidsDataSet
from calibration.recordings.writers.bids_places import Labels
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


class Exporter:
    """Writes one session, or `several` into one BIDS data set, where days are then visits."""

    def __init__(self, export: Export, several: bool = False) -> None:
        if several and export.to != "bids":
            raise SpellerError(
                f"A {export.to} file holds one session. Give one at a time, or use --to bids."
            )
        self._export = export
        self._out = export.out.resolve()
        labels = Labels(export.label, export.session_label, by_day=several)
        self._data_set = BidsDataSet(self._out, labels, export.overwrite)

    def write(self, original: RecordedSession) -> Path:
        """Returns the file. What the user should know of it joins the session's `remarks`."""
        export = self._export
        session = self._as_exported(original)
        # MNE remarks on each limit of a format; docs/files.md lists those that matter.
        with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
            if export.to == "bids":
                return self._data_set.add(session, original)
            if export.to in TRIAL_WRITERS:
                trials = _labelled_trials(session, export.whole)
                with staged(self._out) as draft:
                    TRIAL_WRITERS[export.to](session, trials, draft)
            else:
                with staged(self._out) as draft:
                    WRITERS[export.to](session, draft)
        return self._out

    def _as_exported(self, session: RecordedSession) -> RecordedSession:
        export = self._export
        if session.is_broken_off:
            session.remark("This step of its study was broken off.")
        if export.anonymise:
            session = anonymised(session)
            if not session.is_cued and export.to != "csv":
                session.remark("The EEG itself can still be decoded into what was typed.")
        if export.label:
            session = replace(session, settings=session.settings | {"subject": export.label})
        return session


def _labelled_trials(session: RecordedSession, whole: bool) -> Trials:
    if session.settings.get("anonymised") and not session.is_cued:
        raise SpellerError(
            "The labels of a spelling session's trials are the typed text, so they cannot be "
            "anonymised. Use --to bids, fif, edf, csv or zip."
        )
    return session.trials(as_recorded=True, ragged=whole)
