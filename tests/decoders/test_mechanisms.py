"""Seeded, simulated scenarios. Each keeps its bound, and does worse without its mechanisms.

Each scenario gives a cost, of which less is better.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.participant.visual import Light, Physiology, SimulatedBrain
from benchmarks.support import sittings, whole_day
from benchmarks.support.sittings import adapting, in_turn, shuffled
from benchmarks.support.switches import MECHANISMS, without
from benchmarks.support.synthetic import simulated_blocks
from benchmarks.support.writer import write
from decoders import make_decoder
from decoders.signal.references import sinusoids
from decoders.stopping.rule import Rule
from paradigms import load_paradigm
from paradigms.subsets import keys_below

pytestmark = pytest.mark.slow

JFPM12, TIME = load_paradigm("jfpm12"), np.arange(662) / 250


@cache
def blocks(response=3, seed=0, seconds=2.0):
    return simulated_blocks(JFPM12, 4, seconds=seconds, response=response, alpha=10, seed=seed)


def seconds_for_a_key(outcome):
    """A wrong key costs two more selections."""
    return outcome.mean_seconds / max(outcome.accuracy - outcome.wrong, 0.01)


def calibrated(person, spoil=lambda trials: trials):
    profile, today = person.select(person.block < 2), person.select(person.block >= 2)
    return seconds_for_a_key(in_turn(JFPM12, spoil(today), [profile], learn=False))


def with_waves(waves):
    """A faint responder, with these (target, sample) microvolts added from 0.13 s on."""
    person = blocks(response=1.5)
    eeg, pattern = person.eeg.copy(), np.linspace(0.3, 1, len(person.channels))
    eeg[..., 158:] += pattern[:, np.newaxis] * waves[person.target, np.newaxis, : 662 - 158]
    return replace(person, eeg=eeg)


def fundamentals(phases):
    return sinusoids(JFPM12.frequencies, phases, TIME, 250)[:, 0]


def faint_with_alpha():
    return calibrated(blocks())


def few_keys_calibrated():
    person = blocks(4)
    profile = person.select((person.block < 2) & np.isin(person.target, [3, 1, 10, 8]))
    return seconds_for_a_key(
        in_turn(JFPM12, person.select(person.block >= 2), [profile], learn=False)
    )


def own_phases():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (12, 1))
    return calibrated(with_waves(4 * fundamentals(phases)))


def own_waveforms():
    noise = np.random.default_rng(0).normal(size=(12, 662))
    return calibrated(with_waves(3 * fundamentals(JFPM12.phases) + 0.5 * noise))


def strong_lower_field():
    waves, below = fundamentals(JFPM12.phases), keys_below(JFPM12)
    return calibrated(with_waves(3 * waves + 4 * waves[below] * (below >= 0)[:, np.newaxis]))


def slow_screen():
    return calibrated(replace(blocks(), sample_rate=250 * 0.992).resampled(250))


def muscle():
    return calibrated(blocks(4), sittings.with_muscle)


def spikes():
    return calibrated(blocks(4), sittings.with_spikes)


def noisy_electrode():
    return calibrated(blocks(4), sittings.with_noisy_electrode)


def later_response():
    return calibrated(blocks(), lambda trials: sittings.delayed(trials, 0.024))


def another_scalp():
    person = sittings.with_channels_permuted(blocks(4))
    rig = {"onset": 125, "channels": person.channels, "sources": [blocks(6, seed=1)]}
    decoder = make_decoder("transfer+", JFPM12, 250, **rig)
    return np.mean(decoder.predict(person.eeg[..., : decoder.samples(1.0)]) != person.target)


def without_calibration():
    return seconds_for_a_key(in_turn(JFPM12, shuffled(blocks(2.5))))


def fixed_window():
    return in_turn(JFPM12, shuffled(blocks(2.5, seed=1)), rule=Rule(1.0)).wrong


def without_learning():
    return seconds_for_a_key(in_turn(JFPM12, shuffled(blocks(4)).select(np.s_[:24]), learn=False))


def searching():
    person = blocks(6, seconds=4.0)
    rule = Rule(longest_seconds=3.8, cued=False)
    adaptation = adapting(JFPM12, person, [sittings.as_calibrated(person)], rule=rule, learn=False)
    return 60 / max(write(adaptation, person.select(person.block >= 2), 0.7, 20).net_speed, 1)


@cache
def background():
    brain = SimulatedBrain(Physiology(alpha=20), 250, Light())
    return brain.samples(np.arange(250 * 70) / 250), 250, brain.channels


def rest():
    """The most that any trial believed in a key, as log-odds."""
    person = whole_day.Person(*background(), JFPM12, whole_day.ALWAYS)
    selector = whole_day.prepared(person).selector
    selector.observe(person.eeg[:, :250])
    trials = (person.trial(onset, selector.checkpoints[-1]) for onset in range(2, 64, 5))
    return np.log(max(selector.decide(eeg).label.certainty for eeg in trials))


def spindles():
    """The share of trials that type, when an alpha rhythm sets in where the response lies."""
    selector = adapting(
        JFPM12, blocks(), [blocks()], rule=Rule(longest_seconds=1.5, cued=False)
    ).selector
    resting, random = blocks(response=0).eeg[:24], np.random.default_rng(0)
    lines = sinusoids(random.normal(10.2, 0.5, (24, 1)), random.uniform(0, 7, (24, 1)), TIME, 250)
    person = whole_day.Person(*background(), JFPM12)
    eeg = resting + 2 * person.pattern[:, np.newaxis] * lines[:, :1] * (TIME > 0.5)
    return np.mean([selector.decide(trial).target is not None for trial in eeg])


def faint_writer():
    person = whole_day.Person(*background(), JFPM12, microvolts=1.5)
    rule = Rule(longest_seconds=1.2, cued=False)
    day = whole_day.spell(person, whole_day.prepared(person, rule=rule))
    return day.seconds[-1] / max(day.right - day.wrong, 0.5)


# Each scenario's highest allowed cost, and the mechanisms that it guards.
BOUNDS = {
    faint_with_alpha: (0.31, ["whitening in time"]),
    few_keys_calibrated: (0.3, ["shared kernels"]),
    own_phases: (0.45, ["deviations"]),
    own_waveforms: (0.223, ["remainder"]),
    strong_lower_field: (0.45, ["key below"]),
    slow_screen: (0.32, ["clock ratio"]),
    muscle: (1.05, ["recent spectrum", "recent background"]),
    spikes: (0.85, ["artefact weights"]),
    noisy_electrode: (1.8, ["noisy electrode"]),
    later_response: (0.46, ["delays", "tracking"]),
    another_scalp: (0.07, ["mixed channels of sources"]),
    without_calibration: (0.515, ["learning"]),
    fixed_window: (0.25, ["relabelling"]),
    without_learning: (0.655, ["learned direction"]),
    searching: (1.95, ["glances", "pace"]),
    rest: (-1.3, ["mimicry", "rest lasts"]),
    spindles: (0.2, ["spindles"]),
    faint_writer: (3.0, ["gaze stays", "phase across trials"]),
}


@cache
def usual_cost(scenario):
    return scenario()


@pytest.mark.parametrize("scenario", BOUNDS)
def test_the_cost_is_within_its_bound(scenario):
    assert usual_cost(scenario) <= BOUNDS[scenario][0]


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_the_cost_is_higher_without_the_mechanism(mechanism):
    scenario = next(each for each, (_, guarded) in BOUNDS.items() if mechanism in guarded)
    usual = usual_cost(scenario)
    with without(mechanism):
        assert scenario() > usual + 0.02 * abs(usual)
