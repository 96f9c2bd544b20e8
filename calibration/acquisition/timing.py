"""What jittery time stamps say about a stream: its rate, its gaps, and when each sample was."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from paradigms.arrays import Array

# A declared rate is believed when the measured one is this close.
RATE_TOLERANCE = 0.02
# How far an amplifier's crystal is usually off.
USUAL_RATE_ERROR = 0.003
SMALLEST_GAP_SECONDS = 0.003
# A counter may report this much loss that the stamps do not show, or this share of the time.
UNSEEN_LOSS_SECONDS = 0.25
UNSEEN_LOSS_SHARE = 0.01


def measure_rate(times: Array) -> float:
    """Samples a second, from the slope of the stamps between gaps; 0 if they do not advance."""
    if not times[-1] > times[0]:
        return 0.0
    rows = _burst_ends(times)
    period = _median_slope(times, rows, max(1, len(rows) // 16))
    period = period if period > 0 else (times[-1] - times[0]) / (len(times) - 1)
    for _ in range(2):
        runs = [run for run in np.split(times, find_gaps(times, period)) if len(run) > 8]
        chosen = [(run, _punctual(run)) for run in runs]
        lines = [(rows - rows.mean(), run[rows] - run[0]) for run, rows in chosen]
        rise = sum(steps @ seconds for steps, seconds in lines)
        period = float(rise / sum(steps @ steps for steps, _ in lines)) if rise > 0 else period
    return 1 / period


def find_edge(trace: Array, resting: int) -> float | None:
    """Where a trace first gets halfway to its peak, either way from its first `resting` samples."""
    change = np.abs(trace - np.median(trace[:resting]))
    half = change.max() / 2
    crossing = int(np.argmax(change > half))
    if not half > 4 * trace[:resting].std() or crossing == 0:
        return None
    return float(crossing - (change[crossing] - half) / (change[crossing] - change[crossing - 1]))


def working_rate(declared_hz: float, measured_hz: float) -> float:
    """The rate at which trials are cut. What is left of the difference is resampled away."""
    if abs(measured_hz - declared_hz) <= RATE_TOLERANCE * declared_hz:
        return declared_hz
    return float(round(measured_hz))


def find_gaps(
    times: Array, period: float, smallest: float = SMALLEST_GAP_SECONDS
) -> NDArray[np.intp]:
    """The indices of the samples that follow lost ones.

    Stamps made on arrival are late by varying amounts but never early, so a late burst leaves
    their lower envelope where it was, while lost samples move it for good.
    """
    steps = np.diff(times)
    if steps.min(initial=period) > 0.95 * period or not (np.abs(steps - period) > period / 2).any():
        # These stamps never catch up, so none is late.
        return np.flatnonzero(steps > period + max(period / 2, smallest)) + 1
    seconds = np.array_split(steps, max(1, round(len(steps) * period)))
    burst = min(1.0, np.median([part.max() for part in seconds]))
    # A chunk that is dated back from its arrival has even steps inside, and an odd one after.
    chunk = len(steps) * period / max(1, np.sum(np.abs(steps - np.median(steps)) > 0.25 * period))
    span = (
        max(4, round(max(0.25, 4 * burst, min(1.0, 5 * chunk) * (burst > 1.5 * period)) / period))
        | 1
    )
    lateness = times - times[0] - period * np.arange(len(times))
    before = minimum_filter1d(lateness, span, origin=span // 2, mode="nearest")
    after = minimum_filter1d(lateness, span, origin=-(span // 2), mode="nearest")
    shift = after[1:] - before[:-1]
    shift -= np.median(shift)
    jitter = np.quantile((lateness - np.maximum(before, after))[_burst_ends(times)], 0.8)
    # A loss that is smaller than the stamps' own unrest cannot be told from it.
    unrest = max(8 * np.median(np.abs(shift)), 2 * jitter)
    tolerance = np.full(len(shift), max(0.6 * period, smallest, unrest))
    # At either end there are too few samples to tell where the envelope is.
    edge = min(span, round(4 * burst / period))
    tolerance[:span] += 2 * (burst - period)
    tolerance[-edge:] += 2 * (burst - period)
    lost = (steps > 1.5 * period) & (shift > tolerance)
    return np.flatnonzero(lost | (steps < -0.5)) + 1


def skipped_counts(counter: Array) -> NDArray[np.intp]:
    """The indices of the samples that follow lost ones, by a packet counter.

    It may step by more than one, stand still within a packet, and wrap at any number.
    """
    steps = np.diff(counter)
    if not (steps > 0).any():
        return np.empty(0, np.intp)
    usual = np.quantile(steps[steps > 0], 0.5, method="lower")
    wraps = (counter[:-1] > counter.max() - usual) & (counter[1:] < counter.min() + usual)
    return np.flatnonzero((steps > usual) | ((steps < 0) & ~wraps)) + 1


def counts_in_turn(counter: Array, times: Array, period: float) -> bool:
    """Whether a packet counter can be believed: the time that it calls lost must have passed."""
    steps = np.diff(counter)
    if not np.isfinite(steps).all() or not (steps > 0).any():
        return False
    usual = np.quantile(steps[steps > 0], 0.5, method="lower")
    odd = np.flatnonzero((steps != 0) & (steps != usual))
    # A step that is too short is as much against the counter as a packet that is skipped.
    packets = np.ceil(np.abs(steps[odd] % (np.ptp(counter) + usual) - usual) / usual)
    claimed = packets * period * len(counter) / np.count_nonzero(steps)
    # How far the stamps' lower envelope rises from the second before a step to the one after.
    # That begins a little late, since some drivers spread a loss over the next packet's stamps.
    second = round(1 / period)
    lateness = np.pad(times - times[0] - period * np.arange(len(times)), second, "edge")
    envelope = minimum_filter1d(lateness, second, mode="nearest")
    shown = envelope[odd + round(1.75 * second)] - envelope[odd + second // 2]
    unseen = (claimed - shown).clip(0, claimed).sum()
    return bool(unseen <= max(UNSEEN_LOSS_SECONDS, UNSEEN_LOSS_SHARE * period * len(times)))


def fit_line(times: Array, period: float) -> tuple[float, float]:
    """The de-jittered time of the last sample, and the true period, from stamps with no gap.

    The slope leans on `period` as far as the stamps are too few or too noisy to show it.
    """
    rows = _punctual(times)
    last = len(times) - 1
    lateness = times[rows] - times[last] - period * (rows - last)
    steps = rows - rows.mean()
    slope = 0.0
    if len(rows) > 3:
        slope = steps @ lateness / (steps @ steps)
        # Neighbouring stamps err together, so a tenth of a second counts as one observation.
        together = max(1, 0.1 / period * len(rows) / len(times))
        uncertainty = np.var(lateness - slope * steps) * together / (steps @ steps)
        slope /= 1 + uncertainty / (USUAL_RATE_ERROR * period) ** 2
    end = times[last] + lateness.mean() + slope * (last - rows.mean())
    return float(end), float(period + slope)


def _punctual(times: Array) -> NDArray[np.intp]:
    """The samples whose stamps were not held up by a burst or by a stall of the driver."""
    rows = _burst_ends(times)
    lateness = times[rows] - times[0] - rows * _median_slope(times, rows, max(1, len(rows) // 3))
    # Stalls only ever add to a stamp, so the early side shows the ordinary jitter.
    early, middle = np.quantile(lateness, [0.1, 0.5])
    return rows[lateness <= middle + 3 * (middle - early) + 1e-4]


def _burst_ends(times: Array) -> NDArray[np.intp]:
    """Each burst's last sample, if whole bursts are stamped on arrival; otherwise every sample."""
    steps = np.diff(times)
    ends = np.flatnonzero(steps > steps.mean())
    in_bursts = np.median(steps) < 0.25 * steps.mean() and len(ends) > 1
    return ends if in_bursts else np.arange(len(times))


def _median_slope(times: Array, rows: NDArray[np.intp], lag: int) -> float:
    return float(np.median((times[rows[lag:]] - times[rows[:-lag]]) / (rows[lag:] - rows[:-lag])))
