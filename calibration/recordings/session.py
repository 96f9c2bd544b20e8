"""A recorded run, read from its XDF file: ours, or one that LabRecorder made alongside."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.montage import Montage
from calibration.acquisition.timeline import Timeline
from calibration.acquisition.timing import measure_rate
from calibration.acquisition.units import parse_units
from calibration.recordings.xdf.reader import XdfFile, XdfStream, read_xdf
from calibration.store.files import require_version
from calibration.store.folder import recording_in
from decoders import Trials
from decoders.signal.preprocessing import latency_samples
from paradigms import Paradigm, SpellerError, events
from paradigms.events import Event
from paradigms.loading import paradigm_from_table


@dataclass
class TrialRecord:
    """What the markers say of one trial. Times are of flips; None is for what did not happen."""

    block: int
    onset: float
    cue: int | None = None
    end: float | None = None
    frames: int = 0
    late_frames: int = 0
    selection: dict[str, Any] | None = None
    spoiled: bool = False

    @property
    def chosen(self) -> int | None:
        return self.selection.get("target") if self.selection else None

    @property
    def label(self) -> int | None:
        return self.chosen if self.cue is None else self.cue


def trial_records(markers: list[Event]) -> list[TrialRecord]:
    """A trial is spoiled if it was cut short, or if the wizard's next marker says so."""
    records: list[TrialRecord] = []
    block, cue = 0, None
    for event in markers:
        last, fields = records[-1] if records else None, event.fields
        if last and fields.get("last_spoiled"):
            last.spoiled = True
        if event.name == events.BLOCK_START:
            block = int(fields.get("block", 0))
        elif event.name == events.CUE:
            cue = fields.get("target")
        elif event.name in (events.FLICKER_ON, events.LISTEN):
            records.append(TrialRecord(block, event.time, cue))
            cue = None
        elif last and event.name == events.FLICKER_OFF:
            last.end = last.end or event.time
            last.frames, last.late_frames = fields.get("frames", 0), fields.get("late_frames", 0)
            last.spoiled = bool(fields.get("interrupted")) and not last.selection
        elif last and event.name == events.SELECTION and cue is None:
            last.selection, last.end = fields, last.end or event.time
    return records


def our_events(file: XdfFile) -> list[Event]:
    streams = [stream for stream in file.streams if stream.name == events.MARKER_STREAM]
    rows = (
        (t, row[0])
        for stream in streams
        for t, row in zip(stream.times, stream.values, strict=True)
    )
    return sorted(filter(None, (Event.from_json(*row) for row in rows)), key=lambda e: e.time)


def settings_of(markers: list[Event]) -> dict[str, Any] | None:
    """The fields of the first block's start, which describe the whole run."""
    return next((event.fields for event in markers if event.name == events.BLOCK_START), None)


def rig_notes(
    refresh_hz: float, lag_seconds: float, montage: Montage, simulated: bool
) -> dict[str, Any]:
    """Trials that a channel has timed have no lag, and so are never moved for one."""
    lag = {"lag_seconds": lag_seconds} if montage.onsets is None else {}
    return {"refresh_hz": refresh_hz, "simulated": simulated} | lag


