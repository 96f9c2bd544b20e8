"""What a channel of sample or packet numbers says was lost, live and in files.

A counter may step by more than one, stand still within a packet, and wrap at any number.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from paradigms.arrays import Array

# A counter may report this much loss that the stamps do not show, or this share of the time.
UNSEEN_LOSS_SECONDS = 0.25
UNSEEN_LOSS_SHARE = 0.01
# A packet holds at most 20 samples, so a counter moves in at least this share of them.
LEAST_MOVING_SHARE = 0.05
# A pause is one event, so it weighs no more than this against a counter.
MOST_COUNTED_PACKETS = 10


def skipped_counts(counter: Array) -> NDArray[np.intp]:
    """The indices of the samples that follow lost ones."""
    steps = np.diff(counter)
    if not (steps > 0).any():
        return np.empty(0, np.intp)
    usual = _usual_step(steps)
    wraps = (counter[:-1] > counter.max() - usual) & (counter[1:] < counter.min() + usual)
    return np.flatnonzero((steps > usual) | ((steps < 0) & ~wraps)) + 1


def counts_in_turn(counter: Array, times: Array, period: float) -> bool:
    """Whether a counter can be believed: the time that it calls lost must have passed."""
    steps = np.diff(counter)
    if not np.isfinite(steps).all() or not (steps > 0).any():
        return False
    usual = _usual_step(steps)
    odd = np.flatnonzero((steps != 0) & (steps != usual))
    # A step that is too short is as much against the counter as a packet that is skipped.
    packets = np.ceil(np.abs(_packets_skipped(steps[odd], counter, usual)))
    claimed = packets * period * len(counter) / np.count_nonzero(steps)
    shown = _delay_across(odd, times, period)
    unseen = (claimed - shown).clip(0, claimed).sum()
    return bool(unseen <= max(UNSEEN_LOSS_SECONDS, UNSEEN_LOSS_SHARE * period * len(times)))


def lost_by_counter(counter: Array) -> Array | None:
    """How many samples are missing before each row but the first; None if it counts nothing.

    For a file, which may have no stamps to check it by. Where the counter goes back or starts
    again, the loss is infinite.
    """
    if not np.isfinite(counter).all() or (counter % 1).any():
        return None
    steps = np.diff(counter)
    moves = np.flatnonzero(steps)
    if len(moves) < LEAST_MOVING_SHARE * len(steps) or not (steps > 0).any():
        return None
    # Up to half of the steps may be over a loss, so the median could be one.
    usual = _usual_step(steps, quantile=0.25)
    skipped = _packets_skipped(steps[moves], counter, usual)
    half_a_round = (np.ptp(counter) + usual) / usual / 2
    went_back = (steps[moves] < 0) & (skipped > half_a_round)
    skipped[(skipped < 0) | went_back] = np.inf
    skipped[_is_habit(counter[moves], counter[moves + 1])] = 0
    # Numbers that leap all the time are of some other scheme.
    if np.mean(skipped > 0) > 0.5 or skipped.clip(max=MOST_COUNTED_PACKETS).mean() > 1:
        return None
    samples_a_packet = round(float(np.median(np.diff(moves, prepend=-1))))
    lost = np.zeros(len(steps))
    lost[moves] = np.ceil(skipped) * samples_a_packet
    return lost


def _usual_step(steps: Array, quantile: float = 0.5) -> float:
    return float(np.quantile(steps[steps > 0], quantile, method="lower"))


def _packets_skipped(steps: Array, counter: Array, usual: float) -> Array:
    """By each of these steps, across any wrap. Negative for one that is too short."""
    one_round = np.ptp(counter) + usual
    return (steps % one_round - usual) / usual


def _delay_across(steps: NDArray[np.intp], times: Array, period: float) -> Array:
    """How far the stamps' lower envelope rises from the second before a step to the one after.

    That begins a little late, since some drivers spread a loss over the next packet's stamps.
    """
    second = round(1 / period)
    lateness = np.pad(times - times[0] - period * np.arange(len(times)), second, "edge")
    envelope = minimum_filter1d(lateness, second, mode="nearest")
    return envelope[steps + round(1.75 * second)] - envelope[steps + second // 2]


def _is_habit(before: Array, after: Array) -> NDArray[np.bool_]:
    """Steps that the counter takes in most rounds, as a Ganglion's does from 0 to 101."""
    visits = _how_often(before)
    # As one complex number, a pair can be counted.
    repeats = _how_often(before + 1j * after)
    return (repeats > 2) & (repeats > visits / 2)


def _how_often(values: NDArray) -> NDArray[np.intp]:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[which]
