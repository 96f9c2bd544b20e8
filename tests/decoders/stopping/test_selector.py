import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_trials
from decoders import make_decoder
from decoders.stopping.rule import Rule, can_stop_early
from decoders.stopping.selector import Selector
from paradigms import load_paradigm


def decide_all(paradigm, name, targets, rule=None, prior=None, **physiology):
    trials = simulated_trials(paradigm, [-1, *targets], 4, **physiology)
    selector = Selector(make_decoder(name, paradigm, 250, onset=125), rule or Rule())
    selector.observe(trials.eeg[0])
    return [selector.decide(eeg, prior) for eeg in trials.eeg[1:]]


@pytest.mark.slow
@pytest.mark.parametrize("cued", [False, True])
def test_three_minutes_of_strong_alpha_with_no_profile_type_almost_nothing(cued):
    decisions = decide_all(load_paradigm("jfpm40"), "fbcca", [-1] * 40, Rule(cued=cued), alpha=20)
    assert sum(decision.target is not None for decision in decisions) <= 1


def test_a_key_inside_the_alpha_band_can_still_be_typed():
    decisions = decide_all(load_paradigm("jfpm40"), "fbcca", [2, 10, 33], alpha=20)
    assert [decision.target for decision in decisions] == [2, 10, 33]


def test_more_confidence_takes_longer():
    def seconds(confidence):
        decisions = decide_all(
            load_paradigm("jfpm40"), "fbcca", range(10), Rule(confidence=confidence)
        )
        return sum(decision.window_seconds for decision in decisions)

    assert seconds(0.6) < seconds(0.999)


def test_probabilities_promise_no_more_than_they_keep():
    targets = np.arange(120) % 40
    decisions = decide_all(
        load_paradigm("jfpm40"), "fbcca", targets, Rule(confidence=0.6), response=5
    )
    stated = np.mean([decision.probability for decision in decisions])
    assert stated < 0.97
    assert -0.05 < np.mean([v.target for v in decisions] == targets) - stated < 0.2


def test_a_sequence_ends_after_a_slot_and_sooner_with_a_prior():
    paradigm = load_paradigm("mfsc160")
    plain = decide_all(paradigm, "pdcca+", [7])[0]
    helped = decide_all(paradigm, "pdcca+", [7], prior=np.where(np.arange(160) == 7, 100.0, 1))[0]
    assert (plain.target, plain.window_seconds) == (7, 3)
    assert (helped.target, helped.window_seconds) == (7, 2)


def test_a_decoder_blind_to_phase_cannot_be_sure_of_twins():
    decoders = [make_decoder(name, load_paradigm("am6"), 250) for name in ("fbcca", "pdcca+")]
    assert [can_stop_early(decoder) for decoder in decoders] == [False, True]


def test_a_background_that_no_longer_holds_is_not_believed():
    paradigm = load_paradigm("jfpm40")
    chosen = []
    for eeg in simulated_trials(paradigm, [-1] * 10, 2, alpha=10).eeg:
        selector = Selector(
            make_decoder("fbcca", paradigm, 250, onset=125), Rule(longest_seconds=2, cued=False)
        )
        selector.observe(np.random.default_rng(0).normal(size=(9, 2000)))
        chosen.append(selector.decide(eeg).target)
    assert chosen.count(None) >= 9


def test_a_frozen_amplifier_chooses_nothing_and_leaves_no_trace():
    paradigm = load_paradigm("jfpm12")
    trials = simulated_trials(paradigm, [0, 1, 2, 3], response=6).eeg
    frozen = np.ones_like(trials[0]) * np.random.default_rng(0).normal(0, 1000, (9, 1))
    decoder = make_decoder("fbcca", paradigm, 250, onset=125)
    plain, after = (Selector(decoder, Rule(longest_seconds=2)) for _ in range(2))
    assert after.decide(frozen).target is None
    assert after.arrays()["background/samples"] == 0
    assert [after.decide(eeg).target for eeg in trials] == [plain.decide(e).target for e in trials]
