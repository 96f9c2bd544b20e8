"""MATLAB files: the public data sets', those that `export` writes, and bare arrays."""

import json
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray
from pymatreader import read_mat
from scipy.io import whosmat

from calibration.acquisition.roles import Role
from calibration.limits import MAX_UNPACKED_BYTES
from calibration.recordings.readers.arrays import from_array, stated_rate
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.values import (
    ColumnUse,
    Epochs,
    FileTrials,
    Recording,
    require_within_limits,
)
from decoders import Trials
from paradigms import Paradigm, SpellerError, load_paradigm
from paradigms.codebook import SYMBOL_HZ, SYMBOL_PHASE_PI, SYMBOLS
from paradigms.loading import paradigm_from_table

OCCIPITAL = ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")
OCCIPITAL_ROWS = [47, 53, 54, 55, 56, 57, 60, 61, 62]
NAKANISHI_CHANNELS = ("PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")
CODE_FILE = "reqCodeword.mat"
CHEN = "mfsc160-chen"


class _Published(NamedTuple):
    """A public data set's (block, target, channel, sample) EEG, and what its paper says of it."""

    eeg: NDArray
    paradigm: str
    rate: float
    onset_seconds: float
    channels: tuple[str, ...]


def read_matlab(path: Path, options: ImportOptions) -> FileTrials | Recording | Epochs:
    variables = _variables(path)
    trials = None if options.axes else _known(path, variables, options)
    if trials is None:
        return from_array(variables, options)
    # The MFSC data set has a file for each block, named by its number, in the person's folder.
    person = re.sub(r"(?i)[ _-]*block[ _-]*\d+$", "", path.stem)
    if trials.paradigm == CHEN and (not person or person.isdecimal()):
        return FileTrials(trials, path.resolve().parent.name)
    # Of the known layouts, only our own export can be of spelling. An earlier one does not say.
    is_silent = "paradigm_table" in variables and "spelled" not in variables
    notes = {} if is_silent else {"spelled": bool(variables.get("spelled"))}
    subject = person if person not in ("", path.stem) else None
    return FileTrials(trials, subject, notes, columns=_columns(variables))


def _columns(variables: dict[str, Any]) -> list[ColumnUse]:
    """Of a public data set with a whole cap. The others have only the channels that are stored."""
    published = None if "paradigm_table" in variables else _published(variables)
    if published is None or published.paradigm not in ("jfpm40", "qwerty40"):
        return []
    names = dict(zip(OCCIPITAL_ROWS, OCCIPITAL, strict=True))
    return [ColumnUse(f"ch{row + 1}", Role.ELECTRODE, names.get(row)) for row in range(64)]


def require_small(path: Path) -> None:
    try:
        size = max(path.stat().st_size, _unpacked_bytes(path))
    except Exception as error:
        raise SpellerError(
            f"It is not an intact MATLAB file ({error}). Use a good copy."
        ) from error
    if size > MAX_UNPACKED_BYTES:
        raise SpellerError(
            f"It unpacks to over {MAX_UNPACKED_BYTES // 2**30} GB, the limit. Split it."
        )


