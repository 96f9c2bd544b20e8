"""From markers to the trials that they stand for, for every continuous format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibration.recordings.readers.markers import (
    SAME_SECONDS,
    Meant,
    clash,
    meanings,
    taken_apart,
    target_named,
)
from calibration.recordings.readers.time_axis import TimeAxis
from calibration.recordings.readers.values import ImportOptions, Marker
from decoders.signal.preprocessing import LATENCY_SECONDS
from paradigms import Paradigm, SpellerError

WINDOW_SECONDS = 2.0
# What lasts less is a pulse, and says nothing of how long the flicker lasts.
PULSE_SECONDS = 0.5
BAD = re.compile(r"(comment/)?bad", re.IGNORECASE)
BOUNDARY = re.compile(r"(comment/)?(edge\b|boundary|new segment)", re.IGNORECASE)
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
    """`seconds` is the window. `columns` are those whose markers are used."""

    onsets: list[PlannedTrial]
    seconds: float
    columns: set[str]
    remarks: list[str]


def plan_trials(
    markers: Sequence[Marker], time_axis: TimeAxis, options: ImportOptions, paradigm: Paradigm
) -> Plan:
    markers = taken_apart(markers)
    remarks = list[str]()
    if options.target is not None:
        whole = Marker(0.0, options.target, "", time_axis.end, held=True)
        meant = [(whole, file_target(options.target, paradigm))]
    else:
        meant, remarks = meanings(
            markers, options.markers or _own(markers, options, paradigm), paradigm
        )
    _require_one_clock([marker.time for marker, _ in meant], time_axis.end)
    marked = _each_once(meant, time_axis.period, bool(options.split_seconds))
    starts = np.array([marker.time for marker, _, _ in marked]) + options.after_seconds
    lengths = np.array([marker.seconds for marker, _, _ in marked])
    # Only a label is sure to last as long as the flicker. A trigger may be let go early.
    labelled = (options.label_column or options.target) and np.median(lengths) >= PULSE_SECONDS
    room = lengths - max(0, options.after_seconds) if labelled else np.full(len(starts), np.inf)
    if seconds := options.split_seconds:
        onsets = _pieces(marked, markers, time_axis, options, seconds)
        seconds = min(seconds, options.window_seconds or seconds)
    else:
        seconds = options.window_seconds or paradigm.code_seconds or _usual(starts, room, time_axis)
        seconds = max(seconds, options.least_seconds)
        onsets = [
            PlannedTrial(start, target, run, fault or ENDED * bool(left < seconds - SAME_SECONDS))
            for run, ((_, target, fault), start, left) in enumerate(
                zip(marked, starts, room, strict=True)
            )
        ]
        if labelled and (longest := np.median(room)) > 3 * seconds:
            remarks.append(
                f"A target is watched for {longest:.0f} s at a time, of which the first "
                f"{seconds:g} s are used. --split {seconds:g} makes trials of the rest too."
            )
    used = {marker for marker, _ in meant}
    onsets = _unspoiled(onsets, [m for m in markers if m not in used], seconds, time_axis.period)
    return Plan(onsets, seconds, {marker.column for marker in used}, remarks)


def file_target(name: str, paradigm: Paradigm) -> int:
    if (target := target_named(name, paradigm)) is None:
        raise SpellerError(
            f'"{name}" is no target. Write FILE=TARGET, with a target from 0 to '
            f'{len(paradigm.targets) - 1} or "idle".'
        )
    return target


def spoils(marker: Marker) -> bool:
    return bool(BAD.match(marker.text) or BOUNDARY.match(marker.text))


def _own(markers: Sequence[Marker], options: ImportOptions, paradigm: Paradigm) -> list[str]:
    """The pairs of a label column that holds the targets' frequencies, or all their numbers."""
    texts = {marker.text for marker in markers} if options.label_column else set()
    if texts - {"-1"} == {str(target) for target in range(len(paradigm.targets))}:
        return [f"{text}={text}" for text in texts]
    pairs = {text: target_named(f"{text}Hz", paradigm) for text in texts - {"0", "-1"}}
    return [] if None in pairs.values() else [f"{text}={n}" for text, n in pairs.items()]


def _require_one_clock(times: Sequence[float], end: float) -> None:
    known = [time for time in times if np.isfinite(time)]
    if known and (min(known) > end or max(known) < -PULSE_SECONDS):
        raise SpellerError(
            f"The markers and the EEG are on different clocks: counted from the first sample, the "
            f"markers run from {min(known):.0f} to {max(known):.0f} s, and the EEG to {end:.0f} s. "
            "Record both on one clock, or give the times with --events."
        )