@dataclass(frozen=True, eq=False)
class RecordedSession:
    path: Path
    settings: dict[str, Any]
    paradigm: Paradigm
    montage: Montage
    eeg: XdfStream
    events: list[Event]
    flip_times: NDArray[np.float64]
    flip_refreshes: NDArray[np.integer]
    skipped: list[str]

    @cached_property
    def records(self) -> list[TrialRecord]:
        return trial_records(self.events)

    @cached_property
    def timeline(self) -> Timeline:
        rate, rows = self.montage.sample_rate, (self.montage.onsets, self.montage.counter)
        return Timeline(rate, self.eeg.values, self.eeg.times, *rows)

    @cached_property
    def measured_rate(self) -> float:
        """The amplifier's true rate; the working rate where the two differ by under 0.01 %."""
        measured, working = measure_rate(self.eeg.times), self.montage.sample_rate
        return working if abs(measured / working - 1) < 1e-4 else round(measured, 3)

    @property
    def lag_seconds(self) -> float:
        return float(self.settings["display"].get("lag_seconds", 0))

    @property
    def is_cued(self) -> bool:
        return any(record.cue is not None for record in self.records)

    def in_units(self, units: str) -> "RecordedSession":
        montage = replace(self.montage, microvolts=parse_units(units), units_known=True, scaling=())
        return replace(self, montage=montage)

    def notes(self) -> dict[str, Any]:
        """What is kept beside this session's trials: the rig, and if their labels are a text."""
        simulated = self.settings.get("participant") == "simulated"
        spelled = {} if self.settings.get("mode") == "calibrate" else {"spelled": True}
        refresh_hz = self.settings["display"]["refresh_hz"]
        return rig_notes(refresh_hz, self.lag_seconds, self.montage, simulated) | spelled

    def trials(self, as_recorded: bool = False, ragged: bool = False) -> Trials:
        """The finished trials, labelled by cue or else by selection.

        They are cut to the shortest, or if `ragged`, filled up with NaN to the longest.
        `as_recorded` keeps the samples untouched even if the amplifier ran off its declared rate.
        """
        usable = [r for r in self.records if r.end and r.label is not None and not r.spoiled]
        rate = self.measured_rate if as_recorded else self.montage.sample_rate
        seconds = [self.settings.get("flicker_seconds") or r.end - r.onset for r in usable if r.end]
        if not ragged and seconds and max(seconds) > min(seconds) + 0.1:
            self._note(
                f"Trials of up to {max(seconds):.1f} s are cut to the shortest, "
                f"{min(seconds):.1f} s. In an export, --whole keeps them whole."
            )
        seconds = seconds if ragged else [min(seconds)] * len(seconds) if seconds else []
        lengths = [self.timeline.lead + latency_samples(rate) + round(s * rate) for s in seconds]
        shape = len(usable), len(self.montage.used), max(lengths, default=0)
        eeg, kept = np.full(shape, np.nan, np.float32), list[TrialRecord]()
        for record, length in zip(usable, lengths, strict=True):
            values = self.timeline.trial(record.onset + self.lag_seconds, length, not as_recorded)
            if values is not None:
                eeg[len(kept), :, :length] = self.montage.pick(values)
                kept.append(record)
        if lost := len(usable) - len(kept):
            self._note(f"{lost} of {len(usable)} trials lack some EEG and are left out.")
        if not kept:
            raise SpellerError(
                f"{self.path} holds no finished trial with EEG. Use another session."
            )
        return Trials(
            eeg[: len(kept)],
            np.array([record.label for record in kept]),
            np.array([record.block for record in kept]),
            rate,
            self.timeline.lead,
            self.montage.names,
            self.paradigm.name,
            self.paradigm,
        )

    def _note(self, text: str) -> None:
        if text not in self.skipped:
            self.skipped.append(text)


def read_session(path: Path) -> RecordedSession:
    path = recording_in(path)
    return session_of(read_xdf(path), path)


def session_of(file: XdfFile, path: Path) -> RecordedSession:
    markers = our_events(file)
    settings = settings_of(markers)
    if settings is None:
        raise SpellerError(
            f"{path} has no block_start marker of ssvep-speller, so it is not one of our runs, or "
            'its recording began late. For another program\'s file, use "import" with --markers.'
        )
    require_version(settings.get("version"), path)
    try:
        paradigm = paradigm_from_table(settings["paradigm"])
        montage = Montage.from_table(settings["eeg"])
        float(settings["display"]["refresh_hz"])
    except (KeyError, TypeError, ValueError) as error:
        raise SpellerError(f"{path} has damaged markers ({error}). Use an intact copy.") from error
    starts = [e.fields for e in markers if e.name == events.BLOCK_START]
    if len({start.get("run") for start in starts}) > 1:
        raise SpellerError(f"{path} holds several runs. Use their own sessions, one at a time.")
    eeg = [
        stream
        for stream in file.streams
        if stream.name == montage.stream and np.shape(stream.values)[1] == len(montage.labels)
    ]
    if not eeg:
        raise SpellerError(
            f'{path} has no samples of the EEG stream "{montage.stream}". Use the session\'s own '
            "file."
        )
    frames = next((s for s in file.streams if s.name == events.FRAME_STREAM), None)
    times, refreshes = (
        (frames.times, frames.values[:, 0]) if frames else (np.empty(0), np.empty(0, int))
    )
    longest = max(eeg, key=lambda stream: len(stream.times))
    return RecordedSession(
        path, settings, paradigm, montage, longest, markers, times, refreshes, file.skipped
    )
