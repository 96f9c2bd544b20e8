"""Which targets of two paradigms flicker alike, in whatever order they are listed."""

import numpy as np
from numpy.typing import NDArray

from paradigms.model import Paradigm

# Frequencies are often rounded, as in 8.57 for 60 / 7 Hz.
SAME_HZ = 0.006


def same_targets(theirs: Paradigm, ours: Paradigm) -> NDArray[np.bool_]:
    """(their target, our target): the same in frequency, and in phase if ours has phases."""
    if _kind_of_code(theirs) != _kind_of_code(ours):
        return np.zeros((len(theirs.targets), len(ours.targets)), bool)
    alike = np.abs(theirs.frequencies[:, np.newaxis] - ours.frequencies) < SAME_HZ
    if ours.phase_locked:
        turns = np.exp(1j * (theirs.phases[:, np.newaxis] - ours.phases))
        alike &= np.isclose(turns, 1) & theirs.phase_locked
    return np.asarray(alike.all(axis=-1))


def _kind_of_code(paradigm: Paradigm) -> tuple[str, float | None, int]:
    components = paradigm.frequencies.shape[1]
    return paradigm.coding, paradigm.code_seconds, components
