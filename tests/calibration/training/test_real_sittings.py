"""Floors on real recordings. The scorecard prints the whole tables."""

import pytest

from benchmarks.support.recordings import recording
from benchmarks.support.sittings import adapting, as_calibrated, delayed, in_turn, shuffled
from benchmarks.support.writer import write
from calibration import read_trials
from decoders.stopping.rule import Rule
from paradigms import load_paradigm

pytestmark = pytest.mark.slow

PARADIGM = load_paradigm("jfpm12")


@pytest.fixture(scope="module")
def person():
    return read_trials(recording("data/nakanishi/p1.npz"))


def test_another_day_with_another_delay(person):
    today = delayed(shuffled(person.select(person.block >= 2)), -0.031)
    found = in_turn(PARADIGM, today, [as_calibrated(person)])
    assert found.accuracy >= 0.94 and found.mean_seconds < 0.9


def test_a_weak_responder_gets_going_from_nothing():
    weak = read_trials(recording("data/nakanishi/p3.npz"))
    assert in_turn(PARADIGM, shuffled(weak)).accuracy >= 0.8


@pytest.mark.parametrize("median", [0.5, 2.0])
def test_a_writer_gets_what_was_meant_and_the_pace_is_learned(person, median):
    rule = Rule(longest_seconds=3.8, cued=False)
    adaptation = adapting(PARADIGM, person, [as_calibrated(person)], rule=rule, learn=False)
    assert write(adaptation, person.select(person.block >= 2), median, 24).meant >= 0.9
    assert adaptation.selector.pace.median_seconds == pytest.approx(median, rel=0.35)
