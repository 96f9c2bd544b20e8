"""The engine's loop on a controlled clock. All EEG is simulated."""

import errno
import io
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from app.engine import amplifier, messages, recording
from app.engine.spelling import SpellingJob
from benchmarks.support.streams import START, Stream
from calibration.recordings.session import read_session
from calibration.recordings.xdf import reader
from calibration.store.folder import DataFolder
from calibration.training.setup import Setup
from decoders.stopping.rule import LISTENING_SECONDS, Rule
from paradigms import events, load_paradigm
from tests.support.service import TICK_SECONDS, Served

PARADIGM = load_paradigm("jfpm4")
TARGETS = [2, 0, 3, 1]
WINDOW_SECONDS = 1.5


@pytest.fixture
def data(tmp_path):
    return DataFolder(tmp_path)


def spelling(stream):
    setup = Setup(PARADIGM, 60.0, 0.0, decoder="fbcca", rule=Rule(WINDOW_SECONDS))
    markers = stream.events("copy", None, "abcd")
    return [(START + 3, messages.StartSpelling(setup)), *((e.time, e) for e in markers)]


def chosen(served):
    return [each.decision and each.decision.target for each in served.said(messages.Decided)]


def test_all_that_arrives_is_recorded_once_and_the_file_is_closed(data, monkeypatch):
    stream, flips = Stream(PARADIGM, TARGETS), [(START + 6, 0), (START + 6.02, 1)]
    timetable = [*spelling(stream), (START + 7, messages.Flips(flips))]
    served = Served(stream, monkeypatch).run(data, "copy", timetable)
    session = read_session(served.session)
    assert np.array_equal(session.eeg.values, stream.values[: served.amplifier.delivered])
    sent = [(time, event.to_json()) for time, event in spelling(stream)[1:]]
    assert [(event.time, event.to_json()) for event in session.events] == sent
    assert list(zip(session.flip_times, session.flip_refreshes, strict=True)) == flips
    # The response to the last flicker comes after the last marker.
    assert session.eeg.times[-1] > session.events[-1].time + 0.25
    assert (session.remarks, served.sent[-1]) == ([], messages.Stopped())
    assert served.amplifier.closed


def test_each_trial_is_decided_once_as_soon_as_its_samples_are_in(data, monkeypatch):
    stream = Stream(PARADIGM, TARGETS)
    served = Served(stream, monkeypatch).run(data, "copy", spelling(stream))
    times = [served.times[served.sent.index(each)] for each in served.said(messages.Decided)]
    waited = np.array(times) - (stream.onsets + 0.14 + WINDOW_SECONDS)
    assert chosen(served) == TARGETS and len(served.said(messages.Ready)) == 1
    assert (waited > -0.01).all() and (waited < 2 * TICK_SECONDS).all()


def test_a_run_that_never_began_leaves_no_session(data, monkeypatch):
    stream = Stream(PARADIGM, TARGETS)
    served = Served(stream, monkeypatch).run(data, "copy", spelling(stream)[:1])
    assert served.said(messages.Ready) and not any(data.root.glob("sessions/*"))


def test_an_outage_costs_its_trial_and_is_announced_both_ways(data, monkeypatch):
    stream = Stream(PARADIGM, TARGETS)
    arrives = (stream.times < stream.onsets[1] + 0.1) | (stream.times > stream.onsets[1] + 2)
    stream.values, stream.times = stream.values[arrives], stream.times[arrives]
    served = Served(stream, monkeypatch).run(data, "copy", spelling(stream))
    alive = [status.alive for status in served.said(messages.Status)]
    assert chosen(served) == [2, None, 3, 1] and np.count_nonzero(np.diff(alive)) == 2
    assert served.notices == "The EEG stream has stopped. The EEG stream is back."


@pytest.mark.parametrize(
    ("faults", "notice"),
    [
        ({"flat": ("Oz",)}, "Decoding without Oz"),
        ({"declared_rate": 300}, "declares 300 Hz and delivers 250 Hz"),
        ({"labels": "none"}, "--labels"),
        ({"units": "V", "hide_units": True}, "--units"),
    ],
)
def test_a_fault_of_the_amplifier_is_named_once(data, monkeypatch, faults, notice):
    stream = Stream(PARADIGM, TARGETS, **faults)
    served = Served(stream, monkeypatch).run(data, "copy", spelling(stream))
    assert served.notices.count(notice) == 1 and chosen(served) == TARGETS


