"""Each board's peculiarities. Only the playback board is opened; a stand-in plays the drivers."""

import contextlib
from fnmatch import filter as matching

import numpy as np
import pytest
from pylsl import local_clock

import run
from app.engine.amplifier import Amplifier
from app.engine.messages import ChannelOptions, Connect
from benchmarks.support.commands import wait_for
from calibration.acquisition.board import BoardOptions, BrainFlowBoard, board_ids
from calibration.store.folder import RECORDING, DataFolder
from paradigms import SpellerError
from tests.support.boards import START, athena, explore, write_board_file

# BrainFlow finds its library through pkg_resources under Python 3.11.
pytestmark = [
    pytest.mark.real_time,
    pytest.mark.filterwarnings("ignore:.*pkg_resources", "ignore::DeprecationWarning"),
]
ROWS = np.arange(700)


@pytest.fixture
def driver(monkeypatch):
    """Takes the place of every call that would reach for hardware, and notes what it is told."""
    from brainflow import board_shim
    from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

    class Driver:
        get_board_descr = board_shim.BoardShim.get_board_descr
        disable_board_logger = board_shim.BoardShim.disable_board_logger
        failure, refuses = None, False

        def __init__(self, _, settings):
            Driver.settings, Driver.told = settings, []

        def prepare_session(self):
            if self.failure:
                raise BrainFlowError("", BrainFlowExitCodes[self.failure].value)

        def config_board(self, command):
            if self.refuses:
                raise BrainFlowError("", BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR.value)
            self.told.append(command)

        def start_stream(self, _):
            self.told.append("start")

        def release_session(self):
            pass

    monkeypatch.setattr(board_shim, "BoardShim", Driver)
    return Driver


def played(tmp_path, board, *samples):
    """The amplifier of a run, after its first seconds of that file, and its notices."""
    options = BoardOptions(
        "playback_file", write_board_file(tmp_path / "a.csv", board, *samples), board
    )
    request, notices = Connect(options, "spell", ChannelOptions()), []
    with contextlib.closing(BrainFlowBoard(options)) as source:
        amplifier = Amplifier(source, request, DataFolder(tmp_path / "data"), notices.append)
        amplifier.pull()
        amplifier.recorder.close()
    return amplifier, notices


@pytest.mark.parametrize(
    ("board", "samples"),
    [
        ("MUSE_S_ATHENA_BOARD", athena(8, np.random.default_rng(0))),
        ("EXPLORE_8_CHAN_BOARD", explore(8, np.random.default_rng(0))),
        ("CYTON_BOARD", (np.arange(2000) ** 2 % 251, START + np.arange(2000) / 250)),
    ],
)
def test_a_counter_that_is_not_in_turn_is_ignored_with_one_notice(tmp_path, board, samples):
    amplifier, notices = played(tmp_path, board, *samples)
    assert sum("counter" in notice for notice in notices) == 1
    # Playback stamps the samples anew, so a busy computer can leave a gap or two in the stamps.
    assert len(amplifier.timeline.gaps()) < 4
    assert amplifier.montage.labels[-1] == "Counter"


def test_an_ant_neuro_board_delivers_volts(tmp_path):
    rows = np.arange(4096)
    amplifier, notices = played(tmp_path, "ANT_NEURO_EE_430_BOARD", rows, START + rows / 512, 1e-5)
    assert (amplifier.montage.microvolts, amplifier.montage.units_known) == (1e6, True)
    assert not any("counter" in notice or "unit" in notice for notice in notices)
    assert b"<unit>volts</unit>" in (amplifier.session / RECORDING).read_bytes()


