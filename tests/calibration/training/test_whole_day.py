"""Rest, closed eyes and artefacts. The scorecard has the whole tables, and the faint writers."""

import numpy as np
import pytest

from app.participant.behaviour import Behaviour
from app.participant.visual import Light, Physiology, SimulatedBrain
from benchmarks.support import sittings, whole_day
from benchmarks.support.recordings import resting
from benchmarks.support.synthetic import simulated_blocks
from calibration.training.relabelling import relabelled
from decoders import make_decoder
from decoders.trials import IDLE
from paradigms import load_paradigm

pytestmark = pytest.mark.slow

JFPM12, JFPM40 = load_paradigm("jfpm12"), load_paradigm("jfpm40")


def simulated(seconds, closed, microvolts=2.0):
    brain = SimulatedBrain(Physiology(alpha=20), 250, Light())
    eeg = brain.samples(np.arange(250 * seconds) / 250)
    return whole_day.Person(eeg, 250, brain.channels, JFPM40, closed, microvolts)


def test_eyes_that_close_type_nothing_teach_nothing_and_can_write_again():
    person = simulated(70, (20, 50), microvolts=5)
    adaptation = whole_day.prepared(person)
    day = whole_day.spell(person, adaptation)
    assert day.between(0, 20).right > 0 and day.between(50, 70).right > 0
    assert (day.false, day.wrong) == (0, 0)
    assert len(adaptation.learned()) <= np.sum(day.meant != IDLE)


def test_real_rest_with_a_narrow_alpha_peak_types_next_to_nothing():
    person = whole_day.Person(*resting(6), JFPM40, whole_day.ALWAYS)
    adaptation = whole_day.prepared(person)
    assert whole_day.spell(person, adaptation, 1.0).false <= 1
    assert len(adaptation.learned() or ()) <= 1


def test_labels_are_found_from_what_the_trials_share_and_rest_gets_none():
    trials = sittings.shuffled(simulated_blocks(JFPM12, 4, seconds=1.5, response=3))
    trials = sittings.with_rest(trials, JFPM12, every=4)
    decoder, watched = make_decoder("fbcca", JFPM12, 250, onset=125), trials.target != IDLE
    target, certainty = relabelled(trials, np.zeros((len(trials), 12)), decoder)
    assert np.mean(target[watched] == trials.target[watched]) > 0.9
    assert np.mean(certainty[~watched] < 0.5) > 0.9


def test_the_participant_rests_closes_its_eyes_blinks_and_clenches():
    def eeg(physiology, **behaviour):
        light = Light()
        for refresh in range(600):
            light.add(refresh / 60, JFPM12.luminance(refresh / 60).ravel())
        brain = SimulatedBrain(physiology, 250, light, behaviour=Behaviour(**behaviour))
        brain.gaze, brain.began = 3, 0.0
        return brain.samples(np.arange(2500) / 250)[7].reshape(10, 250).std(axis=1)

    response, alpha = Physiology(noise=0, alpha=0, mains=0), Physiology(0, noise=0, mains=0)
    assert eeg(response, rest=(2, 4))[4] < 0.01 * eeg(response)[4]
    assert eeg(response, closed_eyes=(2, 4))[8] == pytest.approx(eeg(response)[8], rel=0.01)
    assert eeg(alpha, closed_eyes=(2, 4))[4] == pytest.approx(3 * eeg(alpha)[4])
    for artefact in ("blink_every", "clench_every"):
        spoiled = eeg(alpha, **{artefact: 5}) > 2 * eeg(alpha)
        assert np.flatnonzero(spoiled).tolist() == [4, 9]
