"""Evidence with no calibration: how much likelier a trial is with a target's waves than without."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, hyp1f1

from decoders.signal.linalg import log_sum, scatter, single
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import LINES, sinusoids, spectral_lines
from paradigms import Paradigm
from paradigms.arrays import Array

# The signal-to-noise ratios that one second of the fundamental may have, from faint to strong.
STRENGTHS = np.array([3.0, 12.0, 50.0, 400.0])
# The same in the detector, from very faint on.
RESPONSE_STRENGTHS = np.array([1.5, 6.0, 30.0, 250.0])
# Joined waves may be this much early or late, which lets their phases bend with frequency.
DELAYS_SECONDS = (-0.025, 0.0, 0.025)
HARMONIC_SIZES = LINES[:3, 2]


def expected_waves(
    steps: Preprocessing, seconds: float, harmonics: int, joined: bool = False
) -> Array:
    """(target, row, sample) waves that a response is a mixture of, each at its typical size.

    If `joined`, a target's several frequencies share their rows, as pdCCA's references do.
    """
    paradigm, sample_rate = steps.paradigm, steps.rate
    time = np.arange(round(seconds * sample_rate) + 1) / sample_rate
    if paradigm.coding == "single":
        hz, phases, sizes = spectral_lines(paradigm, steps.refresh_hz, harmonics)
        return sinusoids(hz, phases, time, sample_rate) * sizes.repeat(2)[:, np.newaxis]
    delays = DELAYS_SECONDS if joined else (0.0,)
    parts = [_harmonics(paradigm, time - delay, sample_rate) for delay in delays]
    rows = [part.sum(axis=0) / len(delays) ** 0.5 for part in parts] if joined else list(parts[0])
    if paradigm.coding != "sequence":
        summed_hz = paradigm.frequencies.sum(axis=1, keepdims=True)
        rows.append(HARMONIC_SIZES[1] * sinusoids(summed_hz, 0 * summed_hz, time, sample_rate))
    return np.concatenate(rows, axis=1)


def _harmonics(paradigm: Paradigm, time: Array, sample_rate: float) -> Array:
    """(component, target, row, sample). A slot's waves are zero outside it."""
    orders = np.arange(1, len(HARMONIC_SIZES) + 1)
    parts = []
    for index, (hz, phase) in enumerate(
        zip(paradigm.frequencies.T, paradigm.phases.T, strict=True)
    ):
        local = time - index * paradigm.slot_seconds if paradigm.code_seconds else time
        shown = (local >= 0) & (
            local < (paradigm.slot_seconds if paradigm.code_seconds else np.inf)
        )
        waves = np.zeros((len(hz), 2 * len(orders), len(time)), dtype=np.float32)
        waves[..., shown] = sinusoids(
            np.outer(hz, orders), np.outer(phase, orders), local[shown], sample_rate
        )
        parts.append(waves * HARMONIC_SIZES.repeat(2)[:, np.newaxis])
    return np.array(parts)


