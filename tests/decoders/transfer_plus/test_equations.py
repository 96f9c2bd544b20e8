"""Eqs. 5 and 6 of docs/methods.md, written out a target and a sample at a time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.stats import multivariate_normal

from benchmarks.support.sittings import with_muscle, with_spikes
from benchmarks.support.synthetic import simulated_blocks, simulated_trials
from decoders import make_decoder
from decoders.base import under
from decoders.signal.electrodes import precision_of
from decoders.signal.recent_noise import RecentNoise
from decoders.transfer_plus.matched_filter import MatchedFilter
from decoders.transfer_plus.response import Response
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm4")
# The templates begin 40 ms before the window.
FIRST = 150


def fitted(name):
    trials = simulated_blocks(PARADIGM, 2)
    rig = {"onset": 125, "channels": trials.channels}
    decoder = make_decoder("transfer+", PARADIGM, 250, sources=[trials], **rig).learn(trials, None)
    return decoder, decoder.evidence()[name], Response.of(under(f"{name}_", decoder.arrays()))


def filtered(noise, templates):
    silent_after = np.pad(templates, ((0, 0), (0, 0), (0, 12)))
    return signal.lfilter(noise._taps, 1, noise._unmixing @ silent_after)


@pytest.mark.parametrize("seconds", [0.6, 4.3])
def test_every_stretch_is_matched_at_every_delay(seconds):
    decoder, _, response = fitted("profile")
    evidence = MatchedFilter(replace(response, doubts=None), FIRST, decoder.preprocessing)
    eeg, templates = simulated_trials(PARADIGM, [2], seconds, seed=1).eeg[0], response.templates
    follow, first, steps = evidence.follower(cued=False), FIRST, []
    precision = precision_of(response.roughness)
    for window in (0.2, 0.3, seconds):
        trial = decoder.filtered(eeg[:, : decoder.samples(window)])
        found, heard = follow(trial).keys, trial.high_passed[:, : FIRST + templates.shape[-1]]
        steps.append((first - FIRST, RecentNoise(response.whitener, heard, first, 250, precision)))
        first = heard.shape[-1]
    gains = np.linspace(0.3, 3, 2701)[:, np.newaxis]
    for stretch, delay in zip((0, 0, 1, 2), (0, -12, 5, 12), strict=True):
        match = energy = 0
        for begin, noise in steps[stretch:]:
            heard = filtered(noise, templates)
            for t, weight in enumerate(noise.weights):
                if begin + t - delay >= 0:
                    *keys, onset = weight * heard[..., begin + t - delay]
                    match += (keys - onset) @ (noise.white[:, t] - onset)
                    energy += np.sum((keys - onset) ** 2, axis=1)
        peak = (gains * match - gains**2 * energy / 2 - (gains - 1) ** 2 / 0.18).max(axis=0)
        expected = peak - np.log(1 + 0.09 * energy) / 2
        assert np.allclose(found[stretch, delay + 12], expected, atol=0.01)


def test_the_mixture_of_other_peoples_channels_is_integrated_out():
    decoder, evidence, response = fitted("sources")
    trial = decoder.filtered(simulated_trials(PARADIGM, [2], seed=1).eeg[0, :, :260])
    noise = RecentNoise(
        response.whitener, trial.high_passed, FIRST, 250, precision_of(response.roughness)
    )
    *keys, onset = noise.size * filtered(noise, response.templates)[..., :110]
    white = noise.white - onset
    expected = [
        multivariate_normal(cov=np.eye(110) + shape.T @ shape / 9).logpdf(white - shape).sum()
        - multivariate_normal(cov=np.eye(110)).logpdf(white).sum()
        for shape in keys - onset
    ]
    assert np.allclose(evidence.full_score(trial, 0.0), expected, atol=0.01)


@pytest.mark.parametrize("spoil", [lambda trials: trials, with_spikes, with_muscle])
@pytest.mark.parametrize("seconds", [0.3, 2.0])
def test_predict_takes_the_quick_way_to_the_same_odds_at_no_delay(spoil, seconds):
    paradigm = load_paradigm("jfpm40")
    calibration, trials = (simulated_blocks(paradigm, 1, response=1, seed=seed) for seed in (0, 1))
    decoder = make_decoder("transfer+", paradigm, 250, onset=125)
    decoder.fit(calibration.eeg, calibration.target)
    response = Response.of(under("profile_", decoder.arrays()))
    evidence = MatchedFilter(replace(response, doubts=None), FIRST, decoder.preprocessing)
    eeg = spoil(trials).eeg[..., : decoder.samples(seconds)]
    tracked = np.array([evidence.follower()(decoder.filtered(each)).keys[0, 12] for each in eeg])
    assert np.allclose(decoder.decision_function(eeg), tracked, atol=0.01)
    assert np.array_equal(decoder.predict(eeg), tracked.argmax(axis=1))
