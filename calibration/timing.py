"""What jittery time stamps say about a stream: its rate, its gaps, and when each sample was."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

Array = NDArray[np.float64]

# A declared rate is believed when the measured one is this close.
RATE_TOLERANCE = 0.02
# How far an amplifier's crystal is usually off.
USUAL_RATE_ERROR = 0.003
SMALLEST_GAP_SECONDS = 0.003


def punctual(times: Array) -> NDArray[np.intp]:
    """The samples whose stamps say most: all, or of bursts stamped on arrival, each one's last."""
    steps = np.diff(times)
    ends = np.flatnonzero(steps > steps.mean())
    in_bursts = np.median(steps) < 0.25 * steps.mean() and len(ends) > 1
    return ends if in_bursts else np.arange(len(times))


def measure_rate(times: Array) -> float:
    """Samples a second, from the slope of the stamps between gaps; 0 if they do not advance."""
    if not times[-1] > times[0]:
        return 0.0
    rows = punctual(times)
    lag = max(1, len(rows) // 16)
    period = float(np.median((times[rows[lag:]] - times[rows[:-lag]]) / (rows[lag:] - rows[:-lag])))
    period = period if period > 0 else (times[-1] - times[0]) / (len(times) - 1)
    for _ in range(2):
        runs = np.split(rows, np.searchsorted(rows, find_gaps(times, period)))
        lines = [(run - run.mean(), times[run] - times[run[0]]) for run in runs if len(run) > 1]
        rise = sum(steps @ seconds for steps, seconds in lines)
        period = float(rise / sum(steps @ steps for steps, _ in lines)) if rise > 0 else period
    return 1 / period


def working_rate(declared_hz: float, measured_hz: float) -> float:
    """The rate at which trials are cut. What is left of the difference is resampled away."""
    if abs(measured_hz - declared_hz) <= RATE_TOLERANCE * declared_hz:
        return declared_hz
    return float(round(measured_hz))


def find_gaps(times: Array, period: float) -> NDArray[np.intp]:
    """The indices of the samples that follow lost ones.

    Stamps made on arrival are late by varying amounts but never early, so a late burst leaves
    their lower envelope where it was, while lost samples move it for good.
    """
    steps = np.diff(times)
    if not (np.abs(steps - period) > 0.5 * period).any():
        return np.empty(0, dtype=np.intp)
    seconds = np.array_split(steps, max(1, round(len(steps) * period)))
    burst = min(1.0, np.median([part.max() for part in seconds]))
    span = max(4, round(max(0.25, 2 * burst) / period)) | 1
    lateness = times - times[0] - period * np.arange(len(times))
    before = minimum_filter1d(lateness, span, origin=span // 2, mode="nearest")
    after = minimum_filter1d(lateness, span, origin=-(span // 2), mode="nearest")
    shift = after[1:] - before[:-1]
    shift -= np.median(shift)
    tolerance = np.full(
        len(shift), max(0.6 * period, SMALLEST_GAP_SECONDS, 8 * np.median(np.abs(shift)))
    )
    # At either end there are too few samples to tell where the envelope is.
    tolerance[:span] += 1.5 * (burst - period)
    tolerance[-span:] += 1.5 * (burst - period)
    lost = (steps > 1.5 * period) & (shift > tolerance)
    return np.flatnonzero(lost | (steps < -0.5)) + 1


def fit_line(times: Array, period: float) -> tuple[float, float]:
    """The de-jittered time of the last sample, and the true period, from stamps with no gap.

    The slope leans on `period` as far as the stamps are too few or too noisy to show it.
    """
    rows, last = punctual(times), len(times) - 1
    lateness = times[rows] - times[last] - period * (rows - last)
    # A stall makes a few stamps very late; they would drag the line with them.
    lateness = lateness.clip(max=np.quantile(lateness, 0.95))
    steps = rows - rows.mean()
    slope = steps @ lateness / (steps @ steps)
    # Neighbouring stamps err together, so a tenth of a second counts as one observation.
    together = max(1, 0.1 / period * len(rows) / len(times))
    uncertainty = np.var(lateness - slope * steps) * together / (steps @ steps)
    slope /= 1 + uncertainty / (USUAL_RATE_ERROR * period) ** 2
    return float(times[last] + lateness.mean() + slope * (last - rows.mean())), float(
        period + slope
    )
