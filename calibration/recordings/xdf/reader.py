"""XDF files through pyxdf, whatever their end looks like."""

import io
import logging
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from numpy.typing import NDArray

from calibration.acquisition.channel import Channel
from calibration.acquisition.clock import local_stamps
from calibration.acquisition.units import scaled_unit
from calibration.limits import MAX_RECORDING_BYTES
from calibration.recordings.xdf.writer import SAMPLES, STREAM_HEADER
from paradigms import SpellerError

# No clock counts so far, even in milliseconds. Such a stamp is garbled, and is put between others.
LATEST_STAMP = 1e13


@dataclass(frozen=True, eq=False)
class XdfStream:
    """`values` is (sample, channel); `stamps` are as recorded, and `times` on the recorder's clock.

    `channels` are those that the header describes.
    """

    name: str
    kind: str
    nominal_rate: float
    channel_format: str
    channels: list[Channel]
    values: Any
    stamps: NDArray[np.float64]
    times: NDArray[np.float64]


@dataclass(frozen=True)
class XdfFile:
    """The streams that have samples, and a line for each thing that was passed over."""

    streams: list[XdfStream]
    skipped: list[str]


def read_xdf(path: Path, with_eeg: bool = True) -> XdfFile:
    """Without `with_eeg`, only the string streams are read, which is much quicker."""
    try:
        size = path.stat().st_size
        if with_eeg and size > MAX_RECORDING_BYTES:
            raise SpellerError(
                f"{path} is over the limit of {MAX_RECORDING_BYTES // 2**30} GB. Split it first."
            )
        end, string_streams, counts = _scan(path, size)
        found = []
        if with_eeg or string_streams:
            with io.BufferedReader(_Prefix(path, end), 2**20) as file:
                found = _load(file, None if with_eeg else string_streams, counts)
        streams = [_stream(stream) for stream in found]
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except SpellerError:
        raise
    except Exception as error:
        raise SpellerError(f"{path} is damaged ({error}). Use an intact copy.") from error
    skipped = [f"The last {size - end} bytes are an unfinished chunk."] if end < size else []
    if any("footer" not in stream for stream in found):
        skipped.append("The recording was not closed properly; it is read as far as it goes.")
    skipped += [f'Stream "{s.name}" has no samples.' for s in streams if not len(s.stamps)]
    return XdfFile([stream for stream in streams if len(stream.stamps)], skipped)


def _load(
    file: io.BufferedIOBase, only: list[int] | None, counts: Counter[int]
) -> list[dict[str, Any]]:
    """pyxdf would hold all samples twice, so each chunk is moved to its place as it is read."""
    whole: dict[int, NDArray] = {}
    filled: Counter[int] = Counter()

    def place(values: Any, stamps: NDArray, header: Any, stream: int) -> tuple[Any, NDArray, Any]:
        if not isinstance(values, np.ndarray) or not counts[stream]:
            return values, stamps, header
        if stream not in whole:
            whole[stream] = np.empty((counts[stream], values.shape[1]), values.dtype)
        whole[stream][filled[stream] : filled[stream] + len(values)] = values
        filled[stream] += len(values)
        return np.empty((len(values), 0), values.dtype), stamps, header

    # Missing clock offsets and the like are reported by the caller, in the user's terms.
    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    options = {"synchronize_clocks": False, "dejitter_timestamps": False}
    streams = pyxdf.load_xdf(file, select_streams=only, on_chunk=place, **options)[0]
    for stream in streams:
        values = whole.get(stream["info"]["stream_id"])
        if values is not None:
            stream["time_series"] = values[: len(stream["time_stamps"])]
    return streams


def _scan(path: Path, size: int) -> tuple[int, list[int], Counter[int]]:
    """Where the last whole chunk ends, the ids of the string streams, and each one's samples."""
    string_streams: list[int] = []
    counts: Counter[int] = Counter()
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise SpellerError(f"{path} is not an XDF file. Give a session or an .xdf recording.")
        # A chunk is the width of its length, that length, a tag of two bytes, and its content.
        while (end := file.tell()) < size:
            width = file.read(1)[0]
            length = int.from_bytes(file.read(width), "little")
            if width not in (1, 4, 8) or length < 2:
                # pyxdf looks for the next boundary mark itself.
                return size, string_streams, Counter()
            stop = end + 1 + width + length
            if stop > size:
                break
            tag = int.from_bytes(file.read(2), "little")
            if tag == SAMPLES and length > 7:
                stream = int.from_bytes(file.read(4), "little")
                width = file.read(1)[0]
                counts[stream] += min(length, int.from_bytes(file.read(min(8, width)), "little"))
            elif tag == STREAM_HEADER:
                content = file.read(length - 2)
                if b"<channel_format>string" in content:
                    string_streams.append(int.from_bytes(content[:4], "little"))
            file.seek(stop)
    return end, string_streams, counts


class _Prefix(io.FileIO):
    """A file that ends early. pyxdf fails on some unfinished chunks."""

    def __init__(self, path: Path, end: int) -> None:
        super().__init__(path)
        self._end = end

    def readinto(self, buffer: Any) -> int:
        return super().readinto(memoryview(buffer)[: max(0, self._end - self.tell())])


def _stream(stream: dict[str, Any]) -> XdfStream:
    info = stream["info"]
    stamps = np.asarray(stream["time_stamps"], dtype=float)
    listed = _first(_first(info, "desc"), "channels") or {}
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    offsets = np.column_stack([stream.get("clock_times", []), stream.get("clock_values", [])])
    offsets = offsets[(np.abs(offsets) < LATEST_STAMP).all(axis=1)]
    garbled = ~(np.abs(stamps) < LATEST_STAMP)
    if garbled.any() and not garbled.all():
        stamps = np.interp(np.arange(len(stamps)), np.flatnonzero(~garbled), stamps[~garbled])
    return XdfStream(
        name=_text(info, "name"),
        kind=_text(info, "type"),
        nominal_rate=float(_text(info, "nominal_srate")),
        channel_format=_text(info, "channel_format"),
        channels=[_described(channel) for channel in described],
        values=stream["time_series"],
        stamps=stamps,
        times=local_stamps(stamps, offsets),
    )


def _described(channel: Any) -> Channel:
    unit = scaled_unit(_text(channel, "unit"), _text(channel, "scaling_factor"))
    return Channel(_text(channel, "label"), unit, _text(channel, "type"))


def _first(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    value = _first(element, name)
    return value if isinstance(value, str) else ""
