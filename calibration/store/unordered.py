"""Selections in a form from which their order, and so the text, cannot be read."""

from dataclasses import replace

import numpy as np

from decoders import Trials
from decoders.signal.filters import without_drift_and_mains
from decoders.trials import recorded_lengths
from paradigms.arrays import Array

# The note of a trials file that is in this form.
UNORDERED = "unordered"


def unordered(trials: Trials) -> Trials:
    """Every trial, shuffled and in one block, with nothing left that joins it to another.

    What precedes an onset is the end of the trial before, and the response to its key. An
    electrode's drift and the phase of the mains are clocks. The decoders use none of these.
    """
    trials = trials.with_onset(0)
    eeg = np.full(trials.eeg.shape, np.nan, np.float32)
    for number, end in enumerate(recorded_lengths(trials.eeg)):
        eeg[number, :, :end] = _levelled(trials.eeg[number, :, :end], trials.sample_rate)
    level = replace(trials, eeg=eeg, block=np.zeros(len(trials), int))
    return level.select(np.random.default_rng().permutation(len(trials)))


def _levelled(trial: Array, sample_rate: float) -> Array:
    """A sample that is no number stays so, and does not spread over its channel."""
    known = np.ma.masked_invalid(trial.astype(float))
    centred = (known - known.mean(axis=-1, keepdims=True)).filled(0)
    return np.where(np.isfinite(trial), without_drift_and_mains(centred, sample_rate), np.nan)
