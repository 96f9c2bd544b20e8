from dataclasses import replace

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from decoders import make_decoder
from decoders.trials import joined
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm12")


@pytest.fixture(scope="module")
def person():
    return simulated_blocks(PARADIGM, 4, response=3)


@pytest.fixture(scope="module")
def source():
    return simulated_blocks(PARADIGM, 3, seed=1)


def decoder_for(person, sources=(), name="transfer+", onset=125):
    return make_decoder(name, PARADIGM, 250, onset=onset, channels=person.channels, sources=sources)


def accuracy(decoder, person, seconds=0.6):
    test = person.select(person.block >= 2)
    return np.mean(decoder.predict(test.eeg[..., : decoder.samples(seconds)]) == test.target)


def test_with_nothing_to_learn_from_it_is_fbcca(person):
    scores = [
        decoder_for(person, name=n).decision_function(person.eeg[:2])
        for n in ("transfer+", "fbcca")
    ]
    assert np.array_equal(*scores)


def test_sources_alone_are_matched_by_channel_name(person, source):
    shuffled = source.with_channels(["o2", "OZ", "O1", "POz", "PO3", "PO4", "Pz"])
    assert (
        accuracy(decoder_for(person, [shuffled]), person)
        > accuracy(decoder_for(person), person) + 0.2
    )


def test_four_targets_teach_all_twelve(person):
    some = person.select((person.block < 2) & np.isin(person.target, [3, 1, 10, 8]))
    assert accuracy(decoder_for(person).fit(some.eeg, some.target), person, 1.0) >= 0.85


def test_trials_that_ended_early_are_learned_from(person):
    short = joined([person.select(slice(n, n + 1)).cut(300 + 8 * n) for n in range(24)])
    assert accuracy(decoder_for(person).fit(short.eeg, short.target), person) >= 0.8


def test_the_rigs_latency_and_clock_ratio_are_learned(source):
    late_and_slow = replace(source, sample_rate=250 * 0.995, onset=110).resampled(250)
    usual = decoder_for(source).fit(source.eeg, source.target)
    odd = decoder_for(source, onset=late_and_slow.onset).fit(late_and_slow.eeg, source.target)
    assert (
        usual.profile_response_clock_ratio_,
        odd.profile_response_clock_ratio_,
    ) == pytest.approx((1, 0.995), abs=0.001)
    assert (
        odd.profile_response_latency_seconds_ - usual.profile_response_latency_seconds_
        == pytest.approx(0.06, abs=0.011)
    )


def test_a_fitted_decoder_heeds_its_harmonics(person):
    def scores(**options):
        decoder = make_decoder("transfer+", PARADIGM, 250, onset=125, **options)
        return decoder.fit(person.eeg[:24], person.target[:24]).decision_function(person.eeg[-1:])

    assert not np.allclose(scores(harmonics=1), scores())
