"""From markers to the trials that they stand for, for every continuous format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calibration.recordings.readers.baselines import epoch_spans, from_time_zero
from calibration.recordings.readers.markers import (
    SAME_SECONDS,
    Meant,
    clash,
    meanings,
    plain_pairs,
    taken_apart,
    target_named,
)
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import TimeAxis
from calibration.recordings.readers.values import Marker
from decoders.signal.preprocessing import LATENCY_SECONDS
from paradigms import Paradigm, SpellerError

WINDOW_SECONDS = 2.0
# With a label that lasts this many windows, it is worth saying that --split would use more of it.
WASTEFUL_WINDOWS = 3
# What lasts less is a pulse, and says nothing of how long the flicker lasts.
PULSE_SECONDS = 0.5
BAD = re.compile(r"(comment/)?bad", re.IGNORECASE)
BOUNDARY = re.compile(r"(comment/)?(edge\b|boundary|new segment)", re.IGNORECASE)

# Why a trial is left out, as in "2 of 12 trials lack some EEG".
LACKING = "lack some EEG"
MARKED_BAD = "are marked bad"
UNTIMED = "have no certain onset"
CLASHING = "have two targets"
ENDED = "end before the window does"


class PlannedTrial(NamedTuple):
    """Trials of one `run` are pieces of one stretch of flicker. A `fault` rules a trial out."""

    time: float
    target: int
    run: int
    fault: str = ""


@dataclass(frozen=True)
class Plan:
    """`seconds` is the window. `columns` are those whose markers are used, unlike the `unused`."""

    trials: list[PlannedTrial]
    seconds: float
    columns: set[str]
    unused: list[Marker]
    remarks: list[str]


@dataclass(frozen=True)
class _Flicker:
    """One stretch of flicker, by the marker that begins it."""

    marker: Marker
    target: int
    fault: str = ""


def plan_trials(
    markers: Sequence[Marker], time_axis: TimeAxis, options: ImportOptions, paradigm: Paradigm
) -> Plan:
    markers = taken_apart(markers)
    epochs = epoch_spans(time_axis)
    remarks: list[str] = []
    if options.target is not None:
        target = file_target(options.target, paradigm)
        spans = [(each.start, each.end) for each in epochs] or [(0.0, time_axis.end)]
        meant = [
            (Marker(start, options.target, "", end - start, held=True), target)
            for start, end in spans
        ]
    else:
        pairs: Sequence[str] = options.markers
        if not pairs and options.label_column:
            pairs = plain_pairs({marker.text for marker in markers}, paradigm)
        meant, remarks = meanings(markers, pairs, paradigm)
    used = {marker for marker, _ in meant}
    meant, moved = from_time_zero(meant, epochs, time_axis, options)
    remarks += moved
    _require_one_clock([marker.time for marker, _ in meant], time_axis.end)
    flickers = _each_once(meant, time_axis.period, bool(options.split_seconds))
    if options.split_seconds:
        trials = _pieces(flickers, markers, time_axis, options.after_seconds, options.split_seconds)
        seconds = min(options.split_seconds, options.window_seconds or options.split_seconds)
    else:
        starts = np.array([each.marker.time for each in flickers]) + options.after_seconds
        room = _room(flickers, options)
        seconds = (
            options.window_seconds
            or paradigm.code_seconds
            or _usual_window(starts, room, time_axis)
        )
        seconds = max(seconds, options.least_seconds)
        trials = _one_of_each(flickers, starts, room, seconds)
        remarks += _advice_to_split(float(np.median(room)), seconds)
    others = [marker for marker in markers if marker not in used]
    trials = _with_spoiled_marked(trials, others, seconds, time_axis.period)
    return Plan(trials, seconds, {marker.column for marker in used}, others, remarks)


def file_target(name: str, paradigm: Paradigm) -> int:
    target = target_named(name, paradigm)
    if target is None:
        raise SpellerError(
            f'"{name}" is no target. Write FILE=TARGET, with a target from 0 to '
            f'{len(paradigm.targets) - 1} or "idle".'
        )
    return target


def spoils(marker: Marker) -> bool:
    return bool(BAD.match(marker.text) or BOUNDARY.match(marker.text))


def _require_one_clock(times: Sequence[float], end: float) -> None:
    known = [time for time in times if np.isfinite(time)]
    if known and (min(known) > end or max(known) < -PULSE_SECONDS):
        raise SpellerError(
            f"The markers and the EEG are on different clocks: counted from the first sample, the "
            f"markers run from {min(known):.0f} to {max(known):.0f} s, and the EEG to {end:.0f} s. "
            "Record both on one clock, or give the times with --events."
        )


def _each_once(meant: Meant, period: float, splitting: bool) -> list[_Flicker]:
    """In order of time, without the markers that only repeat or continue the one before."""
    usual_seconds, slack = _usual_label([marker for marker, _ in meant], period)
    flickers: list[_Flicker] = []
    clashes = []
    previous_time = -np.inf
    for marker, target in sorted(meant, key=lambda pair: np.nan_to_num(pair[0].time, nan=np.inf)):
        last = flickers[-1] if flickers else None
        follows_at_once = marker.time - previous_time <= SAME_SECONDS
        previous_time = marker.time
        # Some programs send the marker again with every frame.
        if last and target == last.target and follows_at_once:
            continue
        if last and marker.time - last.marker.time <= SAME_SECONDS:
            clashes.append(clash(last.marker, marker))
            flickers[-1] = replace(last, fault=CLASHING)
            continue
        # A label that lasts less than the others began among the lost samples, or before them.
        is_short = marker.seconds < usual_seconds - slack
        began_unseen = marker.after_loss and is_short and not splitting
        if began_unseen and last and last.target == target:
            lies_within_last = marker.time < last.marker.time + usual_seconds
            completes_last = abs(last.marker.seconds + marker.seconds - usual_seconds) < slack
            if lies_within_last or completes_last:
                continue
        is_untimed = began_unseen or np.isnan(marker.time)
        flickers.append(_Flicker(marker, target, UNTIMED if is_untimed else ""))
    # A few are accidents. So many mean that --markers is wrong.
    if len(clashes) > len(flickers) / 4:
        raise clashes[0]
    return flickers


def _usual_label(markers: Sequence[Marker], period: float) -> tuple[float, float]:
    """For how many seconds a column usually holds a label, and by how much that varies."""
    held = [marker for marker in markers if marker.held]
    seen_to_begin = [marker for marker in held if not marker.after_loss]
    judged = seen_to_begin if len(seen_to_begin) > 1 else held
    lengths = np.array([marker.seconds for marker in judged] or [0])
    usual = float(np.quantile(lengths, 0.5, method="higher"))
    return usual, max(1.5 * period, 3 * float(np.quantile(np.abs(lengths - usual), 0.25)))


def _room(flickers: Sequence[_Flicker], options: ImportOptions) -> np.ndarray:
    """The seconds that each is known to last, or else infinity.

    Only a label is sure to last as long as the flicker. A trigger may be let go early.
    """
    lengths = np.array([each.marker.seconds for each in flickers])
    if (options.label_column or options.target) and np.median(lengths) >= PULSE_SECONDS:
        return lengths - max(0, options.after_seconds)
    return np.full(len(flickers), np.inf)


def _usual_window(starts: np.ndarray, room: np.ndarray, time_axis: TimeAxis) -> float:
    """Two seconds, or as many tenths of one as most trials have."""
    ends = np.append(time_axis.times[time_axis.breaks - 1] + time_axis.period, time_axis.end)
    unbroken = ends[np.searchsorted(ends[:-1], starts, side="right")] - starts - LATENCY_SECONDS
    most = np.quantile(np.nan_to_num(np.minimum(room, unbroken)), 0.75)
    if not most > PULSE_SECONDS:
        return WINDOW_SECONDS
    # The little that is added keeps 1.999 s from becoming 1.9.
    return min(WINDOW_SECONDS, np.floor(10 * most + 0.02) / 10)


def _one_of_each(
    flickers: Sequence[_Flicker], starts: np.ndarray, room: np.ndarray, seconds: float
) -> list[PlannedTrial]:
    trials = []
    for run, flicker in enumerate(flickers):
        fault = flicker.fault
        if not fault and room[run] < seconds - SAME_SECONDS:
            fault = ENDED
        trials.append(PlannedTrial(starts[run], flicker.target, run, fault))
    return trials


def _advice_to_split(usual_room: float, seconds: float) -> list[str]:
    if not WASTEFUL_WINDOWS * seconds < usual_room < np.inf:
        return []
    return [
        f"A target is watched for {usual_room:.0f} s at a time, of which the first "
        f"{seconds:g} s are used. --split {seconds:g} makes trials of the rest too."
    ]


def _pieces(
    flickers: Sequence[_Flicker],
    markers: Sequence[Marker],
    time_axis: TimeAxis,
    after_seconds: float,
    seconds: float,
) -> list[PlannedTrial]:
    """Each flicker, cut into as many trials of so many `seconds` as it holds."""
    spans = _spans(flickers, markers, after_seconds)
    trials: list[PlannedTrial] = []
    run = 0
    for index, flicker in enumerate(flickers):
        same_target = index > 0 and flickers[index - 1].target == flicker.target
        goes_on = same_target and flicker.marker.after_loss
        if not goes_on:
            run += 1
        start = flicker.marker.time + after_seconds
        end = min(flicker.marker.time + spans[index], time_axis.end - LATENCY_SECONDS)
        count = 0 if flicker.fault else int((end - start + time_axis.period) / seconds)
        if count <= 0 and not goes_on:
            trials.append(PlannedTrial(start, flicker.target, run, flicker.fault or ENDED))
        for time in start + seconds * np.arange(count):
            next_sample = time_axis.times[np.searchsorted(time_axis.times[:-1], time)]
            # What falls into a pause was never a trial.
            if next_sample - time < seconds:
                trials.append(PlannedTrial(float(time), flicker.target, run))
    if all(trial.fault == ENDED for trial in trials):
        raise SpellerError(f"No target is watched for {seconds:g} s. Give a shorter --split.")
    return trials


def _spans(
    flickers: Sequence[_Flicker], markers: Sequence[Marker], after_seconds: float
) -> list[float]:
    """A flicker lasts as long as its marker does, or else until the next in the same column."""
    columns = {each.marker.column for each in flickers}
    enders = [marker for marker in markers if marker.column in columns and not spoils(marker)]
    # A trigger line that falls back to 0, or stays there over a break, has nothing new to say.
    enders = [marker for marker in enders if not (marker.held and marker.text == "0")]
    times = np.sort([marker.time for marker in enders] + [np.inf])
    markers_last = np.quantile([each.marker.seconds for each in flickers], 0.75) >= PULSE_SECONDS
    spans = []
    for flicker in flickers:
        marker = flicker.marker
        if markers_last and marker.seconds:
            spans.append(marker.seconds)
        else:
            since = marker.time + max(0, after_seconds) + SAME_SECONDS
            # An unknown time sorts past the end.
            spans.append(times[np.searchsorted(times, since) % len(times)] - marker.time)
    # Nothing says when the last one ends, and the recording may go on for long.
    longest = max((span for span in spans if np.isfinite(span)), default=np.inf)
    return [min(span, longest) for span in spans]


def _with_spoiled_marked(
    trials: list[PlannedTrial], markers: Sequence[Marker], seconds: float, period: float
) -> list[PlannedTrial]:
    """A trial that overlaps a BAD marker or crosses a boundary gets that as its fault."""
    starts = np.array([trial.time for trial in trials])
    faults = np.array([trial.fault for trial in trials], object)
    for marker in filter(spoils, markers):
        if BAD.match(marker.text):
            fault = MARKED_BAD
            marker_end = marker.time + marker.seconds
            ends = starts + seconds
        else:
            fault = LACKING
            # A boundary's duration is that of what was cut out.
            marker_end = marker.time
            ends = starts + seconds + LATENCY_SECONDS
        overlaps = (marker.time < ends) & (marker_end > starts + period / 2)
        faults[overlaps & (faults == "")] = fault
    return [trial._replace(fault=fault) for trial, fault in zip(trials, faults, strict=True)]
