"""How far each key's true response may lie from its template, and what that does to its odds.

A template's *doubt* is the variance of its error, relative to its power.
"""

import numpy as np
import scipy

from decoders.signal.linalg import divide, single
from decoders.transfer_plus.trial_sums import TrialSums
from paradigms.arrays import Array

# The standard deviations of a key's phase that are told apart, and the one expected with no data.
SPREADS_RADIANS = np.geomspace(0.03, 1.5, 24)
USUAL_SPREAD_RADIANS = 0.3
# A response's phase is its least sure part. Its other errors have this share of that variance.
OTHER_ERRORS = 0.5
# Keys that lie far apart can still have this share of a response in common, as where the third
# harmonic of one is the second of the other.
LEAST_OVERLAP = 0.3


def alternate_keys(hz: Array, has_trials: Array) -> Array:
    """(2, target) masks: the keys that have trials, dealt out in turn by their (target,) `hz`."""
    by_frequency = np.argsort(hz)
    rank = np.empty(len(hz), int)
    rank[by_frequency] = np.cumsum(has_trials[by_frequency])
    is_even = rank % 2 == 0
    return np.array([has_trials & is_even, has_trials & ~is_even])


def doubts_of(fitted: Array, held_out: Array, trials: TrialSums) -> Array:
    """(target,) doubts d of the `fitted` (target, channel, sample) templates.

    The `held_out` templates are each made without that key's own trials, so their phase errors give
    s^2, which says how well one key is known from the others. A key's own trials measure its phase
    with a precision I, and show an error e that the fit has not followed (docs/methods.md, eq. 4a):

        v = 1 / (1 / s^2 + I)        d = OTHER_ERRORS [v + (v I e)^2]
    """
    between_keys = _variance_between_keys(held_out, trials)
    errors, precisions = _phase_errors(fitted, trials)
    unknown = 1 / (1 / between_keys + precisions)
    not_followed = errors * precisions * unknown
    return OTHER_ERRORS * (unknown + not_followed**2)


def widened(odds: Array, energy: Array, doubts: Array, hz: Array, seconds: Array) -> Array:
    """(stretch, delay, target) log-odds l, allowing for each template's error.

    With the right amplitudes and phases, a key would explain as much of the best key's l* as its
    frequency shares with that key's f* over the stretch's `seconds` t. Its template, of `energy`
    E, falls short of that by noise and by its own error, and only the noise counts against the key
    (docs/methods.md, eq. 5a):

        B = l* [LEAST_OVERLAP + (1 - LEAST_OVERLAP) sinc^2(pi (f - f*) t)]
        l <- l + max(0, B - l) d E / (1 + d E)
    """
    at_best_delay = odds.max(axis=1)
    best_odds = at_best_delay.max(axis=1, keepdims=True).clip(min=0)
    best_hz = hz[at_best_delay.argmax(axis=1), np.newaxis]
    nearness = np.sinc((hz - best_hz) * single(seconds)[:, np.newaxis]) ** 2
    overlap = LEAST_OVERLAP + (1 - LEAST_OVERLAP) * nearness
    reachable = overlap * best_odds
    shortfall = (reachable[:, np.newaxis] - odds).clip(min=0)
    error_to_noise = single(doubts) * energy
    return odds + shortfall * error_to_noise / (1 + error_to_noise)


def _variance_between_keys(held_out: Array, trials: TrialSums) -> float:
    """s^2, as its posterior mean under a log-normal prior of s."""
    errors, precisions = _phase_errors(held_out, trials)
    tested = precisions > 0
    # (spread, key): an error is the key's own, plus the noise of measuring it.
    variances = SPREADS_RADIANS[:, np.newaxis] ** 2 + 1 / precisions[tested]
    log_likelihood = -np.sum(errors[tested] ** 2 / variances + np.log(variances), axis=1) / 2
    log_prior = -(np.log(SPREADS_RADIANS / USUAL_SPREAD_RADIANS) ** 2) / 2
    return scipy.special.softmax(log_likelihood + log_prior) @ SPREADS_RADIANS**2


def _phase_errors(templates: Array, trials: TrialSums) -> tuple[Array, Array]:
    """(target,) radians from the templates to the trials, and the precision of each.

    A small turn of a template adds its quadrature, so that is regressed on what it leaves.
    """
    quadrature = scipy.signal.hilbert(templates).imag
    precisions = np.sum(trials.counts * quadrature**2, axis=(1, 2))
    products = np.sum(quadrature * trials.residual(templates), axis=(1, 2))
    return divide(products, precisions), precisions
