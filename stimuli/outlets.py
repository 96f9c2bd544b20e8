"""Where a run's markers go: its LSL outlets, and a trigger box if there is one."""

import json
import time
import uuid
from collections.abc import Mapping
from typing import Any

import pylsl
from numpy.typing import NDArray

from paradigms import events
from paradigms.events import Event
from stimuli.trigger_box import TriggerBox, code_of

# The streams are open so long before the first marker and after the last, for other programs.
LEAD_SECONDS = 2.0
TAIL_SECONDS = 0.5
PARTICIPANT_QUERY = "desc/ssvep_speller_participant!=''"


class Outlets:
    """`run` ends the source id of each stream, and tells them from those of other runs.

    `simulated` says whether the EEG is a simulated participant's. With None, one is looked for.
    """

    def __init__(
        self, run: str | None = None, box: TriggerBox | None = None, simulated: bool | None = False
    ) -> None:
        self.run = run or uuid.uuid4().hex[:12]
        self.box = box
        self.simulated = simulated
        self.ready_at = pylsl.local_clock() + LEAD_SECONDS
        self._markers = self._open(events.MARKER_STREAM, "Markers", 1, "string")
        self._frames = self._open(events.FRAME_STREAM, "Frames", 1, "int32")
        self._views = self._open(events.VIEW_STREAM, "Simulation", 1, "string")
        self._pixels: pylsl.StreamOutlet | None = None
        self._targets = 0
        self._last_marker_at = -TAIL_SECONDS
        self._participants = None
        if simulated is None:
            self._participants = pylsl.ContinuousResolver(pred=PARTICIPANT_QUERY)

    @property
    def is_busy(self) -> bool:
        """Whether a trigger would have to wait behind another."""
        return self.box is not None and self.box.busy

    @property
    def is_watched(self) -> bool:
        """Whether a simulated participant listens. LabRecorder may too, and must cost nothing."""
        if self._pixels is None or not self._pixels.have_consumers():
            return False
        if self.simulated is None and self._participants and self._participants.results():
            self.simulated = True
        return bool(self.simulated)

    def marker(self, event: Event) -> None:
        """The event gains a `code` if the box has sent one."""
        try:
            if self.box and self.box.connected:
                code = code_of(event)
                self.box.send(code, event.time)
                event.fields["code"] = code
        finally:
            self._markers.push_sample([event.to_json()], event.time)
            self._last_marker_at = pylsl.local_clock()

    def flipped(self, stamp: float, refresh: int, light: NDArray | None) -> None:
        self._frames.push_sample([refresh], stamp)
        if light is not None and self._pixels is not None:
            self._pixels.push_sample(light.tolist(), stamp)
        if self.box:
            self.box.tick(stamp)

    def offer_pixels(self, targets: int) -> None:
        """Two pixels of each key and the photodiode's patch, for a simulated participant."""
        if targets != self._targets:
            self._targets = targets
            self._pixels = self._open(events.PIXEL_STREAM, "Simulation", 2 * targets + 1, "float32")

    def view(self, shown: Mapping[str, Any]) -> None:
        """What a participant would read off the screen."""
        if self._views.have_consumers():
            self._views.push_sample([json.dumps(shown)])

    def unplug(self) -> None:
        """The box sends the codes that wait, and is closed."""
        if self.box:
            self.box.close()
        self.box = None

    def close(self) -> None:
        self.unplug()
        time.sleep(max(0, self._last_marker_at + TAIL_SECONDS - pylsl.local_clock()))
        self._pixels = None
        self._participants = None
        del self._markers, self._frames, self._views

    def _open(self, name: str, kind: str, channels: int, channel_format: str) -> pylsl.StreamOutlet:
        source_id = f"{name}-{self.run}"
        return pylsl.StreamOutlet(
            pylsl.StreamInfo(name, kind, channels, pylsl.IRREGULAR_RATE, channel_format, source_id)
        )
