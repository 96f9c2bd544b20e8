"""EDF and BDF, with the pauses of EDF+D and with channels at rates of their own.

No library reads all of these. MNE joins the records on both sides of a pause, and filters a slow
channel of markers. edfio does not give the times of the records, and fails on annotations that are
not UTF-8 and on a decimal comma in the header. The tests read what both of them write.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.channel import Channel
from calibration.acquisition.roles import CODE_CHANGE_SHARE, ELECTRODE, role_by_name
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import even_axis, time_axis_of
from calibration.recordings.readers.values import Marker, Recording, require_within_limits
from paradigms import SpellerError

# The header has this many bytes for the file, and as many for each signal.
HEADER_BYTES = 256
RECORD_COUNT = slice(236, 244)
RECORD_SECONDS = slice(244, 252)
SIGNAL_COUNT = slice(252, 256)
# Each field is stored for all the signals, and then the next.
FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
BDF_MARK = b"\xff"
# The onset, any duration, and the texts of one annotation.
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

    @property
    def holds_notes(self) -> bool:
        return self.label.endswith("DF Annotations")


def read_edf(path: Path, options: ImportOptions) -> Recording:
    try:
        every, record_seconds, cut_short = _signals(path)
    except (ValueError, ZeroDivisionError) as error:
        raise SpellerError(f"It is no intact EDF or BDF ({error}). Use a good copy.") from error
    note_signals = [signal for signal in every if signal.holds_notes]
    signals = [signal for signal in every if not signal.holds_notes]
    if not signals or not record_seconds > 0:
        raise SpellerError("It holds annotations alone. Give the file that has the samples.")
    eeg = [signal for signal in signals if not role_by_name(signal.label)] or signals
    eeg = [signal for signal in eeg if ELECTRODE.search(signal.label)] or eeg
    count = Counter(signal.samples for signal in eeg).most_common(1)[0][0]
    samples = count * len(signals[0].cells)
    declared = count / record_seconds
    require_within_limits(len(signals), samples, options.rate or declared)
    values = np.empty((samples, len(signals)), np.float32)
    for column, signal in enumerate(signals):
        values[:, column] = _values(signal, count)
    starts = _record_starts(note_signals)
    if starts is None:
        time_axis = even_axis(samples, options.rate or declared, declared)
    else:
        stamps = np.add.outer(starts, np.arange(count) / declared).ravel()
        time_axis = time_axis_of(samples, stamps, rate=options.rate, nominal=declared, unit=1)
    notes = [note for signal in note_signals for note in _notes(signal)]
    times = time_axis.clock.times_of(np.array([onset for onset, _, _ in notes]))
    markers = [
        Marker(time, text, "", seconds * time_axis.clock.unit)
        for time, (_, seconds, text) in zip(times, notes, strict=True)
    ]
    described = [
        Channel(each.label, each.unit, "" if each.samples == count else "misc") for each in signals
    ]
    remarks = []
    if cut_short:
        remarks.append("The recording was not closed properly; it is read as far as it goes.")
    return Recording(values, time_axis, described, markers, remarks)


def _signals(path: Path) -> tuple[list[_Signal], float, bool]:
    """The signals, the seconds of a record, and whether fewer records are there than it says."""
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES)
        headers: list[dict[str, bytes]] = [{} for _ in range(int(_number(head[SIGNAL_COUNT])))]
        for name, size in FIELD_BYTES.items():
            for header in headers:
                header[name] = file.read(size)
    is_bdf = head.startswith(BDF_MARK)
    counts = [int(_number(header["samples"])) for header in headers]
    if min(counts) < 1:
        raise ValueError("a signal has no samples")
    sample_bytes = 3 if is_bdf else 2
    edges = sample_bytes * np.cumsum([0, *counts])
    record_bytes = edges[-1]
    first_byte = HEADER_BYTES * (len(headers) + 1)
    present = (path.stat().st_size - first_byte) // record_bytes
    stated = int(_number(head[RECORD_COUNT]))
    records = min(present, stated) if stated > 0 else present
    if records < 1:
        raise ValueError("it has no samples")
    cells = np.fromfile(path, np.uint8, records * record_bytes, offset=first_byte)
    each_signals = np.split(cells.reshape(records, -1), edges[1:-1], axis=1)
    signals = [
        _signal(header, own, is_bdf) for header, own in zip(headers, each_signals, strict=True)
    ]
    return signals, _number(head[RECORD_SECONDS]), bool(records < stated)


def _signal(header: dict[str, bytes], cells: NDArray[np.uint8], is_bdf: bool) -> _Signal:
    label = _text(header["label"])
    physical_min = _number(header["physical_min"])
    digital_min = _number(header["digital_min"])
    physical_range = _number(header["physical_max"]) - physical_min
    digital_range = _number(header["digital_max"]) - digital_min
    # BioSemi's triggers are bits, whatever range the header gives them.
    is_bits = is_bdf and label == "Status"
    gain = 1.0
    offset = 0.0
    if physical_range and digital_range and not is_bits:
        gain = physical_range / digital_range
        offset = physical_min - gain * digital_min
    return _Signal(
        label, _text(header["unit"]), gain, offset, int(_number(header["samples"])), cells
    )


def _values(signal: _Signal, count: int) -> NDArray[np.float64]:
    """With `count` to a record. A slower signal is held, and a faster one keeps its pulses."""
    parts = signal.cells.reshape(len(signal.cells) * signal.samples, -1)
    # In the upper bytes of a 32-bit word, a sample keeps its sign as it is shifted down.
    words = np.zeros((len(parts), 4), np.uint8)
    words[:, -parts.shape[1] :] = parts
    stored = words.view("<i4").ravel() >> 8 * (4 - parts.shape[1])
    values = signal.gain * stored + signal.offset
    step = abs(signal.gain)
    if np.mean(np.diff(stored) != 0) < CODE_CHANGE_SHARE:
        # Codes were stored to within one step, and must read 1 and not 0.9999.
        rounded = values.round(max(0, int(1e-3 - np.log10(step))))
        values = np.where(abs(values - values.round()) <= 0.75 * step, values.round(), rounded)
    if signal.samples == count:
        return values
    return np.maximum.reduceat(
        values, np.arange(len(signal.cells) * count) * signal.samples // count
    )


def _record_starts(note_signals: list[_Signal]) -> NDArray[np.float64] | None:
    """The first note of each record gives its time. Some programs write no true one."""
    found = [
        NOTE.match(record.tobytes()) for record in (note_signals[0].cells if note_signals else ())
    ]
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
