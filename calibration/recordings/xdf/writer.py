"""An XDF 1.0 writer. Each call writes one whole chunk, so a killed program leaves a sound file."""

import contextlib
import os
import re
import struct
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import NDArray

from calibration.store.staging import sync_folder
from paradigms import SpellerError

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
SAMPLE_TYPES = {
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "float32": "<f4",
    "double64": "<f8",
}
NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def info_xml(channels: Sequence[tuple[str, str]] = (), **fields: object) -> str:
    """An <info> element of `fields`, and a description of (label, unit) `channels`."""
    info = Element("info")
    for name, value in fields.items():
        SubElement(info, name).text = NOT_XML.sub("\ufffd", str(value))
    if channels:
        listed = SubElement(SubElement(info, "desc"), "channels")
        for label, unit in channels:
            channel = SubElement(listed, "channel")
            SubElement(channel, "label").text = NOT_XML.sub("\ufffd", label)
            SubElement(channel, "unit").text = NOT_XML.sub("\ufffd", unit)
    return '<?xml version="1.0"?>' + tostring(info, encoding="unicode")


class XdfWriter:
    """Creates the file, and refuses to replace one. `began` goes into its header, if given."""

    def __init__(self, path: Path, began: datetime | None = None) -> None:
        self.path = path
        self.written_bytes = 0
        self.failure: SpellerError | None = None
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise
        except OSError as error:
            raise self._stopped(error) from error
        self._formats: list[str] = []
        self._extents: dict[int, tuple[float, float, int]] = {}
        self._write(b"XDF:")
        header = info_xml(version="1.0")
        if began:
            header = info_xml(version="1.0", datetime=began.isoformat())
        self._chunk(FILE_HEADER, header.encode())
        sync_folder(path.parent)

    def add_stream(self, header_xml: str, channel_format: str) -> int:
        self._formats.append(channel_format)
        stream = len(self._formats)
        self._chunk(STREAM_HEADER, struct.pack("<I", stream) + header_xml.encode())
        return stream

    def samples(
        self, stream: int, stamps: Sequence[float] | NDArray, values: Sequence | NDArray
    ) -> None:
        """`values` is (sample, channel): numbers, or for a string stream, text."""
        if not len(stamps):
            return
        channel_format = self._formats[stream - 1]
        if channel_format == "string":
            body = b"".join(
                struct.pack("<Bd", 8, stamp) + b"".join(map(_string, row))
                for stamp, row in zip(stamps, values, strict=True)
            )
        else:
            layout = ("values", SAMPLE_TYPES[channel_format], (len(values[0]),))
            rows = np.empty(len(stamps), dtype=[("width", "u1"), ("stamp", "<f8"), layout])
            rows["width"] = 8
            rows["stamp"] = stamps
            rows["values"] = values
            body = rows.tobytes()
        self._chunk(SAMPLES, struct.pack("<I", stream) + _length(len(stamps)) + body)
        first, _, count = self._extents.get(stream, (stamps[0], 0, 0))
        self._extents[stream] = first, stamps[-1], count + len(stamps)

    def clock_offset(self, stream: int, stream_time: float, offset: float) -> None:
        self._chunk(CLOCK_OFFSET, struct.pack("<Idd", stream, stream_time, offset))

    def boundary(self) -> None:
        """A mark at which a reader finds its place again after damage."""
        self._chunk(BOUNDARY, BOUNDARY_MARK)
        # A power cut loses only what came after this. A fault of the disk shows at the next write.
        with contextlib.suppress(OSError, ValueError):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        if self.failure:
            raise self.failure
        with self._file:
            for stream in range(1, len(self._formats) + 1):
                first, last, count = self._extents.get(stream, (0, 0, 0))
                footer = info_xml(first_timestamp=first, last_timestamp=last, sample_count=count)
                self._chunk(STREAM_FOOTER, struct.pack("<I", stream) + footer.encode())
            os.fsync(self._file.fileno())

    def _chunk(self, tag: int, content: bytes) -> None:
        self._write(_length(len(content) + 2) + struct.pack("<H", tag) + content)

    def _write(self, data: bytes) -> None:
        if self.failure:
            # What followed a broken chunk could not be read.
            return
        self.written_bytes += len(data)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._file.close()
            self.failure = self._stopped(error)
            raise self.failure from error

    def _stopped(self, error: OSError) -> SpellerError:
        return SpellerError(
            f"Recording to {self.path} has stopped: {error.strerror}. Any trials that were "
            "recorded are kept. Free some space, or pass --data with a folder on another disk."
        )


def _length(value: int) -> bytes:
    """As XDF writes one: how many bytes it takes, and then those."""
    width = next(width for width in (1, 4, 8) if value < 256**width)
    return bytes([width]) + value.to_bytes(width, "little")


def _string(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _length(len(encoded)) + encoded
