import mne
import numpy as np
import pytest

from decoders.epochs import (
    EventInEpoch,
    event_codes,
    event_names,
    has_named_events,
    names_at_time_zero,
    onset_sample,
)


def epochs(first_seconds=0.0, names=None):
    events = np.array([[0, 0, 12], [500, 0, 11]])
    info = mne.create_info(["Oz"], 256, "eeg")
    return mne.EpochsArray(np.zeros((2, 1, 300)), info, events, first_seconds, names, verbose=False)


@pytest.mark.parametrize("first_seconds", [-0.5, -0.2, 0.0])
def test_the_onset_is_the_sample_whose_time_is_zero(first_seconds):
    times = epochs(first_seconds).times
    assert times[onset_sample(times[0], 256)] == 0


def test_the_label_is_the_events_name_and_a_code_is_no_name():
    named = epochs(names={"9.25": 11, "13.25": 12})
    assert (event_codes(named), event_names(named)) == ([12, 11], ["13.25", "9.25"])
    assert has_named_events(named) and not has_named_events(epochs())


def test_only_an_event_at_time_zero_labels_an_epoch():
    before, after = EventInEpoch(-0.3, "cue"), EventInEpoch(0.02, "button")
    assert names_at_time_zero([before, EventInEpoch(1 / 256, "9.25"), after], 256) == ["9.25"]
    assert names_at_time_zero([before, after], 256) == []
    assert names_at_time_zero([EventInEpoch(0, "b"), EventInEpoch(0, "a")], 256) == ["b", "a"]
