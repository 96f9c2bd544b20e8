"""Only BrainFlow's synthetic and playback boards are opened: the others search for hardware."""

import contextlib

import numpy as np
import pytest

from benchmarks.support.commands import wait_for
from calibration.acquisition import board
from calibration.acquisition.board import BoardOptions, BrainFlowBoard, address_settings
from calibration.acquisition.counters import skipped_counts
from calibration.acquisition.timeline import Timeline
from paradigms import SpellerError
from tests.support.boards import write_cyton_file

# BrainFlow finds its library through pkg_resources under Python 3.11.
pytestmark = [
    pytest.mark.real_time,
    pytest.mark.filterwarnings("ignore:.*pkg_resources", "ignore::DeprecationWarning"),
]


def test_a_played_recording_arrives_whole_and_its_lost_packets_are_seen(tmp_path):
    eeg, chunks = write_cyton_file(tmp_path / "a.csv", 700, lost=[100, 400, 401]), []
    options = BoardOptions("playback_file", str(tmp_path / "a.csv"), "cyton")
    with contextlib.closing(BrainFlowBoard(options)) as source:
        wait_for(
            lambda: chunks.extend(source.pull()) or sum(len(c.times) for c in chunks) == len(eeg)
        )
    values = np.concatenate([chunk.values for chunk in chunks])
    assert np.array_equal(values[:, :8], eeg)
    even = np.arange(len(eeg)) / 250
    assert Timeline(250, values, even, counter=source.counter).gaps().tolist() == [100, 399]


def test_a_board_in_use_is_refused_until_it_is_released():
    with contextlib.closing(first := BrainFlowBoard(BoardOptions("synthetic"))):
        assert wait_for(first.pull) and first.described[0][0] == "ch1"
        with pytest.raises(SpellerError, match="close any other program"):
            BrainFlowBoard(BoardOptions("synthetic"))
    BrainFlowBoard(BoardOptions("Synthetic_Board")).close()


def test_a_board_that_falls_silent_is_opened_again(monkeypatch):
    monkeypatch.setattr(board, "RECONNECT_SECONDS", 0.2)
    with contextlib.closing(BrainFlowBoard(BoardOptions("synthetic"))) as source:
        source._shim.stop_stream()
        source.pull()
        assert wait_for(source.pull)


def test_bad_options_are_named(tmp_path):
    write_cyton_file(tmp_path / "a.csv", 10)
    for options, words in (
        (BoardOptions("synthetik"), "synthetic"),
        (BoardOptions("playback_file"), "--address"),
        (BoardOptions("playback_file", None, "playback_file"), "--master-board"),
        (BoardOptions("playback_file", str(tmp_path / "a.csv")), "--master-board"),
    ):
        with pytest.raises(SpellerError, match=words):
            BrainFlowBoard(options)


def test_an_address_is_told_by_its_form():
    given = ["COM3", "/dev/ttyUSB0", "00:55:da:b0:0b:31", "192.168.4.1:6677", "UN-2021.05.36"]
    kinds = ["serial_port", "serial_port", "mac_address", "ip_address", "serial_number"]
    assert [next(iter(address_settings(address))) for address in given] == kinds


@pytest.mark.parametrize(("step", "repeats", "modulus"), [(1, 1, 256), (2, 1, 256), (1, 12, 65536)])
def test_counters_of_each_kind(step, repeats, modulus):
    counter = ((modulus - 100 + step * np.arange(900)) % modulus).repeat(repeats).astype(float)
    assert not skipped_counts(counter).size
    lost = np.arange(300 * repeats, 301 * repeats)
    assert skipped_counts(np.delete(counter, lost)).tolist() == [300 * repeats]
