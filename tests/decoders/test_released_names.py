"""What programs written for releases 1.0 and 1.1 ask of a decoder, or set in one of their own."""

from abc import ABC

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from decoders import Decoder, make_decoder
from decoders.abilities import LearnsOnline, UsesSources
from decoders.trials import joined
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm4")
FLAGS = """needs_calibration uses_sources learns_online slow_to_train trains_for_window needs_onset
transfers_between_targets suits_continuous_flicker single_frequency_only tells_idle
confirms_selections joins_frequencies takes_short_trials""".split()  # noqa: SIM905
OTHERS = """name shortest_seconds longest_seconds channel_count_ bands harmonics fit fit_cleaned
decision_function predict score_cleaned predict_cleaned settings samples cleaned filtered arrays
restore learns is_fitted has_sources log_odds evidence learn learned_from_sources restore_sources
start_uncalibrated""".split()  # noqa: SIM905
TEMPLATES = "needs_calibration needs_onset single_frequency_only"


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("cca", "suits_continuous_flicker"),
        ("pdcca+", "suits_continuous_flicker joins_frequencies confirms_selections"),
        ("transfer", f"{TEMPLATES} uses_sources"),
        ("dp-mafd", f"{TEMPLATES} transfers_between_targets"),
        ("transfer+", "single_frequency_only uses_sources learns_online takes_short_trials"),
    ],
)
def test_each_flag_says_what_it_said(name, flags):
    decoder = make_decoder(name, PARADIGM, 250)
    for asked in (decoder, type(decoder)):
        assert {flag for flag in FLAGS if getattr(asked, flag)} == {*flags.split(), "tells_idle"}


def test_every_name_is_there_and_no_other():
    decoder = make_decoder("cca", PARADIGM, 250, onset=125)
    assert all(hasattr(decoder, name) for name in OTHERS)
    assert not hasattr(decoder, "learned") and not hasattr(Decoder, "learned")
    assert decoder.learn(simulated_blocks(PARADIGM, 1), None) is decoder
    assert not decoder.has_sources and decoder.learned_from_sources(9) == {}
    assert not make_decoder("pdcca0", PARADIGM, 250).joins_frequencies


@pytest.mark.parametrize("flag", ["learns_online", "takes_short_trials"])
def test_a_subclass_that_sets_a_flag_has_that_ability(flag):
    class Counting(Decoder, ABC):
        name = "counting"

        def _fit(self, eeg, targets):
            self.count_ = np.array(len(eeg))

    flagged = type("Flagged", (Counting,), {flag: True, "uses_sources": True})
    trials = simulated_blocks(PARADIGM, 1)
    trials = joined([trials, trials.cut(400)])
    plain, able = (kind(PARADIGM, 250, onset=125) for kind in (Counting, flagged))
    assert isinstance(able, LearnsOnline) and isinstance(able, UsesSources)
    assert [each.learn(trials, None).count_ for each in (plain, able)] == [4, 8]
