"""What jittery time stamps say about a stream: its rate, its gaps, and when each sample was."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from paradigms.arrays import Array

# A declared rate is believed when the measured one is this close.
RATE_TOLERANCE = 0.02
# How far an amplifier's crystal is usually off.
USUAL_RATE_ERROR = 0.003
SMALLEST_GAP_SECONDS = 0.003
# Stamps go back by no more than this through jitter, and markers through being sent late.
JITTER_SECONDS = 0.5
# So few stamps show no slope.
FEWEST_STAMPS = 8
# Neighbouring stamps err together, so this long counts as one observation.
CORRELATED_SECONDS = 0.1
# The stamps' lower envelope is looked for within windows of at least this length.
SHORTEST_ENVELOPE_SECONDS = 0.25
# An edge rises this many standard deviations of the resting trace by its halfway point.
EDGE_DEVIATIONS = 4


def measure_rate(times: Array) -> float:
    """Samples a second, from the slope of the stamps between gaps; 0 if they do not advance."""
    if not times[-1] > times[0]:
        return 0.0
    rows = _burst_ends(times)
    # Over a sixteenth of the stream, jitter is small and most spans hold no gap.
    period = _median_slope(times, rows, max(1, len(rows) // 16))
    if not period > 0:
        period = (times[-1] - times[0]) / (len(times) - 1)
    # A better period finds the gaps better, and that gives a better period again.
    for _ in range(2):
        runs = np.split(times, find_gaps(times, period))
        points = []
        for run in runs:
            if len(run) > FEWEST_STAMPS:
                punctual = _punctual(run)
                points.append((punctual, run[punctual] - run[0]))
        slope = pooled_slope(points)
        if slope > 0:
            period = slope
    return 1 / period


def pooled_slope(runs: Sequence[tuple[NDArray, Array]]) -> float:
    """The one least-squares slope of runs of (sample numbers, seconds) with offsets of their own.

    It is 0 if there are too few points.
    """
    rise = 0.0
    spread = 0.0
    for samples, seconds in runs:
        centred = samples - samples.mean()
        rise += centred @ seconds
        spread += centred @ centred
    return float(rise / spread) if spread else 0.0


def find_edge(trace: Array, resting: int) -> float | None:
    """Where a trace first gets halfway to its peak, either way from its first `resting` samples."""
    change = np.abs(trace - np.median(trace[:resting]))
    half = change.max() / 2
    crossing = int(np.argmax(change > half))
    if not half > EDGE_DEVIATIONS * trace[:resting].std() or crossing == 0:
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
    never_catch_up = steps.min(initial=period) > 0.95 * period
    are_even = not (np.abs(steps - period) > period / 2).any()
    if never_catch_up or are_even:
        # None of these stamps is late, so each long step is a loss.
        return np.flatnonzero(steps > period + max(period / 2, smallest)) + 1
    burst_seconds = min(1.0, usual_burst_seconds(steps, period))
    span = _envelope_samples(steps, period, burst_seconds)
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
    edge = min(span, round(4 * burst_seconds / period))
    tolerance[:span] += 2 * (burst_seconds - period)
    tolerance[-edge:] += 2 * (burst_seconds - period)
    lost = (steps > 1.5 * period) & (shift > tolerance)
    return np.flatnonzero(lost | (steps < -JITTER_SECONDS)) + 1


def usual_burst_seconds(steps: Array, period: float) -> float:
    """The longest step between stamps that a usual second has."""
    each_second = np.array_split(steps, max(1, round(len(steps) * period)))
    return float(np.median([part.max() for part in each_second]))


def _envelope_samples(steps: Array, period: float, burst_seconds: float) -> int:
    """An odd number of samples, among which several bursts or chunks end."""
    seconds = max(SHORTEST_ENVELOPE_SECONDS, 4 * burst_seconds)
    if burst_seconds > 1.5 * period:
        # A chunk that is dated back from its arrival has even steps inside, and an odd one after.
        chunks = np.sum(np.abs(steps - np.median(steps)) > 0.25 * period)
        chunk_seconds = len(steps) * period / max(1, chunks)
        seconds = max(seconds, min(1.0, 5 * chunk_seconds))
    samples = max(4, round(seconds / period))
    return samples if samples % 2 else samples + 1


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
        together = max(1, CORRELATED_SECONDS / period * len(rows) / len(times))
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
