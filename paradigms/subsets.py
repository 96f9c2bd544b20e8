"""Targets picked by their frequency or their place."""

import numpy as np
from numpy.typing import NDArray

from paradigms.errors import SpellerError
from paradigms.model import Paradigm


def spread_targets(paradigm: Paradigm, count: int | None) -> tuple[int, ...]:
    """That many targets, evenly spread in frequency; all of them by default."""
    total = len(paradigm.targets)
    if count is None:
        return tuple(range(total))
    if count > total:
        raise SpellerError(f'"{paradigm.name}" has {total} targets. Pass --targets up to that.')
    by_frequency = np.argsort(paradigm.frequencies[:, 0], kind="stable")
    middles_of_bands = (np.arange(count) + 0.5) * total / count
    return tuple(by_frequency[middles_of_bands.astype(int)].tolist())


def keys_below(paradigm: Paradigm) -> NDArray[np.intp]:
    """(target,): the one under each target's middle on the screen, or -1."""
    rows = np.array([target.row for target in paradigm.targets])
    widths = np.array([target.width for target in paradigm.targets])
    middles = np.array([target.column for target in paradigm.targets]) + widths / 2
    # These three are (target, other target).
    in_next_row = rows == rows[:, np.newaxis] + 1
    spans_middle = np.abs(middles - middles[:, np.newaxis]) <= widths / 2
    under = in_next_row & spans_middle
    return np.where(under.any(axis=1), under.argmax(axis=1), -1)
