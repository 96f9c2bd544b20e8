"""Evidence with no calibration: how much likelier a trial is with a target's waves than without."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, hyp1f1

from decoders.signal.linalg import log_sum, scatter, single
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import LINE_SIZES, sinusoids, spectral_lines
from paradigms import Paradigm
from paradigms.arrays import Array

# The signal-to-noise ratios that one second of the fundamental may have, from very faint to strong.
RESPONSE_STRENGTHS = np.array([1.5, 6.0, 30.0, 250.0])
# The one that is assumed when a response's direction is learned.
USUAL_STRENGTH_INDEX = 1
# The squared z-scores that a published decoder may give a watched target in one second.
SCORE_STRENGTHS = np.array([3.0, 12.0, 50.0, 400.0])
# Joined waves may be this much early or late, which lets their phases bend with frequency.
JOINED_DELAYS_SECONDS = (-0.025, 0.0, 0.025)
# Where a target has several frequencies, each is expected with three harmonics.
HARMONIC_SIZES = LINE_SIZES[:3]


def expected_waves(
    preprocessing: Preprocessing, seconds: float, harmonics: int, joined: bool = False
) -> Array:
    """(target, row, sample) waves that a response is a mixture of, each at its typical size.

    If `joined`, a target's several frequencies share their rows, as pdCCA's references do.
    """
    paradigm = preprocessing.paradigm
    rate = preprocessing.rate
    time = np.arange(round(seconds * rate) + 1) / rate
    if paradigm.coding == "single":
        lines = spectral_lines(paradigm, preprocessing.refresh_hz, harmonics)
        return sinusoids(lines.hz, lines.phases, time, rate) * lines.sizes.repeat(2)[:, np.newaxis]
    if joined:
        scale = len(JOINED_DELAYS_SECONDS) ** 0.5
        rows = [
            _harmonics(paradigm, time - delay, rate).sum(axis=0) / scale
            for delay in JOINED_DELAYS_SECONDS
        ]
    else:
        rows = list(_harmonics(paradigm, time, rate))
    if paradigm.coding != "sequence":
        # Frequencies that are shown at once also evoke their sum, as strongly as a second harmonic.
        sum_hz = paradigm.frequencies.sum(axis=1, keepdims=True)
        rows.append(HARMONIC_SIZES[1] * sinusoids(sum_hz, np.zeros_like(sum_hz), time, rate))
    return np.concatenate(rows, axis=1)


def _harmonics(paradigm: Paradigm, time: Array, rate: float) -> Array:
    """(frequency, target, row, sample), for each of a target's frequencies.

    In a sequence each frequency has a slot, and its waves are zero outside that.
    """
    orders = np.arange(1, len(HARMONIC_SIZES) + 1)
    parts = []
    for index in range(paradigm.frequencies.shape[1]):
        if paradigm.code_seconds:
            own_time = time - index * paradigm.slot_seconds
            is_shown = (own_time >= 0) & (own_time < paradigm.slot_seconds)
        else:
            own_time = time
            is_shown = own_time >= 0
        hz = np.outer(paradigm.frequencies[:, index], orders)
        phases = np.outer(paradigm.phases[:, index], orders)
        waves = np.zeros((len(hz), 2 * len(orders), len(time)), dtype=np.float32)
        waves[..., is_shown] = sinusoids(hz, phases, own_time[is_shown], rate)
        parts.append(waves * HARMONIC_SIZES.repeat(2)[:, np.newaxis])
    return np.array(parts)


class Rotation(NamedTuple):
    """What eq. 3 needs of the waves over one stretch, whatever the EEG.

    `mixtures` (target, row, row) make each target's rows orthogonal, with energies e. For each
    strength p, `shrinkage` (target, strength, row) is p / (2 + 2 p e), and `log_occam`
    (target, strength) is half the sum of log(1 + p e): the price of the unknown weights.
    """

    mixtures: Array
    shrinkage: Array
    log_occam: Array


class Detector:
    """A Bayes factor for white EEG that holds a target's waves in one spatial direction.

    It is CCA with the weights integrated out instead of maximised, so it can be read as odds. With
    Z the EEG, r_j a target's orthogonal rows, e_j their energies, u a direction and p one of the
    `RESPONSE_STRENGTHS` (docs/methods.md, eq. 3):

        l = log mean over p and u of prod_j (1 + p e_j)^(-1/2) exp(p (u'Z r_j)^2 / (2 + 2 p e_j))

    `waves` is (target, row, sample).
    """

    def __init__(self, waves: Array, sample_rate: float) -> None:
        self.waves = single(waves / np.sqrt(sample_rate))
        self._rotations: dict[tuple[int, int, int], Rotation] = {}

    def products(self, white: Array, first: int) -> Array:
        """(target, row, channel) sums of white EEG times the waves from their sample `first` on."""
        targets, rows, samples = self.waves.shape
        waves = self.waves.reshape(-1, samples)[:, first : first + white.shape[-1]]
        return scatter(waves, white[:, : waves.shape[-1]]).reshape(targets, rows, -1)

    def log_odds(
        self,
        products: Array,
        firsts: Sequence[int],
        stop: int,
        concentrations: Array,
        earlier: int = 0,
    ) -> Array:
        """(stretch, target) l, from the `products` of the stretches from `firsts` to `stop`.

        A direction u has a prior in proportion to exp(sum of `concentrations` x u^2), over the
        channels. The `products` may include those of another trial's first `earlier` samples.
        """
        rotations = [self._rotation(first, stop, earlier) for first in firsts]
        mixtures = np.array([rotation.mixtures for rotation in rotations])
        shrinkage = np.array([rotation.shrinkage for rotation in rotations])
        log_occam = np.array([rotation.log_occam for rotation in rotations])
        channels = len(concentrations)

        # With the prior, the exponent is u'Mu for M = sum_j shrinkage_j c_j c_j' +
        # diag(concentrations), where c_j = Z r_j. Only the traces of M and of M^2 are needed.
        cross = mixtures @ products
        row_products = cross @ cross.mT.copy()
        row_powers = np.diagonal(row_products, axis1=-2, axis2=-1)
        prior_trace = concentrations.sum()
        prior_square = concentrations @ concentrations
        trace = np.matvec(shrinkage, row_powers) + prior_trace
        trace_of_square = np.vecdot(shrinkage @ row_products**2, shrinkage) + prior_square
        trace_of_square += 2 * np.matvec(shrinkage, cross**2 @ single(concentrations))

        with_eeg = log_mean_over_directions(trace, trace_of_square, channels)
        prior_alone = log_mean_over_directions(prior_trace, prior_square, channels)
        by_strength = with_eeg - prior_alone - log_occam
        return log_sum(by_strength, axis=-1) - np.log(len(RESPONSE_STRENGTHS))

    def response_scatter(self, white: Array, first: int, target: int) -> Array:
        """(channel, channel): the EEG's scatter along a target's waves, less its even part.

        Noise is the same in every direction, so what is left points to the response.
        """
        waves = self.waves[target, :, first : first + white.shape[-1]].astype(float)
        products = scatter(waves, white[:, : waves.shape[-1]])
        precision = scatter(waves) + np.eye(len(waves)) / RESPONSE_STRENGTHS[USUAL_STRENGTH_INDEX]
        along_waves = products.T @ np.linalg.solve(precision, products) / 2
        return along_waves - np.trace(along_waves) / len(white) * np.eye(len(white))

    def _rotation(self, first: int, stop: int, earlier: int) -> Rotation:
        key = (first, stop, earlier)
        if key not in self._rotations:
            waves = np.concatenate([self.waves[..., :earlier], self.waves[..., first:stop]], -1)
            energies, axes = np.linalg.eigh(scatter(waves).astype(float))
            strengths = RESPONSE_STRENGTHS[:, np.newaxis]
            gains = 1 + strengths * energies.clip(min=0)[:, np.newaxis]
            self._rotations[key] = Rotation(
                mixtures=single(axes.mT),
                shrinkage=single(strengths / gains / 2),
                log_occam=single(np.log(gains).sum(axis=-1) / 2),
            )
        return self._rotations[key]


def log_mean_over_directions(trace: Array, trace_of_square: Array, channels: int) -> Array:
    """log of the mean of exp(u'Mu) over unit vectors u, from the traces of M and of its square.

    M is taken as one eigenvalue that stands out by a `peak` over equal others. That is exact for a
    response in one direction, and to the second cumulant for noise.
    """
    spread = np.maximum(trace_of_square - trace**2 / channels, 0)
    peak = np.sqrt(spread * channels / max(1, channels - 1))
    others = (trace - peak) / channels
    peaks, costs = _log_kummer(channels)
    return others + peak + np.interp(peak, peaks, costs)


@lru_cache
def _log_kummer(channels: int) -> tuple[Array, Array]:
    """A table of peaks b, and of log mean exp(b (u1^2 - 1)): what an unknown direction costs.

    The mean is Kummer's confluent hypergeometric function.
    """
    peaks = np.expm1(np.linspace(0, 10, 200))
    half_of_others = (channels - 1) / 2
    means = hyp1f1(half_of_others, channels / 2, -peaks)
    logs = np.log(means.clip(min=np.finfo(float).tiny))
    # With hundreds of channels the mean is too small for a float, and Laplace's method gives it.
    underflows = means < np.finfo(float).tiny
    large = peaks[underflows]
    logs[underflows] = gammaln(channels / 2) - gammaln(0.5) - half_of_others * np.log(large)
    logs[underflows] -= np.log1p(-half_of_others / large) / 2
    return peaks, logs


def log_odds_of_z(z: Array, seconds: float) -> Array:
    """(target,) log-odds of scores that lie z deviations above those of unwatched targets.

    A watched target's z is normal around m = sqrt(p seconds), for p one of `SCORE_STRENGTHS`:

        l = log mean over p of exp(m z - m^2 / 2)
    """
    means = np.sqrt(SCORE_STRENGTHS * seconds)[:, np.newaxis]
    return np.logaddexp.reduce(means * z - means**2 / 2) - np.log(len(SCORE_STRENGTHS))
