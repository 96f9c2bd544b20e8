"""A session's trials: as a trials file, as MATLAB data, and as a table."""

import csv
import json
import math
import struct
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy.io import savemat

from calibration.recordings.session import RecordedSession
from calibration.store.trials_file import write_trials_file
from decoders import Trials
from decoders.trials import IDLE, repetitions
from paradigms import SpellerError

MAT_TEXT_BYTES, MAT_LIMIT_BYTES = 116, 2**31 - 2**10


def write_npz(session: RecordedSession, path: Path) -> None:
    notes = session.notes() | {"subject": session.settings.get("subject")}
    notes |= {} if session.is_cued else {"uncued": True}
    write_trials_file(path, _labelled_trials(session), notes)


def write_mat(session: RecordedSession, path: Path) -> None:
    """`data` is channel x sample x target x block, as in the Benchmark; NaN where none was run."""
    trials, paradigm = _labelled_trials(session), session.paradigm
    fields = {
        "idle": np.moveaxis(trials.eeg[trials.target == IDLE], 0, -1).astype(float),
        "freqs": paradigm.frequencies.T,
        "phases": paradigm.phases.T,
        "channels": np.array(trials.channels, dtype=object),
        "sample_rate": trials.sample_rate,
        "onset": trials.onset,
        "unit": "microvolts",
        "spelled": session.notes().get("spelled", False),
        "paradigm_table": json.dumps(paradigm.to_table()),
    }
    with path.open("wb") as file:
        savemat(file, fields, do_compression=True)
        _append_data(file, trials, len(paradigm.targets))
        # scipy's own heading names the day and the platform.
        file.seek(0)
        file.write(b"MATLAB 5.0 MAT-file, written by ssvep-speller".ljust(MAT_TEXT_BYTES))


def _append_data(file: BinaryIO, trials: Trials, targets: int) -> None:
    """As a compressed MAT 5 array, a trial at a time: with its NaN it can be many times the EEG."""
    watching = np.flatnonzero(trials.target != IDLE)
    blocks = repetitions(trials.target[watching])
    places = dict(zip(blocks * targets + trials.target[watching], watching, strict=True))
    shape = (*trials.eeg.shape[1:], targets, int(blocks.max(initial=0)) + 1)
    # numpy's type, and MATLAB's numbers for the array's class and for its data.
    kind, codes = ("<f8", (6, 9)) if 8 * math.prod(shape) < MAT_LIMIT_BYTES else ("<f4", (7, 7))
    size = np.dtype(kind).itemsize * math.prod(shape)
    if size >= MAT_LIMIT_BYTES:
        raise SpellerError(
            "These trials are over the 2 GB that a MATLAB array holds. Use --to npz."
        )
    head = struct.pack(
        "<10I2H4s2I", 6, 8, codes[0], 0, 5, 16, *shape, 1, 4, b"data", codes[1], size
    )
    packer, start, padding = zlib.compressobj(1), file.tell(), bytes(-size % 8)
    file.write(bytes(8))
    file.write(packer.compress(struct.pack("<2I", 14, len(head) + size + len(padding)) + head))
    for place in range(targets * shape[-1]):
        trial = trials.eeg[places[place]] if place in places else np.full(shape[:2], np.nan)
        file.write(packer.compress(trial.astype(kind).tobytes("F")))
    file.write(packer.compress(padding) + packer.flush())
    length = file.tell() - start - 8
    file.seek(start)
    file.write(struct.pack("<2I", 15, length))


def write_csv(session: RecordedSession, path: Path) -> None:
    header = "trial block onset_seconds onset_sample flicker_seconds frames late_frames spoiled cue"
    header += " selection correct key probability window_seconds decoder"
    rows = []
    for number, record in enumerate(session.records):
        sample = session.timeline.nearest_sample(record.onset + session.lag_seconds)
        selection = record.selection or {}
        judged = record.cue is not None and record.selection is not None
        rows.append(
            [
                *(number, record.block, round(sample / session.measured_rate, 6), sample),
                record.end and round(record.end - record.onset, 6),
                *(
                    record.frames,
                    record.late_frames,
                    int(record.spoiled),
                    record.cue,
                    record.chosen,
                ),
                int(record.cue == record.chosen) if judged else None,
                *(selection.get(name) for name in ("key", "probability", "window", "decoder")),
            ]
        )
    write_table(path, header.split(), rows)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *([as_text(cell) for cell in row] for row in rows)])


def _labelled_trials(session: RecordedSession) -> Trials:
    if session.settings.get("anonymised") and not session.is_cued:
        raise SpellerError(
            "The labels of a spelling session's trials are the typed text, so they cannot be "
            "anonymised. Use --to bids, fif, edf, csv or zip."
        )
    return session.trials(as_recorded=True, ragged=session.settings.get("whole", False))
