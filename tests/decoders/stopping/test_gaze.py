"""Selection that waits for the eyes."""

import numpy as np
import pytest

from app.participant.eyes import Eyes, Sight
from app.participant.outlet import watching
from app.participant.visual import Light, Physiology, SimulatedBrain
from benchmarks.support.sittings import adapting
from benchmarks.support.synthetic import simulated_blocks
from decoders import make_decoder
from decoders.stopping.gaze import GazeSearch
from decoders.stopping.pace import Pace
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import load_paradigm


def searching_trials(paradigm, goals, search_seconds):
    """From pixels, with the flicker beginning 0.5 s after each selection."""
    light, eyes = Light(), Eyes(search_seconds)
    brain = SimulatedBrain(Physiology(response=8), 250.0, light)
    refreshes = np.arange(250) / 60
    luminance = paradigm.luminance(refreshes).reshape(len(refreshes), -1)
    for number, goal in enumerate(goals):
        times = 4.8 * number + np.arange(1200) / 250
        eyes.search(times[0], goal, Sight(len(paradigm.targets)))
        for seconds, frame in zip(refreshes, luminance, strict=True):
            light.add(times[125] + seconds, frame)
        light.add(times[125] + 4.2, np.full_like(frame, 0.2))
        yield watching(brain, eyes, times)


def test_glances_type_under_the_rule_for_cues_and_not_under_that_for_writing():
    paradigm, goals = load_paradigm("jfpm12"), list(range(12))
    profile = simulated_blocks(paradigm, 1, seconds=4, response=8)
    trials = list(searching_trials(paradigm, goals, 1.5))

    def meant(cued):
        selector = adapting(paradigm, profile, [profile], rule=Rule(cued=cued)).selector
        chosen = [selector.decide(eeg).target for eeg in trials]
        return sum(np.equal(chosen, goals))

    assert meant(cued=True) <= 6 and meant(cued=False) >= 11


def test_a_decoder_with_no_calibration_waits_too():
    paradigm, goals = load_paradigm("dual40"), [3, 17, 30, 8, 22, 39]
    selector = Selector(make_decoder("pdcca+", paradigm, 250, onset=125), Rule(cued=False))
    chosen = [selector.decide(eeg).target for eeg in searching_trials(paradigm, goals, 1.5)]
    assert chosen == goals


def test_with_no_evidence_the_search_keeps_all_its_probability():
    search = GazeSearch(np.array([0.5, 0.3, 0.2]), delays=2)
    for step in range(1, 30):
        searching = search.step(step / 10, np.zeros((step, 2, 3)))
    assert np.exp(searching) == pytest.approx([1, 1], abs=0.01)


def observed(pace, searches):
    seconds = np.arange(0.1, 6, 0.1)
    for search in searches:
        pace.observe(seconds, np.eye(len(seconds) + 1)[np.searchsorted(seconds, search)])
    return pace


def test_the_pace_starts_safe_is_learned_and_follows_a_change():
    quick, slow = ([*np.random.default_rng(0).lognormal(np.log(m), 0.3, 40)] for m in (0.5, 2))
    assert Pace().gap_seconds(0.5) > 1.2
    assert Pace(0.6).median_seconds == pytest.approx(0.6, rel=0.1)
    assert observed(Pace(), quick[:10]).median_seconds == pytest.approx(0.5, rel=0.25)
    assert observed(Pace(), quick + slow).median_seconds == pytest.approx(2, rel=0.25)
