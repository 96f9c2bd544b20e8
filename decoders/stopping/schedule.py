"""When a trial is classified, and when it may end."""

import numpy as np

from decoders.base import Decoder
from decoders.stopping.rule import Rule

# A finer step would cost more time than it saves the person.
STEP_SECONDS = 0.1
# A sequence has many more targets, and ends only with a slot.
SEQUENCE_STEP_SECONDS = 0.25
# A shorter window holds less than two cycles of the usual flicker.
SHORTEST_SECONDS = 0.2
# The flicker begins when this share of the keys has been found. Dynamic stopping can wait for the
# others; a sequence loses slots by waiting, and a fixed window cannot wait at all.
READY_SHARE = 0.3
SEQUENCE_READY_SHARE = 0.8
FIXED_READY_SHARE = 0.93
# The share of a slot by which rounding may have moved a window's end.
SLOT_TOLERANCE = 1e-3


class Schedule:
    """`windows` are the seconds at which the trial is classified."""

    def __init__(self, decoder: Decoder, rule: Rule) -> None:
        paradigm = decoder.paradigm
        self._slot_seconds = paradigm.slot_seconds if paradigm.code_seconds else None
        self.windows = _windows(decoder, rule)
        if rule.window_seconds is not None:
            self.ready_share = FIXED_READY_SHARE
        elif paradigm.code_seconds:
            self.ready_share = SEQUENCE_READY_SHARE
        else:
            self.ready_share = READY_SHARE

    def may_stop(self, seconds: float) -> bool:
        """A sequence ends only with a slot."""
        if self._slot_seconds is None or seconds == self.windows[-1]:
            return True
        slots = seconds / self._slot_seconds
        return abs(slots - round(slots)) < SLOT_TOLERANCE


def _windows(decoder: Decoder, rule: Rule) -> list[float]:
    if rule.window_seconds is not None and rule.cued:
        return [rule.window_seconds]
    paradigm = decoder.paradigm
    longest = min(rule.longest_seconds, decoder.longest_seconds)
    if paradigm.code_seconds:
        steps_in_slot = 1 if rule.cued else np.ceil(paradigm.slot_seconds / SEQUENCE_STEP_SECONDS)
        step = paradigm.slot_seconds / steps_in_slot
        shortest = step
        longest = min(longest, paradigm.code_seconds)
    else:
        step = STEP_SECONDS
        shortest = max(SHORTEST_SECONDS, decoder.shortest_seconds)
    if rule.window_seconds is not None:
        longest = rule.window_seconds
    # A window just short of the longest would add nothing.
    earlier = np.arange(shortest, longest - min(step, STEP_SECONDS) / 2, step)
    return [*earlier.round(6).tolist(), longest]