class Detector:
    """A Bayes factor for white EEG that holds a target's waves in one spatial direction.

    It is CCA with the weights integrated out instead of maximised, so it can be read as odds.
    """

    def __init__(self, waves: Array, sample_rate: float) -> None:
        self.waves = single(waves / np.sqrt(sample_rate))
        self._rotations: dict[tuple[int, int, int], tuple[Array, Array, Array]] = {}

    def products(self, white: Array, first: int) -> Array:
        """(target, row, channel) of white EEG with the waves from their sample `first` on."""
        rows = self.waves.reshape(-1, self.waves.shape[-1])[:, first : first + white.shape[-1]]
        return scatter(rows, white[:, : rows.shape[-1]]).reshape(*self.waves.shape[:2], -1)

    def log_odds(
        self, products: Array, firsts: Sequence[int], stop: int, expected: Array, earlier: int = 0
    ) -> Array:
        """(stretch, target) from the `products` of stretches that end at `stop` (eq. 3).

        A direction u has a prior in proportion to exp(sum of `expected` x u^2), over the channels.
        The `products` may include those of another trial's first `earlier` samples.
        """
        rotations = [self._rotation(first, stop, earlier) for first in firsts]
        axes, shrinkage, cost = map(np.array, zip(*rotations, strict=True))
        cross, channels = axes @ products, len(expected)
        # The exponent is u'Mu, with M the scatter of the shrunk `cross` plus diag(expected).
        by_rows = cross @ cross.mT.copy()
        trace = np.matvec(shrinkage, np.diagonal(by_rows, axis1=-2, axis2=-1)) + expected.sum()
        squares = np.vecdot(shrinkage @ by_rows**2, shrinkage) + expected @ expected
        squares += 2 * np.matvec(shrinkage, cross**2 @ single(expected))
        prior = log_mean_over_directions(expected.sum(), expected @ expected, channels)
        odds = log_mean_over_directions(trace, squares, channels) - prior - cost
        return log_sum(odds, axis=-1) - np.log(len(RESPONSE_STRENGTHS))

    def excess(self, white: Array, first: int, target: int) -> Array:
        """(channel, channel): the scatter along a target's waves, less what noise would give."""
        waves = self.waves[target, :, first : first + white.shape[-1]].astype(float)
        products = scatter(waves, white[:, : waves.shape[-1]])
        precision = scatter(waves) + np.eye(len(waves)) / RESPONSE_STRENGTHS[1]
        found = products.T @ np.linalg.solve(precision, products) / 2
        return found - np.trace(found) / len(white) * np.eye(len(white))

    def _rotation(self, first: int, stop: int, earlier: int) -> tuple[Array, Array, Array]:
        """The mixtures that make each target's rows orthogonal over such a stretch.

        Also each row's (target, strength, row) shrinkage, and the (target, strength) Occam cost.
        """
        if (first, stop, earlier) not in self._rotations:
            waves = np.concatenate([self.waves[..., :earlier], self.waves[..., first:stop]], -1)
            energy, axes = np.linalg.eigh(scatter(waves).astype(float))
            strengths = RESPONSE_STRENGTHS[:, np.newaxis]
            gains = 1 + strengths * energy.clip(min=0)[:, np.newaxis]
            shrinkage, cost = strengths / gains / 2, np.log(gains).sum(axis=-1) / 2
            self._rotations[first, stop, earlier] = single(axes.mT), single(shrinkage), single(cost)
        return self._rotations[first, stop, earlier]


def log_mean_over_directions(trace: Array, squares: Array, channels: int) -> Array:
    """log of the mean of exp(u'Mu) over unit vectors u, from the traces of M and of its square.

    M is taken as one eigenvalue that stands out by a `peak` over equal others. That is exact for a
    response in one direction, and to the second cumulant for noise.
    """
    spread = np.maximum(squares - trace**2 / channels, 0)
    peak = np.sqrt(spread * channels / max(1, channels - 1))
    return (trace - peak) / channels + peak + np.interp(peak, *_log_kummer(channels))


@lru_cache
def _log_kummer(channels: int) -> tuple[Array, Array]:
    """A table of peaks b, and of log mean exp(b (u1^2 - 1)): what an unknown direction costs."""
    peaks = np.expm1(np.linspace(0, 10, 200))
    others = (channels - 1) / 2
    means = hyp1f1(others, channels / 2, -peaks)
    logs = np.log(means.clip(min=np.finfo(float).tiny))
    # With hundreds of channels the mean is too small for a float, and Laplace's method gives it.
    is_lost = means < np.finfo(float).tiny
    large = peaks[is_lost]
    logs[is_lost] = gammaln(channels / 2) - gammaln(0.5) - others * np.log(large)
    logs[is_lost] -= np.log1p(-others / large) / 2
    return peaks, logs


def log_odds_of_z(z: Array, seconds: float) -> Array:
    """The Bayes factor of a score that lies z deviations above those of unwatched targets."""
    expected = np.sqrt(STRENGTHS * seconds)[:, np.newaxis]
    return np.logaddexp.reduce(expected * z - expected**2 / 2) - np.log(len(STRENGTHS))
