"""What the program asks of an amplifier, be it an LSL stream or a BrainFlow board."""

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.channel import Channel
from calibration.acquisition.streams import Stream
from calibration.acquisition.timing import measure_rate, working_rate
from paradigms import SpellerError

SAMPLING_SECONDS = 2.0
FEWEST_SAMPLES = 20
# An OpenBCI dongle can hold samples back for most of a second.
SILENT_SECONDS = 1.5
COUNTER_IGNORED = (
    "The packet counter does not count in turn, so it is ignored. Lost samples are found by their "
    "time stamps."
)


@dataclass(frozen=True)
class Chunk:
    """(sample, channel) `values`, their `stamps` as sent, and their `times` on our clock.

    `offset` is a (time on the stream's clock, value) that was measured just before, if any.
    """

    values: NDArray
    stamps: NDArray[np.float64]
    times: NDArray[np.float64]
    offset: tuple[float, float] | None


class EegInput(Protocol):
    """`described` is what it says of its channels. `counter` is the row of packet numbers.

    `header_xml` is the stream's own header, if it has one. `remarks` are for the user to read.
    """

    stream: Stream
    described: list[Channel]
    header_xml: str | None
    channel_format: str
    participant: str
    counter: int | None
    foreign_clock: bool
    remarks: list[str]

    @property
    def alive(self) -> bool: ...

    def pull(self) -> list[Chunk]:
        """All that has arrived, without waiting."""

    def close(self) -> None: ...


def first_chunks(eeg_input: EegInput, least_seconds: float = 0) -> tuple[list[Chunk], float]:
    """A few seconds of the stream, and the rate at which it really delivers."""
    chunks: list[Chunk] = []
    # A rate that has to be measured, because none or a wrong one is declared, takes longer.
    for seconds in (SAMPLING_SECONDS, 3 * SAMPLING_SECONDS):
        seconds = max(seconds, least_seconds)
        deadline = time.monotonic() + seconds + 3
        while time.monotonic() < deadline:
            chunks += eeg_input.pull()
            if chunks and chunks[-1].times[-1] - chunks[0].times[0] >= seconds:
                break
            time.sleep(0.01)
        times = np.concatenate([chunk.times for chunk in chunks] or [np.empty(0)])
        measured = measure_rate(times) if len(times) >= FEWEST_SAMPLES else 0.0
        if not measured:
            raise SpellerError(
                f"{eeg_input.stream} is open but sends no EEG. Switch the amplifier on, and "
                "start the acquisition in its driver."
            )
        if working_rate(eeg_input.stream.nominal_rate, measured) == eeg_input.stream.nominal_rate:
            break
    return chunks, measured
