"""Trials from any file that holds them, through one table of readers."""

import contextlib
import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.acquisition.timing import RATE_TOLERANCE
from calibration.recordings.readers.arrays import from_array, read_npy
from calibration.recordings.readers.channels import columns_of_montage
from calibration.recordings.readers.cutting import PIECES, cut, uncut
from calibration.recordings.readers.edf import read_edf
from calibration.recordings.readers.epochs import labelled, revised
from calibration.recordings.readers.event_files import (
    events_beside,
    with_channels_beside,
    with_events,
)
from calibration.recordings.readers.lab_recorder import recording_of
from calibration.recordings.readers.mne_formats import read_with_mne
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.own_exports import UNCUED, own_recordings, with_own_options
from calibration.recordings.readers.values import ColumnUse, Epochs, FileTrials, Recording
from calibration.recordings.records import our_events, settings_of
from calibration.recordings.session import RecordedSession, read_session, session_of
from calibration.recordings.writers.archive import unpack_session
from calibration.recordings.xdf.reader import read_xdf
from calibration.store.damage import Damaged
from calibration.store.files import read_arrays
from calibration.store.folder import recording_in
from calibration.store.trials_file import read_trials_file
from decoders import Trials
from decoders.trials import joined, repetitions
from paradigms import SpellerError

BIDS_EEG = ".vhdr", ".edf", ".bdf", ".set"

TABLE_SUFFIXES = ".csv", ".tsv", ".txt"
ARRAY_SUFFIXES = ".mat", ".npy", ".npz"

# What a reader gives: finished trials, a recording to be cut, or epochs to be labelled.
Read = FileTrials | Recording | Epochs


@dataclass(frozen=True)
class FilesByTarget:
    """One person's files, each with the target that was watched throughout it."""

    files: tuple[tuple[Path, str], ...]

    @property
    def stem(self) -> str:
        """What their names have in common, or else their folder's."""
        common = os.path.commonprefix([path.stem for path, _ in self.files])  # noqa: RUF071
        return re.sub(r"[\W_]+\d*$", "", common) or self.files[0][0].resolve().parent.name

    @property
    def name(self) -> str:
        return " ".join(path.name for path, _ in self.files)

    def __str__(self) -> str:
        return " ".join(f"{path}={target}" for path, target in self.files)


GivenFile = Path | FilesByTarget


def read_trials(path: str | os.PathLike[str]) -> Trials:
    """One person's trials, from a trials file (.npz) or a session (its folder or its .xdf)."""
    if Path(path).is_dir() or Path(path).suffix.lower() == ".xdf":
        session = read_session(Path(path))
        return with_refresh_rate(session.trials(), session.notes())
    return with_refresh_rate(*read_trials_file(path))


def with_refresh_rate(trials: Trials, notes: dict[str, Any]) -> Trials:
    """A script gets no notes, and the decoders need this one."""
    return replace(trials, refresh_hz=notes.get("refresh_hz"))


def read_continuous(path: Path, options: ImportOptions | None = None) -> Trials:
    """A continuous recording as one long idle trial. Its markers are not looked at."""
    options = options or ImportOptions()
    with _named(path):
        suffix = _suffix_of(path)
        if suffix == ".xdf":
            return uncut(recording_of(read_xdf(recording_in(path)), options), options)
        read = READERS[suffix](path, options)
        if not isinstance(read, Recording):
            raise SpellerError("It holds trials. Give a continuous recording, such as EDF or XDF.")
        return uncut(with_channels_beside(read, path), options)


def read_file(path: GivenFile, options: ImportOptions) -> FileTrials:
    """The trials of any file, as the options explain it."""
    if isinstance(path, FilesByTarget):
        return _one_person(path, options)
    with _named(path):
        suffix = _suffix_of(path)
        options = with_own_options(path, options)
        read = READERS[suffix](path, options)
        if isinstance(read, FileTrials):
            return revised(read, options)
        if isinstance(read, Epochs):
            found = labelled(read, options)
        else:
            found = cut(_with_files_beside(read, path, suffix, options), options)
        # BIDS says whose a file is by its name.
        named = re.match("sub-[A-Za-z0-9]+", path.name)
        return replace(found, subject=named[0] if named else None)


