"""Steady lines on a simulated background: they type nothing, and hide no key."""

from functools import cache

import numpy as np
import pytest

from app.participant.visual import Light, Physiology, SimulatedBrain
from benchmarks.support import whole_day
from benchmarks.support.recordings import recording, with_lines
from calibration.acquisition.interference import steady_lines_hz
from calibration.evaluation.cohort import Member
from calibration.evaluation.experiment import Limits, at_rest
from decoders import Trials
from decoders.stopping.rule import Rule
from paradigms import load_paradigm

JFPM40 = load_paradigm("jfpm40")
LINES = [((12.0,), 2.0), ((16.0, 24.0, 32.0), 0.7), ((16.7, 33.4), 3.0), ((25.0,), 50.0)]


@cache
def background(seconds=60):
    brain = SimulatedBrain(Physiology(), 250, Light())
    eeg = brain.samples(np.arange(250 * seconds) / 250)[np.newaxis]
    return Trials(eeg, np.array([-1]), np.zeros(1, int), 250, 0, brain.channels, "")


def false_keys(eeg, name=None):
    member = Member("", None, eeg, {})
    return at_rest(name, JFPM40, member, [], [], [Rule()], Limits(), print)[0].selections


@pytest.mark.parametrize(("hz", "microvolts"), LINES)
def test_rest_types_nothing(hz, microvolts):
    assert false_keys(with_lines(background().cut(250 * 35), hz, microvolts)) == 0


@pytest.mark.parametrize(("hz", "microvolts"), LINES)
def test_the_signal_check_names_them(hz, microvolts):
    eeg = with_lines(background(), hz, microvolts).eeg[0, :, : 250 * 15]
    assert steady_lines_hz(eeg, 250) == pytest.approx(hz, abs=0.11)


def test_it_names_none_in_plain_eeg():
    assert not any(steady_lines_hz(part, 250) for part in np.split(background().eeg[0], 4, axis=1))


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_the_key_at_a_lines_frequency_is_typed_again_and_again(is_calibrated):
    lined = with_lines(background(130), (12.0, 24.0), 2.0)
    person, earlier = (
        whole_day.Person(eeg, 250, lined.channels, JFPM40, microvolts=3.0)
        for eeg in (lined.eeg[0], lined.eeg[0][:, ::-1])
    )
    selector = whole_day.prepared(person, [earlier.block()] if is_calibrated else []).selector
    selector.observe(person.eeg[:, : 250 * 7])
    key = int(np.flatnonzero(JFPM40.frequencies[:, 0] == 12)[0])
    meant = [key] * 6 + [None] * 6
    onsets = 8 + 5.37 * np.arange(len(meant))
    trials = map(person.trial, onsets, [selector.checkpoints[-1]] * len(meant), meant)
    assert [selector.decide(eeg).target for eeg in trials] == meant


@pytest.mark.slow
def test_a_real_amplifiers_lines_type_next_to_nothing(cli):
    file = recording("data/lines/p01.edf")
    (row,) = cli("evaluate", file, "--rest", "--paradigm", "jfpm40", "--jobs", 1)["results"]
    assert row["false"] <= 1
