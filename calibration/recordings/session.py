"""A recorded run, read from its XDF file: ours, or one that LabRecorder made alongside."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.montage import Montage, make_montage
from calibration.acquisition.timeline import Timeline
from calibration.acquisition.timing import measure_rate, working_rate
from calibration.acquisition.units import parse_units
from calibration.recordings.xdf.reader import XdfFile, XdfStream, read_xdf
from calibration.store.files import require_version
from calibration.store.folder import recording_in
from decoders import Trials
from decoders.signal.preprocessing import latency_samples
from paradigms import Paradigm, SpellerError, events
from paradigms.events import Event
from paradigms.loading import paradigm_from_table

# An amplifier whose measured rate is within this share of the working rate is taken to have that.
SAME_RATE_SHARE = 1e-4
# Trials of one intended length differ by a few frames, and cutting those off needs no remark.
SAME_LENGTH_SECONDS = 0.1
# What decided a key under the first stopping rule, which joined two kinds of evidence unrecorded.
NOT_RECORDED = "not recorded"
# The `mode` of a script's flicker with no session. Its channels are judged by so much EEG.
FLICKER_ALONE = "flicker"
JUDGED_SECONDS = 10.0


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


def rig_notes(
    refresh_hz: float, lag_seconds: float, montage: Montage, simulated: bool
) -> dict[str, Any]:
    """Trials that a channel has timed have no lag, and so are never moved for one."""
    notes: dict[str, Any] = {"refresh_hz": refresh_hz, "simulated": simulated}
    if montage.onsets is None:
        notes["lag_seconds"] = lag_seconds
    return notes


@dataclass(frozen=True)
class StudyStep:
    """Where a session stands in its study. A calibration has no `condition`.

    An anonymised study has no `name`, and is known by the `digest` of its file.
    """

    name: str | None
    digest: str | None
    day: int
    condition: str | None


@dataclass(frozen=True, eq=False)
class RecordedRun:
    """All that the markers say, which is quick to read. `settings` are the first block's fields.

    `remarks` gathers what the user should be told of all that was passed over or changed.
    """

    path: Path
    settings: dict[str, Any]
    paradigm: Paradigm
    montage: Montage
    study: StudyStep | None
    events: list[Event]
    remarks: list[str]

    @cached_property
    def records(self) -> list[TrialRecord]:
        return trial_records(self.events)

    @property
    def mode(self) -> str:
        return self.settings.get("mode") or "ssvep"

    @property
    def subject(self) -> str | None:
        return self.settings.get("subject") or None

    @property
    def date(self) -> str | None:
        """As YYYY-MM-DD, in the lab's own time."""
        return str(self.settings.get("started") or "").partition("_")[0] or None

    @property
    def is_cued(self) -> bool:
        return any(record.cue is not None for record in self.records)

    @property
    def finished(self) -> bool | None:
        """Whether it ran to its end. None where an earlier release did not say."""
        edges = [e for e in self.events if e.name in (events.BLOCK_START, events.BLOCK_END)]
        if edges[-1].name != events.BLOCK_END:
            return False
        return edges[-1].fields.get("finished")

    @property
    def is_broken_off(self) -> bool:
        """Whether it is a step of a study that had to be run again."""
        return self.study is not None and self.finished is False

    @property
    def deciders(self) -> dict[str, int]:
        """How many keys each kind of evidence decided, the most first."""
        counts = Counter(record.decided_by for record in self.records if record.decided_by)
        return dict(counts.most_common())

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)


