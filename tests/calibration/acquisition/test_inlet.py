"""Real LSL streams on this computer."""

import uuid

import numpy as np
import pylsl
import pytest

from benchmarks.support.commands import wait_for
from calibration.acquisition.clock import local_stamps
from calibration.acquisition.inlet import EegInlet
from calibration.acquisition.streams import choose, look_for
from paradigms import SpellerError

pytestmark = [pytest.mark.slow, pytest.mark.real_time]


@pytest.fixture(autouse=True)
def no_wait_for_stragglers(monkeypatch):
    """`find` asks again until all the streams that a test needs have answered."""
    monkeypatch.setattr("calibration.acquisition.streams.STRAGGLER_SECONDS", 0)


def outlet(name, source_id="", channels=1):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", channels, 100, "double64", source_id))


def find(name, count=1):
    def all_found():
        found = look_for(lambda stream: stream.name == name, 2)
        return found if sum(stream.name == name for stream in found) == count else None

    return wait_for(all_found)


def connect(name):
    found = find(name)
    return EegInlet(found[choose(list(found), name, 2)], found)


def send(source, inlet):
    """Until one arrives, since a connection that has just opened may miss the first."""

    def arrived():
        source.push_sample([0])
        return inlet.pull()

    return wait_for(arrived)


def test_two_streams_of_one_name_are_told_apart_by_id(monkeypatch):
    monkeypatch.undo()
    name = uuid.uuid4().hex
    outlets = [outlet(name, source_id) for source_id in ("left", "right")]
    found = list(find(name, len(outlets)))
    with pytest.raises(SpellerError, match='--stream "right"'):
        choose(found, name, 2)
    assert choose(found, "left", 2).source_id == "left"
    with pytest.raises(SpellerError, match=f'No EEG stream called "obci".*Found: .*{name}'):
        choose(found, "obci", 2)


def test_no_stream_at_all_points_to_the_driver_and_the_firewall():
    with pytest.raises(SpellerError, match="firewall"):
        choose([], None, 8)


@pytest.mark.parametrize("pause_seconds", [0, 0.7])
def test_a_foreign_clock_and_its_reset_are_undone_live_and_in_the_file(monkeypatch, pause_seconds):
    source = outlet(name := uuid.uuid4().hex)
    inlet, chunks = connect(name), []
    wait_for(source.have_consumers)
    after_reset = np.arange(12) >= 6
    truth = pylsl.local_clock() + np.arange(12) / 100 + pause_seconds * after_reset
    # The stamps cannot show the quickest transit, 2 ms. What some samples take beyond it must go.
    transits = np.array([2, 9, 2, 5, 2, 2, 2 if pause_seconds else 8, 9, 2, 6, 2, 2]) / 1000
    stamps = truth + np.where(after_reset, -500, 1.7e9)
    for stamp, arrival in zip(stamps, truth + transits, strict=True):
        monkeypatch.setattr(pylsl, "local_clock", lambda now=arrival: now)
        source.push_sample([0], stamp)
        chunks += wait_for(inlet.pull, every_seconds=0.001)
    times = np.concatenate([chunk.times for chunk in chunks])
    assert inlet.foreign_clock
    assert times - truth == pytest.approx(0.002, abs=1e-5)
    offsets = np.array([chunk.offset for chunk in chunks if chunk.offset])
    assert np.array_equal(local_stamps(stamps, offsets), times)


def test_a_stream_that_dies_is_picked_up_again_unless_it_has_changed():
    source = outlet(name := uuid.uuid4().hex)
    inlet = connect(name)
    send(source, inlet)
    del source
    wait_for(lambda: not inlet.pull() and not inlet.alive)
    source = outlet(name)
    assert send(source, inlet) and inlet.alive
    source = outlet(name, channels=2)
    with pytest.raises(SpellerError, match=r"came back as.*2 channels"):
        wait_for(lambda: inlet.pull() and False)


def test_too_many_channels_are_refused():
    source = outlet(name := uuid.uuid4().hex, channels=600)
    with pytest.raises(SpellerError, match="512 channels"):
        connect(name)
    assert not source.have_consumers()


