"""Other people's recordings taken as one person's, to decode someone who was never calibrated."""

from collections.abc import Sequence

import numpy as np

from decoders.base import Decoder
from decoders.signal.linalg import divide
from decoders.transfer_plus.response_model import ResponseModel
from decoders.trials import Trials, matching_sources, repetitions
from paradigms.arrays import Array

SOURCE_SECONDS = 2.0
# A large library gives fewer blocks of each person, so that starting up stays quick.
MOST_TRIALS = 1200


def pooled(decoder: Decoder, sources: Sequence[Trials], channels: int) -> dict[str, Array]:
    """One `Response` for all the sources, so a decision costs the same however many there are.

    Its `rows_` are the person's channels that they have too. Empty if they cannot cover them.
    """
    steps, count = decoder.preprocessing, len(decoder.paradigm.targets)
    rows, sources = matching_sources(sources, decoder.channels, channels)
    samples = steps.start + round(SOURCE_SECONDS * steps.rate)
    rounds = max(1, MOST_TRIALS // max(1, len(sources) * count))
    sources = [source.select(repetitions(source.target) < rounds) for source in sources]
    parts = [steps.source_trials(source, samples) for source in sources]
    # One source with short trials would otherwise shorten them all.
    usual = np.median([eeg.shape[-1] for eeg, _ in parts] or [0])
    parts = [(eeg, targets) for eeg, targets in parts if eeg.shape[-1] >= 0.75 * usual]
    if len({target for _, targets in parts for target in targets}) < count:
        return {}
    model, samples = ResponseModel(steps, decoder.harmonics), min(e.shape[-1] for e, _ in parts)
    eeg = np.concatenate([eeg[..., :samples] for eeg, _ in parts])
    # Each trial's size is divided out, so that units and amplifiers do not set a weight.
    eeg = divide(eeg, np.diff(eeg[..., steps.start :]).std(axis=(-2, -1), keepdims=True))
    targets, cued = np.concatenate([t for _, t in parts]), (np.ones(len(eeg)), np.zeros(len(eeg)))
    response = model.fit(eeg, targets, *cued, own=False)
    return response.arrays() | {"rows_": np.array(rows)}
