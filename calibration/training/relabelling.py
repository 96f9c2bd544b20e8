"""The speller's own labels, worked out again from what all of today's trials have in common.

Phase-locked flicker evokes the same lines in every trial. So the labels can be found even where
no single trial shows its key, and an early mistake does not take root.
"""

import numpy as np

from decoders import Decoder, Trials
from decoders.signal.linalg import divide, log_sum
from decoders.signal.noise import Autoregression, lengths
from decoders.signal.references import phasors, spectral_lines
from paradigms.arrays import Array

LATENCIES_SECONDS = np.arange(0.06, 0.3, 0.01)
ROUNDS = 8
# The prior power of a line on a whitened channel, over a second.
LINE_POWER = 0.25
# A certainty of 1 is kept for cued trials.
MOST_CERTAINTY = 0.999


def relabelled(trials: Trials, first_odds: Array, decoder: Decoder) -> tuple[Array, Array]:
    """Each trial's target and its certainty, at the likeliest latency (docs/methods.md, eq. 14).

    `first_odds` (trial, target) are the log-odds by every evidence model but today's own.
    """
    hz, lines, seconds = _lines(trials, decoder)
    prior = first_odds - np.log(len(hz))
    turns = np.exp(2j * np.pi * np.multiply.outer(LATENCIES_SECONDS, hz)).astype(np.complex64)
    fits = (_shared_fit(lines * turn[..., np.newaxis], seconds, prior) for turn in turns)
    joint = max(fits, key=lambda fit: _total(fit).sum())
    return joint.argmax(axis=1), np.exp(joint.max(axis=1) - _total(joint))


def _total(joint: Array) -> Array:
    """(trial,) log mass of all the keys and of rest."""
    return np.logaddexp(log_sum(joint, axis=1), 0)


def _lines(trials: Trials, decoder: Decoder) -> tuple[Array, Array, Array]:
    """(target, line) frequencies, (trial, target, line, channel) sums, and the seconds watched.

    The sums are complex, and noise gives them a power of 1 for each second.
    """
    steps = decoder.preprocessing
    noise = Autoregression(decoder.preprocessing)
    eeg = steps.cleaned_ragged(trials.eeg.astype(float))
    recorded = np.arange(eeg.shape[-1]) < lengths(eeg)[:, np.newaxis]
    eeg = noise.high_passed(eeg) * recorded[:, np.newaxis]
    whitener, weights = noise.fit(eeg)
    time = np.arange(eeg.shape[-1] - steps.start) / steps.rate
    watched = recorded[:, steps.start :] & (time >= trials.guessed()[1][:, np.newaxis])
    white = whitener(eeg, steps.start) * (weights[:, np.newaxis] * watched)[:, np.newaxis]
    hz, phases, _ = spectral_lines(steps.paradigm, steps.refresh_hz, decoder.harmonics)
    waves = phasors(-hz, -phases, time + steps.latency_seconds, steps.rate)
    lines = np.tensordot(white, waves, (2, 2)).transpose(0, 2, 3, 1)
    seconds = weights * watched.sum(axis=1) / steps.rate
    power = np.mean(np.abs(lines) ** 2, axis=3, keepdims=True).sum(axis=0) / seconds.sum()
    return hz, divide(lines, np.sqrt(power)).astype(np.complex64, order="C"), seconds


def _shared_fit(lines: Array, seconds: Array, prior: Array) -> Array:
    """(trial, target) log prior plus log-odds, by expectation-maximisation.

    Each trial is judged by the amplitudes of the other trials, so none can vouch for itself.
    """
    # As pairs of reals, a dot product is the real part of the complex one.
    lines = lines.reshape(*prior.shape, -1).view(np.float32)
    joint = prior
    for _ in range(ROUNDS):
        shares = np.exp(joint - _total(joint)[:, np.newaxis]).astype(np.float32)
        sums = np.vecmat(shares, lines)
        counts = seconds * np.vecdot(shares, shares)
        shrinkage = 1 / (1 / LINE_POWER + counts.sum() - counts)
        amplitudes = ((sums.sum(axis=0) - sums) * shrinkage[:, np.newaxis]).astype(np.float32)
        energy = seconds * np.vecdot(amplitudes, amplitudes)
        joint = prior + 2 * np.matvec(lines, amplitudes) - energy[:, np.newaxis]
    return joint
