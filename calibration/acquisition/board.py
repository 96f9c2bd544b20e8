"""An amplifier that BrainFlow drives, for boards with no LSL driver."""

import contextlib
import re
import socket
import sys
import time
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylsl import local_clock

from calibration.acquisition.board_facts import CounterUse, facts_of
from calibration.acquisition.channel import Channel
from calibration.acquisition.eeg_input import COUNTER_IGNORED, SILENT_SECONDS, Chunk
from calibration.acquisition.roles import Role
from calibration.acquisition.streams import Stream
from paradigms import SpellerError
from paradigms.errors import suggestion

PLAYBACK = "playback_file"
RECONNECT_SECONDS = 6.0
BUFFER_SECONDS = 120
OFFSET_EVERY_SECONDS = 5
# In seconds, a time of day stays far below this.
MILLISECOND_STAMPS = 1e11


@dataclass(frozen=True)
class BoardOptions:
    """`master` is the board whose samples a playback file holds."""

    name: str
    address: str | None = None
    master: str | None = None


def board_ids() -> dict[str, int]:
    from brainflow.board_shim import BoardIds

    known = (board for board in BoardIds if board != BoardIds.NO_BOARD)
    return {board.name.lower().replace("_board", ""): board.value for board in known}


def board_id(name: str) -> int:
    found = board_ids().get(name.lower().replace("-", "_").replace("_board", ""))
    if found is None:
        raise SpellerError(f'BrainFlow has no board "{name}". {suggestion(name, [*board_ids()])}')
    return found


def board_name(given: str) -> str:
    """The one spelling, of the several that are accepted."""
    wanted = board_id(given)
    return next(name for name, number in board_ids().items() if number == wanted)


def address_settings(address: str) -> dict[str, Any]:
    """BrainFlow's own names for an address, told by its form."""
    if re.fullmatch(r"(?i)([0-9a-f]{2}[:-]){5}[0-9a-f]{2}|[0-9a-f]{8}(-[0-9a-f]+){4}", address):
        return {"mac_address": address}
    if found := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d+))?", address):
        return {"ip_address": found[1], "ip_port": int(found[2] or 0)}
    return {"serial_port" if re.match(r"(?i)com\d|[/\\]", address) else "serial_number": address}


