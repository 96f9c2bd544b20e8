"""The lag from a flip to its light, from a photodiode on one of the amplifier's channels."""

from collections.abc import Sequence

import numpy as np

from calibration.acquisition.timeline import Gap, Timeline
from calibration.acquisition.timing import find_edge
from paradigms import SpellerError

BEFORE_SECONDS = 0.1
AFTER_SECONDS = 0.25
# True lags agree to within a refresh. Edges of noise lie anywhere.
MOST_SCATTER_SECONDS = 0.01


def measure_lag(timeline: Timeline, row: int, flash_times: Sequence[float]) -> tuple[float, float]:
    """The median lag and its spread, in seconds. It includes the amplifier's own delay."""
    tried = [_lag(timeline, row, time) for time in flash_times]
    lags = np.array([lag for lag in tried if lag is not None])
    if (
        len(lags) < len(flash_times) / 2
        or np.median(np.abs(lags - np.median(lags))) > MOST_SCATTER_SECONDS
    ):
        raise SpellerError(
            "That channel does not follow the flashes. Hold the photodiode flat over the bottom "
            "right corner of the window, and check the channel's name."
        )
    return float(np.median(lags)), float(np.std(lags))


def _lag(timeline: Timeline, row: int, flash_time: float) -> float | None:
    """When the signal is halfway to its peak, whichever way the diode is wired."""
    rate = timeline.sample_rate
    try:
        anchor = timeline.anchor(flash_time)
        samples = timeline.lead + round(AFTER_SECONDS * rate)
        values = timeline.cut(anchor, samples, resample=False) if anchor else None
    except Gap:
        return None
    if anchor is None or values is None:
        return None
    before = round(BEFORE_SECONDS * rate)
    position = find_edge(values[row, timeline.lead - before :], before // 2)
    if position is None:
        return None
    return (position - before + round(anchor.position) - anchor.position) / (rate * anchor.step)
