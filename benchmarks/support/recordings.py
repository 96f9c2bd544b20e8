"""Real recordings, which are not part of the project. docs/performance.md says where they go."""

import os
from dataclasses import replace
from pathlib import Path
from unittest import SkipTest

import mne
import numpy as np

from calibration import read_trials
from decoders import Trials
from paradigms import load_paradigm
from paradigms.codebook import SYMBOL_HZ
from paradigms.loading import paradigm_from_table

ROOT = Path(os.environ.get("SSVEP_RECORDINGS", Path(__file__).parents[3] / "shared"))


def recording(name):
    if not (ROOT / name).exists():
        raise SkipTest(f"the real recording {name} is not in {ROOT}")
    return ROOT / name


def six_people(data_set):
    return [read_trials(recording(f"data/{data_set}/p{n}.npz")) for n in range(1, 7)]


def spliced_sequences(person, seed=0):
    """MFSC trials from `jfpm12` ones: the 8 lowest targets are the symbols of our 160 codes.

    Each slot is a second of one response, after the latency, from a block of its own.
    """
    single, table = load_paradigm("jfpm12"), load_paradigm("mfsc160").to_table()
    symbols = np.argsort(single.frequencies[:, 0])[:8]
    words = symbols[np.searchsorted(SYMBOL_HZ, load_paradigm("mfsc160").frequencies)]
    for row, word in zip(table["targets"], words, strict=True):
        row["frequencies"] = single.frequencies[word, 0].tolist()
        row["phases"] = (single.phases[word, 0] / np.pi).tolist()
    generator, eeg = np.random.default_rng(seed), []
    for word in words:
        blocks = generator.permutation(5)
        trials = [
            person.eeg[(person.target == t) & (person.block == b)][0]
            for t, b in zip(word, blocks, strict=False)
        ]
        eeg.append(np.hstack([trials[0][:, :35], *(trial[:, 35 : 35 + 256] for trial in trials)]))
    paradigm = paradigm_from_table(table | {"name": "spliced"})
    labels = np.arange(160), np.zeros(160, int), 256.0, 0, person.channels
    return Trials(np.array(eeg), *labels, paradigm.name, paradigm)


def resting(number):
    """The (channel, sample) microvolts, rate and channels of one of twelve people, eyes closed."""
    raw = mne.io.read_raw(recording(f"data/rest/p{number:02}.edf"), verbose="error")
    return raw.get_data(units="uV"), raw.info["sfreq"], tuple(raw.ch_names)


def with_lines(trials, frequencies_hz, microvolts, seed=0):
    """One long trial with steady sines added, each of a size that differs between electrodes."""
    random, (_, channels, samples) = np.random.default_rng(seed), trials.eeg.shape
    time, eeg = np.arange(samples) / trials.sample_rate, trials.eeg.astype(float)
    for hz in frequencies_hz:
        wave = np.sin(2 * np.pi * (hz * time + random.random()))
        eeg = eeg + microvolts * random.uniform(0.5, 1.5, (channels, 1)) * wave
    return replace(trials, eeg=eeg)