def _each_once(meant: Meant, period: float, splitting: bool) -> list[tuple[Marker, int, str]]:
    """In order of time, each with its target and its fault."""
    held = [marker for marker, _ in meant if marker.held]
    seen = [marker for marker in held if not marker.after_loss]
    lengths = np.array([marker.seconds for marker in (seen if len(seen) > 1 else held)] or [0])
    usual = np.quantile(lengths, 0.5, method="higher")
    slack = max(1.5 * period, 3 * np.quantile(np.abs(lengths - usual), 0.25))
    kept: list[tuple[Marker, int, str]] = []
    clashes = []
    latest = -np.inf
    for marker, target in sorted(meant, key=lambda pair: np.nan_to_num(pair[0].time, nan=np.inf)):
        # Some programs send the marker again with every frame.
        again = kept and target == kept[-1][1] and marker.time - latest <= SAME_SECONDS
        latest = marker.time
        if again or (kept and marker.time - kept[-1][0].time <= SAME_SECONDS):
            if target != kept[-1][1]:
                clashes.append(clash(kept[-1][0], marker))
                kept[-1] = *kept[-1][:2], CLASHING
            continue
        # A label that lasts less than the others began among the lost samples, or before them.
        began_unseen = marker.after_loss and marker.seconds < usual - slack and not splitting
        if began_unseen and kept and kept[-1][1] == target:
            first = kept[-1][0]
            if (
                marker.time < first.time + usual
                or abs(first.seconds + marker.seconds - usual) < slack
            ):
                continue
        kept.append((marker, target, UNTIMED * bool(began_unseen or np.isnan(marker.time))))
    if len(clashes) > len(kept) / 4:
        raise clashes[0]
    return kept


def _usual(starts: np.ndarray, room: np.ndarray, time_axis: TimeAxis) -> float:
    """Two seconds, or as many tenths of one as most trials have."""
    ends = np.append(time_axis.times[time_axis.breaks - 1] + time_axis.period, time_axis.end)
    unbroken = ends[np.searchsorted(ends[:-1], starts, side="right")] - starts - LATENCY_SECONDS
    most = np.quantile(np.nan_to_num(np.minimum(room, unbroken)), 0.75)
    return min(WINDOW_SECONDS, np.floor(10 * most + 0.02) / 10) if most > 0.5 else WINDOW_SECONDS


def _pieces(
    marked: Sequence[tuple[Marker, int, str]],
    markers: Sequence[Marker],
    time_axis: TimeAxis,
    options: ImportOptions,
    seconds: float,
) -> list[PlannedTrial]:
    """A flicker lasts as long as its marker does, or else until the next in the same column."""
    columns = {marker.column for marker, _, _ in marked}
    later = [m for m in markers if m.column in columns and not spoils(m)]
    # A trigger line that falls back to 0, or stays there over a break, has nothing new to say.
    times = np.sort([m.time for m in later if not (m.held and m.text == "0")] + [np.inf])
    lasting = np.quantile([marker.seconds for marker, _, _ in marked], 0.75) >= PULSE_SECONDS
    spans = []
    for marker, _, _ in marked:
        since = marker.time + max(0, options.after_seconds) + SAME_SECONDS
        following = times[np.searchsorted(times, since) % len(times)]
        spans.append(marker.seconds if lasting and marker.seconds else following - marker.time)
    # Nothing says when the last one ends, and the recording may go on for long.
    longest = max((span for span in spans if np.isfinite(span)), default=np.inf)
    onsets = list[PlannedTrial]()
    run = 0
    for index, ((marker, target, fault), span) in enumerate(zip(marked, spans, strict=True)):
        goes_on = index and marker.after_loss and marked[index - 1][1] == target
        run = run + (not goes_on)
        start = marker.time + options.after_seconds
        end = min(marker.time + min(span, longest), time_axis.end - LATENCY_SECONDS)
        count = 0 if fault else int((end - start + time_axis.period) / seconds)
        starts = start + seconds * np.arange(count)
        if not len(starts) and not goes_on:
            onsets.append(PlannedTrial(start, target, run, fault or ENDED))
        # What falls into a pause was never a trial.
        next_samples = time_axis.times[np.searchsorted(time_axis.times[:-1], starts)]
        onsets += [
            PlannedTrial(float(time), target, run)
            for time, sample in zip(starts, next_samples, strict=True)
            if sample - time < seconds
        ]
    if all(onset.fault == ENDED for onset in onsets):
        raise SpellerError(f"No target is watched for {seconds:g} s. Give a shorter --split.")
    return onsets


def _unspoiled(
    onsets: list[PlannedTrial], markers: Sequence[Marker], seconds: float, period: float
) -> list[PlannedTrial]:
    times = np.array([onset.time for onset in onsets])
    faults = np.array([onset.fault for onset in onsets], object)
    for marker in filter(spoils, markers):
        # A boundary's duration is that of what was cut out.
        is_bad = bool(BAD.match(marker.text))
        end = marker.time + marker.seconds * is_bad
        until = times + seconds + LATENCY_SECONDS * (not is_bad)
        hit = (marker.time < until) & (end > times + period / 2) & (faults == "")
        faults[hit] = MARKED_BAD if is_bad else LACKING
    return [onset._replace(fault=fault) for onset, fault in zip(onsets, faults, strict=True)]
