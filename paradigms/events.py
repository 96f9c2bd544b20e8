"""The events of a run, as they travel on the marker stream. docs/files.md lists their fields."""

import json
from dataclasses import dataclass, field
from typing import Any

FORMAT_VERSION = 1
MARKER_STREAM = "ssvep-speller-markers"
FRAME_STREAM = "ssvep-speller-frames"
# These two are published only while a simulated participant listens, and are not recorded.
PIXEL_STREAM = "ssvep-speller-pixels"
VIEW_STREAM = "ssvep-speller-view"

BLOCK_START = "block_start"
CUE = "cue"
FLICKER_ON = "flicker_on"
FLICKER_OFF = "flicker_off"
SELECTION = "selection"
BLOCK_END = "block_end"
# In continuous flicker, this stands for the onset of each trial after the first.
LISTEN = "listen"
# A script takes a selection back.
TAKE_BACK = "take_back"
ALARM = "alarm"
ALARM_END = "alarm_end"
NAMES = (
    *(BLOCK_START, CUE, FLICKER_ON, FLICKER_OFF, SELECTION, BLOCK_END, LISTEN),
    *(TAKE_BACK, ALARM, ALARM_END),
)


@dataclass(frozen=True)
class Event:
    """`time` is in seconds on the LSL clock of the computer that drew the flicker."""

    time: float
    name: str
    fields: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps({"event": self.name, **self.fields})

    @classmethod
    def from_json(cls, time: float, text: str) -> "Event | None":
        """None for a marker that is not one of ours."""
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError):
            return None
        if not isinstance(fields, dict) or not isinstance(fields.get("event"), str):
            return None
        return cls(float(time), fields.pop("event"), fields)
