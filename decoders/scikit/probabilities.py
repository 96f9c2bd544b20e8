"""Scores of any scale as probabilities, by a softmax whose temperature is fitted."""

import numpy as np
import scipy

from paradigms.arrays import Array

# The factor is looked for within this many nats of one over the scores' usual spread.
FURTHEST_LOG_FACTOR = 7


def inverse_temperature(scores: Array, targets: Array) -> float:
    """The factor on held-out (trial, target) `scores` that makes their `targets` likeliest.

    Half a trial's weight goes to the strongest rivals, as under Jeffreys' prior. Without it, a few
    trials that are all right would claim certainty.
    """
    rows = np.arange(len(scores))
    doubt = 0.5 / (len(scores) + 1)
    is_true = np.arange(scores.shape[1]) == targets[:, np.newaxis]
    rivals = np.where(is_true, -np.inf, scores).argmax(axis=1)
    unit = float(scores.std(axis=1).mean()) or 1.0

    def loss(log_factor: float) -> float:
        logs = scipy.special.log_softmax(np.exp(log_factor) * scores / unit, axis=1)
        return -np.mean((1 - doubt) * logs[rows, targets] + doubt * logs[rows, rivals])

    best = scipy.optimize.minimize_scalar(loss, bounds=(-FURTHEST_LOG_FACTOR, FURTHEST_LOG_FACTOR))
    return float(np.exp(best.x) / unit)
