"""What our own markers say of a run and of each of its trials."""

from dataclasses import dataclass
from typing import Any

from calibration.recordings.xdf.reader import XdfFile
from paradigms import events
from paradigms.events import Event

# What decided a key under the first stopping rule, which joined two kinds of evidence unrecorded.
NOT_RECORDED = "not recorded"


@dataclass
class TrialRecord:
    """What the markers say of one trial. Times are of flips; None is for what did not happen.

    `selection` has that marker's fields. `decided_by` is what chose its key, as `Decision.evidence`
    names it. A trial is `taken_back` if its selection was deleted, or was never acted on.
    """

    block: int
    onset: float
    cue: int | None = None
    end: float | None = None
    frames: int = 0
    late_frames: int = 0
    selection: dict[str, Any] | None = None
    spoiled: bool = False
    selected_at: float | None = None
    decided_by: str | None = None
    taken_back: bool = False

    @property
    def meant(self) -> int | None:
        """By the cue, or by the phrase that was being copied."""
        if self.cue is not None:
            return self.cue
        return self.selection.get("meant") if self.selection else None

    @property
    def chosen(self) -> int | None:
        return self.selection.get("target") if self.selection else None

    @property
    def label(self) -> int | None:
        return self.chosen if self.cue is None else self.cue

    @property
    def seconds(self) -> float:
        """Of flicker; 0 if the trial has no end."""
        return self.end - self.onset if self.end else 0.0

    @property
    def is_decided(self) -> bool:
        """Whether the decoder answered, if only with no key. A bare selection closes a cue."""
        if self.selection is None:
            return False
        return self.chosen is not None or not self.selection.keys() <= {"target", "code"}

    @property
    def is_usable(self) -> bool:
        """Whether it has an end and a label, and is not spoiled."""
        return bool(self.end) and self.label is not None and not self.spoiled


def trial_records(markers: list[Event]) -> list[TrialRecord]:
    """A trial is spoiled if it was cut short, or if the wizard's next marker says so."""
    records: list[TrialRecord] = []
    settings = settings_of(markers) or {}
    block = 0
    next_cue = None
    for event in markers:
        if records and event.fields.get("last_spoiled"):
            records[-1].spoiled = True
        if event.name == events.BLOCK_START:
            block = int(event.fields.get("block", 0))
        elif event.name == events.CUE:
            next_cue = event.fields.get("target")
        elif event.name in (events.FLICKER_ON, events.LISTEN):
            records.append(TrialRecord(block, event.time, next_cue))
            next_cue = None
        elif records and event.name == events.FLICKER_OFF:
            _end_flicker(records[-1], event)
        # A selection that follows a cue with no flicker closes that cue, and is of no trial.
        elif records and event.name == events.SELECTION and next_cue is None:
            _select(records[-1], event, settings)
        if event.name in (events.SELECTION, events.TAKE_BACK):
            _take_back(records, event)
    return records


def _end_flicker(record: TrialRecord, flicker_off: Event) -> None:
    record.end = record.end or flicker_off.time
    record.frames = flicker_off.fields.get("frames", 0)
    record.late_frames = flicker_off.fields.get("late_frames", 0)
    record.spoiled = bool(flicker_off.fields.get("interrupted")) and not record.selection


def _select(record: TrialRecord, selection: Event, settings: dict[str, Any]) -> None:
    """In continuous flicker, it is the selection that ends a trial."""
    record.selection = selection.fields
    record.selected_at = selection.time
    record.end = record.end or selection.time
    if record.chosen is not None:
        record.decided_by = _decider(selection.fields, settings)


def _decider(selection: dict[str, Any], settings: dict[str, Any]) -> str:
    """A selection's `decoder` is only the one that was loaded, which need not have decided."""
    evidence = selection.get("evidence")
    decoder = selection.get("decoder")
    # Sessions that name no `software` are from before `evidence` could be a decoder's own score.
    # In a fixed window that score chose all the same, but for the templates that were tracked.
    if decoder and "software" not in settings and selection.get("probability") is None:
        was_tracked = evidence and decoder == "transfer+"
        if not was_tracked:
            return decoder
    return evidence or NOT_RECORDED


def _take_back(records: list[TrialRecord], event: Event) -> None:
    for number in event.fields.get("deleted") or ():
        if number in range(len(records)):
            records[number].taken_back = True


def our_events(file: XdfFile) -> list[Event]:
    """In order of time."""
    found = []
    for stream in file.streams:
        if stream.name != events.MARKER_STREAM:
            continue
        for time, row in zip(stream.times, stream.values, strict=True):
            event = Event.from_json(time, row[0])
            if event is not None:
                found.append(event)
    return sorted(found, key=lambda event: event.time)


def settings_of(markers: list[Event]) -> dict[str, Any] | None:
    """The fields of the first block's start, which describe the whole run."""
    return next((event.fields for event in markers if event.name == events.BLOCK_START), None)
