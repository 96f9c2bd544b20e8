"""Who picks the key, and whether a decision says so truly."""

from functools import cache

import numpy as np
import pytest

from benchmarks.support.sittings import adapting, mislabelled
from benchmarks.support.synthetic import simulated_blocks
from calibration.training.profile import Profile
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders import Decoder, make_decoder
from decoders.abilities import Network
from decoders.evidence import CALIBRATION_FREE, PROFILE
from decoders.registry import DECODERS
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")
EVERY_DECODER = [
    pytest.param(name, marks=[pytest.mark.slow] if issubclass(kind, Network) else [])
    for name, kind in DECODERS.items()
]


@cache
def person(seed=0, response=15):
    return simulated_blocks(PARADIGM, 2, seconds=1.0, response=response, seed=seed)


@cache
def misled(name):
    """Fitted on wrong labels, so that a decoder that learns disagrees with the detector."""
    options = {"steps": 2} if issubclass(DECODERS[name], Network) else {}
    trials = mislabelled(person())
    return make_decoder(name, PARADIGM, 250, onset=125, **options).fit(trials.eeg, trials.target)


def own_choice(decoder, eeg, decision):
    return decoder.predict(eeg[np.newaxis, :, : decoder.samples(decision.window_seconds)])[0]


@pytest.mark.parametrize("name", EVERY_DECODER)
@pytest.mark.parametrize("window", [0.5, None])
@pytest.mark.parametrize("cued", [True, False])
def test_alone_every_key_is_the_decoders_own_prediction(name, window, cued):
    # The networks are barely trained, and a low confidence lets them stop all the same.
    rule = Rule(window, 0.3, longest_seconds=1.0, cued=cued, by_score=False, alone=True)
    selector = Selector(misled(name), rule)
    decided = [(eeg, selector.decide(eeg)) for eeg in person(seed=1).eeg[:4]]
    typed = [(eeg, decision) for eeg, decision in decided if decision.target is not None]
    assert typed
    for eeg, decision in typed:
        assert decision.target == own_choice(misled(name), eeg, decision)
        assert (decision.evidence, decision.delay_seconds) == (name, None)


def test_alone_the_decoder_sees_the_steady_lines_that_the_evidence_is_spared():
    time = np.arange(2500) / 250
    line = 40 * np.linspace(-1, 1, 9)[:, np.newaxis]
    line = line * np.sin(2 * np.pi * PARADIGM.frequencies[3, 0] * time)
    rest = np.random.default_rng(0).normal(0, 10, line.shape) + line
    eeg = person().eeg[0] + line[:, : person().eeg.shape[-1]]
    chosen = []
    for alone in (False, True):
        selector = Selector(misled("fbcca"), Rule(1.0, cued=False, alone=alone))
        selector.observe(rest)
        chosen.append(selector.decide(eeg).target)
    assert chosen == [0, 3]


@pytest.mark.parametrize(
    ("name", "rule", "evidence"),
    [
        ("fbcca", Rule(0.5), "fbcca"),
        ("fbcca", Rule(0.5, cued=False), "fbcca"),
        ("fbcca", Rule(longest_seconds=1.0), CALIBRATION_FREE),
        ("transfer+", Rule(0.5), PROFILE),
        ("transfer+", Rule(0.5, by_score=True), "transfer+"),
        ("etrca", Rule(0.5, cued=False), "etrca"),
    ],
)
def test_a_decision_names_what_chose_its_key(name, rule, evidence):
    trials = person()
    decoder = make_decoder(name, PARADIGM, 250, onset=125).fit(trials.eeg, trials.target)
    decision = Selector(decoder, rule).decide(trials.eeg[1])
    assert (decision.target, decision.evidence) == (1, evidence)


def test_a_decoder_with_no_odds_is_named_although_the_detector_stopped_the_trial():
    class Last(Decoder):
        name = "last"

        def _score(self, trial):
            return np.arange(4)

    selector = Selector(Last(PARADIGM, 250, onset=125), Rule(longest_seconds=1.0))
    decision = selector.decide(person().eeg[1])
    assert (decision.target, decision.evidence) == (3, "last")


@pytest.mark.parametrize("name", ["transfer+", "etrca", "dp-mafd"])
def test_alone_nothing_stands_in_for_a_decoder_with_no_calibration(name):
    rule = Rule(alone=True)
    setup = Setup(PARADIGM, 60.0, 0.0, decoder=name, rule=rule, sample_rate=250.0, onset=125)
    with pytest.raises(SpellerError, match='Run "calibrate"'):
        Trainer(Profile(setup, print)).train(person().channels)


def test_alone_a_profile_that_does_not_fit_is_not_said_to_be_set_aside():
    said = []
    rule = Rule(1.0, alone=True)
    noise = person(response=0)
    adaptation = adapting(PARADIGM, noise, [noise], rule=rule, learn=False, notify=said.append)
    decisions = [adaptation.decide(eeg) for eeg in person(seed=1).eeg]
    assert adaptation.selector.tracking.weights[PROFILE] < 0.05
    assert {decision.evidence for decision in decisions} == {"transfer+"}
    assert said == []
