"""`Trials` as MNE has them."""

import mne
import numpy as np

from paradigms import load_paradigm


def epochs_of(trials, names=None):
    """In volts, with events that count from 1 and are named by their frequency."""
    paradigm = trials.definition or load_paradigm(trials.paradigm)
    names = names or [f"{hz:g}" for hz in paradigm.frequencies[:, 0]]
    starts = np.arange(len(trials)) * trials.eeg.shape[-1]
    return mne.EpochsArray(
        1e-6 * trials.eeg.astype(float),
        mne.create_info(list(trials.channels), trials.sample_rate, "eeg"),
        np.column_stack([starts, 0 * starts, trials.target + 1]),
        tmin=-trials.onset / trials.sample_rate,
        event_id={names[target]: int(target) + 1 for target in np.unique(trials.target)},
        verbose="error",
    )
