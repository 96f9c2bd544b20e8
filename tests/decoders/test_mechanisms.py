"""Each mechanism takes part in the decisions, and its switch in the benchmarks switches it off.

Whether it helps takes many trials and several seeds, so `benchmarks.mechanisms` shows that.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.support import sittings
from benchmarks.support.sittings import adapting
from benchmarks.support.switches import MECHANISMS, without
from benchmarks.support.synthetic import simulated_blocks
from decoders.stopping.rule import Rule
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm4")


@cache
def blocks(response, seed=0):
    return simulated_blocks(PARADIGM, 2, seconds=1.0, response=response, seed=seed)


def odds_of(decisions):
    return np.array([decision.label.first_odds for decision in decisions])


def with_templates():
    """On a slow screen, with one noisy electrode."""
    slow = replace(blocks(6), sample_rate=250 * 0.992).resampled(250)
    selector = adapting(PARADIGM, slow, [slow], rule=Rule(0.5), learn=False).selector
    today = sittings.with_noisy_electrode(sittings.with_spikes(blocks(6)), size=20)
    return odds_of([selector.decide(eeg) for eeg in today.eeg[:2]])


def with_sources():
    adaptation = adapting(PARADIGM, blocks(6), [], [blocks(6, seed=1)], rule=Rule(0.5))
    return adaptation.selector.decoder.decision_function(blocks(6).eeg[:1])


def writing():
    """A key is typed, and then the gaze stays on one that is too faint to be."""
    rule = Rule(confidence=0.8, longest_seconds=1.0, cued=False)
    selector = adapting(PARADIGM, blocks(6), rule=rule, learn=False).selector
    selector.observe(blocks(0).eeg[0])
    trials = [blocks(15).eeg[3], blocks(1).eeg[1], blocks(1).eeg[5]]
    decisions = [selector.decide(eeg, waited_seconds=1.5) for eeg in trials]
    return [*(decision.label.certainty for decision in decisions), selector.gap_seconds]


def learning():
    adaptation = adapting(PARADIGM, blocks(4), rule=Rule(0.9))
    for number, eeg in enumerate(blocks(4).eeg):
        adaptation.classify(number, eeg)
    adaptation.learn_if_due()
    tracked = adaptation.selector.tracking.weights
    return [len(tracked), adaptation.learned().certainty.sum()]


PROBES = dict.fromkeys(MECHANISMS, with_templates) | {
    "mixed channels of sources": with_sources,
    "learned direction": writing,
    "mimicry": writing,
    "glances": writing,
    "rest lasts": writing,
    "gaze stays": writing,
    "phase across trials": writing,
    "pace": writing,
    "learning": learning,
    "relabelling": learning,
}


@cache
def usual(probe):
    return probe()


@pytest.mark.parametrize("probe", list(dict.fromkeys(PROBES.values())))
def test_a_probe_gives_the_same_each_time(probe):
    assert np.array_equal(probe(), usual(probe))


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_the_outcome_changes_without_the_mechanism(mechanism):
    probe = PROBES[mechanism]
    expected = usual(probe)
    with without(mechanism):
        assert not np.allclose(probe(), expected, rtol=1e-4, atol=0)
