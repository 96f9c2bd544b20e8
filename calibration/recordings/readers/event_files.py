"""Events that are kept apart from the samples: in a file of their own, or in variables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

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
NOT_MARKERS = re.compile(r"^trial$|^block$|frequencies|phases|^before$", re.IGNORECASE)

Columns = Sequence[tuple[str, NDArray]]


def events_beside(path: Path) -> Path | None:
    """As BIDS or MNE names it, or by the recording's name."""
    stem = re.sub(r"[_-](eeg|raw)$", "", path.stem)
    names = [f"{stem}{joint}events.{kind}" for joint in "_-." for kind in ("tsv", "csv", "txt")]
    names += [f"{each}-eve.fif" for each in (path.stem, stem) if path.suffix == ".fif"]
    return next((found for name in names if (found := path.with_name(name)).is_file()), None)


def with_channels_beside(recording: Recording, path: Path) -> Recording:
    """Under what BIDS's channels.tsv says: a channel that is bad, or is not EEG, is not used."""
    listed = path.with_name(f"{path.stem.removesuffix('_eeg')}_channels.tsv")
    if not listed.is_file():
        return recording
    text = listed.read_text("utf-8-sig", errors="replace")
    header, *rows = [[cell.strip() for cell in line.split("\t")] for line in text.split("\n")]
    channels = [dict(zip(header, row, strict=False)) for row in rows]
    bad = [each.get("name") for each in channels if each.get("status", "").lower() == "bad"]
    others = [c.get("name") for c in channels if c.get("type", "n/a").lower() not in ("eeg", "n/a")]
    described = [
        (label, unit, "misc" if label in bad + others else kind)
        for label, unit, kind in recording.described
    ]
    remarks = [f"{listed.name} calls {', '.join(map(str, bad))} bad."] * bool(bad)
    return replace(recording, described=described, remarks=[*recording.remarks, *remarks])


def with_events(recording: Recording, path: Path, instead: bool) -> Recording:
    """With the file's events as well as its own markers, or `instead` of them."""
    if not path.is_file():
        raise SpellerError(f"There is no file {path} for --events. Check the path.")
    try:
        return with_columns(recording, _read(path), path.name, instead)
    except SpellerError as error:
        raise SpellerError(f"{path.name}: {error}") from error


def with_columns(recording: Recording, columns: Columns, source: str, instead: bool) -> Recording:
    """With the events in such (name, cells), of which one says when they are."""
    timing, when = _timing(columns)
    times, unit, counted = _on_the_axis(timing, when, recording)
    lengths = next((c for name, c in columns if DURATION.search(name) and c.dtype != object), 0)
    seconds = np.nan_to_num(lengths * unit + np.zeros(len(when)))
    markers = [
        Marker(time, "boundary" if text == "-99" and name == "type" else text, name, length)
        for name, cells in columns
        if cells is not when and not any(p.search(name) for p in (NOT_MARKERS, DURATION, TIMING))
        for time, length, value in zip(times, seconds, cells, strict=True)
        if (text := as_text(value)) not in ("", "nan")
    ]
    remark = f'The events are timed by "{timing or "the first column"}" of {source}, {counted}.'
    markers += filter(spoils, recording.markers) if instead else recording.markers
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


def _on_the_axis(name: str, when: NDArray, recording: Recording) -> tuple[NDArray, float, str]:
    """The events' times, the seconds in one of the column's units, and in words what it counts."""
    time_axis = recording.time_axis
    known = when[np.isfinite(when)]

    def inside(times: NDArray) -> bool:
        return bool(np.sum((times > -1) & (times < time_axis.end)) > len(known) / 2)

    unit = 1e-3 if re.search(r"(?i)[\W_]ms", name) else 1.0
    either = EITHER.search(name) and unit == 1 and not re.search(r"(?i)[\W_]s(ec\w*)?\W*$", name)
    if SAMPLES.search(name) or (either and known.max() > 2 * time_axis.end):
        first = 1 if either and name else recording.first_sample
        rows = first + np.arange(len(time_axis.times))
        times = np.interp(when, rows, time_axis.times, -np.inf, np.inf)
        if SAMPLES.search(name) or inside(times):
            return times, time_axis.period, f"in samples from {first}"
    # The recording's stamps may be in seconds and the events' in milliseconds, or the reverse.
    on_its_clock = [time_axis.clock.times_of(when * factor) for factor in (1, 1e3, 1e-3)]
    from_start = when * unit, unit, f"in {'ms' if unit < 1 else 's'} from the recording's start"
    if name.lower() == "onset" and inside(from_start[0]):
        return from_start
    far = abs(time_axis.clock.origin * time_axis.clock.unit) > time_axis.end
    for times in on_its_clock[: 3 if far else int(time_axis.clock.unit > 0.01)]:
        if inside(times) and (far or np.nanmin(times) >= 0):
            return times, unit, "on the recording's own clock"
    if inside(from_start[0]):
        return from_start
    if inside(on_its_clock[0]):
        return on_its_clock[0], time_axis.clock.unit, "on the recording's own clock"
    raise SpellerError(
        f'The events and the EEG are on different clocks: "{name}" runs from {known.min():.12g} to '
        f"{known.max():.12g}, and the EEG lasts {time_axis.end:.0f} s. Name that column for what "
        'it counts from the start: "onset" for seconds, "onset_ms", or "sample".'
    )