def test_a_connection_that_is_half_open_is_opened_again(monkeypatch):
    monkeypatch.setattr("calibration.acquisition.inlet.REOPEN_SECONDS", 0.5)
    source = outlet(name := uuid.uuid4().hex)
    inlet = connect(name)
    send(source, inlet)
    # As after a network outage: no error, and no sample ever again.
    inlet._inlet.pull_chunk = lambda *_: ([], [])
    inlet._inlet.samples_available = lambda: 0
    assert send(source, inlet) and inlet.alive


def test_a_backlog_that_comes_while_the_connection_is_opened_again_is_kept(monkeypatch):
    monkeypatch.setattr("calibration.acquisition.inlet.REOPEN_SECONDS", 0.5)
    source = outlet(name := uuid.uuid4().hex)
    inlet = connect(name)
    send(source, inlet)
    connection, open_another = inlet._inlet, inlet._open

    def open_as_the_stall_ends(info):
        source.push_sample([7])
        wait_for(connection.samples_available)
        monkeypatch.undo()
        return open_another(info)

    monkeypatch.setattr(inlet, "_open", open_as_the_stall_ends)
    wait_for(lambda: any(7 in chunk.values for chunk in inlet.pull()))


@pytest.mark.parametrize("clock_ahead", [0, 1.7e9])
@pytest.mark.parametrize("lost_seconds", [0, 1.5])
@pytest.mark.parametrize("stall_seconds", [2, 12, 60])
def test_a_backlog_keeps_its_times_and_counts_as_no_stream_until_it_has_caught_up(
    monkeypatch, stall_seconds, lost_seconds, clock_ahead
):
    source = outlet(name := uuid.uuid4().hex)
    inlet, chunks, alive = connect(name), [], []
    wait_for(source.have_consumers)
    began = pylsl.local_clock()
    truth = began + np.arange(0, 2 * stall_seconds, 0.25)
    truth = truth[(truth < began + 1) | (truth >= began + 1 + lost_seconds)]
    # The backlog comes four times as fast as it was made.
    caught_up = began + 1 + stall_seconds + (truth - began - 1) / 4
    arrivals = np.where(truth < began + 1, truth, np.maximum(truth, caught_up))
    for time, arrival in zip(truth, arrivals, strict=True):
        monkeypatch.setattr(pylsl, "local_clock", lambda now=arrival: now)
        if len(chunks) == 4:
            # As when a stream that is silent has been opened again.
            inlet._last_stamp = np.nan
        source.push_sample([0], time + clock_ahead)
        wait_for(inlet._inlet.samples_available, every_seconds=0.001)
        chunks += inlet.pull()
        alive.append(inlet.alive)
    assert np.concatenate([chunk.times for chunk in chunks]) == pytest.approx(truth, abs=0.005)
    offsets = np.array([chunk.offset for chunk in chunks if chunk.offset])
    assert local_stamps(truth + clock_ahead, offsets) == pytest.approx(truth, abs=0.005)
    late = arrivals - truth
    assert not np.any(np.array(alive)[late > 4]) and np.all(np.array(alive)[late < 0.2])


@pytest.mark.parametrize("clock_ahead", [0, 1.7e9])
def test_a_clock_that_stood_still_is_followed_live_and_in_the_file(monkeypatch, clock_ahead):
    source = outlet(name := uuid.uuid4().hex)
    inlet, chunks, alive = connect(name), [], []
    wait_for(source.have_consumers)
    counted = pylsl.local_clock() + np.arange(0, 40, 0.25)
    truth = counted + 10 * (np.arange(len(counted)) >= 4)
    for stamp, time in zip(counted + clock_ahead, truth, strict=True):
        monkeypatch.setattr(pylsl, "local_clock", lambda now=time: now)
        source.push_sample([0], stamp)
        wait_for(inlet._inlet.samples_available, every_seconds=0.001)
        chunks += inlet.pull()
        alive.append(inlet.alive)
    times = np.concatenate([chunk.times for chunk in chunks])
    assert all(alive[60:]) and times[alive] == pytest.approx(truth[alive], abs=0.005)
    offsets = np.array([chunk.offset for chunk in chunks if chunk.offset])
    assert np.array_equal(local_stamps(counted + clock_ahead, offsets), times)