@dataclass(frozen=True, eq=False)
class RecordedSession(RecordedRun):
    """With its EEG. `flip_refreshes` has the refresh since onset of each of the `flip_times`."""

    eeg: XdfStream
    flip_times: NDArray[np.float64]
    flip_refreshes: NDArray[np.integer]

    @cached_property
    def timeline(self) -> Timeline:
        montage = self.montage
        return Timeline(
            montage.sample_rate, self.eeg.values, self.eeg.times, montage.onsets, montage.counter
        )

    @cached_property
    def measured_rate(self) -> float:
        """The amplifier's true rate, or the working rate where the two hardly differ."""
        measured = measure_rate(self.eeg.times)
        if abs(measured / self.montage.sample_rate - 1) < SAME_RATE_SHARE:
            return self.montage.sample_rate
        return round(measured, 3)

    @property
    def lag_seconds(self) -> float:
        return float(self.settings["display"].get("lag_seconds", 0))

    def in_units(self, units: str) -> "RecordedSession":
        montage = replace(self.montage, microvolts=parse_units(units), units_known=True, scaling=())
        return replace(self, montage=montage)

    def timed_by(self, channel: str) -> "RecordedSession":
        return replace(self, montage=self.montage.timed_by(channel))

    def sample_at(self, flip_time: float) -> int:
        """The sample at which the light of that flip came, which is where a trial is cut."""
        return self.timeline.nearest_sample(flip_time + self.lag_seconds)

    def notes(self) -> dict[str, Any]:
        """What is kept beside this session's trials: the rig, and if their labels are a text."""
        simulated = self.settings.get("participant") == "simulated"
        refresh_hz = self.settings["display"]["refresh_hz"]
        notes = rig_notes(refresh_hz, self.lag_seconds, self.montage, simulated)
        if self.mode != "calibrate":
            notes["spelled"] = True
        return notes

    def trials(self, as_recorded: bool = False, ragged: bool = False) -> Trials:
        """The finished trials, labelled by cue or else by selection.

        They are cut to the shortest, or if `ragged`, filled up with NaN to the longest.
        `as_recorded` keeps the samples untouched even if the amplifier ran off its declared rate.
        """
        usable = [record for record in self.records if record.is_usable]
        rate = self.measured_rate if as_recorded else self.montage.sample_rate
        before_window = self.timeline.lead + latency_samples(rate)
        lengths = [before_window + round(each * rate) for each in self._windows(usable, ragged)]
        shape = len(usable), len(self.montage.used), max(lengths, default=0)
        eeg = np.full(shape, np.nan, np.float32)
        kept: list[TrialRecord] = []
        for record, length in zip(usable, lengths, strict=True):
            values = self.timeline.trial(record.onset + self.lag_seconds, length, not as_recorded)
            if values is not None:
                eeg[len(kept), :, :length] = self.montage.pick(values)
                kept.append(record)
        lost = len(usable) - len(kept)
        if lost:
            self.remark(f"{lost} of {len(usable)} trials lack some EEG and are left out.")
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

    def _windows(self, records: list[TrialRecord], ragged: bool) -> list[float]:
        """The seconds to keep of each trial."""
        planned = self.settings.get("flicker_seconds")
        seconds = [planned or record.seconds for record in records]
        if ragged or not seconds:
            return seconds
        if max(seconds) > min(seconds) + SAME_LENGTH_SECONDS:
            self.remark(
                f"Trials of up to {max(seconds):.1f} s are cut to the shortest, "
                f"{min(seconds):.1f} s. In an export, --whole keeps them whole."
            )
        return [min(seconds)] * len(seconds)


def read_session(path: Path) -> RecordedSession:
    path = recording_in(path)
    return session_of(read_xdf(path), path)


def read_run(path: Path) -> RecordedRun:
    path = recording_in(path)
    return _run_of(read_xdf(path, with_eeg=False), path)


def session_of(file: XdfFile, path: Path) -> RecordedSession:
    run = _run_of(file, path)
    flip_times, flip_refreshes = _flips(file)
    return RecordedSession(
        **vars(run),
        eeg=_eeg_stream(file, run.montage, path),
        flip_times=flip_times,
        flip_refreshes=flip_refreshes,
    )


def _run_of(file: XdfFile, path: Path) -> RecordedRun:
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
        is_flicker_alone = settings.get("mode") == FLICKER_ALONE
        montage = None if is_flicker_alone else Montage.from_table(settings["eeg"])
        float(settings["display"]["refresh_hz"])
        study = study_step(settings)
    except (KeyError, TypeError, ValueError) as error:
        raise SpellerError(f"{path} has damaged markers ({error}). Use an intact copy.") from error
    starts = [event.fields for event in markers if event.name == events.BLOCK_START]
    runs = {(start.get("run"), start.get("started")) for start in starts}
    if len(runs) > 1:
        raise SpellerError(f"{path} holds several runs. Use their own sessions, one at a time.")
    montage = montage or _montage_beside_flicker(path)
    return RecordedRun(path, settings, paradigm, montage, study, markers, file.skipped)


def _montage_beside_flicker(path: Path) -> Montage:
    """A flicker with no session knows no amplifier, so the file's one EEG stream is taken."""
    found = [stream for stream in read_xdf(path).streams if stream.kind.lower() in ("eeg", "exg")]
    if len(found) != 1:
        raise SpellerError(
            f"{path} has {len(found)} streams of the type EEG beside the flicker's markers. Record "
            'one, or use "import" with --stream and --markers.'
        )
    (eeg,) = found
    rate = working_rate(eeg.nominal_rate, measure_rate(eeg.times))
    first_samples = eeg.values[: round(JUDGED_SECONDS * rate)].T.astype(float)
    return make_montage(eeg.name, rate, eeg.channels, first_samples)


def study_step(settings: dict[str, Any]) -> StudyStep | None:
    study = settings.get("study")
    if not study:
        return None
    day = int(study["day"])
    return StudyStep(study.get("name"), study.get("digest"), day, study.get("condition"))


def _eeg_stream(file: XdfFile, montage: Montage, path: Path) -> XdfStream:
    """LabRecorder may hold several of one name, if the driver was started again."""
    fitting = [
        stream
        for stream in file.streams
        if stream.name == montage.stream and np.shape(stream.values)[1] == len(montage.labels)
    ]
    if not fitting:
        raise SpellerError(
            f'{path} has no samples of the EEG stream "{montage.stream}". Use the session\'s own '
            "file."
        )
    return max(fitting, key=lambda stream: len(stream.times))


def _flips(file: XdfFile) -> tuple[NDArray[np.float64], NDArray[np.integer]]:
    for stream in file.streams:
        if stream.name == events.FRAME_STREAM:
            return stream.times, stream.values[:, 0]
    return np.empty(0), np.empty(0, int)
