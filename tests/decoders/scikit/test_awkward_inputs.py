"""Arrays and epochs that could be misread."""

from functools import cache

import numpy as np
import pytest

from benchmarks.support.epochs import epochs_of
from benchmarks.support.synthetic import simulated_blocks
from decoders import Classifier, make_decoder
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm12")
HZ = PARADIGM.frequencies[:, 0]


@cache
def person(response=9):
    return simulated_blocks(PARADIGM, 3, seconds=1.0, response=response)


def with_codes_from(first, epochs):
    epochs.events[:, 2] += first - 1
    epochs.event_id = {name: code + first - 1 for name, code in epochs.event_id.items()}
    return epochs


@pytest.mark.parametrize("paradigm", [None, "jfpm12"])
@pytest.mark.parametrize("first_code", [11, 101])
def test_event_codes_are_explained_by_their_names_wherever_they_begin(first_code, paradigm):
    epochs = with_codes_from(first_code, epochs_of(person()))
    codes = epochs.events[:, 2]
    classifier = Classifier(paradigm=paradigm).fit(epochs[:24], codes[:24])
    assert classifier.predict(epochs[24:]).tolist() == codes[24:].tolist()
    assert classifier.score(epochs[24:]) == 1


def test_codes_that_nothing_explains_are_not_taken_for_hertz_in_silence():
    trials = person()
    with pytest.warns(UserWarning, match="11, 12, 13, 14, ... look like event codes"):
        Classifier("cca", sample_rate=250).fit(trials.eeg, trials.target + 11)
    epochs = with_codes_from(11, epochs_of(trials, names=list("abcdefghijkl")))["a", "e"]
    with pytest.warns(UserWarning, match="11, 15 look like event codes"):
        Classifier("cca").fit(epochs, epochs.events[:, 2])


@pytest.mark.parametrize("count", [13, 14, 16])
def test_a_few_trials_more_than_a_block_do_not_unlock_the_flicker(count):
    epochs = epochs_of(person(response=2))
    assert Classifier().fit(epochs[:count]).decoder_.paradigm.phase_locked


def test_a_channel_that_has_gone_bad_since_the_fit_is_named():
    epochs = epochs_of(person())
    later = epochs[24:]
    later.info["bads"] = ["Oz"]
    with pytest.warns(UserWarning, match="mark Oz as bad") as warned:
        Classifier("etrca").fit(epochs[:24]).predict(later)
    assert warned[0].filename == __file__
    # Warnings are errors here. One that was left out of the fit, or taken knowingly, draws none.
    epochs.info["bads"] = ["Oz"]
    for channels in (None, ["Oz", "O1", "O2"]):
        assert Classifier("etrca", channels=channels).fit(epochs[:24]).score(later) > 0.5


def test_a_channel_that_is_bad_in_any_training_epochs_is_left_out():
    epochs = epochs_of(person())
    first, second = epochs[:12], epochs[12:]
    second.info["bads"] = ["Oz"]
    assert "Oz" not in Classifier("etrca").fit([first, second]).decoder_.channels


def with_trigger(trials, row):
    pulses = np.zeros_like(trials.eeg[:, 0])
    pulses[:, trials.onset : trials.onset + 5] = trials.target[:, np.newaxis] + 1
    return np.insert(trials.eeg, row, pulses, axis=1)


@pytest.mark.parametrize("row", [0, 9])
def test_a_trigger_row_is_named_and_left_out(row):
    trials = person()
    labels = HZ[trials.target].astype(str)
    eeg = with_trigger(trials, row)
    with pytest.warns(UserWarning, match=f"Row {row} of the channels"):
        classifier = Classifier(sample_rate=250, onset=125).fit(eeg[:24], labels[:24])
    without = Classifier(sample_rate=250, onset=125).fit(trials.eeg[:24], labels[:24])
    expected = without.decision_function(trials.eeg[24:])
    assert np.allclose(classifier.decision_function(eeg[24:]), expected, atol=0.01)


def test_triggers_alone_are_refused():
    trials = person()
    with pytest.raises(SpellerError, match="Every channel"):
        Classifier(sample_rate=250).fit(with_trigger(trials, 0)[:, :1], HZ[trials.target])


def test_a_decoder_whose_fit_fails_on_a_trigger_row_names_it(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    trials = person()
    decoder = make_decoder("transfer+", PARADIGM, 250, onset=125)
    monkeypatch.setattr(decoder, "_fit", fail)
    with pytest.raises(SpellerError, match="row 9 of the channels"):
        decoder.fit(with_trigger(trials, 9), trials.target)
    with pytest.raises(np.linalg.LinAlgError):
        decoder.fit(trials.eeg, trials.target)
