"""Other people's recordings taken as one person's, to decode someone who was never calibrated."""

from collections.abc import Sequence

import numpy as np

from decoders.base import Decoder
from decoders.signal.linalg import divide
from decoders.transfer_plus.response_model import LabelledTrials, ResponseModel
from decoders.trials import WHOLE_SHARE, Trials, matching_sources, repetitions
from paradigms.arrays import Array

# Of each source trial, as much is used as a calibration records.
SOURCE_SECONDS = 2.0
# A large library gives fewer blocks of each person, so that starting up stays quick.
MOST_TRIALS = 1200


def pooled(decoder: Decoder, sources: Sequence[Trials], channels: int) -> dict[str, Array]:
    """One `Response` for all the sources, so a decision costs the same however many there are.

    Its `rows_` are the person's channels that they have too. Empty unless they cover every target.
    """
    rows, sources = matching_sources(sources, decoder.channels, channels)
    if not sources:
        return {}
    eeg, targets = _joined_trials(decoder, sources)
    if len(np.unique(targets)) < len(decoder.paradigm.targets):
        return {}
    # Each trial's size is divided out, so that units and amplifiers do not set a weight.
    sizes = np.diff(eeg[..., decoder.start :]).std(axis=(-2, -1), keepdims=True)
    trials = LabelledTrials.cued(divide(eeg, sizes), targets)
    response = ResponseModel(decoder.preprocessing, decoder.harmonics).fit(trials, own=False)
    return response.arrays() | {"rows_": np.array(rows)}


def _joined_trials(decoder: Decoder, sources: Sequence[Trials]) -> tuple[Array, Array]:
    """Their cleaned (trial, channel, sample) EEG on the decoder's time axis, and its targets."""
    most_samples = decoder.start + round(SOURCE_SECONDS * decoder.rate)
    blocks = max(1, MOST_TRIALS // (len(sources) * len(decoder.paradigm.targets)))
    parts = []
    for source in sources:
        first_blocks = source.select(repetitions(source.target) < blocks)
        parts.append(decoder.preprocessing.source_trials(first_blocks, most_samples))
    # One source with short trials would otherwise shorten them all.
    usual_samples = np.median([eeg.shape[-1] for eeg, _ in parts])
    parts = [
        (eeg, targets) for eeg, targets in parts if eeg.shape[-1] >= WHOLE_SHARE * usual_samples
    ]
    samples = min(eeg.shape[-1] for eeg, _ in parts)
    eeg = np.concatenate([eeg[..., :samples] for eeg, _ in parts])
    return eeg, np.concatenate([targets for _, targets in parts])
