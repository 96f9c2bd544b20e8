"""Eqs. 3 and 9 of docs/methods.md, written out a target and a sample at a time."""

import numpy as np
import pytest

from decoders import make_decoder
from decoders.base import under
from decoders.transfer_plus.matched_filter import MatchedFilter
from decoders.transfer_plus.response import Response
from decoders.transfer_plus.response_model import ResponseModel
from paradigms import load_paradigm
from tests.support.synthetic import simulated_blocks, simulated_trials

PARADIGM = load_paradigm("jfpm4")


@pytest.fixture(scope="module")
def parts():
    trials = simulated_blocks(PARADIGM, 2)
    decoder = make_decoder("transfer+", PARADIGM, 250, onset=125).learn(trials, None)
    response = Response.of(under("profile_", decoder.arrays()))
    return decoder, ResponseModel(decoder.preprocessing, 5), response


def whitened(parts, seconds):
    decoder, model, response = parts
    eeg = simulated_trials(PARADIGM, [2], seconds, seed=1).eeg[0, :, : decoder.samples(seconds)]
    trial = decoder.filtered(eeg)
    return trial, model.white(response, trial.cleaned)


def test_the_noise_is_integrated_out(parts):
    response, (_, white) = parts[2], whitened(parts, 0.6)
    samples = white.shape[-1]
    residuals = [white - template[:, :samples] for template in response.templates]
    spreads = np.log([np.linalg.det(150 * response.covariance + r @ r.T) for r in residuals])
    expected = (
        np.trace(response.covariance) / 9 * (samples + 150) / 2 * (spreads[-1] - spreads[:-1])
    )
    assert np.allclose(response.log_odds(white), expected)
    assert expected.argmax() == 2


@pytest.mark.parametrize("seconds", [0.6, 4.3])
def test_every_stretch_is_matched_at_every_delay(parts, seconds):
    (_, model, response), (trial, white) = parts, whitened(parts, seconds)
    samples, firsts, onset = white.shape[-1], np.array([0, 50, 75]), response.templates[-1]
    rest = white - onset[:, :samples]
    noise = (150 * response.covariance + rest @ rest.T) / (150 + samples)
    metric = np.trace(response.covariance) / 9 * np.linalg.inv(noise)
    found = MatchedFilter(model, response, trust=0.8).log_odds(trial, firsts)
    gains = np.linspace(0.3, 3, 2701)[:, np.newaxis]
    for stretch, first in enumerate([0, 50 + model.early, 75 + model.early]):
        for delay in (-12, 0, 5, 12):
            held = np.array([t for t in range(first, onset.shape[-1]) if 0 <= t + delay < samples])
            shapes = (response.templates[:-1] - onset)[..., held]
            heard = metric @ (white[:, held + delay] - onset[:, held])
            match = 0.8 * np.sum(shapes * heard, axis=(1, 2))
            energy = 0.8 * np.sum(shapes * (metric @ shapes), axis=(1, 2))
            peak = (gains * match - gains**2 * energy / 2 - (gains - 1) ** 2 / 0.18).max(axis=0)
            expected = peak - np.log(1 + 0.09 * energy) / 2
            assert np.allclose(found[stretch, delay + 12], expected, atol=0.01)
