"""The evidence that a label's trials respond to a target more than the other labels' trials do.

Mains, alpha and the slope of the spectrum are in the trials of every label, so they give none.
"""

import numpy as np
from scipy.special import ndtri, stdtr

from decoders import Trials, make_decoder
from decoders.registry import default_decoder
from decoders.signal.linalg import log_sum
from paradigms import Paradigm
from paradigms.arrays import Array

# By how many of its standard deviations a response may raise the score of one trial.
EFFECTS = np.array([0.5, 1.0, 2.0, 4.0])
# A target's variance leans on that of the others as if on so many more trials.
BORROWED_TRIALS = 4


def scores_of(trials: Trials, paradigm: Paradigm) -> Array:
    """(trial, target), by the decoder that needs no calibration."""
    name = default_decoder(paradigm, has_data=False)
    rate = trials.sample_rate
    decoder = make_decoder(name, paradigm, rate, onset=trials.onset)
    return np.nan_to_num(decoder.decision_function(trials.eeg))


def support(scores: Array, labels: Array) -> Array:
    """(label, target) log Bayes factors, for the trials' `labels` in rising order.

    Each is from a two-sample t statistic of the target's score, against the trials of the other
    labels. Half the prior is on no response, so none is under log(1/2).
    """
    member = labels == np.unique(labels)[:, np.newaxis]
    own = member.sum(axis=1, keepdims=True)
    total = len(labels)
    if len(member) < 2 or total < 3:
        return np.zeros((len(member), scores.shape[1]))
    scores = scores - scores.mean(axis=0)
    size = own * (total - own) / total
    excess = member @ scores / size
    squares = (np.sum(scores**2, axis=0) - size * excess**2).clip(min=1e-12)
    usual = np.median(squares.min(axis=0)) / (total - 2)
    freedom = total - 2 + BORROWED_TRIALS
    t = excess * np.sqrt(size * freedom / (squares + BORROWED_TRIALS * usual))
    z = -ndtri(stdtr(freedom, -t).clip(1e-300, 1 - 1e-15))
    expected = np.sqrt(size)[..., np.newaxis] * EFFECTS
    odds = log_sum(expected * z[..., np.newaxis] - expected**2 / 2, axis=-1) - np.log(len(EFFECTS))
    return np.logaddexp(odds, 0) - np.log(2)


def fundamental_excess(trials: Trials, paradigm: Paradigm) -> float:
    """How much more power the trials have at their own first frequency than others have there."""
    eeg = np.nan_to_num(trials.eeg[..., trials.onset :] - trials.eeg[..., trials.onset, None])
    time = np.arange(eeg.shape[-1]) / trials.sample_rate
    waves = np.exp(2j * np.pi * np.outer(time, paradigm.frequencies[:, 0]))
    power = np.mean(np.abs(eeg @ (np.hanning(len(time))[:, None] * waves)) ** 2, axis=1)
    return float((power - power.mean(axis=0))[range(len(trials)), trials.target].sum())
