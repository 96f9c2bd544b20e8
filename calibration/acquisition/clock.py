"""From an amplifier's time stamps to this computer's clock, the same way live and from a file."""

import numpy as np

from paradigms.arrays import Array

# An offset applies to stamps from this long after it was measured. Those samples arrive later than
# the offset does, so the result cannot depend on how the stream was chunked.
SETTLING_SECONDS = 1.0
RESET_OFFSET_SECONDS = 0.25
STAMP_JUMP_SECONDS = 1.0
SMOOTHED_OVER = 5


def corrected(stamps: Array, offsets: Array) -> Array:
    """`offsets` has rows of (time on the stream's clock, value to add), all since a reset."""
    latest = (np.searchsorted(offsets[:, 0] + SETTLING_SECONDS, stamps, side="right") - 1).clip(0)
    used, which = np.unique(latest, return_inverse=True)
    values = [np.median(offsets[max(0, i + 1 - SMOOTHED_OVER) : i + 1, 1]) for i in used]
    return stamps + np.array(values)[which]


def local_stamps(stamps: Array, offsets: Array) -> Array:
    """A whole recording's stamps on the recorder's clock, across resets of the stream's."""
    if not len(offsets) or not len(stamps):
        return stamps
    epochs = np.split(
        offsets, np.flatnonzero(np.abs(np.diff(offsets[:, 1])) > RESET_OFFSET_SECONDS) + 1
    )
    parts: list[Array] = []
    for run in np.split(stamps, np.flatnonzero(np.abs(np.diff(stamps)) > STAMP_JUMP_SECONDS) + 1):
        ended = parts[-1][-1] - STAMP_JUMP_SECONDS if parts else -np.inf
        # A clock that restarts repeats its readings, so an epoch must also keep time in order.
        later = [epoch for epoch in epochs if run[0] + epoch[0, 1] > ended] or epochs
        distances = [max(epoch[0, 0] - run[-1], run[0] - epoch[-1, 0], 0) for epoch in later]
        first = int(np.argmin(distances))
        parts.append(_across_standstills(run, later[first], later[first + 1 :]))
    return np.concatenate(parts)


def _across_standstills(stamps: Array, epoch: Array, following: list[Array]) -> Array:
    """A clock that stands still for a while leaves no jump in its stamps, only in its offsets.

    A single offset that lies apart is a bad measurement.
    """
    times = corrected(stamps, epoch)
    for later in following:
        is_behind = later[0, 1] > epoch[-1, 1] + RESET_OFFSET_SECONDS
        if len(later) > 1 and is_behind and epoch[-1, 0] <= later[0, 0] <= stamps[-1]:
            after = stamps >= later[0, 0]
            times[after] = corrected(stamps[after], later)
            epoch = later
    return times
