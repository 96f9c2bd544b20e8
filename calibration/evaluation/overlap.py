"""Which trials hold the same stretch of EEG, found from the samples alone."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from decoders.trials import Trials
from paradigms.arrays import Array

# A stretch is known by so many signs, from so many spatial components, each whitened in time by a
# model of that order.
BITS = 64
MOST_COMPONENTS = 4
ORDER = 8
MOST_FITTED_TRIALS = 60
# Where hum rules a trial, one stretch can match by chance.
LEAST_MATCHES = 8
# Whitening must not raise rounding errors to the size of the EEG.
FLOOR = 1e-6


def shared_stretches(parts: Sequence[Trials]) -> Array:
    """(trial, trial) over all the parts in turn: whether two share EEG after their onsets.

    The signs of whitened EEG are as good as random, so 64 in a row name a stretch. They do not
    change with an offset or a gain, such as another program may have applied to each trial.
    """
    eeg = [trial[:, part.onset :] for part in parts for trial in part.eeg]
    some = [_slopes(trial) for trial in eeg[:: 1 + len(eeg) // MOST_FITTED_TRIALS]]
    mixing = _sphering(np.hstack(some))
    components = mixing @ np.hstack(some)
    if components.size < 2 * BITS:
        return np.eye(len(eeg), dtype=bool)
    taps = np.array([_whitening_taps(series) for series in components])
    keys = [_keys(_slopes(trial), mixing, taps) for trial in eeg]
    owners = np.repeat(np.arange(len(eeg)), [len(each) for each in keys])
    _, which, counts = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    twice = counts[which] > 1
    holds = sparse.csr_array(
        (np.ones(twice.sum()), (owners[twice], which[twice])), (len(eeg), len(counts))
    )
    return ((holds @ holds.T).toarray() >= LEAST_MATCHES) | np.eye(len(eeg), dtype=bool)


def _slopes(trial: Array) -> Array:
    return np.nan_to_num(np.diff(trial.astype(float)), posinf=0, neginf=0)


def _sphering(slopes: Array) -> Array:
    """(component, channel): the strongest directions, each at unit size."""
    variances, axes = np.linalg.eigh(slopes @ slopes.T)
    strong = np.flatnonzero(variances > FLOOR * variances.max())[-MOST_COMPONENTS:]
    return (axes[:, strong] / np.sqrt(variances[strong])).T


def _whitening_taps(series: Array) -> Array:
    windows = sliding_window_view(series, ORDER + 1)
    products = windows.T @ windows
    past = products[:-1, :-1] + FLOOR * products[0, 0] * np.eye(ORDER)
    return np.append(-np.linalg.solve(past, products[:-1, -1]), 1)


def _keys(slopes: Array, mixing: Array, taps: Array) -> Array:
    """One for each stretch in which the EEG moves, less those that repeat as hum does."""
    length = BITS // len(mixing)
    if slopes.shape[-1] < length + ORDER:
        return np.empty(0, np.uint64)
    signs = np.matvec(sliding_window_view(mixing @ slopes, ORDER + 1, axis=1), taps) > 0
    bits = sliding_window_view(signs.T, length, axis=0).reshape(signs.shape[1] - length + 1, -1)
    packed = np.packbits(np.pad(bits, ((0, 0), (0, BITS - bits.shape[1]))), axis=1)
    moving = np.convolve(slopes.any(axis=0), np.ones(length + ORDER), "valid")
    keys = np.ascontiguousarray(packed).view(np.uint64)[moving > 0.9 * (length + ORDER)]
    keys, counts = np.unique(keys, return_counts=True)
    return keys[counts == 1]
