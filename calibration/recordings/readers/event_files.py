"""Events that are kept apart from the samples: in a file of their own, or in variables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.roles import Role, role_by_name
from calibration.recordings.readers.onsets import spoils
from calibration.recordings.readers.values import Marker, Recording, as_text
from paradigms import SpellerError

SECONDS = re.compile(r"onset|time|^sec|^start", re.IGNORECASE)
SAMPLES = re.compile(r"sample|^frame$|^index$", re.IGNORECASE)
# EEGLAB and BioSig count these in samples from 1, and other programs in seconds.
EITHER = re.compile(r"latency|^pos(ition)?$|^$", re.IGNORECASE)
TIMING = re.compile(f"{SECONDS.pattern}|{SAMPLES.pattern}|latency|^pos$", re.IGNORECASE)
DURATION = re.compile(r"^dur", re.IGNORECASE)
# These would only add numbers that look like codes.
NOT_MARKERS = re.compile(
    r"^(trial|block|before|decided_by|probability|marker_fields)$|frequencies|phases", re.IGNORECASE
)

IN_MILLISECONDS = re.compile(r"[\W_]ms", re.IGNORECASE)
IN_SECONDS = re.compile(r"[\W_]s(ec\w*)?\W*$", re.IGNORECASE)
OWN_CLOCK = "on the recording's own clock"

Columns = Sequence[tuple[str, NDArray]]


class _Timing(NamedTuple):
    """One way to read a column of events' times: on the recording's axis, and in what unit."""

    times: NDArray
    unit_seconds: float
    in_words: str


def events_beside(path: Path) -> Path | None:
    """As BIDS or MNE names it, or by the recording's name."""
    if path.suffix.lower() == ".gz":
        path = path.with_suffix("")
    stem = re.sub(r"[_-](eeg|raw)$", "", path.stem)
    names = [f"{stem}{joint}events.{kind}" for joint in "_-." for kind in ("tsv", "csv", "txt")]
    names += [f"{each}-eve.fif" for each in (path.stem, stem) if path.suffix == ".fif"]
    candidates = [path.with_name(name) for name in names]
    return next((each for each in candidates if each.is_file()), None)


def with_channels_beside(recording: Recording, path: Path) -> Recording:
    """Under what BIDS's channels.tsv says: a channel that is bad, or is not EEG, is not used."""
    listed = path.with_name(f"{path.stem.removesuffix('_eeg')}_channels.tsv")
    if not listed.is_file():
        return recording
    text = listed.read_text("utf-8-sig", errors="replace")
    header, *rows = [[cell.strip() for cell in line.split("\t")] for line in text.split("\n")]
    channels = [dict(zip(header, row, strict=False)) for row in rows]
    bad = [each.get("name", "") for each in channels if each.get("status", "").lower() == "bad"]
    types = {each.get("name"): each.get("type", "n/a").lower() for each in channels}
    described = []
    for channel in recording.described:
        kind = types.get(channel.label, "n/a")
        if kind not in ("eeg", "n/a"):
            channel = channel._replace(kind=role_by_name(kind) or Role.SENSOR)
        elif channel.label in bad:
            channel = channel._replace(kind=Role.BAD)
        described.append(channel)
    remarks = list(recording.remarks)
    if bad:
        remarks.append(f"{listed.name} calls {', '.join(bad)} bad.")
    return replace(recording, described=described, remarks=remarks)


def with_events(recording: Recording, path: Path, instead: bool) -> Recording:
    """With the file's events as well as its own markers, or `instead` of them."""
    if not path.is_file():
        raise SpellerError(f"There is no file {path} for --events. Check the path.")
    try:
        return with_columns(recording, _read(path), path.name, instead)
    except SpellerError as error:
        raise SpellerError(f"{path.name}: {error}") from error


def with_columns(recording: Recording, columns: Columns, origin: str, instead: bool) -> Recording:
    """With the events in such (name, cells), of which one says when they are."""
    timing_name, when = _timing(columns)
    timing = _on_the_axis(timing_name, when, recording)
    durations = [
        cells for name, cells in columns if DURATION.search(name) and cells.dtype != object
    ]
    seconds = (
        np.nan_to_num(durations[0] * timing.unit_seconds) if durations else np.zeros(len(when))
    )
    markers = []
    for name, cells in columns:
        if cells is when or any(
            pattern.search(name) for pattern in (NOT_MARKERS, DURATION, TIMING)
        ):
            continue
        for time, length, cell in zip(timing.times, seconds, cells, strict=True):
            text = as_text(cell)
            # EEGLAB's boundary, where its types of event are numbers.
            if name == "type" and text == "-99":
                text = "boundary"
            if text not in ("", "nan"):
                markers.append(Marker(time, text, name, length))
    markers += filter(spoils, recording.markers) if instead else recording.markers
    column = timing_name or "the first column"
    remark = f'The events are timed by "{column}" of {origin}, {timing.in_words}.'
    return replace(recording, markers=markers, remarks=[*recording.remarks, remark])


