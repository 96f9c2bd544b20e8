"""Trigger boxes on a serial or a parallel port. docs/rig.md has the table of codes."""

import contextlib
import re
import sys
import time
from collections import deque
from collections.abc import Callable

from paradigms import SpellerError, events
from paradigms.events import Event
from stimuli import cedrus

BAUD = 115_200
# An amplifier at 125 Hz must see each code, and the zero between two.
PULSE_SECONDS = 0.01
CODES = {
    events.FLICKER_ON: 1,
    events.FLICKER_OFF: 2,
    events.LISTEN: 3,
    events.BLOCK_START: 4,
    events.BLOCK_END: 5,
}
KEY_SELECTED = 6
NONE_SELECTED = 7
ANY_OTHER = 8
FIRST_CUE = 10
# What sets the lines to a code, for each kind of box on a serial port.
MESSAGES: dict[str, Callable[[int], bytes]] = {
    "serial": lambda code: bytes([code]),
    "cedrus": cedrus.set_lines,
    "bbtk": lambda code: b"%02X" % code,
}
BBTK_RESET = b"RR"


def code_of(event: Event) -> int:
    """The cue of an idle trial, whose target is -1, comes just before the first target's."""
    if event.name == events.CUE:
        return min(255, FIRST_CUE + event.fields["target"])
    if event.name == events.SELECTION:
        return NONE_SELECTED if event.fields.get("target") is None else KEY_SELECTED
    return CODES.get(event.name, ANY_OTHER)


class TriggerBox:
    """Each code is a pulse. Those that fall on one flip follow each other, in order."""

    def __init__(
        self, name: str, write: Callable[[int], object], close: Callable[[], None] = lambda: None
    ) -> None:
        self._name = name
        self._write = write
        self._close = close
        self._waiting: deque[int] = deque()
        self._changed_at = -PULSE_SECONDS
        self.connected = True

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def send(self, code: int, now: float) -> None:
        idle = not self._waiting
        self._waiting += [code, 0]
        if idle and now > self._changed_at:
            self._next(now)

    def tick(self, now: float) -> None:
        """Call after each flip."""
        if self._waiting and now - self._changed_at >= PULSE_SECONDS:
            self._next(now)

    def close(self) -> None:
        with contextlib.suppress(SpellerError):
            while self._waiting:
                time.sleep(PULSE_SECONDS)
                self._next(self._changed_at)
        with contextlib.suppress(OSError):
            self._close()

    def _next(self, now: float) -> None:
        self._changed_at = now
        try:
            self._write(self._waiting.popleft())
        except OSError as error:
            self._waiting.clear()
            self.connected = False
            raise SpellerError(
                f"The trigger box on {self._name} no longer answers ({error}). The recording so "
                "far is kept. Plug it in again, and start a new run."
            ) from error


def open_box(given: str) -> TriggerBox:
    kind, _, port = given.partition(":")
    if not port or kind.lower() not in (*MESSAGES, "parallel"):
        raise SpellerError(
            f'"{given}" is no trigger box. Give one like serial:COM3, serial:/dev/ttyUSB0@9600, '
            "cedrus:COM3, bbtk:COM3, parallel:0x378 or parallel:/dev/parport0."
        )
    if kind.lower() == "parallel":
        return _parallel(port)
    return _serial(port, kind.lower())


def _serial(given: str, kind: str) -> TriggerBox:
    import serial
    from serial.tools.list_ports import comports

    name, _, baud = given.partition("@")
    try:
        port = serial.Serial(name, int(baud or BAUD), write_timeout=0.05, exclusive=True)
    except (OSError, ValueError) as error:
        found = ", ".join(each.device for each in comports()) or "none"
        raise SpellerError(
            f"Cannot open the serial port {given} ({error}). Plug the box in, and close any other "
            f"program that uses it. Ports found: {found}."
        ) from error
    # A port is never asked what it is, since any other box would take the question for triggers.
    makes = [f"{each.manufacturer} {each.product}" for each in comports() if each.device == name]
    if re.search("(?i)cedrus|stimtracker", " ".join(makes)):
        kind = "cedrus"
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(port.close)
        try:
            if kind == "cedrus":
                cedrus.prepare(port)
            elif kind == "bbtk":
                port.write(BBTK_RESET)
        except OSError as error:
            raise SpellerError(f"The box on {name} failed ({error}). Plug it in again.") from error
        on_failure.pop_all()
    return TriggerBox(name, lambda code: port.write(MESSAGES[kind](code)), port.close)


def _port_address(given: str) -> str:
    """PsychoPy knows only 0x3ff8. Device Manager shows 3FF8, or the range 3FF8 - 3FFF."""
    found = re.fullmatch(r"(?i)\s*(?:0x)?0*([0-9a-f]{3,4})h?\s*(?:-\s*\w+\s*)?", given)
    return hex(int(found[1], 16)) if found else given


def _parallel(address: str) -> TriggerBox:
    remedy = {
        "win32": "Install the inpoutx64 driver, and give the port's first I/O range from Device "
        "Manager, like parallel:3FF8.",
        "linux": "Give a device like parallel:/dev/parport0. Load the ppdev module, unload lp, and "
        "join the group that owns the device.",
    }.get(sys.platform)
    if remedy is None:
        raise SpellerError("This system has no parallel ports. Use a serial trigger box.")
    try:
        from psychopy import logging

        logging.console.setLevel(logging.CRITICAL)
        from psychopy import parallel

        port = parallel.ParallelPort(_port_address(address))
        port.setData(0)
    except Exception as error:
        raise SpellerError(
            f"Cannot open the parallel port {address} ({error}). {remedy}"
        ) from error
    return TriggerBox(address, port.setData)
