"""What a score looks like on targets that nobody watches, so that any score can become odds."""

from collections.abc import Callable

import numpy as np

from paradigms.arrays import Array

# Each trial scores every target, so this many give enough values, and keep a fit quick.
MOST_TRIALS = 24
# Scores are measured at so many lengths of window, from this one to the whole trial.
MEASURED_LENGTHS = 3
SHORTEST_SECONDS = 0.4


def chance_levels(
    score: Callable[[Array], Array], eeg: Array, targets: Array, start: int, rate: float
) -> Array:
    """(3, length): a few windows in seconds, and the mean and deviation of unwatched scores there.

    `score` maps a (channel, sample) trial, whose window begins at `start`, to (target,) scores.
    """
    some = np.linspace(0, len(eeg) - 1, min(len(eeg), MOST_TRIALS)).astype(int)
    longest = eeg.shape[-1] - start
    shortest = min(longest, SHORTEST_SECONDS * rate)
    lengths = np.unique(np.geomspace(shortest, longest, MEASURED_LENGTHS).round())
    # (length, trial, target)
    scores = np.array([[score(trial[:, : start + int(n)]) for trial in eeg[some]] for n in lengths])
    is_unwatched = np.arange(scores.shape[-1]) != targets[some, np.newaxis]
    unwatched = scores[:, is_unwatched]
    return np.array([lengths / rate, unwatched.mean(axis=1), unwatched.std(axis=1) + 1e-9])


def standardised(scores: Array, levels: Array, seconds: float) -> Array:
    """(target,) z-scores in a window of that length, against the `chance_levels`."""
    lengths, means, deviations = levels
    mean = np.interp(np.log(seconds), np.log(lengths), means)
    # Past the lengths measured, the deviation shrinks as the root of the time.
    at_one_second = np.interp(np.log(seconds), np.log(lengths), deviations * np.sqrt(lengths))
    return (scores - mean) / at_one_second * np.sqrt(seconds)
