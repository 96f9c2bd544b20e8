"""Cedrus's XID commands, for a StimTracker or a c-pod, which take no notice of a bare byte."""

from typing import TYPE_CHECKING

from paradigms import SpellerError

if TYPE_CHECKING:
    from serial import Serial

BAUD_RATES = (115_200, 19_200, 9600, 57_600, 38_400)
# A box also needs 0.1 s to forget what it heard at a wrong baud rate.
ANSWER_SECONDS = 0.3
WHICH_PROTOCOL = b"_c1"
WHICH_PRODUCT = b"_d2"
WHICH_FIRMWARE = b"_d4"
USE_XID = b"c10"
# A pulse length of zero: the lines stay as they are set, whatever another program left behind.
HOLD_LINES = b"mp" + bytes(4)


def set_lines(code: int) -> bytes:
    return b"mh" + code.to_bytes(2, "little")


def prepare(port: "Serial") -> None:
    """Finds the box's baud rate, trying the port's own first, and readies its output lines."""
    port.timeout = ANSWER_SECONDS
    for baud in dict.fromkeys((port.baudrate, *BAUD_RATES)):
        port.baudrate = baud
        if (protocol := _ask(port, WHICH_PROTOCOL, 5)).startswith(b"_xid"):
            break
    else:
        raise SpellerError(
            f"No Cedrus box answers on {port.name}. Switch it on, and check the port. For a box "
            f"of another make, pass --trigger serial:{port.name}."
        )
    if protocol != b"_xid0":
        port.write(USE_XID)
    if _ask(port, WHICH_PRODUCT) != b"S" and _ask(port, WHICH_FIRMWARE) == b"1":
        raise SpellerError(
            f"The Cedrus device on {port.name} is a response pad of the first generation, whose "
            "outputs take other commands. Use a StimTracker, a c-pod or a newer pad."
        )
    port.write(HOLD_LINES + set_lines(0))


def _ask(port: "Serial", question: bytes, length: int = 1) -> bytes:
    port.reset_input_buffer()
    port.write(question)
    return port.read(length)
