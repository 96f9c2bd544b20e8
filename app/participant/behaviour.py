"""What a person does beside writing: rest, close the eyes, blink, clench the jaw.

The constants are plausible and not measured, so nothing in the speller may lean on them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from paradigms.arrays import Array

Span = tuple[float, float]

# With closed eyes, alpha is this many times as large.
CLOSED_ALPHA = 3.0
ALPHA_RISE_SECONDS = 1.0
BLINK_SECONDS = 0.3
BLINK_MICROVOLTS = 40.0
CLENCH_SECONDS = 0.6
CLENCH_MICROVOLTS = 50.0


@dataclass(frozen=True)
class Behaviour:
    """A span is (at, for) in seconds. At `rest` the eyes are open, and on no key.

    The methods take the seconds since the speller's run began.
    """

    rest: Span | None = None
    closed_eyes: Span | None = None
    blink_every: float | None = None
    clench_every: float | None = None

    @property
    def idle_seconds(self) -> float:
        """How long the person looks at no key."""
        return sum(span[1] for span in (self.rest, self.closed_eyes) if span)

    def sees(self, seconds: Array) -> NDArray[np.bool_]:
        """Whether the light of the key that is meant reaches the eye."""
        away = _within(self.rest, seconds) | _within(self.closed_eyes, seconds)
        return ~away & (self.blink(seconds) < BLINK_MICROVOLTS / 2)

    def alpha_gain(self, seconds: Array) -> Array:
        """How many times its usual size alpha is."""
        if self.closed_eyes is None:
            return np.ones(len(seconds))
        at, length = self.closed_eyes
        edges = at + np.array([0, ALPHA_RISE_SECONDS])
        shut = np.interp(seconds, edges, [0, 1]) - np.interp(seconds, edges + length, [0, 1])
        return 1 + (CLOSED_ALPHA - 1) * shut

    def blink(self, seconds: Array) -> Array:
        """In microvolts, as it reaches the back of the head through the reference."""
        return BLINK_MICROVOLTS * _pulses(self.blink_every, BLINK_SECONDS, seconds) ** 2

    def muscle(self, seconds: Array) -> Array:
        """The RMS of its noise, in microvolts."""
        return CLENCH_MICROVOLTS * _pulses(self.clench_every, CLENCH_SECONDS, seconds)


def _within(span: Span | None, seconds: Array) -> NDArray[np.bool_]:
    at, length = span or (0, 0)
    return (at <= seconds) & (seconds < at + length)


def _pulses(every: float | None, length: float, seconds: Array) -> Array:
    """Half a sine wave of that length at the end of each period."""
    if every is None:
        return np.zeros(len(seconds))
    until_period_ends = every - seconds.clip(min=0) % every
    progress = (1 - until_period_ends / length).clip(min=0)
    return np.sin(np.pi * progress)
