"""Each target's phase, measured on labelled trials, for data that names only frequencies.

A response has spectral lines at multiples of the flicker, and each line's phase is the same
multiple of the target's.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from decoders.signal.references import FLICKER_MULTIPLES, REFRESH_MULTIPLES
from decoders.trials import IDLE, Trials
from paradigms.arrays import Array

# A line's background is measured this many frequency bins from it, in other targets' trials.
BACKGROUND_BINS = np.array([-2, -1, 0, 1, 2])
# So much of the mean background is added to each target's, which few trials leave singular.
SHRINKAGE = 0.1
# A direction with less than this share of the strongest one's power is of a flat channel.
DEAD_SHARE = 1e-8
# The phases that are tried, 2 degrees apart, and how often each target's is chosen anew.
CANDIDATES = np.linspace(0, 2 * np.pi, 180, endpoint=False)
ROUNDS = 5
# Either mistake costs much, so each verdict on the phase lock takes so many standard deviations.
CONVINCING_Z = 2.5
# Under locked flicker, the phases of two trials agree with about this mean cosine in a weak
# responder, and better in others.
LOCKED_AGREEMENT = 0.4


class LineAmplitudes(NamedTuple):
    """One person's complex `amplitudes` (trial, line, channel) at each trial's own `target`.

    `precision` (target, line, channel, channel) is the inverse covariance of the background.
    """

    amplitudes: Array
    target: Array
    precision: Array

    @classmethod
    def of(
        cls, trials: Trials, hz: Array, latency_seconds: float, refresh_hz: float
    ) -> "LineAmplitudes":
        """`hz` is (target,). Time counts from the end of the latency."""
        trials = trials.select(trials.target != IDLE)
        rate = trials.sample_rate
        channels = trials.eeg.shape[1]
        window = trials.eeg[..., trials.onset + int(latency_seconds * rate) :].astype(float)
        # Differences take out offset and drift, and turn every target's phase alike.
        eeg = np.nan_to_num(np.diff(np.where(np.isfinite(window), window, np.nan)))
        time = (np.arange(eeg.shape[-1]) + 0.5) / rate
        lines_hz = hz[:, np.newaxis] * FLICKER_MULTIPLES + refresh_hz * REFRESH_MULTIPLES
        amplitudes = np.zeros((len(eeg), len(FLICKER_MULTIPLES), channels), complex)
        covariance = np.zeros((*lines_hz.shape, channels, channels))
        for target, own_hz in enumerate(lines_hz):
            near_hz = own_hz[:, np.newaxis] + BACKGROUND_BINS * rate / len(time)
            waves = np.exp(-2j * np.pi * near_hz[..., np.newaxis] * time)
            waves[(own_hz <= 0) | (own_hz >= rate / 2)] = 0
            # (line, bin, trial, channel)
            spectra = np.tensordot(waves, eeg, (2, 2))
            is_watched = trials.target == target
            at_lines = spectra[:, BACKGROUND_BINS == 0][:, 0]
            amplitudes[is_watched] = at_lines[:, is_watched].swapaxes(0, 1)
            noise = spectra[:, :, ~is_watched].reshape(len(own_hz), -1, channels)
            covariance[target] = (noise.mT @ noise.conj()).real / max(1, noise.shape[1])
        covariance += SHRINKAGE * covariance.mean(axis=0)
        precision = np.linalg.pinv(covariance, DEAD_SHARE, hermitian=True)
        return cls(amplitudes, trials.target, precision)

    def responses(self) -> Array:
        """(trial, line, axis): whitened amplitudes, weighted by how much response an axis has."""
        precisions, noise_axes = np.linalg.eigh(self.precision)
        roots = np.sqrt(precisions.clip(min=0))[..., np.newaxis, :]
        whitening = (noise_axes * roots) @ noise_axes.mT
        white = np.matvec(whitening[self.target], self.amplitudes)
        powers, axes = np.linalg.eigh(np.einsum("tlc,tld->lcd", white, white.conj()) / len(white))
        excess = (powers - 1).clip(min=0)
        return np.vecmat(white, axes) * np.sqrt(excess / (1 + 2 * excess))

    def likeness(self) -> Array:
        """(line, target, target): products of two targets' summed amplitudes, over the background.

        The angle of each is the difference of those targets' phases, times the line's multiple.
        """
        is_of_target = self.target == np.arange(len(self.precision))[:, np.newaxis]
        weighted = np.matvec(self.precision[self.target], self.amplitudes)
        sums = np.tensordot(is_of_target, weighted, 1)
        total_precision = np.tensordot(is_of_target.sum(axis=1), self.precision, 1)
        covariance = np.linalg.pinv(total_precision, DEAD_SHARE, hermitian=True)
        return np.einsum("klc,lcd,jld->lkj", sums, covariance, sums.conj(), optimize=True)


def is_locked(people: Sequence[LineAmplitudes]) -> bool:
    """Whether the flicker is phase-locked. It is in most recordings, unless their trials show not.

    The product of two trials' responses on a line has an angle near 0 if it is locked, and any
    angle if not. So the real parts add up to `LOCKED_AGREEMENT` of the sizes, or to nothing. The
    lock is doubted only if their sum falls short of the first and fits the second, which a few
    repetitions can seldom show.
    """
    pair_products = []
    for person in people:
        responses = person.responses()
        for target in np.unique(person.target):
            pairs = combinations(responses[person.target == target], 2)
            pair_products += [np.vecdot(one, other) for one, other in pairs]
    products = np.array(pair_products)
    agreement = products.real.sum()
    if_locked = LOCKED_AGREEMENT * np.abs(products).sum()
    margin = CONVINCING_Z * np.sqrt(np.sum(np.abs(products) ** 2) / 2)
    return bool(agreement > margin or agreement >= if_locked - margin)


def measured_phases(people: Sequence[LineAmplitudes]) -> Array:
    """(target,) radians, up to a constant, under which each person's targets share one response.

    They maximise the sum over lines m and pairs of targets of likeness[m, k, j] exp(im(pj - pk)):
    first by the fundamental's leading eigenvector, then by all lines, a target at a time.
    """
    likeness = np.sum([person.likeness() for person in people], axis=0)
    likeness *= 1 - np.eye(likeness.shape[-1])
    phases = np.angle(np.linalg.eigh(likeness[0])[1][:, -1])
    turns = np.exp(-1j * np.outer(FLICKER_MULTIPLES, CANDIDATES))
    for target in np.tile(np.arange(len(phases)), ROUNDS):
        pull = np.sum(
            likeness[:, target] * np.exp(1j * np.outer(FLICKER_MULTIPLES, phases)), axis=1
        )
        phases[target] = CANDIDATES[(pull @ turns).real.argmax()]
    return phases