def _known(path: Path, variables: dict[str, Any], options: ImportOptions) -> Trials | None:
    """Our own export, or a public data set by its axes."""
    data = variables.get("data")
    if "paradigm_table" in variables and isinstance(data, np.ndarray):
        paradigm = paradigm_from_table(json.loads(variables["paradigm_table"]))
        channels = tuple(np.atleast_1d(variables["channels"]).tolist())
        own = data.reshape(len(channels), data.shape[len(channels) > 1], len(paradigm.targets), -1)
        rate = float(variables["sample_rate"])
        onset = int(variables["onset"])
        return _trials(own.transpose(3, 2, 0, 1), rate, onset, channels, paradigm)
    published = _published(variables)
    if published is None:
        return None
    eeg = published.eeg
    if options.paradigm:
        paradigm = options.paradigm
    elif published.paradigm == CHEN:
        paradigm = _chen_paradigm(path, options.codes)
    else:
        paradigm = load_paradigm(published.paradigm)
    if len(paradigm.targets) != eeg.shape[1]:
        raise SpellerError(
            f'It has {eeg.shape[1]} targets, and "{paradigm.name}" has {len(paradigm.targets)}. '
            "Pass the right --paradigm."
        )
    rate = options.rate or stated_rate(variables) or published.rate
    onset = round(published.onset_seconds * rate) if options.onset is None else options.onset
    channels = published.channels
    require_within_limits(len(channels), eeg.size // len(channels), rate)
    if onset >= eeg.shape[-1]:
        raise SpellerError(f"Its trials end before sample {onset}. Pass the true --onset.")
    return _trials(eeg, rate, onset, channels, _as_stated(paradigm, variables, options))


def _published(variables: dict[str, Any]) -> _Published | None:
    beta = _shaped(variables.get("data.EEG"), (64, None, None, 40))
    if beta is not None:
        eeg = beta[OCCIPITAL_ROWS].transpose(2, 3, 0, 1)
        return _Published(eeg, "qwerty40", 250, 0.5, OCCIPITAL)
    benchmark = _shaped(variables.get("data"), (64, None, 40, None))
    if benchmark is not None:
        eeg = benchmark[OCCIPITAL_ROWS].transpose(3, 2, 0, 1)
        return _Published(eeg, "jfpm40", 250, 0.5, OCCIPITAL)
    nakanishi = _shaped(variables.get("eeg"), (12, 8, None, None))
    if nakanishi is not None:
        eeg = nakanishi.transpose(3, 0, 1, 2)
        return _Published(eeg, "jfpm12", 256, 38 / 256, NAKANISHI_CHANNELS)
    chen = _shaped(variables.get("EEG_downsample"), (160, 9, None))
    if chen is not None:
        return _Published(chen[np.newaxis], CHEN, 250, 0, OCCIPITAL)
    return None


def _as_stated(paradigm: Paradigm, variables: dict[str, Any], options: ImportOptions) -> Paradigm:
    """The file's own frequencies are believed, and its phases, which are in radians."""

    def stated(pattern: str) -> NDArray | None:
        values = (v for name, v in variables.items() if re.search(rf"(?i)(^|\.)({pattern})$", name))
        return next((v for v in values if _shaped(v, (len(paradigm.targets),)) is not None), None)

    hz = stated("freqs?|frequenc(y|ies)")
    phases = stated("phases?")
    if hz is None or np.allclose(hz, paradigm.frequencies[:, 0], atol=0.01):
        return paradigm
    if options.paradigm:
        raise SpellerError(
            f'Its frequencies begin {hz[:3].round(2).tolist()}, unlike those of "{paradigm.name}". '
            "Leave --paradigm out, or pass the right one."
        )
    targets: list[dict[str, Any]] = [{"frequencies": [round(float(each), 4)]} for each in hz]
    for target, phase in zip(targets, () if phases is None else phases, strict=False):
        target["phases"] = [round(float(phase / np.pi % 2), 4)]
    return paradigm_from_table({"name": f"{hz.min():g}-{hz.max():g}Hz", "targets": targets})


def _variables(path: Path) -> dict[str, Any]:
    """A struct's fields are named like data.EEG."""
    require_small(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            return dict(_flattened(read_mat(str(path))))
    except Exception as error:
        raise SpellerError(
            f"It is not an intact MATLAB file ({error}). Use a good copy."
        ) from error


def _flattened(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, _stacked(value)


def _stacked(value: Any) -> Any:
    """Cells that hold arrays of one shape, as for each channel or trial, make a first axis."""
    if not isinstance(value, list) or not value:
        return value
    cells = [_stacked(cell) for cell in value]
    numeric = all(isinstance(cell, np.ndarray) and cell.dtype.kind in "fiu" for cell in cells)
    return np.stack(cells) if numeric and len({cell.shape for cell in cells}) == 1 else value


def _unpacked_bytes(path: Path) -> int:
    if not h5py.is_hdf5(path):
        return sum(8 * math.prod(shape) for _, shape, _ in whosmat(str(path)))
    sizes: list[int] = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _shaped(value: Any, shape: tuple[int | None, ...]) -> NDArray | None:
    """The array, if it has that shape. MATLAB drops the axis of a lone block, which is put back."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu":
        return None
    if value.ndim == len(shape) - 1 == 3:
        value = np.expand_dims(value, max(axis for axis, size in enumerate(shape) if size is None))
    fits = value.ndim == len(shape) and all(
        a in (None, b) for a, b in zip(shape, value.shape, strict=True)
    )
    return value if fits else None


def _trials(
    eeg: NDArray, rate: float, onset: int, channels: tuple[str, ...], paradigm: Paradigm
) -> Trials:
    """From (block, target, channel, sample), without the trials that are all NaN."""
    blocks, targets = np.nonzero(np.isfinite(eeg).any(axis=(2, 3)))
    return Trials(
        eeg[blocks, targets].astype(np.float32),
        targets,
        blocks,
        float(rate),
        onset,
        channels,
        paradigm.name,
        paradigm,
    )


def _chen_paradigm(path: Path, codes: Path | None) -> Paradigm:
    """Chen's table is not that of our `mfsc160`, so the data gets a paradigm of its own."""
    nearby = (folder / CODE_FILE for folder in path.resolve().parents[:3])
    codes = codes or next((each for each in nearby if each.is_file()), None)
    if codes is None or not codes.is_file():
        raise SpellerError(f"It needs its data set's code table. Pass {CODE_FILE} with --codes.")
    tables = [_shaped(value, (160, 4)) for value in _variables(codes).values()]
    symbols = next((t for t in tables if t is not None and np.isin(t, range(SYMBOLS)).all()), None)
    if symbols is None:
        raise SpellerError(
            f"{codes} holds no 160 x 4 table of the symbols 0 to 7. Give {CODE_FILE}."
        )
    targets = [
        {"frequencies": SYMBOL_HZ[word].tolist(), "phases": SYMBOL_PHASE_PI[word].tolist()}
        for word in symbols.astype(int)
    ]
    return paradigm_from_table(
        {"name": CHEN, "coding": "sequence", "columns": 16, "targets": targets}
    )
