"""A stream with an ordinary fault spells as a clean one does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.decoding.listener import Listener, TrialStart
from benchmarks.support.streams import Stream
from calibration.acquisition.labels import clean_labels
from calibration.acquisition.montage import make_montage
from calibration.acquisition.quality import assess, has_artefact
from calibration.acquisition.timeline import Timeline
from calibration.acquisition.timing import find_gaps, measure_rate
from decoders import make_decoder
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError, events, load_paradigm

PARADIGM = load_paradigm("jfpm12")
TARGETS = [0, 11, 7, 4]


def listen(stream, chunk_sizes=(10,), rule=None):
    """What is heard of each trial when the samples come in chunks of those sizes, in turn."""
    montage = stream.montage
    timeline = Timeline.live(montage.sample_rate, stream.values.shape[1], stream.values.dtype)
    decoder = make_decoder(
        "fbcca", PARADIGM, montage.sample_rate, onset=timeline.lead, channels=montage.names
    )
    selector, sent, turn, heard = Selector(decoder, rule or Rule(longest_seconds=2)), 0, 0, []
    for onset in stream.onsets:
        marker = TrialStart(events.Event(onset, events.FLICKER_ON))
        listener = Listener(timeline, montage, selector, marker, 0)
        while not (result := listener.advance()):
            assert sent < len(stream.times)
            part = slice(sent, sent + chunk_sizes[turn % len(chunk_sizes)])
            timeline.append(stream.values[part], stream.times[part])
            sent, turn = part.stop, turn + 1
        heard.append(result.decision)
    return heard


@pytest.mark.parametrize(
    "fault",
    [
        {},
        {"sample_rate": 200, "declared_rate": 256},
        {"sample_rate": 250.5, "declared_rate": 250},
        {"declared_rate": 0},
        {"sample_rate": 125},
        {"sample_rate": 2000},
        {"burst_seconds": 0.04},
        {"burst_seconds": 0.12, "declared_rate": 0},
        {"burst_seconds": 0.48},
        {"units": "V"},
        {"units": "V", "hide_units": True},
        {"units": "counts", "offset": 20_000},
        {"mains_hz": 60, "offset": 5000},
        {"labels": "none", "extra_channels": True},
        {"labels": "decorated", "extra_channels": True, "channel_count": 64},
        {"labels": "none", "channel_count": 64},
        {"channel_count": 1},
        {"flat": ("Oz",), "railed": ("Pz",), "nan": ("O1",), "bridged": ("PO3", "PO5")},
        {"average_reference": True},
    ],
    ids=str,
)
def test_it_spells_all_the_same(fault):
    stream = Stream(PARADIGM, TARGETS, **fault)
    assert [decision.target for decision in listen(stream, rule=Rule(1.9))] == TARGETS
    decisions = listen(stream, rule=Rule(confidence=0.999, longest_seconds=2))
    # With few channels, two seconds may not tell a key from alpha that surely.
    few = fault.get("channel_count") == 1 or "flat" in fault
    chosen = [each.label.target if few else each.target for each in decisions]
    assert chosen == TARGETS and any(each.target is not None for each in decisions)


BURSTY = Stream(PARADIGM, TARGETS[:2], 250.5, declared_rate=250, burst_seconds=0.03)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 900), min_size=1, max_size=8))
def test_any_chunking_gives_the_same_decisions(chunk_sizes):
    assert listen(BURSTY, chunk_sizes) == listen(BURSTY)


def test_a_long_stream_is_cut_live_as_it_is_from_its_file():
    stream = Stream(PARADIGM, [0] * 45, 250.5, declared_rate=250, burst_seconds=0.03)
    live, whole = Timeline.live(250, 9, np.float32), Timeline(250, stream.values, stream.times)
    live.append(stream.values, stream.times)
    assert np.allclose(live.trial(stream.onsets[-1], 600), whole.trial(stream.onsets[-1], 600))


@pytest.mark.parametrize("burst_seconds", [0.04, 0.48])
def test_bursts_are_dejittered(burst_seconds):
    stream = Stream(PARADIGM, [0] * 20, 250.5, declared_rate=250, burst_seconds=burst_seconds)
    timeline = Timeline(250, stream.values, stream.times)
    errors = [stream.true_times[timeline.nearest_sample(onset)] - onset for onset in stream.onsets]
    assert np.abs(errors).max() < 0.006
    assert measure_rate(stream.times) == pytest.approx(250.5, abs=0.02)
    assert not find_gaps(stream.times, 1 / 250).size


@pytest.mark.parametrize("burst_seconds", [0, 0.03])
def test_nothing_is_decided_on_a_gap(burst_seconds):
    stream = Stream(PARADIGM, TARGETS, lose_every=5010, burst_seconds=burst_seconds)
    chosen = [decision and decision.target for decision in listen(stream, rule=Rule(1.9))]
    assert chosen == [0, None, 7, 4]


@pytest.mark.parametrize(
    ("fault", "microvolts", "known"),
    [
        ({"units": "V"}, 1e6, True),
        ({"units": "mV", "hide_units": True}, 1e3, False),
        ({"units": "counts"}, 1, False),
    ],
)
def test_units_are_read_or_inferred(fault, microvolts, known):
    montage = Stream(PARADIGM, [], **fault).montage
    assert (montage.microvolts, montage.units_known) == (microvolts, known)


def test_occipital_channels_are_picked_and_the_user_may_override():
    stream = Stream(PARADIGM, [], labels="decorated", extra_channels=True, channel_count=20)
    assert stream.montage.names == ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")
    arguments = "s", 250, stream.described, stream.values.T
    assert make_montage(*arguments, channels=["oz", "1"]).names == ("Oz", "Pz")
    with pytest.raises(SpellerError, match='no channel "Cz"'):
        make_montage(*arguments, channels=["Cz"])
    assert Stream(PARADIGM, [], labels="none", extra_channels=True).montage.used == tuple(range(9))


def test_labels_are_cleaned_and_distinct():
    cleaned = clean_labels(["EEG_fp1", " o1-A2", "O1", "", "T3"], 6)
    assert cleaned == ("Fp1", "O1", "O1-3", "ch4", "T3", "ch6")


def test_each_bad_electrode_is_named():
    stream = Stream(
        PARADIGM, [], flat=("Oz",), railed=("Pz",), nan=("O1",), bridged=("PO3", "PO5"), offset=3000
    )
    eeg = stream.values[:500].T.astype(float)
    eeg[4] += np.random.default_rng(0).normal(0, 200, 500)
    eeg[5] += 300 * np.sin(2 * np.pi * 50 * np.arange(500) / 250)
    states = [electrode.state for electrode in assess(eeg, stream.montage.names, 250)]
    assert ", ".join(states) == (
        "railed, bridged, bridged, good, noisy, mains hum, no signal, flat, good"
    )


def test_only_a_gross_artefact_spoils_a_trial():
    before, trial = np.split(
        Stream(PARADIGM, [0], offset=9000).values.T.astype(float), [1500], axis=1
    )
    assert not has_artefact(trial, before, 250)
    trial[2, 100:140] += 800
    assert has_artefact(trial, before, 250)


@pytest.mark.parametrize("chunk", [1, 10])
@pytest.mark.parametrize("delays", ["normal", "uniform", "exponential", "stalls"])
def test_restless_stamps_are_no_gaps_but_a_loss_among_them_is(delays, chunk):
    """Each chunk is dated back from its arrival, as LSL does for a driver that gives no stamps."""
    generator, count = np.random.default_rng(0), 250 * 60
    late = {
        "normal": generator.normal(0, 0.01, count),
        "uniform": generator.uniform(0, 0.04, count),
        "exponential": generator.exponential(0.01, count),
        "stalls": 0.08 * (generator.random(count) < 0.005),
    }[delays]
    times = np.delete(np.arange(count) / 250 + late[np.arange(count) // chunk], slice(9000, 9040))
    timeline = Timeline(250, np.zeros((len(times), 1)), times)
    assert [onset for onset in range(5, 56, 3) if timeline.trial(onset, 600) is None] == [35]