class BrainFlowBoard:
    """Its EEG, further inputs and packet counter, with stamps on our clock."""

    header_xml: str | None = None
    channel_format = "double64"
    participant = ""
    foreign_clock = False

    def __init__(self, options: BoardOptions) -> None:
        from brainflow.board_shim import BoardShim, BrainFlowInputParams

        BoardShim.disable_board_logger()
        self._name = board_name(options.name)
        made_by = self._name
        settings = BrainFlowInputParams()
        if self._name in (PLAYBACK, "streaming"):
            made_by = board_name(options.master or "synthetic")
            settings.master_board = board_id(made_by)
        # The one says how to open it, the other what the samples mean.
        self._driver = facts_of(self._name)
        self._maker = facts_of(made_by)
        self.remarks: list[str] = []
        layout = _layout(made_by)
        self._describe(layout)
        if self._name == PLAYBACK:
            settings.file = _playable(options.address, layout["num_rows"])
        elif options.address:
            vars(settings).update(address_settings(options.address))
        settings.ip_port = settings.ip_port or self._driver.listening_port
        self._shim = BoardShim(board_id(self._name), settings)
        self._clock_offsets: deque[float] = deque(maxlen=100)
        self._open()
        self._heard_at = local_clock()
        self._offset_at = -np.inf

    @property
    def alive(self) -> bool:
        return local_clock() - self._heard_at < SILENT_SECONDS

    def pull(self) -> list[Chunk]:
        if not (self._shim.is_prepared() and self._shim.get_board_data_count()):
            silent = local_clock() - max(self._heard_at, self._opened_at)
            if silent > RECONNECT_SECONDS and self._name != PLAYBACK:
                self.close()
                with contextlib.suppress(SpellerError):
                    self._open()
            return []
        data = self._shim.get_board_data()
        now = local_clock()
        self._heard_at = now
        times = self._on_our_clock(data[self._time_row], now)
        offset = None
        if now - self._offset_at > OFFSET_EVERY_SECONDS:
            # The stamps are on our clock already, which an XDF file has to say.
            self._offset_at = now
            offset = (now, 0.0)
        return [Chunk(np.ascontiguousarray(data[self._rows].T), times, times, offset)]

    def close(self) -> None:
        from brainflow.exit_codes import BrainFlowError

        with contextlib.suppress(BrainFlowError):
            self._shim.release_session()

    def _on_our_clock(self, stamps: NDArray[np.float64], now: float) -> NDArray[np.float64]:
        """A reading of their clock is never early, so the smallest recent offset is the truest.

        On Windows the time of day ticks in steps of up to 16 ms. A headset's own clock can be
        read only from its newest sample, which has taken a while to come.
        """
        reading = time.time()
        if self._driver.own_clock or self._maker.own_clock:
            stamps = stamps / 1000 if stamps[-1] > MILLISECOND_STAMPS else stamps
            reading = stamps[-1]
        self._clock_offsets.append(now - reading)
        return stamps + min(self._clock_offsets)

    def _describe(self, layout: dict[str, Any]) -> None:
        """The electrodes are numbered, since a board's own labels are only a suggestion."""
        name = self._name
        facts = self._maker
        eeg = layout.get("eeg_channels") or layout.get("exg_channels")
        if not eeg:
            raise SpellerError(f'The board "{name}" has no EEG channels. Pass another --board.')
        self._rows = list(eeg)
        self._time_row = layout["timestamp_channel"]
        self.described = [
            Channel(f"ch{n + 1}", facts.unit, Role.ELECTRODE) for n in range(len(eeg))
        ]
        for kind in ("analog", "other"):
            rows = layout.get(f"{kind}_channels", [])
            self._rows += rows
            self.described += [
                Channel(f"{kind.capitalize()}{n + 1}", "", "misc") for n in range(len(rows))
            ]
        if facts.aux_electrode:
            self.described[len(eeg)] = Channel("Right AUX", facts.unit)
        counter = facts.counter if "package_num_channel" in layout else CounterUse.NOTHING
        self.counter = len(self._rows) if counter == CounterUse.FINDS_LOSSES else None
        if counter != CounterUse.NOTHING:
            self._rows.append(layout["package_num_channel"])
            self.described.append(Channel("Counter", "", "misc"))
        if counter == CounterUse.RECORDED:
            self.remarks.append(COUNTER_IGNORED)
        rate = float(layout["sampling_rate"])
        host = socket.gethostname()
        self.stream = Stream(name, "EEG", len(self._rows), rate, host, name, name, True)

    def _open(self) -> None:
        from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

        # A headset that restarts may have set its clock.
        self._clock_offsets.clear()
        try:
            self._shim.prepare_session()
            for command in self._driver.commands:
                self._obeys(command)
            rate = self._driver.rate_hz
            if rate and self._obeys(f"sampling_rate:{rate}"):
                self.stream = replace(self.stream, nominal_rate=float(rate))
            self._shim.start_stream(round(BUFFER_SECONDS * self.stream.nominal_rate))
        except BrainFlowError as error:
            self.close()
            cause = BrainFlowExitCodes(error.exit_code).name
            raise SpellerError(
                f'The board "{self._name}" cannot be opened ({cause}). {self._remedy(cause)}'
            ) from error
        finally:
            self._opened_at = local_clock()

    def _obeys(self, command: str) -> bool:
        from brainflow.exit_codes import BrainFlowError

        try:
            # Its answer may hold stray bytes of the radio's, which BrainFlow reads as UTF-8.
            with contextlib.suppress(UnicodeDecodeError):
                self._shim.config_board(command)
        except BrainFlowError:
            self.remarks.append(f'The board refused the setting "{command}", and runs without it.')
            return False
        return True

    def _remedy(self, cause: str) -> str:
        if cause == "UNSUPPORTED_BOARD_ERROR":
            return (
                "BrainFlow has no driver for it on this system. Use a computer with Windows, or "
                "stream it over LSL from one and leave --board out."
            )
        remedy = f"{self._driver.remedy} Also close any other program that uses it."
        # BrainFlow finds the makers' libraries by a path in the ANSI code page.
        if cause == "GENERAL_ERROR" and sys.platform == "win32" and not sys.prefix.isascii():
            remedy += " If it still fails, install the speller under a path of ASCII characters."
        return remedy


def _layout(name: str) -> dict[str, Any]:
    from brainflow.board_shim import BoardShim

    if name in (PLAYBACK, "streaming"):
        raise SpellerError(f"{name} makes no samples. Give the amplifier as --master-board.")
    return BoardShim.get_board_descr(board_id(name))


def _playable(address: str | None, columns: int) -> str:
    if not address or not Path(address).is_file():
        raise SpellerError(f"{PLAYBACK} needs a file that BrainFlow saved. Give it as --address.")
    with Path(address).open("rb") as file:
        found = len(re.split(rb"[\t,]", file.readline(2**16).strip()))
    if found != columns:
        raise SpellerError(
            f"{address} has {found} columns, and that board saves {columns}. "
            "Name the board that made it with --master-board."
        )
    return address
