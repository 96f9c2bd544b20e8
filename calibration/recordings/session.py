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
from calibration.recordings.records import TrialRecord, our_events, settings_of, trial_records
from calibration.recordings.xdf.reader import XdfFile, XdfStream, read_xdf
from calibration.store.files import require_version
from calibration.store.folder import person_key, recording_in
from decoders import Trials
from decoders.signal.preprocessing import latency_samples
from paradigms import Paradigm, SpellerError, events
from paradigms.events import Event
from paradigms.loading import paradigm_from_table

# An amplifier whose measured rate is within this share of the working rate is taken to have that.
SAME_RATE_SHARE = 1e-4
# Trials of one intended length differ by a few frames, and cutting those off needs no remark.
SAME_LENGTH_SECONDS = 0.1
# The `mode` of a script's flicker with no session. Its channels are judged by so much EEG.
FLICKER_ALONE = "flicker"
JUDGED_SECONDS = 10.0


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

    @property
    def key(self) -> str | None:
        """The same for every spelling of the name, as for a person."""
        return person_key(self.name) if self.name else self.digest

    def is_of(self, name: str) -> bool:
        return self.key == person_key(name)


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
