"""How many samples were lost before each row, for each kind of stamp. Infinity is a break."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from calibration.acquisition.timing import (
    FEWEST_STAMPS,
    find_gaps,
    measure_rate,
    usual_burst_seconds,
)
from paradigms import SpellerError
from paradigms.arrays import Array

# Under half a cycle of the usual flicker, so a straight line hides little.
BRIDGED_SECONDS = 0.03
# No driver holds samples back for so long.
PAUSE_SECONDS = 2.0
# Stamps are of the sampling clock if this share of their steps are whole periods, give or take
# their rounding. Stamps that are made on arrival are so about as often as chance has it.
ON_GRID_SHARE = 0.85
ROUNDING_PERIODS = 0.3
# A sampling clock seldom steps back. Stamps that catch up after a delay do so after most gaps.
MOST_STEPS_BACK_A_GAP = 0.1
# The samples of a burst may be stamped evenly, but a burst is over within so long.
LONGEST_BURST_SECONDS = 0.25
# A column with no more numbers than this is not taken for times.
FEWEST_TIMES = 20
# A date that is stored as a fraction of a day is no more exact than this.
SPREADSHEET_ROUNDING_SECONDS = 1e-3


def lost_in_whole_seconds(seconds: Array, counted: Array) -> tuple[Array, float] | None:
    """Samples lost before each row, and the period, if the stamps are rounded to seconds.

    The rate is the number of rows in a usual second. One with too few has a loss somewhere in it,
    so it is set apart by a break at either end.
    """
    steps = np.diff(seconds)
    if np.abs(steps - steps.round()).max() > SPREADSHEET_ROUNDING_SECONDS:
        return None
    steps = steps.round()
    # The last row of each second, and the samples in each second between two such rows.
    ends = np.flatnonzero(steps)
    counts = np.diff(places_of(np.where(np.isinf(counted), 0, counted))[ends])
    is_whole = (steps[ends[:-1]] == 1) & (steps[ends[1:]] == 1)
    if not is_whole.any():
        return None
    usual = np.quantile(counts[is_whole], 0.5, method="higher")
    # Stamps that are made on arrival move a burst's samples from one second to the next.
    scatter = np.quantile(np.abs(counts[is_whole] - usual), 0.5, method="lower")
    slack = max(BRIDGED_SECONDS * usual, 4 * scatter)
    lacking = np.where(is_whole, usual - counts, 0)
    surplus = np.pad(-lacking.clip(max=0), 1)
    is_short = lacking - surplus[:-2] - surplus[2:] > slack
    lost = counted.copy()
    lost[(steps != 0) & (steps != 1)] = np.inf
    lost[ends[:-1][is_short]] = np.inf
    lost[ends[1:][is_short]] = np.inf
    return lost, 1 / float(counts[is_whole & ~is_short].mean())


def lost_on_a_grid(seconds: Array, resets: NDArray[np.intp]) -> tuple[Array, float] | None:
    """Samples lost before each row, and the period, if the stamps come from the sampling clock."""
    steps = np.diff(seconds)
    middle = float(np.median(steps))
    # Rounding can make one period look half as long as the median step, or half as long again.
    single_steps = steps[(steps > 0.45 * middle) & (steps < 1.55 * middle)]
    if not single_steps.size:
        return None
    period = float(single_steps.mean())
    steps[resets - 1] = period
    whole_periods = np.rint(steps / period)
    if np.mean(np.abs(steps / period - whole_periods) < ROUNDING_PERIODS) < ON_GRID_SHARE:
        return None
    # A median leaves a lasting step as it is, and removes one that is soon taken back.
    lost_so_far = np.cumsum(np.append(0, whole_periods - 1))
    lost = np.diff(median_filter(lost_so_far, 5, mode="nearest"))
    gaps = np.flatnonzero(lost > 0)
    if np.sum(lost < 0) > MOST_STEPS_BACK_A_GAP * len(gaps) or _is_rounding(gaps, period):
        return None
    run_lengths = np.diff([-1, *np.flatnonzero(lost > most_bridged(period)), len(steps)])
    if np.average(run_lengths, weights=run_lengths) * period < LONGEST_BURST_SECONDS:
        return None
    return np.where(lost < 0, np.inf, lost), period


def _is_rounding(gaps: NDArray[np.intp], period: float) -> bool:
    """Whole milliseconds at 750 Hz look like 1000 Hz with every fourth sample lost."""
    is_power_of_ten = abs(np.log10(period) - round(np.log10(period))) < 1e-3
    if not is_power_of_ten or len(gaps) <= FEWEST_TIMES:
        return False
    shortest, longest = np.quantile(np.diff(gaps), [0.05, 0.95])
    return bool(longest - shortest <= 1)


def lost_in_jitter(
    seconds: Array, counted: Array, resets: NDArray[np.intp], rough_period: float
) -> tuple[Array, float]:
    """The same from stamps made on arrival, which show that there is a gap but not its length."""
    steps = np.diff(seconds)
    lost = counted.copy()
    lost[(steps > PAUSE_SECONDS) | (lost > most_bridged(rough_period))] = np.inf
    lost[resets - 1] = np.inf
    period = rough_period
    # A wide gap makes the bursts after it look like gaps too, so the wide ones are taken out first.
    for narrowest in (1.5 * usual_burst_seconds(steps, rough_period), -np.inf):
        runs = list(_unbroken(seconds, lost))
        if not runs:
            raise SpellerError("Its times never run evenly. Mend that column, or delete it.")
        periods = [1 / measure_rate(run.stamps) for run in runs]
        # A slope's variance falls with the cube of the length.
        weights = [float(len(run.stamps)) ** 3 for run in runs]
        period = float(np.average(periods, weights=weights))
        for run in runs:
            before = run.first_row + np.searchsorted(run.places, find_gaps(run.stamps, period)) - 1
            lost[before[steps[before] > narrowest]] = np.inf
    return lost, period


class _Run(NamedTuple):
    """Rows with no break among them: their `places` from 0, and a stamp for every place."""

    first_row: int
    places: NDArray[np.int64]
    stamps: Array


def _unbroken(seconds: Array, lost: Array) -> Iterator[_Run]:
    """Each run whose rate can be measured."""
    for first, stop in pairwise([0, *np.flatnonzero(np.isinf(lost)) + 1, len(seconds)]):
        if stop - first > FEWEST_STAMPS and seconds[stop - 1] > seconds[first]:
            places = places_of(lost[first : stop - 1])
            stamps = np.interp(np.arange(places[-1] + 1), places, seconds[first:stop])
            yield _Run(first, places, stamps)


def places_of(lost: NDArray) -> NDArray[np.int64]:
    """Each row's place, from the samples that are lost before each row but the first."""
    return np.append(0, np.cumsum(1 + lost.clip(max=2**32))).astype(np.int64)


def most_bridged(period: float) -> int:
    """The most samples in a row that are filled in."""
    return int(BRIDGED_SECONDS / period)
