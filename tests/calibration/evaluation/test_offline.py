"""The public functions give what `evaluate` gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration import cross_validate, dynamic_stopping, itr, read_trials
from calibration.store.trials_file import write_trials_file
from calibration.training.factory import DecoderFactory
from decoders import make_decoder
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")


@cache
def person(seed=0):
    return simulated_blocks(PARADIGM, 3, seed=seed, response=3)


@pytest.mark.parametrize("window", [0.3, "dynamic"])
def test_cross_validation_gives_the_figures_of_evaluate(cli, tmp_path, window):
    for seed in (0, 1):
        write_trials_file(tmp_path / f"p{seed}.npz", person(seed), {})
    words = "--sources", tmp_path / "p1.npz", "--window", window, "--train-blocks", 1
    (row,) = cli("evaluate", tmp_path / "p0.npz", *words)["results"]
    seconds = None if window == "dynamic" else window
    outcome = cross_validate(
        "transfer+", person(), train_blocks=1, window_seconds=seconds, sources=[person(1)]
    )
    assert (outcome.accuracy, outcome.itr) == pytest.approx((row["accuracy"], row["itr"]), abs=0.01)
    assert itr(4, outcome.accuracy, outcome.mean_seconds + 0.64) == pytest.approx(outcome.itr)


def test_dynamic_stopping_is_quicker_after_calibration_and_blind_to_the_labels():
    calibration, test = person().select(person().block < 2), person().select(person().block == 2)
    decoder = make_decoder("transfer+", PARADIGM, 250, onset=test.onset)
    outcome = dynamic_stopping(decoder, test, calibration=calibration)
    assert outcome.accuracy == 1 and not decoder.is_fitted
    assert outcome.mean_seconds < dynamic_stopping(decoder, test).mean_seconds
    blind = dynamic_stopping(
        decoder, replace(test, target=0 * test.target), calibration=calibration
    )
    assert np.array_equal(blind.window_seconds, outcome.window_seconds)
    assert np.array_equal(blind.chosen, test.target)


def test_the_screen_is_that_of_the_file(tmp_path, monkeypatch):
    write_trials_file(tmp_path / "p.npz", person(), {"refresh_hz": 144.0})
    trials = read_trials(tmp_path / "p.npz")
    screens = []
    make = DecoderFactory.make
    monkeypatch.setattr(
        DecoderFactory,
        "make",
        lambda self, *more: screens.append(self.refresh_hz) or make(self, *more),
    )
    cross_validate("cca", trials, window_seconds=0.5)
    dynamic_stopping("cca", trials.select(trials.block == 0), calibration=person(1))
    assert screens == [144, 144]


def test_a_source_whose_labels_do_not_fit_is_left_out_as_evaluate_does():
    source = simulated_blocks(PARADIGM, 3, seed=1, response=10)
    mislabelled = replace(source, target=(source.target + 1) % 4)
    asked = {"train_blocks": 0, "window_seconds": 0.5}
    with pytest.warns(UserWarning, match="labels of 1 of 2 source subjects do not fit"):
        outcome = cross_validate("transfer+", person(), sources=[person(2), mislabelled], **asked)
    without = cross_validate("transfer+", person(), sources=[person(2)], **asked)
    assert np.array_equal(outcome.chosen, without.chosen)


def test_a_fitted_decoder_is_used_as_it_is():
    calibration, test = person().select(person().block < 2), person().select(person().block == 2)
    decoder = make_decoder("ecca", PARADIGM, 250, onset=test.onset)
    assert dynamic_stopping(decoder.fit(calibration.eeg, calibration.target), test).accuracy == 1


def test_no_window_outlasts_trials_that_are_shorter_than_the_calibration():
    short = person(1).cut(person().onset + 35 + 75)
    outcome = dynamic_stopping("transfer+", short, calibration=person(), confidence=0.9999)
    assert outcome.window_seconds.max() <= 0.3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: itr(12, 95, 1), "from 0 to 1"),
        (lambda p: cross_validate("fbcca", p, train_blocks=3), "fewer blocks"),
        (lambda p: cross_validate("fbcca", p, train_blocks=-1), "0 or more"),
        (lambda p: cross_validate("fbcca", p, window_seconds=9), "shorter window"),
        (lambda p: dynamic_stopping("fbcca", p, confidence=95), "probability"),
        (lambda p: dynamic_stopping("fbcca", p, calibration=p.with_onset(0)), "same options"),
        (lambda p: dynamic_stopping(make_decoder("cca", PARADIGM, 250), p), "with theirs"),
        (
            lambda p: dynamic_stopping(
                "cca", p, sources=[replace(p, definition=None, paradigm="")]
            ),
            "not recorded on",
        ),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(SpellerError, match=words):
        call(person())
