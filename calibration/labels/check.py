"""Whether the responses fit their labels, or only in another order or at another rate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from calibration.labels.contrast import fundamental_excess, scores_of, support
from decoders import Trials
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.trials import IDLE, repetitions
from paradigms import Paradigm, SpellerError
from paradigms.arrays import Array

RATES = (125, 128, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
# The log-odds at which an account of the EEG is believed.
ENOUGH = math.log(100)
MOST_TRIALS = 80
LONGEST_SECONDS = 4.0
LABELS_FOR_A_RATE = 12
TRIALS_FOR_A_RATE = 36
# Another rate is tried if its logarithm is so far off: from 1 % to a factor of 4.5.
OTHER_RATE_LOGS = (0.01, 1.5)
# Of more labels than so few, this share must be in order of frequency for that to be said.
FEW_LABELS = 4
RISING_SHARE = 0.7
MOST_NAMED = 12


@dataclass(frozen=True)
class LabelCheck:
    """`fits` is None if no response was found to judge by.

    `order` has the target that each label responds as, where that is another.
    """

    fits: bool | None
    text: str
    order: Mapping[int, int] = field(default_factory=dict)


def check_labels(trials: Trials, paradigm: Paradigm, with_rates: bool = True) -> LabelCheck:
    """Weighs three accounts of the EEG: the labels as given, in another order, at another rate.

    The last is tried only `with_rates`. An account that was picked from many is `charged` for it.
    """
    watched = trials.select(trials.target != IDLE)
    unknown = LabelCheck(None, "No clear response was found to check the labels by.")
    if len(np.unique(watched.target)) < 2:
        return unknown
    # Every account is given the same samples, or a higher rate would win by seeing more.
    seconds = LATENCY_SECONDS + (paradigm.code_seconds or LONGEST_SECONDS)
    watched = _some(watched.whole(), MOST_TRIALS)
    watched = watched.cut(trials.onset + int(seconds * trials.sample_rate))
    try:
        labels = np.unique(watched.target)
        odds = support(scores_of(watched, paradigm), watched.target)
    except SpellerError:
        return unknown
    rows = np.arange(len(labels))
    (order, charged) = _best_order(odds, labels)
    as_given = odds[rows, labels]
    moved = _moved(labels, order)
    reordered = _overturns(odds[rows, order], charged, as_given)
    doubtful = reordered or _broadly(as_given) < ENOUGH
    rate = _other_rate(watched, paradigm) if with_rates and doubtful else None
    if rate:
        text = (
            f"The labels fit the EEG only at {rate} Hz, not at {trials.sample_rate:g} Hz. "
            f"Pass --rate {rate}."
        )
        return LabelCheck(False, text)
    if reordered:
        by_frequency = paradigm.frequencies[:, 0].argsort()[labels]
        rising = len(labels) > FEW_LABELS and np.mean(by_frequency == order) > RISING_SHARE
        text = (
            "The labels do not fit the EEG, which has the targets "
            f"{'in order of frequency' if rising else 'in another order'}: "
            f"{_in_words(moved, paradigm)}. Pass other --markers, --frequencies or --paradigm."
        )
        return LabelCheck(False, text, moved)
    if np.sum(charged - as_given) > 2 * ENOUGH and len(moved) > 1:
        text = (
            f"Some labels may be wrong, though that is not certain: {_in_words(moved, paradigm)}."
        )
        return LabelCheck(None, text)
    return LabelCheck(True, "The labels fit the EEG.") if as_given.sum() > ENOUGH else unknown


def _best_order(odds: Array, labels: Array) -> tuple[Array, Array]:
    """A target for each label, and its odds less a charge if it is another: one fits by chance."""
    targets = odds.shape[1]
    charged = odds - math.log(targets) * (labels[:, np.newaxis] != np.arange(targets))
    rows, order = linear_sum_assignment(charged, maximize=True)
    # Labels that take each other's places stand or fall together.
    moves = coo_array((np.ones(len(labels)), (labels, order)), (targets, targets))
    ring = connected_components(moves, directed=False)[1][labels]
    gains = np.bincount(ring, charged[rows, order] - odds[rows, labels])
    order = np.where(gains[ring] > ENOUGH, order, labels)
    return order, charged[rows, order]


def _overturns(other: Array, charged: Array, as_given: Array) -> bool:
    """Whether another account is borne out by most labels, and is better for more than one.

    What is `charged` has paid for being chosen from among many.
    """
    gains = np.sort(charged - as_given.clip(min=0))
    return _broadly(other) > ENOUGH and gains[:-1].sum() > ENOUGH


def _broadly(odds: Array) -> float:
    """Without the best third of the labels: alpha may be stronger in some parts of a recording."""
    return float(np.sort(odds)[: 2 * len(odds) // 3].sum())


def _other_rate(trials: Trials, paradigm: Paradigm) -> int | None:
    labels = np.unique(trials.target)
    labels = np.unique(labels[np.linspace(0, len(labels) - 1, LABELS_FOR_A_RATE).astype(int)])
    trials = _some(trials.select(np.isin(trials.target, labels)), TRIALS_FOR_A_RATE)

    def scores(rate: float) -> Array:
        try:
            return scores_of(replace(trials, sample_rate=rate), paradigm)
        except SpellerError:
            return np.zeros((len(trials), len(paradigm.targets)))

    def fundamental(rate: float) -> float:
        return fundamental_excess(replace(trials, sample_rate=rate), paradigm)

    nearest, farthest = OTHER_RATE_LOGS
    rates = [
        rate for rate in RATES if nearest < abs(math.log(rate / trials.sample_rate)) < farthest
    ]
    odds = {rate: support(scores(rate), trials.target) for rate in (trials.sample_rate, *rates)}
    own = {rate: each[range(len(labels)), labels] for rate, each in odds.items()}
    # Where targets lie close, another rate can pass for another order, and the reverse.
    as_given = own[trials.sample_rate]
    rival = _best_order(odds[trials.sample_rate], labels)[1].sum()
    charged = {rate: own[rate] - math.log(len(rates)) / len(labels) for rate in rates}
    fitting = [
        rate
        for rate in rates
        if _overturns(own[rate], charged[rate], as_given) and charged[rate].sum() > rival
    ]
    # At twice or half the true rate, one harmonic passes for another.
    octaves = [rate for rate in rates if {rate / 2, rate, rate * 2}.intersection(fitting)]
    return max(octaves, key=fundamental, default=None)


def _some(trials: Trials, most: int) -> Trials:
    """About so many, with as many of each label."""
    return trials.select(repetitions(trials.target) < max(1, most // len(np.unique(trials.target))))


def _moved(labels: Array, order: Array) -> dict[int, int]:
    return {int(label): int(to) for label, to in zip(labels, order, strict=True) if label != to}


def _in_words(moved: Mapping[int, int], paradigm: Paradigm) -> str:
    hz = paradigm.frequencies[:, 0]
    pairs = [f"{label} responds as {target} ({hz[target]:g} Hz)" for label, target in moved.items()]
    if len(pairs) > MOST_NAMED:
        pairs = [*pairs[:MOST_NAMED], "and so on"]
    return ", ".join(pairs)
