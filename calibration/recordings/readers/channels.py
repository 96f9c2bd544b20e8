"""Which of a file's channels are stored, under what names, and what became of the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.acquisition.channel import Channel, one_for_each
from calibration.acquisition.labels import renamed, renamings
from calibration.acquisition.montage import Montage, make_montage, require_rate_of_eeg
from calibration.acquisition.roles import (
    ELECTRODE,
    OTHER_SCALE_RATIO,
    Role,
    amplitudes,
    holds_markers,
    role_by_name,
    role_by_rise,
    roles_of,
    usual_amplitude,
)
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.triggers import labels_of
from calibration.recordings.readers.values import ColumnUse, Epochs, Recording
from paradigms import SpellerError
from paradigms.arrays import Array

# Channels and their unit are judged by so much of a recording, or by so many epochs.
JUDGED_SECONDS = 30
JUDGED_EPOCHS = 8
# No EEG is fainter than this.
LEAST_MICROVOLTS = 0.1


@dataclass(frozen=True)
class Choice:
    """`columns` has a line for every channel and every other column of the file."""

    montage: Montage
    columns: list[ColumnUse]


def choose_in_recording(
    recording: Recording, options: ImportOptions, since: float, marker_columns: set[str]
) -> Choice:
    """Judged by the samples from the time `since`. The `marker_columns` hold the markers in use."""
    rate = recording.time_axis.rate
    times = recording.time_axis.times
    first = max(0, min(int(np.searchsorted(times, since)), len(times) - round(2 * rate)))
    some = recording.values[first : first + round(JUDGED_SECONDS * rate)].T.astype(float)
    described = one_for_each(recording.described, len(some))
    channels = [
        channel._replace(kind=Role.MARKER) if label in marker_columns else channel
        for label, channel in zip(labels_of(recording), described, strict=True)
    ]
    choice = _choose(channels, some, rate, options)
    for column in choice.columns:
        if column.stored_as and column.role in (Role.COUNTER, Role.TIME):
            raise SpellerError(
                f'"{column.name}" is a {column.role}, and no electrode. Leave it out of '
                "--channels, whose numbers count all the channels."
            )
    return Choice(choice.montage, _among_other_columns(choice.columns, recording))


def choose_in_epochs(epochs: Epochs, kept: Sequence[int], options: ImportOptions) -> Choice:
    some = epochs.values[list(kept[:JUDGED_EPOCHS])].astype(float)
    # Without its offset, each epoch joins the one before with no great step.
    joined = np.hstack(list(some - np.nan_to_num(some[..., :1])))
    return _choose(one_for_each(epochs.described, len(joined)), joined, epochs.rate, options)


def columns_of_montage(montage: Montage) -> list[ColumnUse]:
    """For a session, whose channels were judged as it was recorded."""
    columns = []
    for row, label in enumerate(montage.labels):
        role = Role.ELECTRODE if row in montage.eeg else role_by_name(label) or Role.SENSOR
        columns.append(ColumnUse(label, role, label if row in montage.used else None))
    return columns


def _choose(described: list[Channel], some: Array, rate: float, options: ImportOptions) -> Choice:
    require_rate_of_eeg("the file", rate)
    own = renamed(described, len(some), {})
    verdicts = roles_of(own, some, rate, is_live=False)
    names = renamings(options.labels, [channel.label for channel in own], verdicts)
    named = renamed(own, len(some), names)
    montage = make_montage(
        "the file", rate, named, some, options.channels, options.units, is_live=False
    )
    if not options.channels:
        _require_one_scale(montage, some)
    if options.onsets:
        montage = montage.timed_by(options.onsets)
    columns = []
    for row, verdict in enumerate(verdicts):
        role = role_by_name(named[row].label) if own[row].label in names else None
        if row == montage.onsets:
            role = Role.MARKER
        stored_as = montage.labels[row] if row in montage.used else None
        columns.append(
            ColumnUse(described[row].label or own[row].label, role or verdict.role, stored_as)
        )
    return Choice(montage, columns)


def _require_one_scale(montage: Montage, some: Array) -> None:
    """A few large channels among small ones may be EEG among sensors, or noise among EEG."""
    if any(ELECTRODE.fullmatch(name) for name in montage.names):
        return
    sizes = amplitudes(montage.pick(some), montage.sample_rate)
    usual = usual_amplitude(sizes)
    is_large = sizes > OTHER_SCALE_RATIO * usual
    small_ones_are_eeg = montage.units_known and usual > LEAST_MICROVOLTS
    if is_large.any() and not small_ones_are_eeg:
        names = np.array(montage.names)
        raise SpellerError(
            f"Its channels are of two kinds: {', '.join(names[is_large])} varies over "
            f"{OTHER_SCALE_RATIO} times as much as {', '.join(names[~is_large])}. "
            "Name the electrodes with --channels."
        )


def _among_other_columns(channels: list[ColumnUse], recording: Recording) -> list[ColumnUse]:
    """In the file's order, with its columns of times and of text, which are no channels."""
    waiting = list(channels)
    columns = []
    for name, cells in recording.columns:
        if waiting and name == waiting[0].name and cells.dtype != object:
            columns.append(waiting.pop(0))
        elif cells.dtype == object or holds_markers(name, cells):
            columns.append(ColumnUse(name, Role.MARKER))
        else:
            columns.append(
                ColumnUse(name, role_by_name(name) or role_by_rise(cells) or Role.SENSOR)
            )
    return columns + waiting
