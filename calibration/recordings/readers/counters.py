"""What a column of sample or packet numbers says was lost."""

import numpy as np
from numpy.typing import NDArray

from paradigms.arrays import Array


def lost_by_counter(counter: Array) -> Array | None:
    """How many samples are missing before each row but the first; None if it counts nothing.

    It may step by more than one, stand still within a packet, and wrap at any number. Where it
    goes back or starts again, the loss is infinite.
    """
    if not np.isfinite(counter).all() or (counter % 1).any():
        return None
    steps = np.diff(counter)
    moves = np.flatnonzero(steps)
    if len(moves) < 0.05 * len(steps) or not (steps > 0).any():
        return None
    usual = np.quantile(steps[steps > 0], 0.25, method="lower")
    before = counter[moves]
    after = counter[moves + 1]
    cycle = np.ptp(counter) + usual
    skipped = ((after - before) % cycle) / usual - 1
    skipped[(skipped < 0) | ((after < before) & (skipped > cycle / usual / 2))] = np.inf
    skipped[_is_habit(before, after)] = 0
    # Numbers that leap all the time are of some other scheme.
    if np.mean(skipped > 0) > 0.5 or skipped.clip(max=10).mean() > 1:
        return None
    lost = np.zeros(len(steps))
    lost[moves] = np.ceil(skipped) * round(float(np.median(np.diff(moves, prepend=-1))))
    return lost


def _is_habit(before: Array, after: Array) -> NDArray[np.bool_]:
    """Steps that the counter takes in most rounds, as a Ganglion's does from 0 to 101."""
    visits = _how_often(before)
    repeats = _how_often(before + 1j * after)
    return (repeats > 2) & (repeats > visits / 2)


def _how_often(values: NDArray) -> NDArray[np.intp]:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[which]
