"""Floors on real recordings, from the first folds. benchmarks/accuracy.py has all the folds."""

import numpy as np
import pytest

from benchmarks.support.recordings import recording, six_people, spliced_sequences
from calibration import read_trials
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import block_folds
from decoders import make_decoder
from decoders.stopping.rule import Rule
from paradigms import load_paradigm

pytestmark = pytest.mark.slow


def outcomes(name, people, paradigm, blocks, rule, sources=False, folds=2):
    found = []
    for person in people:
        others = [other for other in people if other is not person and sources]
        options = {"onset": person.onset, "channels": person.channels, "sources": others}
        decoder = make_decoder(name, paradigm, person.sample_rate, **options)
        first_folds = list(block_folds(person, blocks))[:folds]
        found += cross_validate(decoder, person, first_folds, [rule])
    return found


def accuracy(*arguments, **options):
    return np.mean([outcome.accuracy for outcome in outcomes(*arguments, **options)])


def test_fbcca_gets_the_benchmark_trials():
    person = read_trials(recording("data/benchmark/p1.npz"))
    assert accuracy("fbcca", [person], load_paradigm("jfpm40"), 0, Rule(2.0), folds=None) == 1


@pytest.mark.parametrize(
    ("name", "blocks", "seconds", "sources", "floor"),
    [
        ("fbcca", 0, 1.0, False, 0.40),
        ("ms-ecca", 1, 0.5, False, 0.683),
        ("etrca", 2, 0.5, False, 0.724),
        ("tdca", 2, 0.5, False, 0.68),
        ("transfer", 1, 1.0, True, 0.769),
        ("transfer+", 0, 0.5, True, 0.52),
        ("transfer+", 1, 0.5, False, 0.80),
    ],
)
def test_nakanishi(name, blocks, seconds, sources, floor):
    people, paradigm = six_people("nakanishi"), load_paradigm("jfpm12")
    assert accuracy(name, people, paradigm, blocks, Rule(seconds), sources) >= floor


def test_stopping_when_sure_is_fast_and_right():
    found = outcomes("transfer+", six_people("nakanishi"), load_paradigm("jfpm12"), 2, Rule())
    assert np.mean([outcome.accuracy for outcome in found]) >= 0.95
    assert np.mean([outcome.itr for outcome in found]) >= 165


def test_a_raw_recording_from_a_cheap_amplifier():
    person, paradigm = (
        read_trials(recording("data/openvep/p1.npz")),
        load_paradigm(recording("paradigms/phase32.toml")),
    )
    assert accuracy("transfer+", [person], paradigm, 4, Rule(1.0)) >= 0.58


def test_idle_trials_select_next_to_nothing():
    found = outcomes(
        "transfer+",
        six_people("exoskeleton")[::2],
        load_paradigm(recording("paradigms/led3.toml")),
        1,
        Rule(),
        folds=1,
    )
    assert np.mean([outcome.idle_selected for outcome in found]) <= 0.05
    assert np.mean([outcome.accuracy for outcome in found]) >= 0.70


def test_phase_differences_help_on_spliced_sequences():
    people = [
        spliced_sequences(person).select(slice(None, None, 8)) for person in six_people("nakanishi")
    ]
    found = {
        n: accuracy(n, people, people[0].definition, 0, Rule(4.0), folds=None)
        for n in ("pdcca+", "fbcca", "pdcca0")
    }
    assert found["pdcca+"] >= max(0.70, found["fbcca"] + 0.2, found["pdcca0"] + 0.2)


def test_pdcca_stops_rightly_on_real_sequences():
    person = read_trials(recording("data/psk/p1.npz"))
    paradigm = load_paradigm(recording("paradigms/psk8.toml"))
    assert accuracy("pdcca+", [person], paradigm, 0, Rule(longest_seconds=8), folds=None) >= 0.9
