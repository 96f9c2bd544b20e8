"""An amplifier's channels, under what the user says of them now and has said before."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.messages import ChannelOptions
from calibration.acquisition.channel import Channel
from calibration.acquisition.eeg_input import Chunk, EegInput
from calibration.acquisition.labels import renamed, renamings
from calibration.acquisition.large_caps import needs_choice
from calibration.acquisition.montage import Montage, make_montage, require_rate_of_eeg
from calibration.acquisition.roles import Verdict, roles_of
from calibration.store.folder import DataFolder
from calibration.store.rig import (
    ChosenChannels,
    read_chosen,
    read_labels,
    write_chosen,
    write_labels,
)


def described_by_user(
    eeg_input: EegInput,
    data: DataFolder,
    given: Sequence[str] | None,
    verdicts: Sequence[Verdict] | None = None,
) -> list[Channel]:
    """The channels under the labels that are `given` now, or that were given before."""
    name = eeg_input.stream.name
    count = eeg_input.stream.channels
    if given:
        own = [label for label, _, _ in renamed(eeg_input.described, count, {})]
        names = renamings(given, own, verdicts)
        write_labels(data, name, count, names)
        if not names and read_chosen(data, name, count).labels:
            write_chosen(data, name, count, ChosenChannels())
    return renamed(eeg_input.described, count, read_labels(data, name, count))


def read_montage(
    eeg_input: EegInput,
    chunks: Sequence[Chunk],
    sample_rate: float,
    data: DataFolder,
    options: ChannelOptions,
) -> Montage:
    values = np.concatenate([chunk.values for chunk in chunks]).T.astype(float)
    require_rate_of_eeg(eeg_input.stream.name, sample_rate)
    own = renamed(eeg_input.described, len(values), {})
    verdicts = roles_of(own, values, sample_rate, is_live=True)
    described = described_by_user(eeg_input, data, options.labels, verdicts)
    montage = make_montage(
        eeg_input.stream.name, sample_rate, described, values, options.decoded, options.units
    )
    if options.onsets:
        montage = montage.timed_by(options.onsets)
    return replace(montage, counter=eeg_input.counter)


def earlier_choice(
    montage: Montage, data: DataFolder, options: ChannelOptions
) -> tuple[Montage, bool]:
    """The montage with any channels that were chosen before, and whether to ask the operator."""
    if options.decoded or not needs_choice(montage):
        return montage, False
    chosen = read_chosen(data, montage.stream, len(montage.labels))
    rows = [row for row in montage.eeg if montage.labels[row] in chosen.labels]
    if not rows:
        return montage, True
    return montage.with_used(rows), not chosen.confirmed