def test_a_recording_too_long_to_export_is_announced_in_time_and_still_listed(cli, monkeypatch):
    monkeypatch.setattr(amplifier, "LONG_RECORDING_BYTES", 100_000)
    monkeypatch.setattr(reader, "MAX_RECORDING_BYTES", 150_000)
    stream = Stream(PARADIGM, TARGETS)
    served = Served(stream, monkeypatch).run(DataFolder(cli.data), "copy", spelling(stream))
    assert served.notices == amplifier.NEAR_THE_LIMIT and chosen(served) == TARGETS
    assert "limit" in cli.error("export", "latest", "--to=csv", "--out", cli.data / "a.csv")
    assert cli("sessions")["sessions"][0]["state"] == "whole"


def test_an_error_is_the_engines_last_word_and_the_amplifier_is_released(data, monkeypatch):
    stream = Stream(PARADIGM, TARGETS)
    stream.values[stream.times > START + 2.2] = 0
    served = Served(stream, monkeypatch).run(data, "copy", [(START + 5, spelling(stream)[0][1])])
    assert "No electrode is usable" in served.sent[-1].error and served.amplifier.closed


def test_the_recording_does_not_wait_for_training(data, monkeypatch):
    stream, released, recorded = Stream(PARADIGM, TARGETS), threading.Event(), []
    monkeypatch.setattr(SpellingJob, "_start", lambda _: released.wait())
    served = Served(stream, monkeypatch, ThreadPoolExecutor)

    def look():
        recorded.append(read_session(served.session).eeg.times[-1])

    try:
        served.run(data, "copy", [*spelling(stream), (START + 10, look)])
    finally:
        released.set()
    assert recorded[0] > START + 9.5 and not served.said(messages.Ready)
    assert read_session(served.session).events[-1].name == events.BLOCK_END


def test_a_cap_that_comes_off_is_announced_within_seconds_and_so_is_its_return(data, monkeypatch):
    stream = Stream(PARADIGM, TARGETS)
    stream.values[(stream.times > START + 8) & (stream.times < START + 13)] = 0
    served = Served(stream, monkeypatch).run(data, "copy", spelling(stream))
    said = served.times[served.sent.index(messages.Notice(recording.NO_SIGNAL))]
    assert START + 8 < said < START + 11 and recording.SIGNAL_IS_BACK in served.notices


@pytest.mark.parametrize("room_bytes", [0, 100, 3000, 30_000, 75_000])
def test_a_disk_that_is_full_from_the_start_leaves_no_session(data, monkeypatch, room_bytes):
    class FullDisk(io.FileIO):
        def write(self, content):
            if self.tell() + len(content) > room_bytes:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    monkeypatch.setattr(Path, "open", lambda path, mode, **_: FullDisk(path, mode[0]))
    stream = Stream(PARADIGM, TARGETS)
    served = Served(stream, monkeypatch).run(data, "copy", spelling(stream))
    assert "No space left" in served.sent[-1].error and not any(data.root.glob("sessions/*"))


def test_free_spelling_listens_before_it_is_ready_and_names_a_steady_line(data, monkeypatch):
    stream = Stream(PARADIGM, [-1, -1])
    stream.values += np.sin(2 * np.pi * 16.7 * stream.times)[:, np.newaxis] * np.linspace(2, 5, 9)
    start = messages.StartSpelling(Setup(PARADIGM, 60.0, 0.0, rule=Rule(cued=False)))
    timetable = [(START + 3, start), (START + 10, lambda: None)]
    served = Served(stream, monkeypatch).run(data, "spell", timetable)
    (ready,) = served.said(messages.Ready)
    assert served.times[served.sent.index(ready)] >= START + LISTENING_SECONDS - TICK_SECONDS
    assert "steady lines at 16.7 Hz" in served.notices
