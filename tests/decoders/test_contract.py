"""What every decoder promises."""

from functools import cache

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration.store.models import read_selector, save_selector
from decoders import make_decoder
from decoders.abilities import Network
from decoders.published.cca import FilterBankCCA
from decoders.registry import DECODERS
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")
pytestmark = pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=[pytest.mark.slow] * issubclass(DECODERS[n], Network))
        for n in DECODERS
    ],
)


@cache
def trials(part, sample_rate=250.0):
    """One person's training (0) and test (1) trials, and another person's (2)."""
    blocks = simulated_blocks(
        PARADIGM, 6, seed=part // 2, sample_rate=sample_rate, seconds=1.5, response=15
    )
    return blocks.select(blocks.block // 3 == part % 2)


@pytest.fixture(autouse=True)
def quick_training(name, monkeypatch):
    """So strong a response is learned from small batches at a high rate, in much less time."""
    if issubclass(DECODERS[name], Network):
        monkeypatch.setattr("decoders.published.network.BATCH", 48)
        monkeypatch.setattr("decoders.published.network.LEARNING_RATE", 5e-3)


def fitted(name, change=lambda eeg: eeg, sample_rate=250.0, steps=100):
    options = {"steps": steps} if "tcnn" in name else {}
    training = trials(0, sample_rate)
    decoder = make_decoder(
        name, PARADIGM, sample_rate, onset=training.onset, sources=[trials(2)], **options
    )
    assert decoder.fit(change(training.eeg), training.target) is decoder
    return decoder


usual = cache(fitted)


def unseen(decoder, seconds=1.0):
    return trials(1, decoder.sample_rate).eeg[4:, :, : decoder.samples(seconds)]


def accuracy(decoder, eeg):
    return np.mean(decoder.predict(eeg) == trials(1).target[4:])


@pytest.mark.parametrize("seconds", [0.5, 1.0, 1.5])
def test_one_fit_serves_every_window(name, seconds):
    decoder = usual(name)
    assert decoder.decision_function(unseen(decoder, seconds)).shape == (8, 4)
    assert accuracy(decoder, unseen(decoder, seconds)) >= 0.75


def test_predict_picks_the_highest_score_also_in_noise_and_in_silence(name):
    decoder = usual(name)
    eeg = np.concatenate(
        [np.random.default_rng(0).normal(size=(30, 9, 300)), np.zeros((1, 9, 300))]
    )
    assert np.array_equal(decoder.predict(eeg), decoder.decision_function(eeg).argmax(axis=1))


def test_a_refit_forgets_the_fit_before(name):
    decoder = fitted(name, lambda eeg: eeg[::-1, :5], steps=2).fit(trials(0).eeg, trials(0).target)
    eeg = unseen(decoder)
    assert np.allclose(decoder.decision_function(eeg), fitted(name, steps=2).decision_function(eeg))


def test_a_saved_decoder_scores_exactly_the_same(name, tmp_path):
    decoder = usual(name)
    save_selector(tmp_path / "model.npz", Selector(decoder, Rule()))
    loaded, eeg = read_selector(tmp_path / "model.npz").restored().decoder, unseen(decoder)
    assert np.array_equal(loaded.decision_function(eeg), decoder.decision_function(eeg))


def test_rank_deficient_data_is_decoded(name):
    def degrade(eeg):
        eeg = eeg - eeg.mean(axis=1, keepdims=True)
        return np.concatenate([eeg, eeg[:, :1], 0 * eeg[:, :1], np.nan * eeg[:, :1]], axis=1)

    decoder = fitted(name, degrade)
    assert accuracy(decoder, degrade(unseen(decoder))) >= 0.75


def test_units_and_offsets_change_nothing(name):
    def volts(eeg):
        return (eeg + 5000) * 1e-6

    # A longer training would let a network's rounding errors grow.
    decoder = fitted(name, volts, steps=10)
    eeg = unseen(decoder)
    expected = fitted(name, steps=10).decision_function(eeg)
    assert np.allclose(
        decoder.decision_function(volts(eeg)), expected, atol=0.02 * np.ptp(expected)
    )
    assert accuracy(usual(name), volts(eeg)) >= 0.75


@pytest.mark.parametrize("sample_rate", [125.0, 1000.0])
def test_slow_and_fast_amplifiers_are_decoded(name, sample_rate):
    decoder = fitted(name, sample_rate=sample_rate)
    assert accuracy(decoder, unseen(decoder)) >= 0.75


def test_it_serves_dynamic_stopping(name):
    decoder = usual(name)
    selector = Selector(decoder, Rule(longest_seconds=1.5)).calibrate(trials(0))
    decisions = [selector.decide(eeg) for eeg in unseen(decoder, 1.5)]
    assert np.mean([v.target for v in decisions] == trials(1).target[4:]) >= 0.75
    assert np.mean([decision.window_seconds for decision in decisions]) < 1.2


def test_silence_and_bad_input(name):
    decoder = usual(name)
    assert np.isfinite(decoder.decision_function(0 * unseen(decoder))).all()
    with pytest.raises(SpellerError, match="trial, channel, sample"):
        decoder.predict(unseen(decoder)[0])
    with pytest.raises(SpellerError, match="Give at least"):
        decoder.predict(unseen(decoder, 0))


@pytest.mark.parametrize("lost", [np.s_[:, 200], np.s_[:, 170:180], np.s_[:, -20:]])
def test_samples_that_are_not_numbers_do_not_change_the_target(name, lost):
    decoder = usual(name)
    eeg = unseen(decoder) + 5000
    eeg[(slice(None), *lost)] = np.nan
    assert np.array_equal(decoder.predict(eeg), decoder.predict(unseen(decoder)))
    eeg[3] = np.nan
    with pytest.raises(SpellerError, match="trial 3 holds no number"):
        decoder.predict(eeg)


@pytest.mark.parametrize("label", [1.25, np.nan, "9.25", "left"])
def test_a_label_that_is_no_target_number_is_refused(name, label):
    labels = [label, *trials(0).target[1:]]
    with pytest.raises(SpellerError, match="not a target number"):
        make_decoder(name, PARADIGM, 250, onset=125).fit(trials(0).eeg, labels)


def test_its_settings_make_the_same_decoder(name):
    options = {"bands": 2, "harmonics": 2}
    options |= {"window_seconds": 0.4, "steps": 2} if issubclass(DECODERS[name], Network) else {}
    options |= {"slot_window_seconds": 0.5} if issubclass(DECODERS[name], FilterBankCCA) else {}
    training = trials(0)
    decoder = make_decoder(name, PARADIGM, 250, onset=training.onset, **options)
    scores = decoder.fit(training.eeg, training.target).decision_function(unseen(decoder))
    copy = make_decoder(name, **decoder.settings()).restore(decoder.arrays())
    assert options.items() <= decoder.settings().items()
    assert np.array_equal(copy.decision_function(unseen(decoder)), scores)
