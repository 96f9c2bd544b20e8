"""What a reader makes of a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.channel import Channel
from calibration.acquisition.roles import Role
from calibration.limits import MAX_CHANNELS, MAX_SAMPLE_RATE_HZ, MAX_UNPACKED_BYTES
from calibration.recordings.readers.time_axis import TimeAxis
from decoders import Trials
from decoders.epochs import EventInEpoch
from paradigms import SpellerError


class Marker(NamedTuple):
    """`column` tells it from others of the same moment. A `time` of NaN is unknown.

    A `held` one is a column's value, which stays for so many `seconds`. If that came
    `after_loss`, it may have begun among the samples that are missing.
    """

    time: float
    text: str
    column: str = ""
    seconds: float = 0.0
    held: bool = False
    after_loss: bool = False


@dataclass(frozen=True, eq=False)
class Recording:
    """Continuous (sample, channel) `values`, and how the file has `described` each channel.

    Markers are timed as the `time_axis` is. `columns` has the name and the cells of all that the
    file holds for each sample, if that is more than the channels. `first_sample` is the number by
    which a file of events knows the first sample.
    """

    values: NDArray
    time_axis: TimeAxis
    described: Sequence[Channel]
    markers: Sequence[Marker] = ()
    remarks: Sequence[str] = ()
    columns: Sequence[tuple[str, NDArray]] = ()
    first_sample: int = 0


@dataclass(frozen=True, eq=False)
class Epochs:
    """(trial, channel, sample) `values`, the sample of their time 0, and the `events` in each."""

    values: NDArray
    rate: float
    onset: int
    described: Sequence[Channel]
    events: Sequence[Sequence[EventInEpoch]]
    blocks: NDArray[np.integer] | None = None

    @classmethod
    def with_labels(
        cls,
        values: NDArray,
        rate: float,
        onset: int,
        labels: Sequence[str],
        described: Sequence[Channel] = (),
        blocks: NDArray[np.integer] | None = None,
    ) -> "Epochs":
        """Each has one event, at time 0."""
        events = [[EventInEpoch(0.0, label)] for label in labels]
        return cls(values, rate, onset, described, events, blocks)


class ColumnUse(NamedTuple):
    """One of a file's channels or columns: what it is, and its name in the trials, if any."""

    name: str
    role: Role
    stored_as: str | None = None


@dataclass(frozen=True)
class FileTrials:
    """`subject` is None when the file does not say whose it is. `unit` is that of the file.

    `left_out` numbers each trial that could not be cut, from 1, among all that were marked.
    `unused_markers` counts those that began no trial, by their text.
    """

    trials: Trials
    subject: str | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    unit: str = "µV"
    left_out: tuple[int, ...] = ()
    columns: Sequence[ColumnUse] = ()
    unused_markers: dict[str, int] = field(default_factory=dict)


def as_text(value: object) -> str:
    """A number with no more digits than it was stored with."""
    if isinstance(value, np.floating | float):
        # Adding 0 turns -0 into 0.
        return f"{float(str(value)) + 0:.12g}"
    return str(value).strip()


def require_within_limits(channels: int, samples: int, rate: float) -> None:
    if channels > MAX_CHANNELS or not 0 < rate <= MAX_SAMPLE_RATE_HZ:
        raise SpellerError(
            f"{channels} channels at {rate:g} Hz are past the limits of {MAX_CHANNELS} and "
            f"{MAX_SAMPLE_RATE_HZ} Hz. Save fewer, or check --axes and --rate."
        )
    if 4 * channels * samples > MAX_UNPACKED_BYTES:
        raise SpellerError(
            f"Its samples take over {MAX_UNPACKED_BYTES // 2**30} GB, the limit. Split it."
        )
