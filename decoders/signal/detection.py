"""Evidence with no calibration: how much likelier a trial is with a target's waves than without."""

from collections.abc import Sequence

import numpy as np

from decoders.signal.linalg import Array, gram, log_sum, scatter, single
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import LINES, sinusoids, spectral_lines
from paradigms import Paradigm

# The signal-to-noise ratios that one second of the fundamental may have, from faint to strong.
STRENGTHS = np.array([3.0, 12.0, 50.0, 400.0])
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
    """A Bayes factor for whitened EEG that holds a target's waves in one spatial direction.

    It is CCA with the weights integrated out instead of maximised, so it can be read as odds
    (docs/methods.md, eq. 8). Only the `contenders` likeliest targets are worked out exactly.
    """

    def __init__(
        self,
        waves: Array,
        sample_rate: float,
        strengths: Array = STRENGTHS,
        contenders: int | None = None,
    ) -> None:
        self._strengths = strengths
        self.waves = (waves / np.sqrt(sample_rate)).astype(np.float32)
        self._contenders = contenders or len(waves)
        self._axes: dict[tuple[int, int], tuple[Array, Array, Array]] = {}

    def log_odds(self, white: Array) -> Array:
        """(target,) from (channel, sample), over all directions."""
        return self.log_odds_of_stretches([white], [0])[0]

    def log_odds_of_stretches(self, stretches: Sequence[Array], firsts: Sequence[int]) -> Array:
        """(stretch, target). Each stretch is matched with the waves from its sample `first` on."""
        cross, shrinkage, cost = map(
            np.array, zip(*map(self._matched, stretches, firsts), strict=True)
        )
        return self._over_strengths(self._over_directions(cross, shrinkage) - cost)

    def log_odds_along(self, white: Array, directions: Array) -> Array:
        """(target,), over these (direction, channel) alone."""
        cross, shrinkage, cost = self._matched(white, 0)
        along = shrinkage @ scatter(cross, directions) ** 2
        return self._over_strengths(log_sum(along, axis=-1) - np.log(len(directions)) - cost)

    def _matched(self, white: Array, first: int) -> tuple[Array, Array, Array]:
        """The (target, row, channel) products with orthogonal waves, their shrinkage and cost."""
        white = white[:, : self.waves.shape[-1] - first].astype(np.float32, copy=False)
        stop = first + white.shape[-1]
        axes, shrinkage, cost = self._axes_of(first, stop)
        products = scatter(self.waves.reshape(-1, self.waves.shape[-1])[:, first:stop], white)
        return axes @ products.reshape(*axes.shape[:2], -1), shrinkage, cost

    def _over_strengths(self, odds: Array) -> Array:
        return log_sum(odds, axis=-1) - np.log(len(self._strengths))

    def _over_directions(self, cross: Array, shrinkage: Array) -> Array:
        """(stretch, target, strength): log of the mean of exp(u' cross' shrinkage cross u)."""
        channels, by_rows = cross.shape[-1], cross @ cross.mT.copy()
        total = np.matvec(shrinkage, np.diagonal(by_rows, axis1=-2, axis2=-1)).astype(float)
        squares = np.einsum("...r,...r->...", shrinkage @ by_rows**2, shrinkage).astype(float)
        # The first two cumulants do for a target that is far behind.
        fit = total / channels + (squares - total**2 / channels) / (channels * (channels + 2))
        ranked = np.argsort(-squares[..., 1], axis=1)
        best = np.arange(len(cross))[:, np.newaxis], ranked[:, : self._contenders]
        shrunk = cross[best][:, :, np.newaxis] * np.sqrt(shrinkage[best])[..., np.newaxis]
        exact = log_mean_over_directions(np.linalg.eigvalsh(gram(shrunk).astype(float)), channels)
        fit = np.minimum(fit, exact.min(axis=1, keepdims=True) + 1)
        fit[best] = exact
        return fit

    def _axes_of(self, first: int, stop: int) -> tuple[Array, Array, Array]:
        """The mixtures that make each target's rows orthogonal in such a window.

        Also each row's (target, strength, row) shrinkage, and the (target, strength) Occam cost.
        """
        if (first, stop) not in self._axes:
            energy, axes = np.linalg.eigh(scatter(self.waves[..., first:stop]).astype(float))
            strengths = self._strengths[:, np.newaxis]
            gains = 1 + strengths * energy.clip(min=0)[:, np.newaxis]
            shrinkage, cost = strengths / gains / 2, np.log(gains).sum(axis=-1) / 2
            self._axes[first, stop] = single(axes.mT), single(shrinkage), cost
        return self._axes[first, stop]


def log_mean_over_directions(gains: Array, size: int) -> Array:
    """log of the mean of exp(sum of gain x u^2) over unit vectors u of that size.

    The gains lie along the last axis, and any that are missing are zero. This is the saddlepoint
    approximation of Bingham's constant, made exact at zero.
    """
    every = np.zeros((size, *gains.shape[:-1]))
    every[: gains.shape[-1]] = np.moveaxis(gains, -1, 0)
    largest = every.max(axis=0)
    gaps, saddle = largest - every, np.full_like(largest, 0.5)
    for _ in range(6):
        inverse = 1 / (gaps + saddle)
        total = inverse.sum(axis=0)
        saddle += total * (total / 2 - 1) / (inverse * inverse).sum(axis=0)
    ratios = (gaps + saddle) / (size / 2)
    spread = np.log(ratios).sum(axis=0) + np.log((1 / ratios**2).mean(axis=0))
    return largest + saddle - size / 2 - spread / 2


def log_odds_of_z(z: Array, seconds: float) -> Array:
    """The Bayes factor of a score that lies z deviations above those of unwatched targets."""
    expected = np.sqrt(STRENGTHS * seconds)[:, np.newaxis]
    return np.logaddexp.reduce(expected * z - expected**2 / 2) - np.log(len(STRENGTHS))
