"""How far each key's true response may lie from its template: eq. 4a of docs/methods.md."""

import numpy as np
import scipy

from decoders.signal.linalg import divide, single
from paradigms.arrays import Array

# The spreads of a key's phase that are told apart, and the one that is expected with no data.
SPREADS_RADIANS = np.geomspace(0.03, 1.5, 24)
USUAL_SPREAD_RADIANS = 0.3
# A response's phase is its least sure part. Its other errors have this share of that variance.
OTHER_ERRORS = 0.5


def alternate_keys(hz: Array, counts: Array) -> Array:
    """(2, target) masks: the keys that have trials, taken in turn by their frequency."""
    seen = counts.sum(axis=(1, 2)) > 0
    place = np.empty(len(hz), int)
    place[np.argsort(hz)] = np.cumsum(seen[np.argsort(hz)])
    return np.array([seen & (place % 2 == 0), seen & (place % 2 == 1)])


def doubts_of(fitted: Array, held_out: Array, sums: Array, counts: Array) -> Array:
    """(target,) variances of the `fitted` templates' errors, relative to their power.

    The `held_out` templates are each made without that key's own trials, so their errors show how
    well one key is known from the others. A key's own trials then say more of that key.
    """
    errors, precisions = _phase_errors(held_out, sums, counts)
    tested = precisions > 0
    variances = SPREADS_RADIANS[:, np.newaxis] ** 2 + 1 / precisions[tested]
    log_posterior = -np.sum(errors[tested] ** 2 / variances + np.log(variances), axis=1) / 2
    log_posterior -= np.log(SPREADS_RADIANS / USUAL_SPREAD_RADIANS) ** 2 / 2
    between_keys = scipy.special.softmax(log_posterior) @ SPREADS_RADIANS**2

    errors, precisions = _phase_errors(fitted, sums, counts)
    unknown = 1 / (1 / between_keys + precisions)
    not_followed = errors * precisions * unknown
    return OTHER_ERRORS * (unknown + not_followed**2)


def widened(odds: Array, energy: Array, doubts: Array, hz: Array, seconds: Array) -> Array:
    """(stretch, delay, target) log-odds, allowing for each template's error (eq. 5a).

    With the right amplitudes and phases, a key would explain as much of the best match as its
    frequency shares with that key's over the stretch. Its template falls short of that by noise
    and by its own error, and only the noise counts against the key.
    """
    best_by_key = odds.max(axis=1)
    best_hz = hz[best_by_key.argmax(axis=1), np.newaxis]
    shared = np.sinc((hz - best_hz) * single(seconds)[:, np.newaxis]) ** 2
    reachable = shared * best_by_key.max(axis=1, keepdims=True).clip(min=0)
    shortfall = (reachable[:, np.newaxis] - odds).clip(min=0)
    error_to_noise = single(doubts) * energy
    return odds + shortfall * error_to_noise / (1 + error_to_noise)


def _phase_errors(templates: Array, sums: Array, counts: Array) -> tuple[Array, Array]:
    """(target,) radians from (target, channel, sample) templates to trials, and their precision."""
    quadrature = scipy.signal.hilbert(templates).imag
    precisions = np.sum(counts * quadrature**2, axis=(1, 2))
    products = np.sum(quadrature * (sums - counts * templates), axis=(1, 2))
    return divide(products, precisions), precisions
