"""The stopping rule on evidence that grows at a known rate, so that each bar can be worked out."""

import numpy as np
import pytest

from decoders import make_decoder
from decoders.evidence import PROFILE, Evidence
from decoders.stopping.pace import Pace
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import load_paradigm
from tests.support.synthetic import simulated_trials


class Steady(Evidence):
    """`rates` are the (delay, target) log-odds that each second adds."""

    def __init__(self, decoder, delays_seconds):
        self.delays_seconds, self._decoder = np.array(delays_seconds), decoder
        self.rates = np.zeros((len(delays_seconds), len(decoder.paradigm.targets)))

    def log_odds(self, trial, firsts):
        seconds = (trial.cleaned.shape[-1] - self._decoder.start - firsts) / self._decoder.rate
        return seconds[:, np.newaxis, np.newaxis] * self.rates


def deciding(paradigm="jfpm4", decoder="fbcca", delays=(0.0,), caution=0.0, **rule):
    """A function from {(delay, target): rate} to the verdict on the next trial."""
    decoder = make_decoder(decoder, load_paradigm(paradigm), 250, onset=125)
    selector = Selector(decoder, Rule(**{"longest_seconds": 2} | rule), Pace(0.3))
    steady, noise = Steady(decoder, delays), np.random.default_rng(0).normal(size=(9, 1200))
    selector.evidence, selector.caution = {PROFILE: steady}, caution
    selector.tracking.offer(selector.evidence)

    def decide(rates, eeg=noise):
        steady.rates[:] = 0
        for place, rate in rates.items():
            steady.rates[place] = rate
        return selector.decide(eeg)

    return decide


def reaching(odds):
    """Target 1 of four, at the rate that gives these odds of watching after two seconds."""
    return {(0, 1): np.log(4 * odds - 3) / 2}


@pytest.mark.parametrize(("confidence", "seconds"), [(0.95, 0.5), (0.999, 0.9)])
def test_it_stops_at_the_first_step_that_reaches_the_confidence(confidence, seconds):
    verdict = deciding(confidence=confidence)({(0, 2): 9})
    assert (verdict.target, verdict.window_seconds) == (2, seconds)
    assert verdict.probability == pytest.approx(1 / (1 + 3 * np.exp(-9 * seconds)))


@pytest.mark.parametrize(("cued", "chosen"), [(True, 0), (False, None)])
def test_only_a_cued_trial_ends_in_a_key_that_is_merely_likelier_than_not(cued, chosen):
    verdict = deciding(cued=cued)({(0, 0): 10, (0, 1): 9.5})
    assert (verdict.target, verdict.window_seconds) == (chosen, 2)


@pytest.mark.parametrize(
    ("empty_trials", "caution", "odds"), [(0, 0, 10), (2, 0, 10), (3, 0, 200), (0, np.log(3), 30)]
)
def test_the_odds_of_watching_that_a_selection_takes(empty_trials, caution, odds):
    def chosen(reached):
        decide = deciding(caution=caution)
        assert all(decide({}).target is None for _ in range(empty_trials))
        return decide(reaching(reached)).target

    assert (chosen(0.95 * odds), chosen(1.05 * odds)) == (None, 1)


def test_a_selection_ends_the_rest():
    decide = deciding()
    trials = [{}, {}, {}, reaching(300), reaching(15)]
    assert [decide(rates).target for rates in trials] == [None, None, None, 1, 1]


@pytest.mark.parametrize(("cued", "chosen"), [(True, {None}), (False, {None, 1})])
def test_a_faint_response_adds_up_over_trials_in_free_spelling(cued, chosen):
    decide = deciding(cued=cued)
    assert {decide(reaching(8)).target for _ in range(3)} == chosen


def test_a_key_that_needs_a_jump_in_the_delay_waits_while_it_has_a_rival():
    def after_a_trial_at_no_delay(rates):
        decide = deciding(delays=np.arange(-10, 11) * 0.004)
        decide({(10, 0): 100})
        verdict = decide(rates)
        return verdict.target, verdict.window_seconds

    assert after_a_trial_at_no_delay({(18, 1): 60}) == (1, 0.2)
    assert after_a_trial_at_no_delay({(18, 1): 60, (10, 2): 40}) == (1, 2)


def test_pdcca_refuses_a_key_that_its_own_score_does_not_pick():
    eeg = simulated_trials(load_paradigm("dual40"), [7], response=10).eeg[0]
    chosen = [deciding("dual40", "pdcca+")({(0, target): 20}, eeg).target for target in (7, 30)]
    assert chosen == [7, None]


def test_a_sequence_in_free_spelling_ends_only_with_a_slot():
    decide = deciding("mfsc160", cued=False, longest_seconds=4)
    verdicts = [decide({(0, 5): rate}) for rate in (5, 8, 30)]
    assert {verdict.target for verdict in verdicts} == {5}
    assert {verdict.window_seconds for verdict in verdicts} == {1, 2}
