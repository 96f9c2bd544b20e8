"""The LSL outlets of a run."""

import json
import time
import uuid
from collections.abc import Mapping
from typing import Any

import pylsl
from numpy.typing import NDArray

from paradigms import events
from paradigms.events import Event

LEAD_SECONDS = 2.0
TAIL_SECONDS = 0.5


class Triggers:
    """`run` ends the source id of each stream, and tells them from those of other runs."""

    def __init__(self, run: str | None = None) -> None:
        self.run = run or uuid.uuid4().hex[:12]
        self._markers = self._outlet(events.MARKER_STREAM, "Markers", 1, "string")
        self._frames = self._outlet(events.FRAME_STREAM, "Frames", 1, "int32")
        self._views = self._outlet(events.VIEW_STREAM, "Simulation", 1, "string")
        self._pixels: pylsl.StreamOutlet | None = None
        self.ready_at = pylsl.local_clock() + LEAD_SECONDS
        self._last_marker_at = -TAIL_SECONDS

    def marker(self, event: Event) -> None:
        self._markers.push_sample([event.to_json()], event.time)
        self._last_marker_at = pylsl.local_clock()

    def flip(self, time: float, refresh: int) -> None:
        self._frames.push_sample([refresh], time)

    def offer_pixels(self, targets: int) -> None:
        self._pixels = self._outlet(events.PIXEL_STREAM, "Simulation", 2 * targets + 1, "float32")
        self.ready_at = pylsl.local_clock() + LEAD_SECONDS

    @property
    def watched(self) -> bool:
        """Whether a simulated participant is listening."""
        return self._pixels is not None and self._pixels.have_consumers()

    def pixels(self, time: float, light: NDArray) -> None:
        assert self._pixels is not None
        self._pixels.push_sample(light.tolist(), time)

    def view(self, shown: Mapping[str, Any]) -> None:
        """What a participant would read off the screen."""
        if self._views.have_consumers():
            self._views.push_sample([json.dumps(shown)])

    def close(self) -> None:
        time.sleep(max(0, self._last_marker_at + TAIL_SECONDS - pylsl.local_clock()))
        del self._markers, self._frames, self._views, self._pixels

    def _outlet(
        self, name: str, kind: str, channels: int, channel_format: str
    ) -> pylsl.StreamOutlet:
        source_id = f"{name}-{self.run}"
        return pylsl.StreamOutlet(
            pylsl.StreamInfo(name, kind, channels, pylsl.IRREGULAR_RATE, channel_format, source_id)
        )
