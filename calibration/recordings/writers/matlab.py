"""A session's trials as MATLAB data."""

import json
import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy.io import savemat

from calibration.recordings.session import RecordedSession
from decoders import Trials
from decoders.trials import IDLE, repetitions
from paradigms import SpellerError

HEADING_BYTES = 116
LIMIT_BYTES = 2**31 - 2**10
# The MAT 5 format's numbers for the type of an element, and for the class of an array.
INT8 = 1
INT32 = 5
UINT32 = 6
MATRIX = 14
COMPRESSED = 15
ELEMENT_TYPES = {"<f4": 7, "<f8": 9}
ARRAY_CLASSES = {"<f4": 7, "<f8": 6}
# An element begins with its type and its size, and is filled up to a multiple of eight bytes.
TAG = struct.Struct("<2I")
ALIGNMENT_BYTES = 8


def write_mat(session: RecordedSession, trials: Trials, path: Path) -> None:
    """`data` is channel x sample x target x block, as in the Benchmark; NaN where none was run."""
    paradigm = session.paradigm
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
        file.write(b"MATLAB 5.0 MAT-file, written by ssvep-speller".ljust(HEADING_BYTES))


def _append_data(file: BinaryIO, trials: Trials, targets: int) -> None:
    """A trial at a time: with its NaN, the array that scipy would need is many times the EEG."""
    watching = np.flatnonzero(trials.target != IDLE)
    blocks = repetitions(trials.target[watching])
    places = blocks * targets + trials.target[watching]
    trial_at = dict(zip(places, watching, strict=True))
    _, channels, samples = trials.eeg.shape
    block_count = int(blocks.max(initial=0)) + 1
    shape = channels, samples, targets, block_count
    dtype = _finest_dtype(math.prod(shape))
    size = np.dtype(dtype).itemsize * math.prod(shape)
    padding = bytes(-size % ALIGNMENT_BYTES)
    header = _array_header(shape, dtype, size)
    not_run = np.full((channels, samples), np.nan)

    # The compressed size is known only afterwards, so the tag is written last.
    start = file.tell()
    file.write(bytes(TAG.size))
    packer = zlib.compressobj(1)
    file.write(packer.compress(TAG.pack(MATRIX, len(header) + size + len(padding)) + header))
    for place in range(targets * block_count):
        trial = trials.eeg[trial_at[place]] if place in trial_at else not_run
        file.write(packer.compress(trial.astype(dtype).tobytes("F")))
    file.write(packer.compress(padding) + packer.flush())
    compressed_size = file.tell() - start - TAG.size
    file.seek(start)
    file.write(TAG.pack(COMPRESSED, compressed_size))


def _finest_dtype(values: int) -> str:
    for dtype in ("<f8", "<f4"):
        if np.dtype(dtype).itemsize * values < LIMIT_BYTES:
            return dtype
    raise SpellerError("These trials are over the 2 GB that a MATLAB array holds. Use --to npz.")


def _array_header(shape: tuple[int, ...], dtype: str, size: int) -> bytes:
    """All of a four-dimensional array called "data" that comes before its values."""
    flags = TAG.pack(UINT32, 8) + struct.pack("<2I", ARRAY_CLASSES[dtype], 0)
    dimensions = TAG.pack(INT32, 16) + struct.pack("<4I", *shape)
    name = struct.pack("<2H4s", INT8, 4, b"data")
    return flags + dimensions + name + TAG.pack(ELEMENT_TYPES[dtype], size)
