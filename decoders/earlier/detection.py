"""The calibration-free Bayes factor of rules 1 and 2."""

from collections.abc import Sequence

import numpy as np

from decoders.signal.linalg import Array, gram, log_sum, scatter, single

# The signal-to-noise ratios that one second of the fundamental may have, from faint to strong.
STRENGTHS = np.array([3.0, 12.0, 50.0, 400.0])


class Detector:
    """A Bayes factor for whitened EEG that holds a target's waves in one spatial direction.

     It is CCA with the weights integrated out instead of maximised, so it can be read as odds
    . Only the `contenders` likeliest targets are worked out exactly.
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
