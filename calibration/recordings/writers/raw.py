"""The whole recording as MNE's Raw, from which FIF, EDF and BIDS are written."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import mne
import numpy as np

from calibration.recordings.readers.own_exports import SIMULATED, SPOILED
from calibration.recordings.records import TrialRecord
from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.channels import channel_kinds, unusable_electrodes, volts_by_row
from calibration.store.folder import TIME_FORMAT
from decoders.trials import IDLE
from paradigms import events

# The fields of these markers are in the sidecars, or in a trial's duration.
TOLD_ELSEWHERE = events.BLOCK_START, events.BLOCK_END, events.FLICKER_OFF


@dataclass(frozen=True)
class Annotation:
    """A marker or a fault, at the `sample` where a trial would be cut, and `seconds` long.

    `code` is the one that went to the trigger box. A `record` is given with a trial's onset and
    with its selection, and `own_fields` with any other event, such as an alarm or a script's.
    """

    sample: int
    name: str
    seconds: float = 0.0
    target: int | None = None
    code: int | None = None
    record: TrialRecord | None = None
    own_fields: dict[str, Any] | None = None

    @property
    def description(self) -> str:
        """As in "flicker_on/12", which MNE selects by either part."""
        if self.target is None:
            return self.name
        if self.target == IDLE:
            return f"{self.name}/idle"
        return f"{self.name}/{self.target}"


def annotations_of(session: RecordedSession) -> list[Annotation]:
    """Each marker, spoiled trial and gap, in order."""
    found = []
    begun_at = {record.onset: record for record in session.records}
    selected_at = {record.selected_at: record for record in session.records}
    for event in session.events:
        sample = session.sample_at(event.time)
        # A marker of a later release may have any name, and the formats hold one line for it.
        name = " ".join(event.name.split())
        code = event.fields.get("code")
        if event.name in (events.FLICKER_ON, events.LISTEN):
            record = begun_at[event.time]
            found.append(Annotation(sample, name, record.seconds, record.label, code, record))
            if record.seconds and record.spoiled:
                found.append(Annotation(sample, SPOILED, record.seconds))
        elif event.name == events.SELECTION:
            target = event.fields.get("target")
            found.append(Annotation(sample, name, 0.0, target, code, selected_at.get(event.time)))
        elif event.name == events.CUE:
            found.append(Annotation(sample, name, target=event.fields.get("target"), code=code))
        elif event.name in TOLD_ELSEWHERE:
            found.append(Annotation(sample, name, code=code))
        else:
            found.append(Annotation(sample, name, code=code, own_fields=event.fields))
    if session.notes()["simulated"]:
        found.append(Annotation(0, SIMULATED))
    if session.is_broken_off:
        found.append(Annotation(0, "broken_off"))
    found += [Annotation(int(sample), "BAD_gap") for sample in session.timeline.gaps()]
    return sorted(found, key=lambda annotation: annotation.sample)


def to_raw(session: RecordedSession) -> mne.io.BaseRaw:
    """Every channel as received: electrodes in volts, the others as they came."""
    rate = session.measured_rate
    kinds = channel_kinds(session)
    info = mne.create_info(list(session.montage.labels), rate, kinds)
    info["bads"] = list(unusable_electrodes(session))
    raw = _SessionRaw(info, session.eeg.values, volts_by_row(session, kinds))
    if started := session.settings.get("started"):
        raw.set_meas_date(datetime.strptime(started, TIME_FORMAT).astimezone(UTC))
    annotations = annotations_of(session)
    return raw.set_annotations(
        mne.Annotations(
            [each.sample / rate for each in annotations],
            [each.seconds for each in annotations],
            [each.description for each in annotations],
        )
    )


class _SessionRaw(mne.io.BaseRaw):
    """Scales a stretch when it is asked for, since all of them in doubles may not fit in memory."""

    def __init__(self, info: mne.Info, values: np.ndarray, scale: np.ndarray) -> None:
        # MNE copies a Raw's extras deeply. A function is not copied, so the samples stay shared.
        extras = {"read": lambda span: (values[span], scale)}
        super().__init__(info, last_samps=[len(values) - 1], raw_extras=[extras])

    def _read_segment_file(
        self, data: np.ndarray, rows: Any, _file: int, start: int, stop: int, *_: Any
    ) -> None:
        values, scale = self._raw_extras[0]["read"](slice(start, stop))
        data[:] = values[:, rows].T * scale[rows, np.newaxis]