def with_data_sets_opened(given: list[GivenFile], notify: Callable[[str], None]) -> list[GivenFile]:
    """A BIDS data set that this program exported stands for its recordings."""
    files: list[GivenFile] = []
    for each in given:
        recordings = own_recordings(each, notify) if isinstance(each, Path) else []
        files.extend(recordings or [each])
    return files


def _with_files_beside(
    recording: Recording, path: Path, suffix: str, options: ImportOptions
) -> Recording:
    """With any file of events, and any table of its channels."""
    if not options.events:
        if events := events_beside(path):
            recording = with_events(recording, events, instead=False)
    # For an array, --events may name variables, so its reader has seen to that.
    elif suffix not in ARRAY_SUFFIXES:
        recording = with_events(recording, Path(options.events), instead=True)
    return with_channels_beside(recording, path)


def _one_person(given: FilesByTarget, options: ImportOptions) -> FileTrials:
    """A target's first file is in the first block, its second in the second, and so on."""
    share = 1 / len(given.files)
    each = replace(options, advance=lambda step: options.advance(share * step))
    paths = [path for path, _ in given.files]
    parts = [read_file(path, replace(each, target=target)) for path, target in given.files]
    alike = _made_alike(paths, [part.trials for part in parts])
    block_of_file = repetitions(np.array([trials.target[0] for trials in alike]))
    blocks = block_of_file.repeat([len(trials) for trials in alike])
    notes = {name: note for part in parts for name, note in part.notes.items()}
    if len(blocks) > len(parts):
        notes[PIECES] = True
    trials = replace(joined(alike), block=blocks)
    left_out = []
    marked = 0
    for part in parts:
        left_out += [marked + number for number in part.left_out]
        marked += len(part.trials) + len(part.left_out)
    return FileTrials(
        trials,
        subject=parts[0].subject,
        notes=notes,
        remarks=_remarks_of(paths, parts),
        unit=parts[0].unit,
        left_out=tuple(left_out),
        columns=_columns_of(parts, trials.channels),
        unused_markers=dict(sum((Counter(part.unused_markers) for part in parts), Counter[str]())),
    )


def _columns_of(parts: list[FileTrials], stored: tuple[str, ...]) -> list[ColumnUse]:
    """Those of all the files. An electrode that one of them lacks is not stored."""
    columns = [
        column if column.stored_as in stored else column._replace(stored_as=None)
        for part in parts
        for column in part.columns
    ]
    first = columns[: len(parts[0].columns)]
    return first + [column for column in dict.fromkeys(columns) if column not in first]


def _made_alike(paths: list[Path], parts: list[Trials]) -> list[Trials]:
    """On the channels that all have, and at the rate and the onset of the first."""
    first = parts[0]
    channels = [name for name in first.channels if all(name in part.channels for part in parts)]
    for path, part in zip(paths, parts, strict=True):
        if not channels or abs(part.sample_rate / first.sample_rate - 1) > RATE_TOLERANCE:
            raise SpellerError(
                f"{path} has {', '.join(part.channels)} at {part.sample_rate:g} Hz, "
                "unlike another of the files. Give files of one rig, or pass --labels or --rate."
            )
    return [
        part.with_channels(channels).resampled(first.sample_rate).with_onset(first.onset)
        for part in parts
    ]


def _remarks_of(paths: list[Path], parts: list[FileTrials]) -> list[str]:
    """What holds for every file is said once."""
    common = [text for text in parts[0].remarks if all(text in part.remarks for part in parts)]
    remarks = list(common)
    for path, part in zip(paths, parts, strict=True):
        remarks += [f"{path.name}: {text}" for text in part.remarks if text not in common]
    return remarks


