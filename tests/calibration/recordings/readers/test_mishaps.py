"""Whatever befell a recording, and however it was saved, no trial that comes of it is wrong."""

import os
import shlex
from dataclasses import replace

import mne
import numpy as np
import pytest

from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import read_file
from paradigms import SpellerError, load_paradigm
from tests.support.foreign import CHANNELS, Experiment
from tests.support.saving import SAVERS, Mishaps, as_table, as_xdf

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
mne.set_log_level("ERROR")

ROUNDS = int(os.environ.get("SSVEP_MISHAP_ROUNDS", 5))
CASES = [
    (save, seed)
    for save in SAVERS
    for seed in range(ROUNDS * {as_table: 5, as_xdf: 2}.get(save, 1))
]


def true_trial(lab, eeg, onset):
    """Which of the experiment's trials this is, from its first sample to its last."""
    run, span = lab.run, np.arange(eeg.shape[-1] - onset)
    for trial, start in enumerate(run.onsets):
        for lag in range(-lab.slack, lab.slack + 1):
            there = lab.kept[start + lag + span]
            error = np.abs(eeg[:, onset:] - run.eeg[:, start + lag + span])[:, there]
            # Where the times jitter, the rate seems a little off, and trials are resampled.
            if there.mean() > 0.7 and all(
                np.mean(e) < 2 for e in np.array_split(error, 10, axis=1)
            ):
                return trial
    return None


def read_or_answer(path, options):
    """Asked whether the labels count the inputs that seem off, say that they do not."""
    try:
        return read_file(path, options)
    except SpellerError as error:
        question, electrodes_alone, *_ = [*str(error).splitlines(), ""]
        assert "not clear which channels the labels are for" in question, error
    return read_file(path, replace(options, labels=tuple(shlex.split(electrodes_alone)[1:])))


@pytest.mark.parametrize(("save", "seed"), CASES)
def test_the_same_trials_come_back_less_those_that_are_named(tmp_path, save, seed):
    run = Experiment([200, 250, 256, 500][seed % 4], rounds=3, seed=seed)
    lab = Mishaps(run, seed)
    path, options = save(lab, tmp_path)
    found = read_or_answer(path, ImportOptions(load_paradigm("jfpm4"), **options))
    assert list(found.trials.channels) == CHANNELS
    assert len(found.columns) >= lab.channel_count
    trials, said = found.trials, " ".join(found.remarks)
    which = [true_trial(lab, eeg, trials.onset) for eeg in trials.eeg]
    assert None not in which and which == sorted(set(which)), said
    assert (trials.sample_rate, [*trials.target]) == (run.rate, [*run.targets[which]])
    # A label whose first rows were lost is still seen, and named.
    counted = len(which) + len(found.left_out)
    assert counted == lab.marked.sum() or (lab.held and counted > lab.marked.sum()), said
    assert all(text in said for text in lab.misspelt)
    reach = np.arange(-run.rate // 5, round(2.4 * run.rate))
    spans = (run.onsets[:, np.newaxis] + reach).clip(max=len(lab.kept) - 1)
    whole = lab.marked & np.array(
        [longest_loss(each) < 0.025 * run.rate for each in lab.kept[spans]]
    )
    assert lab.reset or lab.held or set(np.flatnonzero(whole)) <= set(which), said
    assert len(set(np.flatnonzero(whole)) - set(which)) <= 2, said


def longest_loss(kept):
    return np.diff(np.flatnonzero([True, *kept, True])).max() - 1
