"""A second opinion on the speller's own labels, so that an early mistake does not take root."""

from dataclasses import replace

import numpy as np

from decoders import Decoder, Trials
from decoders.evidence import TODAY, Evidence, Filtered
from decoders.signal.linalg import Array, log_sum
from decoders.trials import recorded_lengths

FOLDS = 3
# The two opinions are of the same EEG, so neither counts in full.
TODAY_SHARE, FIRST_SHARE = 0.8, 0.7
DELAY_SPREAD_SECONDS = 0.005
# Below this, a trial would teach next to nothing, and is more likely rest.
LEAST_CERTAINTY = 0.15
# A certainty of 1 is kept for cued trials.
MOST_CERTAINTY = 0.999


def reviewed(trials: Trials, first_odds: Array, decoder: Decoder) -> Trials:
    """Each trial labelled anew, by a fit on the other folds (docs/methods.md, eq. 16).

    `first_odds` (trial, target) are the log-odds that owe nothing to today's labels.
    """
    certainty, arrivals = trials.guessed()
    trials = replace(trials, target=trials.target.copy(), certainty=(certainty := certainty.copy()))
    ends = recorded_lengths(trials.eeg)
    for fold in range(FOLDS):
        held = np.arange(len(trials)) % FOLDS == fold
        teaching = trials.select(~held & (certainty >= LEAST_CERTAINTY))
        if len(teaching) < 2:
            continue
        evidence = decoder.learn(None, teaching).evidence()[TODAY]
        for index in np.flatnonzero(held):
            trial = decoder.filtered(trials.eeg[index, :, : ends[index]])
            odds = _log_odds(evidence, trial, round(arrivals[index] * decoder.rate))
            joint = TODAY_SHARE * odds + FIRST_SHARE * first_odds[index] - np.log(len(odds))
            trials.target[index] = joint.argmax()
            share = np.exp(joint.max() - np.logaddexp(log_sum(joint), 0))
            certainty[index] = min(share, MOST_CERTAINTY)
    return trials


def _log_odds(evidence: Evidence, trial: Filtered, arrival: int) -> Array:
    """(target,), from the sample at which the gaze arrived, at about no delay."""
    near = -0.5 * (evidence.delays_seconds / DELAY_SPREAD_SECONDS) ** 2
    odds = evidence.log_odds(trial, np.unique([0, arrival]))[-1]
    return log_sum(odds + near[:, np.newaxis], axis=0) - log_sum(near)