def unnamed(cells: Sequence[NDArray]) -> Columns:
    """MNE writes the sample, perhaps its time, the code before it, and the code."""
    whole = cells[0].dtype != object and not np.nan_to_num(cells[0] % 1).any()
    if whole and len(cells) == 4:
        names = ["sample", "time", "before", "code"]
    elif len(cells) == 3:
        names = ["", "duration", "code"]
    else:
        names = ["", *(f"code{n or ''}" for n in range(len(cells) - 1))]
    return list(zip(names, cells, strict=True))


def _read(path: Path) -> Columns:
    from calibration.recordings.readers.tables import read_table

    if path.name.lower().endswith((".fif", ".fif.gz", ".npy")):
        import mne

        try:
            with mne.use_log_level("CRITICAL"):
                events = np.load(path) if path.suffix == ".npy" else mne.read_events(path)
            return [("sample", events[:, 0].astype(float)), ("code", events[:, -1].astype(float))]
        except Exception as error:
            raise SpellerError(
                f"It holds no events as MNE saves them ({error}). Give another file."
            ) from error
    table = read_table(path, header=TIMING)
    if not any(table.names):
        return unnamed(table.columns)
    return list(zip(table.names, table.columns, strict=True))


def _timing(columns: Columns) -> tuple[str, NDArray]:
    numeric = [(name, cells) for name, cells in columns if cells.dtype != object]
    for pattern in (re.compile("(?i)^onset$"), re.compile("(?i)onset"), SAMPLES, SECONDS, EITHER):
        fitting = [pair for pair in numeric if pattern.search(pair[0])]
        if len(fitting) == 1 and np.isfinite(fitting[0][1]).any():
            return fitting[0]
    raise SpellerError(
        'It needs one column "onset" in seconds, or "sample". It has: '
        f"{', '.join(name for name, _ in columns)}. Give the right one that name."
    )


def _on_the_axis(name: str, when: NDArray, recording: Recording) -> _Timing:
    """The first reading of the column, in order of likelihood, that puts most events in the EEG."""
    time_axis = recording.time_axis
    clock = time_axis.clock
    known = when[np.isfinite(when)]

    def inside(times: NDArray) -> bool:
        return bool(np.sum((times > -1) & (times < time_axis.end)) > len(known) / 2)

    if IN_MILLISECONDS.search(name):
        from_start = _Timing(when * 1e-3, 1e-3, "in ms from the recording's start")
    else:
        from_start = _Timing(when, 1.0, "in s from the recording's start")
    names_its_unit = IN_MILLISECONDS.search(name) or IN_SECONDS.search(name)
    may_be_samples = EITHER.search(name) and not names_its_unit
    if SAMPLES.search(name) or (may_be_samples and known.max() > 2 * time_axis.end):
        first = 1 if may_be_samples and name else recording.first_sample
        rows = first + np.arange(len(time_axis.times))
        times = np.interp(when, rows, time_axis.times, -np.inf, np.inf)
        if SAMPLES.search(name) or inside(times):
            return _Timing(times, time_axis.period, f"in samples from {first}")
    if name.lower() == "onset" and inside(from_start.times):
        return from_start
    as_stamps = clock.times_of(when)
    clock_is_far_from_zero = abs(clock.origin * clock.unit) > time_axis.end
    clock_counts_seconds = clock.unit > 0.01
    if clock_is_far_from_zero:
        # The recording's stamps may be in seconds and the events' in milliseconds, or the reverse.
        for times in (as_stamps, clock.times_of(when * 1e3), clock.times_of(when * 1e-3)):
            if inside(times):
                return _Timing(times, from_start.unit_seconds, OWN_CLOCK)
    elif clock_counts_seconds and inside(as_stamps) and np.nanmin(as_stamps) >= 0:
        return _Timing(as_stamps, from_start.unit_seconds, OWN_CLOCK)
    if inside(from_start.times):
        return from_start
    if inside(as_stamps):
        return _Timing(as_stamps, clock.unit, OWN_CLOCK)
    raise SpellerError(
        f'The events and the EEG are on different clocks: "{name}" runs from {known.min():.12g} to '
        f"{known.max():.12g}, and the EEG lasts {time_axis.end:.0f} s. Name that column for what "
        'it counts from the start: "onset" for seconds, "onset_ms", or "sample".'
    )