@pytest.mark.parametrize(("board", "scale"), [("CROWN_BOARD", 1), ("NOTION_2_BOARD", 1000)])
def test_a_headsets_own_stamps_are_moved_to_our_clock(tmp_path, monkeypatch, board, scale):
    from brainflow.board_shim import BoardShim

    def start_with_the_files_stamps(shim, size, start=BoardShim.start_stream):
        shim.config_board("old_timestamps")
        start(shim, size)

    monkeypatch.setattr(BoardShim, "start_stream", start_with_the_files_stamps)
    # Playback would wait for milliseconds as if they were seconds, so those are all alike.
    stamps = scale * START + (ROWS[:50] / 256 if scale == 1 else np.zeros(50))
    options = BoardOptions(
        "playback_file", write_board_file(tmp_path / "a.csv", board, 0, stamps), board
    )
    before = local_clock()
    with contextlib.closing(BrainFlowBoard(options)) as source:
        (chunk,) = wait_for(source.pull)
    assert before < chunk.times[-1] <= local_clock()


@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("cyton", ["/2", "@"]),
        ("cyton_daisy", ["/2", "@"]),
        ("Cyton-Daisy-WiFi", ["/2", "@"]),
        ("muse-2", ["p50"]),
        ("MUSE_S_BLED_BOARD", ["p50"]),
        ("muse_2016", []),
        ("muse_2016_bled", []),
        ("muse_s_athena", []),
        ("ant_neuro_ee_224", ["sampling_rate:500"]),
    ],
)
def test_a_board_is_sent_its_own_commands_before_it_starts(driver, name, commands):
    BrainFlowBoard(BoardOptions(name))
    assert driver.told == [*commands, "start"]


def test_the_declared_rate_is_the_one_that_the_board_took(driver):
    assert BrainFlowBoard(BoardOptions("ant_neuro_ee_224")).stream.nominal_rate == 500
    driver.refuses = True
    source = BrainFlowBoard(BoardOptions("ant_neuro_ee_224"))
    assert source.stream.nominal_rate == 16_000 and "refused" in source.remarks[0]


@pytest.mark.parametrize(
    ("address", "port"), [(None, 6677), ("192.0.2.1", 6677), ("192.0.2.1:3000", 3000)]
)
def test_a_wifi_shield_always_gets_a_port(driver, address, port):
    BrainFlowBoard(BoardOptions("cyton_wifi", address))
    assert driver.settings.ip_port == port


@pytest.mark.parametrize(
    ("name", "failure", "right", "wrong"),
    [
        ("ganglion_wifi", "INVALID_ARGUMENTS_ERROR", "IP:PORT", "serial"),
        ("unicorn", "UNSUPPORTED_BOARD_ERROR", "this system", "Switch it on"),
        ("ant_neuro_ee_411", "UNSUPPORTED_BOARD_ERROR", "this system", "Switch it on"),
        ("muse_2", "UNABLE_TO_OPEN_PORT_ERROR", "Bluetooth", "dongle"),
        ("ganglion_native", "UNABLE_TO_OPEN_PORT_ERROR", "Bluetooth", "dongle"),
        ("crown", "BOARD_NOT_READY_ERROR", "OSC", "near"),
        ("cyton", "UNABLE_TO_OPEN_PORT_ERROR", "dongle", "Bluetooth"),
    ],
)
def test_the_remedy_is_the_boards_own(driver, name, failure, right, wrong):
    driver.failure = failure
    with pytest.raises(SpellerError, match=right) as raised:
        BrainFlowBoard(BoardOptions(name))
    assert wrong not in str(raised.value)


def test_every_board_is_described_or_has_no_eeg(driver):
    for name in board_ids().keys() - {"playback_file"}:
        try:
            source = BrainFlowBoard(BoardOptions(name))
        except SpellerError as error:
            assert "no EEG channels" in str(error)
        else:
            assert len(source.described) == source.stream.channels


def test_the_table_is_of_the_pinned_version_and_names_only_its_boards():
    from calibration.acquisition.board_facts import BOARDS, BRAINFLOW_VERSION

    assert f"brainflow=={BRAINFLOW_VERSION}" in run.pins()["boards"]
    assert all(matching(board_ids(), pattern) for pattern in BOARDS)
