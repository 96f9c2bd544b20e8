"""A session's XDF file, written as the run goes."""

from datetime import datetime
from pathlib import Path

import numpy as np

from calibration.acquisition.eeg_input import Chunk
from calibration.recordings.xdf.writer import XdfWriter, info_xml
from paradigms.events import FRAME_STREAM, MARKER_STREAM, Event

WRITE_EVERY_SECONDS = 0.25
BOUNDARY_EVERY_SECONDS = 10.0


class Recorder:
    """Samples are gathered for a moment, because a chunk for each would double the file."""

    def __init__(
        self, path: Path, eeg_header_xml: str, channel_format: str, began: datetime | None = None
    ) -> None:
        self._writer = XdfWriter(path, began)
        self._eeg = self._writer.add_stream(eeg_header_xml, channel_format)
        self._markers = self._add_own(MARKER_STREAM, "Markers", "string")
        self._frames = self._add_own(FRAME_STREAM, "Frames", "int32")
        self._chunks: list[Chunk] = []
        self._flips: list[tuple[float, int]] = []
        self._written_at = -np.inf
        self._boundary_at = -np.inf

    @property
    def written_bytes(self) -> int:
        return self._writer.written_bytes

    @property
    def has_failed(self) -> bool:
        return self._writer.failure is not None

    def eeg(self, chunk: Chunk) -> None:
        if chunk.offset:
            self._writer.clock_offset(self._eeg, *chunk.offset)
        self._chunks.append(chunk)

    def event(self, event: Event) -> None:
        self._writer.samples(self._markers, [event.time], [[event.to_json()]])

    def flips(self, flips: list[tuple[float, int]]) -> None:
        """Each flip's time, and the refresh since onset that it showed (-1 outside flicker)."""
        self._flips += flips

    def tick(self, now: float) -> None:
        if now - self._written_at >= WRITE_EVERY_SECONDS:
            self._written_at = now
            self.flush()
        if now - self._boundary_at >= BOUNDARY_EVERY_SECONDS:
            self._boundary_at = now
            self._writer.boundary()
            for stream in (self._markers, self._frames):
                self._writer.clock_offset(stream, now, 0.0)

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._writer.close()

    def flush(self) -> None:
        chunks = self._chunks
        flips = self._flips
        self._chunks = []
        self._flips = []
        if chunks:
            stamps = np.concatenate([chunk.stamps for chunk in chunks])
            self._writer.samples(self._eeg, stamps, np.concatenate([c.values for c in chunks]))
        self._writer.samples(self._frames, [time for time, _ in flips], [[n] for _, n in flips])

    def _add_own(self, name: str, kind: str, channel_format: str) -> int:
        header = info_xml(
            name=name, type=kind, channel_count=1, nominal_srate=0, channel_format=channel_format
        )
        return self._writer.add_stream(header, channel_format)
