"""What the engine stores while someone spells, and what it survives. All EEG is simulated."""

import subprocess

import numpy as np
import pytest

from app.decoding.replay import decode_again
from app.engine import spelling
from app.writing import requests, speech
from benchmarks.support.engine import Sitting
from benchmarks.support.streams import Stream
from benchmarks.support.synthetic import simulated_blocks
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder
from calibration.store.models import read_selector
from calibration.store.people import CALIBRATED, LEARNED, Person
from decoders.frequencies import FrequencyEvidence
from decoders.transfer_plus.decoder import TransferPlus
from paradigms import load_paradigm

JFPM4, JFPM40 = load_paradigm("jfpm4"), load_paradigm("jfpm40")
TARGETS = [2, 0, 3, 1, 1, 3, 0, 2, 3]
HOUR_OF_EEG_BYTES = 3600 * 250 * 9 * 4
# Twice as many as in the whole hour that benchmarks/long_session.py runs.
MOST_REFITS_AN_HOUR = 100


@pytest.fixture
def data(cli):
    return DataFolder(cli.data)


@pytest.fixture(scope="module")
def stream():
    return Stream(JFPM4, TARGETS)


def calibrate(data, name, paradigm=JFPM4, seed=0):
    trials = simulated_blocks(paradigm, 1, seed=seed)
    Person.named(data, name).add(CALIBRATED, "run", trials, {})


def sizes(sitting):
    return [path.stat().st_size for path in sorted(sitting.session.glob("decoder-*.npz"))]


def assert_decided_alike(sitting):
    pairs = list(decode_again(read_session(sitting.session)))
    for marker, decision in pairs:
        again = [decision.target, decision.window_seconds, decision.probability] if decision else []
        live = [marker.fields.get(name) for name in ("target", "window", "probability")]
        assert again == ([] if "fault" in marker.fields else live)
    assert len(pairs) == len(sitting.chosen)


@pytest.mark.parametrize("helped", [False, True])
def test_an_hours_decoders_take_less_room_than_its_eeg_and_decide_as_they_did(data, helped):
    if helped:
        calibrate(data, "me", JFPM40), calibrate(data, "other", JFPM40, seed=1)
    sitting = Sitting(data, Stream(JFPM40, [7, 31, 18, 2, 25, 11, 38, 4])).run()
    first, *later = sizes(sitting)
    assert len(later) >= 2 and first + max(later) * MOST_REFITS_AN_HOUR < HOUR_OF_EEG_BYTES
    assert_decided_alike(sitting)


def comes_and_goes(stream):
    return lambda trial: stream.montage.names[trial % 2 :]


def test_a_decoder_that_comes_back_is_not_stored_again(data, stream):
    calibrate(data, "me")
    sitting = Sitting(data, stream, usable=comes_and_goes(stream), learn=False).run()
    assert len(sizes(sitting)) == 10 and max(sizes(sitting)[2:]) < min(sizes(sitting)[:2]) / 4
    assert_decided_alike(sitting)


def test_an_electrode_that_comes_and_goes_cannot_fill_the_disk(data, stream, monkeypatch):
    monkeypatch.setattr(spelling, "FIRST_DECODER_BYTES", 0, raising=False)
    calibrate(data, "me")
    sitting = Sitting(data, stream, usable=comes_and_goes(stream)).run()
    assert 0 < sum(sizes(sitting)[1:]) < (sitting.session / "recording.xdf").stat().st_size / 2
    assert_decided_alike(sitting)


def singular(decoder):
    raise np.linalg.LinAlgError("Singular matrix")


def not_numbers(decoder):
    decoder.profile_response_variance_ = np.array(np.nan)
    return decoder


@pytest.mark.parametrize("fault", [singular, not_numbers])
@pytest.mark.parametrize("sound_fits", [0, 1])
def test_a_fit_that_fails_costs_only_the_learning(data, stream, monkeypatch, fault, sound_fits):
    calibrate(data, "me")
    learn, fits = TransferPlus.learn, iter([lambda decoder: decoder] * sound_fits)
    monkeypatch.setattr(TransferPlus, "learn", lambda *given: next(fits, fault)(learn(*given)))
    sitting = Sitting(data, stream).run()
    assert sitting.chosen == TARGETS
    assert "Learning failed" in sitting.notices
    assert ("Training failed" in sitting.notices) == (not sound_fits)
    assert_decided_alike(sitting)


def test_a_profile_that_cannot_be_written_costs_only_what_was_learned(data, stream):
    data.person("me").mkdir(parents=True)
    (data.person("me") / LEARNED).touch()
    sitting = Sitting(data, stream).run()
    assert sitting.chosen == TARGETS and "learned was not stored" in sitting.notices


def test_speech_that_cannot_start_costs_only_the_speech(data, stream, monkeypatch):
    def refuse(*_, **__):
        raise OSError("no more processes")

    monkeypatch.setattr(speech, "find_spec", lambda _: True)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    sitting = Sitting(data, stream)
    sitting.job.handle(requests.Speak("hello"))
    assert sitting.run().chosen == TARGETS and "Speech failed" in sitting.notices


def test_what_the_engine_learns_is_stored_in_one_block(data, stream):
    Sitting(data, stream).run()
    with np.load(next(data.root.glob("people/me/learned/*.npz"))) as stored:
        assert sorted(stored["target"]) == sorted(TARGETS) and not stored["block"].any()


def test_an_absurd_sample_costs_its_trial(data):
    stream = Stream(JFPM4, TARGETS)
    stream.values[np.searchsorted(stream.times, stream.onsets[[0, 2]] + [-3, 0.1]), 7] = 1e25
    sitting = Sitting(data, stream).run()
    assert sitting.chosen == [*TARGETS[:2], None, *TARGETS[3:]]
    assert_decided_alike(sitting)


@pytest.mark.parametrize("failing", [[0], [2], [2, 3]])
def test_an_error_in_a_decoder_costs_its_trial(data, stream, monkeypatch, failing):
    sitting, observe = Sitting(data, stream), FrequencyEvidence.observe

    def fail_at_the_end(*given):
        if len(sitting.chosen) in failing:
            raise ZeroDivisionError
        observe(*given)

    with monkeypatch.context() as patch:
        patch.setattr(FrequencyEvidence, "observe", fail_at_the_end)
        sitting.run()
    assert sitting.chosen == [None if n in failing else key for n, key in enumerate(TARGETS)]
    assert sitting.notices.count("ZeroDivisionError") == 1
    assert_decided_alike(sitting)


def test_an_electrode_that_is_said_to_be_dropped_is_so_though_the_fit_fails(
    data, stream, monkeypatch
):
    calibrate(data, "me")
    learn, fits = TransferPlus.learn, iter([lambda decoder: decoder])
    monkeypatch.setattr(TransferPlus, "learn", lambda *given: next(fits, singular)(learn(*given)))
    names = stream.montage.names
    sitting = Sitting(data, stream, usable=lambda trial: names[trial > 1 :]).run()
    last = read_selector(max(sitting.session.glob("decoder-*.npz")))
    assert "Decoding without Pz" in sitting.notices and "Pz" not in last.settings["channels"]
    # The first trial on the new channels has to be its own background.
    assert sitting.chosen[3:] == TARGETS[3:]
    assert_decided_alike(sitting)
