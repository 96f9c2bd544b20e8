"""The targets for keys that resting EEG must not select, and for those that it may."""

import numpy as np

from paradigms import Paradigm
from paradigms.arrays import Array

# Alpha and its second harmonic cause most of the false selections at rest.
ALPHA_HZ = 10.0
# Alpha is a band, so a target must keep this many times as far from it as from another target.
ALPHA_BREADTH = 2


def farthest_from_alpha(paradigm: Paradigm) -> int:
    return int(np.abs(paradigm.frequencies - ALPHA_HZ).min(axis=1).argmax())


def far_from(paradigm: Paradigm, first: int) -> int:
    """Another target, which neither alpha nor whatever selected the `first` is likely to select."""
    from_first = np.abs(paradigm.frequencies - paradigm.frequencies[first]).mean(axis=1)
    clearance = np.minimum(ALPHA_BREADTH * from_first, _hz_from_alpha(paradigm))
    clearance[first] = -np.inf
    return int(clearance.argmax())


def nearest_to_alpha(paradigm: Paradigm, taken: list[int]) -> int:
    """Among the targets that are not `taken`."""
    distance = _hz_from_alpha(paradigm)
    distance[taken] = np.inf
    return int(distance.argmin())


def _hz_from_alpha(paradigm: Paradigm) -> Array:
    """(target,): the mean over its components."""
    from_alpha = np.abs(paradigm.frequencies - ALPHA_HZ)
    from_harmonic = np.abs(paradigm.frequencies - 2 * ALPHA_HZ)
    return np.minimum(from_alpha, from_harmonic).mean(axis=1)
