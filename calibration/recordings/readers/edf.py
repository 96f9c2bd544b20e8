"""EDF and BDF, with the pauses of EDF+D and with channels at rates of their own.

MNE joins the records on both sides of a pause, and filters a slow channel of markers.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.labels import ELECTRODE, NOT_EEG
from calibration.recordings.readers.time_axis import even_axis, time_axis_of
from calibration.recordings.readers.values import (
    ImportOptions,
    Marker,
    Recording,
    require_within_limits,
)
from paradigms import SpellerError

FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
NOTE = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class _Signal(NamedTuple):
    """A value is `gain` times the stored number, plus `offset`.

    `cells` is (record, byte), with so many `samples` to a record.
    """

    label: str
    unit: str
    gain: float
    offset: float
    samples: int
    cells: NDArray[np.uint8]


def read_edf(path: Path, options: ImportOptions) -> Recording:
    try:
        every, record_seconds, cut_short = _signals(path)
    except (ValueError, ZeroDivisionError) as error:
        raise SpellerError(f"It is no intact EDF or BDF ({error}). Use a good copy.") from error
    lists = [signal for signal in every if signal.label.endswith("DF Annotations")]
    signals = [signal for signal in every if not signal.label.endswith("DF Annotations")]
    if not signals or not record_seconds > 0:
        raise SpellerError("It holds annotations alone. Give the file that has the samples.")
    eeg = [signal for signal in signals if not NOT_EEG.search(signal.label)] or signals
    eeg = [signal for signal in eeg if ELECTRODE.search(signal.label)] or eeg
    count = Counter(signal.samples for signal in eeg).most_common(1)[0][0]
    samples = count * len(signals[0].cells)
    declared = count / record_seconds
    require_within_limits(len(signals), samples, options.rate or declared)
    values = np.empty((samples, len(signals)), np.float32)
    for column, signal in enumerate(signals):
        values[:, column] = _values(signal, count)
    starts = _record_starts(lists)
    if starts is None:
        time_axis = even_axis(samples, options.rate or declared, declared)
    else:
        stamps = np.add.outer(starts, np.arange(count) / declared).ravel()
        time_axis = time_axis_of(samples, stamps, rate=options.rate, nominal=declared, unit=1)
    notes = [note for signal in lists for note in _notes(signal)]
    times = time_axis.clock.times_of(np.array([onset for onset, _, _ in notes]))
    markers = [
        Marker(time, text, "", seconds * time_axis.clock.unit)
        for time, (_, seconds, text) in zip(times, notes, strict=True)
    ]
    described = [(each.label, each.unit, "misc" * (each.samples != count)) for each in signals]
    remarks = ["The recording was not closed properly; it is read as far as it goes."] * cut_short
    return Recording(values, time_axis, described, markers, remarks)


def _signals(path: Path) -> tuple[list[_Signal], float, bool]:
    """The signals, the seconds of a record, and whether fewer records are there than it says."""
    with path.open("rb") as file:
        head = file.read(256)
        total = int(_number(head[252:256]))
        width = 3 if head[:1] == b"\xff" else 2
        fields = [[file.read(size) for _ in range(total)] for size in FIELD_BYTES]
    counts = [int(_number(each)) for each in fields[8]]
    if min(counts) < 1:
        raise ValueError("a signal has no samples")
    edges = width * np.cumsum([0, *counts])
    first = 256 * (total + 1)
    there = (path.stat().st_size - first) // edges[-1]
    stated = int(_number(head[236:244]))
    records = min(there, stated) if stated > 0 else there
    if records < 1:
        raise ValueError("it has no samples")
    cells = np.fromfile(path, np.uint8, records * edges[-1], offset=first).reshape(records, -1)
    signals = []
    for row, count in enumerate(counts):
        low, high, least, most = (_number(field[row]) for field in fields[3:7])
        label = _text(fields[0][row])
        unit = _text(fields[2][row])
        # BioSemi's triggers are bits, whatever range the header gives them.
        scaled = most != least and high != low and not (label == "Status" and width == 3)
        gain = (high - low) / (most - least) if scaled else 1.0
        own = cells[:, edges[row] : edges[row + 1]]
        signals.append(_Signal(label, unit, gain, (low - gain * least) * scaled, count, own))
    return signals, _number(head[244:252]), bool(records < stated)


def _values(signal: _Signal, count: int) -> NDArray[np.float64]:
    """With `count` to a record. A slower signal is held, and a faster one keeps its pulses."""
    parts = signal.cells.reshape(len(signal.cells) * signal.samples, -1)
    words = np.zeros((len(parts), 4), np.uint8)
    words[:, -parts.shape[1] :] = parts
    stored = words.view("<i4").ravel() >> 8 * (4 - parts.shape[1])
    values = signal.gain * stored + signal.offset
    step = abs(signal.gain)
    if np.mean(np.diff(stored) != 0) < 0.1:
        # Codes were stored to within one step, and must read 1 and not 0.9999.
        rounded = values.round(max(0, int(1e-3 - np.log10(step))))
        values = np.where(abs(values - values.round()) <= 0.75 * step, values.round(), rounded)
    if signal.samples == count:
        return values
    return np.maximum.reduceat(
        values, np.arange(len(signal.cells) * count) * signal.samples // count
    )


def _record_starts(lists: list[_Signal]) -> NDArray[np.float64] | None:
    """The first note of each record gives its time. Some programs write no true one."""
    found = [NOTE.match(record.tobytes()) for record in (lists[0].cells if lists else ())]
    starts = np.array([float(each[1]) if each else np.nan for each in found])
    return starts if len(starts) and np.isfinite(starts).all() and np.diff(starts).all() else None


def _notes(signal: _Signal) -> Iterator[tuple[float, float, str]]:
    for record in signal.cells:
        for onset, seconds, texts in NOTE.findall(record.tobytes()):
            for text in filter(None, map(_text, texts.split(b"\x14"))):
                # MNE adds the channel that a note is about.
                yield float(onset), float(seconds or 0), text.partition("@@")[0]


def _text(raw: bytes) -> str:
    try:
        return raw.decode().strip(" \0")
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip(" \0")


def _number(raw: bytes) -> float:
    number = float(_text(raw).replace(",", "."))
    if not np.isfinite(number):
        raise ValueError(f"its header has the number {number}")
    return number
