"""From an amplifier's time stamps to this computer's clock, the same way live and from a file."""

import numpy as np

from paradigms.arrays import Array

# An offset applies to stamps from this long after it was measured. Those samples arrive later than
# the offset does, so the result cannot depend on how the stream was chunked.
SETTLING_SECONDS = 1.0
# An offset that changes by more than this is of another clock: the stream's was reset.
RESET_OFFSET_SECONDS = 0.25
# Stamps that are further apart than this do not follow on from each other.
STAMP_JUMP_SECONDS = 1.0
# The median of so many offsets is used, since one measurement can be far off.
SMOOTHED_OVER = 5


def corrected(stamps: Array, offsets: Array) -> Array:
    """`offsets` has rows of (time on the stream's clock, value to add), all since a reset."""
    latest = (np.searchsorted(offsets[:, 0] + SETTLING_SECONDS, stamps, side="right") - 1).clip(0)
    used, which = np.unique(latest, return_inverse=True)
    values = [np.median(offsets[max(0, i + 1 - SMOOTHED_OVER) : i + 1, 1]) for i in used]
    return stamps + np.array(values)[which]


def local_stamps(stamps: Array, offsets: Array) -> Array:
    """A whole recording's stamps on the recorder's clock, across resets of the stream's.

    An era is the offsets between two resets. Each run of stamps takes the era nearest to it.
    """
    if not len(offsets) or not len(stamps):
        return stamps
    resets = np.flatnonzero(np.abs(np.diff(offsets[:, 1])) > RESET_OFFSET_SECONDS) + 1
    jumps = np.flatnonzero(np.abs(np.diff(stamps)) > STAMP_JUMP_SECONDS) + 1
    eras = np.split(offsets, resets)
    parts: list[Array] = []
    for run in np.split(stamps, jumps):
        ended = parts[-1][-1] - STAMP_JUMP_SECONDS if parts else -np.inf
        # A clock that restarts repeats its readings, so an era must also keep time in order.
        later = [era for era in eras if run[0] + era[0, 1] > ended] or eras
        distances = [max(era[0, 0] - run[-1], run[0] - era[-1, 0], 0) for era in later]
        first = int(np.argmin(distances))
        parts.append(_across_standstills(run, later[first], later[first + 1 :]))
    return np.concatenate(parts)


def _across_standstills(stamps: Array, era: Array, following: list[Array]) -> Array:
    """A clock that stands still for a while leaves no jump in its stamps, only in its offsets.

    A single offset that lies apart is a bad measurement.
    """
    times = corrected(stamps, era)
    for later in following:
        is_behind = later[0, 1] > era[-1, 1] + RESET_OFFSET_SECONDS
        if len(later) > 1 and is_behind and era[-1, 0] <= later[0, 0] <= stamps[-1]:
            after = stamps >= later[0, 0]
            times[after] = corrected(stamps[after], later)
            era = later
    return times
