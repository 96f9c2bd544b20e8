from dataclasses import replace

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import block_folds, honest_folds
from calibration.evaluation.outcome import bits_per_minute
from decoders import make_decoder
from decoders.stopping.rule import Rule
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm4")


def outcome(trials, rule, name="transfer+", blocks=2):
    decoder = make_decoder(name, PARADIGM, 250, onset=125)
    return cross_validate(decoder, trials, list(block_folds(trials, blocks))[:1], [rule])[0]


def test_itr_is_wolpaws():
    assert bits_per_minute(40, 0.9, 1.64) == pytest.approx(158.2, abs=0.1)
    assert (bits_per_minute(4, 1, 2), bits_per_minute(4, 0.2, 2)) == (60, 0)


def test_folds_train_on_the_next_blocks_and_never_on_a_test_trial():
    trials = simulated_blocks(PARADIGM, 4, seconds=0.2)
    folds = [(set(trials.block[a]), set(trials.block[b])) for a, b in block_folds(trials, 2)]
    assert folds == [({1, 2}, {0}), ({2, 3}, {1}), ({3, 0}, {2}), ({0, 1}, {3})]
    single = trials.select(trials.block == 0)
    assert all((a != b).all() for a, b in honest_folds(single))


@pytest.mark.parametrize("rule", [Rule(0.4), Rule(longest_seconds=2)])
def test_neither_later_samples_nor_test_labels_reach_a_decision(rule):
    trials = simulated_blocks(PARADIGM, 3, response=2)
    first = outcome(trials, rule)
    eeg, target = trials.eeg.copy(), trials.target.copy()
    for index, seconds in enumerate(first.window_seconds):
        eeg[index, :, 160 + round(250 * seconds) :] = 1e6
        target[index] = (target[index] + 1) % 4
    second = outcome(replace(trials, eeg=eeg, target=target), rule)
    assert np.array_equal(first.chosen, second.chosen)
    assert np.array_equal(first.probability, second.probability, equal_nan=True)


def test_a_rule_fares_the_same_whichever_others_are_asked_for():
    trials, rule = simulated_blocks(PARADIGM, 3, response=2), Rule(longest_seconds=2)
    trials = replace(trials, certainty=np.full(12, 0.8), arrival_seconds=np.full(12, 0.4))
    sources = [simulated_blocks(PARADIGM, 2, seed=1)]
    decoder = make_decoder("transfer+", PARADIGM, 250, onset=125, sources=sources)
    alone, beside = (
        cross_validate(decoder, trials, block_folds(trials, 2), rules)[-1]
        for rules in ([rule], [Rule(0.5), rule])
    )
    assert np.array_equal(alone.window_seconds, beside.window_seconds)
    assert np.allclose(alone.probability, beside.probability, equal_nan=True)


def test_noise_is_decoded_at_chance():
    trials = simulated_blocks(PARADIGM, 12, seconds=1, response=0)
    decoder = make_decoder("etrca", PARADIGM, 250, onset=125)
    assert cross_validate(decoder, trials, block_folds(trials, 2), [Rule(1)])[0].accuracy < 0.45


def test_a_block_that_was_broken_off_is_never_all_that_is_trained_on():
    trials = simulated_blocks(PARADIGM, 2, seconds=0.2).select(slice(5))
    assert min(training.sum() for training, _ in honest_folds(trials)) >= 3
