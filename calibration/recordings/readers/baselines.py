"""Epochs that are saved one after the other, as by MNE's `to_data_frame`.

Their times start again below 0 with each. The label stands in every row, the baseline's too, so
where it begins is not where the flicker does.
"""

from collections.abc import Sequence
from typing import NamedTuple

from calibration.recordings.readers.markers import Meant
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import TimeAxis
from decoders.epochs import onset_sample
from paradigms import SpellerError


class EpochSpan(NamedTuple):
    """An epoch's times on the recording's axis, and how many of its samples precede its time 0."""

    start: float
    end: float
    baseline_samples: int


def epoch_spans(time_axis: TimeAxis) -> list[EpochSpan]:
    """None unless the file's own times pass 0 after each time that they start again."""
    clock = time_axis.clock
    first_stamp_seconds = clock.origin * clock.unit
    spans = []
    for era in clock.eras:
        baseline = onset_sample(first_stamp_seconds + era.first, 1 / time_axis.period)
        if baseline <= 0 or first_stamp_seconds + era.last <= 0:
            return []
        end = era.last + era.shift + time_axis.period
        spans.append(EpochSpan(era.first + era.shift, end, baseline))
    return spans


def from_time_zero(
    meant: Meant, epochs: Sequence[EpochSpan], time_axis: TimeAxis, options: ImportOptions
) -> tuple[Meant, list[str]]:
    """Each marker in an epoch's first row moves to its time 0, or to --onset. With a remark."""
    period = time_axis.period
    by_start = {round(epoch.start / period, 0): epoch for epoch in epochs}
    moved: Meant = []
    remarks = []
    for marker, target in meant:
        epoch = by_start.get(round(marker.time / period, 0))
        # A long recording may begin below 0 too, with a first marker that is over by then.
        if epoch and (len(epochs) > 1 or marker.seconds > period * epoch.baseline_samples):
            seconds = period * _onset(epoch, period, options)
            marker = marker._replace(
                time=epoch.start + seconds, seconds=max(0, marker.seconds - seconds)
            )
            remarks = [
                f"It holds epochs. The trials begin {seconds + options.after_seconds:.3g} s into "
                f"each, and its time 0 lies {period * epoch.baseline_samples:.3g} s in."
            ]
        moved.append((marker, target))
    return moved, remarks


def _onset(epoch: EpochSpan, period: float, options: ImportOptions) -> int:
    if options.onset is not None:
        return options.onset
    baseline = epoch.baseline_samples
    if abs(options.after_seconds / period - baseline) < 1:
        raise SpellerError(
            f"--after {options.after_seconds:g} is just the baseline of its epochs, so it may "
            "count from their first row or from their time 0. Leave it out if the flicker begins "
            f"at time 0. If it begins so long after that, add --onset {baseline}."
        )
    return baseline
