"""The check of labels bars a file only on evidence that differs between its labels."""

import os
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from benchmarks.support.recordings import recording, resting
from calibration import read_trials
from calibration.labels.check import check_labels
from decoders import Trials
from decoders.trials import repetitions
from paradigms import load_paradigm, make_paradigm
from tests.support.foreign import noise

# Twice through each paradigm in each order of trials. docs/import.md has the figure for 200.
RECORDINGS = int(os.environ.get("SSVEP_LABEL_RECORDINGS", 42))
PARADIGMS = [
    load_paradigm("jfpm4"),
    make_paradigm([8.57, 10, 12, 15]),
    make_paradigm([10, 12]),
    make_paradigm([6.67, 7.5, 8.57, 10, 12]),
    make_paradigm([13, 17, 21]),
    make_paradigm([30, 20]),
    load_paradigm("jfpm12"),
]


def hostile(seed, response=None, fewest_rounds=3):
    """True labels, in strong mains and alpha. Each is stronger in some parts of the recording.

    One in three is recorded a target at a time, so that those parts go with the labels.
    """
    random, paradigm = np.random.default_rng(seed), PARADIGMS[seed % len(PARADIGMS)]
    rate, channels = int(random.choice([128, 200, 250, 256, 500])), int(random.choice([1, 3, 6]))
    targets, rounds = len(paradigm.targets), int(random.integers(fewest_rounds, 9))
    target = np.concatenate(
        [random.permutation(targets) for _ in range(min(rounds, 40 // targets))]
    )
    target = np.sort(target) if seed % 3 == 0 else target
    time = np.arange(len(target) * round(2.7 * rate)) / rate

    def waning(depth):
        knots = np.linspace(0, time[-1], 6)
        return np.exp(np.interp(time, knots, random.normal(0, depth, 6)))

    hum_hz = random.choice([50, 60]) + random.normal(0, 0.15)
    hum = np.sin(2 * np.pi * hum_hz * time) + 0.2 * np.sin(4 * np.pi * hum_hz * time)
    band = random.uniform(8.5, 12) + random.uniform(0.2, 1) * np.array([-1, 1])
    alpha = sosfilt(butter(2, band, "band", fs=rate, output="sos"), random.normal(size=len(time)))
    eeg = noise(channels, len(time), seed=seed)
    eeg += np.outer(random.uniform(20, 300, channels), hum * waning(0.5))
    eeg += np.outer(random.uniform(2, 20, channels), alpha / alpha.std() * waning(0.6))
    eeg = eeg.reshape(channels, len(target), -1).swapaxes(0, 1).copy()
    size = random.choice([0, 0.2, 0.4]) if response is None else response
    angle = 2 * np.pi * paradigm.frequencies[target, :1] * time[: eeg.shape[-1]]
    waves = np.sin(angle) + 0.4 * np.sin(2 * angle)
    eeg += size * random.uniform(0.5, 1.5, (channels, 1)) * waves[:, np.newaxis]
    names = tuple(f"ch{n}" for n in range(channels))
    return Trials(eeg, target, repetitions(target), rate, rate // 2, names, "", paradigm), paradigm


@pytest.mark.slow
def test_no_true_recording_is_barred_for_mains_or_alpha():
    assert [seed for seed in range(RECORDINGS) if check_labels(*hostile(seed)).fits is False] == []


@pytest.mark.parametrize("seed", range(7))
def test_a_wrong_order_and_a_wrong_rate_are_caught_in_the_same_noise(seed):
    trials, paradigm = hostile(seed, response=25, fewest_rounds=6)
    count = len(paradigm.targets)
    assert check_labels(trials, paradigm).fits
    rolled = check_labels(replace(trials, target=(trials.target + 1) % count), paradigm)
    assert (rolled.fits, rolled.order) == (False, {(n + 1) % count: n for n in range(count)})
    slow = check_labels(replace(trials, sample_rate=0.72 * trials.sample_rate), paradigm)
    assert slow.fits is False and f"--rate {trials.sample_rate}" in slow.text


def test_one_label_or_two_trials_prove_nothing():
    trials, paradigm = hostile(1, response=25)
    wrong = replace(trials, target=3 - trials.target)
    assert check_labels(wrong.select(wrong.target == 0), paradigm).fits is None
    assert check_labels(wrong.select(slice(2)), paradigm).fits is None


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 13))
def test_real_alpha_is_not_taken_for_a_response(number):
    eeg, rate, channels = resting(number)
    length = round(2.2 * rate)
    eeg = eeg[:, : 24 * length].reshape(len(eeg), 24, length).swapaxes(0, 1)
    for paradigm in (PARADIGMS[1], PARADIGMS[2], PARADIGMS[-1]):
        target = np.arange(24) * len(paradigm.targets) // 24
        trials = Trials(eeg, target, repetitions(target), rate, 0, channels, "", paradigm)
        assert check_labels(trials, paradigm).fits is not False


@pytest.mark.parametrize("number", range(1, 7))
def test_real_labels_fit_and_two_that_are_swapped_are_named(number):
    trials = read_trials(recording(f"data/nakanishi/p{number}.npz"))
    paradigm, swapped = PARADIGMS[-1], np.array([5, 1, 2, 3, 4, 0, *range(6, 12)])
    assert check_labels(trials, paradigm).fits
    assert check_labels(replace(trials, target=swapped[trials.target]), paradigm).order == {
        0: 5,
        5: 0,
    }
