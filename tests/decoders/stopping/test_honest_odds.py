"""What is typed at a probability of 0.95 is right about that often. All EEG is simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from app.participant.visual import Physiology
from benchmarks.support.population import Viewer
from benchmarks.support.sittings import adapting
from benchmarks.support.synthetic import simulated_blocks
from calibration import dynamic_stopping
from decoders import make_decoder
from decoders.frequencies import FrequencyEvidence
from decoders.stopping.rule import Rule
from decoders.transfer_plus.doubt import widened
from decoders.transfer_plus.remainder import remainder
from decoders.transfer_plus.trial_sums import TrialSums
from paradigms import load_paradigm

JFPM40 = load_paradigm("jfpm40")


def test_the_population_runs_from_faint_to_strong_and_from_no_harmonics_to_rich_ones():
    people = [Physiology.of_person(seed) for seed in range(1, 31)]
    responses, harmonics = [p.response for p in people], [p.harmonics for p in people]
    assert (
        min(responses) < 1.5 and max(responses) > 8 and (min(harmonics), max(harmonics)) == (0, 1)
    )
    assert Physiology.of_person(0) == Physiology() and people[2] == Physiology.of_person(3)


@pytest.mark.parametrize("count", [8, 16, 40])
def test_calibrated_keys_are_not_lost_by_someone_with_no_harmonics(count):
    viewer = Viewer(JFPM40, Physiology(harmonics=0))
    (calibration,) = viewer.calibration(count)
    tested = viewer.cued(np.resize(calibration.target, 40), 2.0)
    assert dynamic_stopping("transfer+", tested, calibration=calibration).accuracy >= 0.9


def test_a_key_is_surer_for_its_own_trials_and_for_neighbours_that_agree():
    def doubts(trials):
        decoder = make_decoder("transfer+", JFPM40, 250, onset=125).fit(trials.eeg, trials.target)
        return decoder.arrays()["profile_response_doubts_"]

    (regular,) = Viewer(JFPM40, Physiology()).calibration(16)
    shifts = np.random.default_rng(0).integers(-5, 6, 16)
    irregular = replace(regular, eeg=np.array([*map(np.roll, regular.eeg, shifts, [-1] * 16)]))
    is_calibrated = np.isin(np.arange(40), regular.target)
    unsure, sure = doubts(irregular), doubts(regular)
    assert np.median(unsure[is_calibrated]) < np.median(unsure[~is_calibrated]) / 2
    assert unsure[~is_calibrated].min() > 5 * sure[~is_calibrated].max()


@pytest.mark.parametrize(("power", "kept"), [(0.0, 0.0), (0.5, 0.5)])
def test_repeated_trials_show_the_size_of_the_remainder(power, kept):
    random = np.random.default_rng(0)
    templates, counts = np.zeros((41, 1, 500)), np.ones((40, 1, 500))
    templates[:-1] = np.sin(np.arange(500) / 3)
    own = np.sqrt(power) * random.normal(size=counts.shape)
    halves = [
        TrialSums(templates[:-1] + own + random.normal(size=own.shape), counts) for _ in range(2)
    ]
    left = (halves[0].sums + halves[1].sums) / 2 - templates[:-1]
    found = remainder(templates, halves, templates[:-1], np.arange(500) / 250, 1.0)
    assert np.sum(found * left) / np.sum(left**2) == pytest.approx(kept, abs=0.06)


@pytest.mark.parametrize(("name", "spacing_hz"), [("jfpm40", 0.2), ("jfpm12", 0.5)])
def test_a_key_shares_in_the_odds_of_a_response_between_it_and_its_neighbour(name, spacing_hz):
    paradigm = load_paradigm(name)
    decoder = make_decoder("fbcca", paradigm, 250, onset=125)
    trial = decoder.filtered(Viewer(paradigm, Physiology(response=2)).cued([5], 1.0).eeg[0])
    evidence, order = (
        FrequencyEvidence(decoder.preprocessing, 4, 5),
        paradigm.frequencies[:, 0].argsort(),
    )
    exact = np.exp(evidence.follower()(trial).keys[0, 0, order].astype(float))
    evidence.wander_hz = 0.03
    found = np.exp(evidence.follower()(trial).keys[0, 0, order].astype(float))
    chance = norm.sf(spacing_hz / 4, scale=0.03)
    between = np.sqrt(exact[1:] * exact[:-1])
    expected = (1 - 2 * chance) * exact[1:-1] + chance * (between[1:] + between[:-1])
    assert found[1:-1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("share", [0.5, 1.5])
def test_the_gain_follows_todays_response_and_rest_leaves_it_alone(share):
    paradigm = load_paradigm("jfpm12")
    calibration = simulated_blocks(paradigm, 4, response=6)
    rule = Rule(longest_seconds=1.5, cued=False)
    selector = adapting(paradigm, calibration, [calibration], rule=rule, learn=False).selector

    def gain_after(trials):
        for eeg in trials.eeg:
            selector.decide(eeg)
        match, energy = selector.arrays()["strength/profile"]
        return match / energy

    watched = gain_after(simulated_blocks(paradigm, 2, response=6 * share, seed=1))
    assert watched == pytest.approx(share, rel=0.25)
    assert gain_after(simulated_blocks(paradigm, 1, response=0, seed=2)) == pytest.approx(
        watched, rel=0.1
    )


def test_a_doubtful_key_far_from_the_best_gets_a_share_of_its_odds():
    odds, energy = np.array([[[10.0, -5.0, -5.0]]]), np.full((1, 1, 3), 20.0)
    doubts, hz = np.array([0.05, 0.05, 0.0]), np.array([9.0, 13.0, 14.0])
    found = widened(odds, energy, doubts, hz, seconds=np.ones(1))
    assert found[0, 0] == pytest.approx([10, -5 + (0.3 * 10 + 5) / 2, -5], abs=1e-4)
