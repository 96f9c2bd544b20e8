"""Simulated sittings through all that spelling adapts. test_real_sittings.py has real ones."""

import numpy as np
import pytest

from benchmarks.support.sittings import adapting, delayed, in_turn, mislabelled, shuffled
from benchmarks.support.synthetic import simulated_blocks, simulated_trials
from calibration.store.trials_file import write_trials_file
from calibration.training.factory import DecoderFactory
from calibration.training.vetting import was_watched
from decoders.evidence import CALIBRATION_FREE, PROFILE, TODAY
from decoders.stopping.rule import Rule
from decoders.trials import IDLE
from paradigms import load_paradigm

pytestmark = pytest.mark.slow

PARADIGM = load_paradigm("jfpm12")


@pytest.fixture(scope="module")
def days():
    """A calibration of two blocks, and two more blocks of the same person."""
    person = simulated_blocks(PARADIGM, 4, response=6)
    return person.select(person.block < 2), shuffled(person.select(person.block >= 2))


@pytest.mark.parametrize("seconds", [-0.032, 0.016])
def test_a_delay_that_jumps_in_mid_run_is_found(days, seconds):
    profile, today = days[0], delayed(days[1], seconds, first=12)
    adaptation = adapting(PARADIGM, today, [profile], learn=False)
    decisions = [adaptation.decide(eeg) for eeg in today.eeg]
    right = [decision.target for decision in decisions] == today.target
    assert right.mean() > 0.8 and right[-6:].mean() > 0.8
    found = [decisions[index].delay_seconds for index in (11, -1)]
    assert found == pytest.approx([0, seconds], abs=0.005)


def test_days_with_different_delays_are_pooled_at_the_delay_of_the_last(days):
    first, last = days[0].select(days[0].block == 0), days[0].select(days[0].block == 1)
    profile, today = [first, delayed(last, 0.028)], delayed(days[1], 0.028)
    pooled = adapting(PARADIGM, today, profile, learn=False)
    decisions = [pooled.decide(eeg) for eeg in today.eeg]
    assert np.median([v.delay_seconds for v in decisions]) == pytest.approx(0, abs=0.005)
    assert pooled.selector.tracking.weights[PROFILE] > 0.5


@pytest.mark.parametrize("window", [None, 1.5])
def test_a_stale_profile_is_named_and_set_aside(days, window):
    noise = simulated_blocks(PARADIGM, 2, response=0)
    said, today = [], simulated_blocks(PARADIGM, 1)
    adaptation = adapting(
        PARADIGM, today, [noise], rule=Rule(window), learn=False, notify=said.append
    )
    decisions = [adaptation.decide(eeg) for eeg in today.eeg]
    assert np.mean([decision.target for decision in decisions] == today.target) > 0.9
    assert len(said) == 1 and "does not fit" in said[0]


def test_a_profile_that_fits_draws_no_remark(days):
    said = []
    assert (
        in_turn(PARADIGM, days[1].select(slice(12)), [days[0]], notify=said.append).accuracy > 0.8
    )
    assert said == []


def test_mislabelled_help_is_left_out_by_name():
    person, other = (simulated_blocks(PARADIGM, 1, seed=seed) for seed in (0, 1))
    said = []
    help = [mislabelled(person)], [mislabelled(other)]
    assert in_turn(PARADIGM, person, *help, notify=said.append).accuracy > 0.9
    assert ["1 of 1 source subjects" in said[0], "day0" in said[1]] == [True, True]


@pytest.mark.parametrize("window", [None, 1.0])
def test_a_start_from_nothing_gains_templates_that_fit_unless_learning_is_off(window):
    """`benchmarks.mechanisms` measures what they are worth, over several seeds."""
    today = shuffled(simulated_blocks(PARADIGM, 1, response=10))
    leaders = []
    for learn in (True, False):
        adaptation = adapting(PARADIGM, today, rule=Rule(window), learn=learn)
        for eeg in today.eeg:
            adaptation.decide(eeg)
        weights = adaptation.selector.tracking.weights
        leaders.append(max(weights, key=weights.get))
    assert leaders == [TODAY, CALIBRATION_FREE]


def test_rest_and_deleted_selections_teach_nothing():
    trials = simulated_trials(PARADIGM, [IDLE, IDLE, 3, IDLE, 5, IDLE], response=10)
    adaptation = adapting(PARADIGM, trials)
    for eeg in trials.eeg:
        adaptation.decide(eeg)
    adaptation.deleted([2])
    learned = adaptation.learned()
    assert learned.target[learned.certainty > 0.5].tolist() == [5]


def test_rest_seldom_types_before_any_background_is_known():
    first_trials = [simulated_trials(PARADIGM, [IDLE], seed=seed) for seed in range(20)]
    decisions = [adapting(PARADIGM, each).decide(each.eeg[0]) for each in first_trials]
    assert sum(decision.target is not None for decision in decisions) <= 2


def test_a_refit_changes_no_example_and_sees_none_that_came_after_it_was_asked_for():
    today = shuffled(simulated_blocks(PARADIGM, 1, response=4))

    def refitted(heard_meanwhile):
        adaptation = adapting(PARADIGM, today)
        for number in range(8):
            adaptation.classify(number, today.eeg[number])
        before, refit = adaptation.learned(), adaptation.refit(today.channels)
        refit()
        assert np.array_equal(adaptation.learned().certainty, before.certainty)
        for number in heard_meanwhile:
            adaptation.classify(number, today.eeg[number])
            adaptation.deleted([number - 8])
        return refit().selector.decoder.arrays()

    alone, disturbed = refitted([]), refitted([8, 9, 10])
    assert alone and all(np.array_equal(alone[name], disturbed[name]) for name in alone)


def test_an_idle_trial_in_which_a_key_was_watched_is_found():
    cued = simulated_trials(PARADIGM, [*range(12), 5, IDLE])
    factory = DecoderFactory.for_trials(cued, PARADIGM, 60.0)
    tested = [cued.select(np.array([index])) for index in (12, 13)]
    found = [was_watched(each, cued.select(slice(12)), factory) for each in tested]
    assert found == [True, False]


def test_evaluate_in_order_takes_a_profile_and_never_reads_a_label(cli, tmp_path, days):
    profile, today = days[0], delayed(days[1].select(slice(12)), 0.016)
    for name, trials in (("profile", profile), ("today", today), ("false", mislabelled(today))):
        write_trials_file(tmp_path / f"{name}.npz", trials)

    def row(name, *more):
        return cli("evaluate", tmp_path / name, "--in-order", "--jobs", 1, *more)["results"][0]

    helped, false = (
        row(name, "--profile", tmp_path / "profile.npz") for name in ("today.npz", "false.npz")
    )
    assert (helped["window"], helped["train_blocks"], helped["accuracy"] > 0.9) == (
        "dynamic",
        2,
        True,
    )
    assert helped["seconds"] == false["seconds"] < row("today.npz")["seconds"]
    assert false["wrong"] + false["undecided"] + false["accuracy"] == pytest.approx(1)
    assert "--in-order" in cli.error(
        "evaluate", tmp_path / "today.npz", "--profile", tmp_path / "profile.npz"
    )
