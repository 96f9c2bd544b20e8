"""Streams whose value is the true time of each sample, so that a cut shows where it was made."""

import numpy as np
import pytest

from calibration.acquisition.clock import corrected
from calibration.acquisition.timeline import LIVE_SECONDS, Timeline

RATE, SAMPLES = 250, 1125
OFFSETS = (np.arange(SAMPLES) - 125) / RATE


def ticks(seconds, true_rate=RATE):
    return np.arange(round(seconds * true_rate)) / true_rate


@pytest.mark.parametrize("true_rate", [249, 250, 250.02, 251])
def test_a_trial_keeps_time_to_its_end_whatever_the_crystal(true_rate):
    times = ticks(30, true_rate)
    (cut,) = Timeline(RATE, times[:, np.newaxis], times).trial(20.0013, SAMPLES)
    assert cut == pytest.approx(20.0013 + OFFSETS, abs=0.5 / RATE)


def test_a_trial_under_way_survives_the_forgetting_of_old_samples():
    times, timeline = ticks(3 * LIVE_SECONDS), Timeline.live(RATE, 1, float)
    anchors, cuts = {}, {}
    for second, chunk in enumerate(np.split(times, len(times) // RATE)):
        timeline.append(chunk[:, np.newaxis], chunk)
        if second > 0:
            anchors[second] = timeline.anchor(second)
        if (onset := second - 4) in anchors:
            cuts[onset] = timeline.cut(anchors[onset], SAMPLES)[0]
    assert np.allclose(list(cuts.values()), np.add.outer(list(cuts), OFFSETS))


def test_the_background_ends_at_the_onset_and_begins_after_a_gap():
    times = np.delete(ticks(30), slice(12 * RATE, 13 * RATE))
    timeline = Timeline(RATE, times[:, np.newaxis], times)
    spans = [timeline.before(timeline.anchor(onset), 10)[0, [0, -1]] for onset in (20, 25)]
    assert np.allclose(spans, [[13, 20 - 1 / RATE], [15, 25 - 1 / RATE]])


@pytest.mark.parametrize("lost", [False, True])
def test_late_stamps_at_a_trials_end_are_waited_for_and_told_from_a_loss(lost):
    times, timeline = ticks(30), Timeline.live(RATE, 1, float)
    held_up = (times > 23.9) & (times < 24.05)
    stamps, arrives = np.where(held_up, 24.05, times), ~(held_up & lost)
    values, stamps, cuts = times[arrives, np.newaxis], stamps[arrives], []
    for part in np.split(np.arange(len(stamps)), [24 * RATE + 1]):
        timeline.append(values[part], stamps[part])
        anchor = timeline.anchor(20)
        cuts.append(timeline.trial(20, SAMPLES) if cuts else timeline.cut(anchor, SAMPLES))
    assert cuts[0] is None
    assert cuts[1] is None if lost else np.allclose(cuts[1], 20 + OFFSETS)


def test_stamps_are_corrected_alike_before_and_after_a_later_offset_arrives():
    offsets = np.array([[0, 100.0], [5, 100.004], [10, 100.008]])
    stamps = ticks(20)
    # An offset measured at 10 s may reach us after samples that were stamped a little later.
    early = stamps < 10.5
    whole = corrected(stamps, offsets)
    assert np.array_equal(corrected(stamps[early], offsets[:2]), whole[early])
    assert (whole - stamps)[[0, -1]] == pytest.approx([100, 100.004], abs=1e-6)