def _suffix_of(path: Path) -> str:
    if not path.exists():
        raise SpellerError(f"Cannot read {path}: there is no such file. Check the path.")
    if (path / "dataset_description.json").is_file():
        found = (each for each in sorted(path.glob("sub-*/**/*_eeg.*")) if each.suffix in BIDS_EEG)
        raise SpellerError(
            f"{path} is a BIDS data set, which may hold several tasks. Give its recordings, such "
            f"as {next(found, path / 'sub-01/eeg/sub-01_task-ssvep_eeg.edf')}."
        )
    if path.is_dir():
        return ".xdf"
    name = path.name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix not in READERS:
        from calibration.recordings.readers.tables import holds_a_table

        # Makers give plain tables suffixes of their own.
        if holds_a_table(path):
            return ".txt"
        raise SpellerError(
            f"{path} is of no kind that can be read. Save it as one of: {', '.join(READERS)}."
        )
    if name.endswith(".gz") and suffix not in (".fif", *TABLE_SUFFIXES):
        raise SpellerError(f"{path} is packed. Unpack it, and give the {suffix} file.")
    return suffix


@contextlib.contextmanager
def _named(path: Path) -> Iterator[None]:
    """Every error names the file."""
    try:
        yield
    except OSError as error:
        raise SpellerError(
            f"Cannot read {error.filename or path}: {error.strerror or error}. Close any program "
            "that has it open, and check its rights."
        ) from error
    except SpellerError as error:
        if isinstance(error, NeedsOptions):
            error.path = path
        if str(path) not in str(error):
            error.args = (f"{path}: {error}",)
        raise


def _from_session(session: RecordedSession, options: ImportOptions) -> FileTrials:
    if not session.is_cued:
        raise SpellerError(
            f"{session.path} has no cues, so nobody knows what was looked at. "
            "Give a calibration or copy spelling."
        )
    if options.onsets:
        session = replace(session, montage=session.montage.timed_by(options.onsets))
    subject = session.settings.get("subject")
    trials = session.trials(ragged=True)
    columns = columns_of_montage(session.montage)
    return FileTrials(trials, subject, session.notes(), session.remarks, columns=columns)


def _xdf(path: Path, options: ImportOptions) -> Read:
    recording = recording_in(path)
    file = read_xdf(recording)
    if settings_of(our_events(file)) and not (options.markers or options.target):
        return _from_session(session_of(file, recording), options)
    return recording_of(file, options)


def _zip(path: Path, options: ImportOptions) -> Read:
    with tempfile.TemporaryDirectory() as scratch:
        unpack_session(path, Path(scratch))
        return _from_session(replace(read_session(Path(scratch)), path=path), options)


def _npz(path: Path, options: ImportOptions) -> Read:
    if options.axes:
        return from_array(read_arrays(path), options)
    try:
        trials, notes = read_trials_file(path)
    except Damaged:
        arrays = read_arrays(path)
        is_meant_as_trials_file = "block" in arrays or "paradigm" in arrays
        if is_meant_as_trials_file:
            raise
        return from_array(arrays, options)
    trials = replace(trials, sample_rate=options.rate or trials.sample_rate)
    subject = notes.get("subject")
    remarks = [UNCUED] if notes.get("uncued") else []
    return FileTrials(trials, subject if isinstance(subject, str) else None, notes, remarks)


# These two need libraries that are slow to import.
def _matlab(path: Path, options: ImportOptions) -> Read:
    from calibration.recordings.readers.matlab import read_matlab

    return read_matlab(path, options)


def _text(path: Path, options: ImportOptions) -> Read:
    from calibration.recordings.readers.text import read_text_recording

    return read_text_recording(path, options)


READERS: dict[str, Callable[[Path, ImportOptions], Read]] = {
    ".npz": _npz,
    ".xdf": _xdf,
    ".zip": _zip,
    ".mat": _matlab,
    ".npy": read_npy,
    **dict.fromkeys(TABLE_SUFFIXES, _text),
    **dict.fromkeys((".edf", ".bdf"), read_edf),
    **dict.fromkeys((".gdf", ".fif", ".vhdr", ".vmrk", ".eeg", ".set", ".fdt"), read_with_mne),
}
