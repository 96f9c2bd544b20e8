"""Onsets from a trigger line or a photodiode, on an amplifier whose stamps wander."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration.acquisition.timeline import Timeline
from decoders import make_decoder
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm12")


@pytest.fixture(scope="module")
def person():
    return simulated_blocks(PARADIGM, 7, response=4)


def recorded(person, wander_seconds, pulse, onsets):
    """The trials as they are cut from one stream, whose last channel has a pulse at each onset."""
    count, channels, samples = person.eeg.shape
    line = np.zeros((count, 1, samples))
    line[..., person.onset : person.onset + len(pulse)] = pulse
    values = np.concatenate([person.eeg, line], axis=1).transpose(0, 2, 1).reshape(-1, channels + 1)
    wander = np.random.default_rng(0).uniform(-0.5, 0.5, count) * wander_seconds
    times = np.arange(len(values)) / 250 + wander.repeat(samples)
    timeline = Timeline(250, values, times, onsets)
    markers = (np.arange(count) * samples + person.onset) / 250
    return replace(person, eeg=np.array([timeline.trial(t, 285)[:-1] for t in markers]))


def accuracy(trials):
    known = trials.block < 2
    decoder = make_decoder("transfer+", PARADIGM, 250, onset=125)
    decoder.fit(trials.eeg[known], trials.target[known])
    return np.mean(decoder.predict(trials.eeg[~known]) == trials.target[~known])


@pytest.mark.parametrize("pulse", [[1] * 3, -900 * (1 - np.exp(-np.arange(1, 26)))])
def test_wandering_stamps_cost_nothing_with_an_onset_channel(person, pulse):
    steady, timed = (accuracy(recorded(person, s, pulse, -1)) for s in (0, 0.03))
    assert timed >= steady - 0.03 and steady > 0.85


def test_a_channel_that_shows_nothing_leaves_the_stamps_in_charge(person):
    steady, by_stamps = (recorded(person, s, [], -1) for s in (0, 0.03))
    assert np.array_equal(steady.eeg, person.eeg[..., :285])
    assert accuracy(by_stamps) < accuracy(steady) - 0.1
