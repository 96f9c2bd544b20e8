"""Evidence with no calibration: how much likelier a trial is with a target's waves than without."""

from collections.abc import Sequence

import numpy as np

from decoders.signal.linalg import Array, log_sum, scatter, single
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import LINES, sinusoids, spectral_lines
from paradigms import Paradigm

# The signal-to-noise ratios that one second of the fundamental may have, from faint to strong.
STRENGTHS = np.array([3.0, 12.0, 50.0, 400.0])
# The same in the detector, from very faint on.
RESPONSE_STRENGTHS = np.array([1.5, 6.0, 30.0, 250.0])
# So many of the likeliest targets are worked out exactly.
CONTENDERS = 6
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

    It is CCA with the weights integrated out instead of maximised, so it can be read as odds
    (docs/methods.md, eq. 3).
    """

    def __init__(self, waves: Array, sample_rate: float) -> None:
        self.waves = (waves / np.sqrt(sample_rate)).astype(np.float32)
        # Sequences that begin alike must all be worked out, or the first of them would lead.
        self._contenders = max(CONTENDERS, len(waves) // 7)
        self._axes: dict[tuple[int, int], tuple[Array, Array, Array]] = {}

    def log_odds(self, stretches: Sequence[Array], firsts: Sequence[int], leaning: Array) -> Array:
        """(stretch, target). Each is matched with the waves from its sample `first` on.

        A direction u is expected in proportion to exp(sum of `leaning` x u^2), over the channels.
        """
        cross, shrinkage, cost = map(
            np.array, zip(*map(self._matched, stretches, firsts), strict=True)
        )
        odds = self._over_directions(cross, shrinkage, cost, leaning)
        return log_sum(odds, axis=-1) - np.log(len(RESPONSE_STRENGTHS))

    def excess(self, white: Array, first: int, target: int) -> Array:
        """(channel, channel): the scatter along a target's waves, less what noise would give."""
        cross, shrinkage, _ = (each[target] for each in self._matched(white, first))
        found = (cross.T * shrinkage[1]) @ cross
        return found - np.trace(found) / len(white) * np.eye(len(white))

    def _matched(self, white: Array, first: int) -> tuple[Array, Array, Array]:
        """The (target, row, channel) products with orthogonal waves, their shrinkage and cost."""
        white = single(white[:, : self.waves.shape[-1] - first])
        stop = first + white.shape[-1]
        axes, shrinkage, cost = self._axes_of(first, stop)
        products = scatter(self.waves.reshape(-1, self.waves.shape[-1])[:, first:stop], white)
        return axes @ products.reshape(*axes.shape[:2], -1), shrinkage, cost

    def _over_directions(
        self, cross: Array, shrinkage: Array, cost: Array, leaning: Array
    ) -> Array:
        """(stretch, target, strength): log mean of exp(u' cross' shrinkage cross u - cost)."""
        channels, spread = len(leaning), 1 / (len(leaning) / 2 + leaning.max() - leaning)
        likely = cross * single(np.sqrt(spread / spread.mean()))
        by_rows = likely @ likely.mT.copy()
        total = np.matvec(shrinkage, np.diagonal(by_rows, axis1=-2, axis2=-1))
        squares = np.vecdot(shrinkage @ by_rows**2, shrinkage)
        # The first two cumulants do for a target that is far behind.
        fit = total / channels + (squares - total**2 / channels) / (channels * (channels + 2))
        ranked = np.argsort(-squares[..., 1], axis=1)
        best = np.arange(len(cross))[:, np.newaxis], ranked[:, : self._contenders]
        shrunk = cross[best][:, :, np.newaxis] * np.sqrt(shrinkage[best])[..., np.newaxis]
        gains = np.linalg.eigvalsh(shrunk.mT.copy() @ shrunk + np.diag(leaning))
        exact = log_mean_over_directions(gains) - log_mean_over_directions(leaning)
        fit = np.minimum(fit, exact.min(axis=1, keepdims=True) + 1)
        fit[best] = exact
        return fit - cost

    def _axes_of(self, first: int, stop: int) -> tuple[Array, Array, Array]:
        """The mixtures that make each target's rows orthogonal in such a window.

        Also each row's (target, strength, row) shrinkage, and the (target, strength) Occam cost.
        """
        if (first, stop) not in self._axes:
            energy, axes = np.linalg.eigh(scatter(self.waves[..., first:stop]).astype(float))
            strengths = RESPONSE_STRENGTHS[:, np.newaxis]
            gains = 1 + strengths * energy.clip(min=0)[:, np.newaxis]
            shrinkage, cost = strengths / gains / 2, np.log(gains).sum(axis=-1) / 2
            self._axes[first, stop] = single(axes.mT), single(shrinkage), cost
        return self._axes[first, stop]


def log_mean_over_directions(gains: Array) -> Array:
    """log of the mean of exp(sum of gain x u^2) over unit vectors u, along the last axis.

    This is the saddlepoint approximation of Bingham's constant, made exact at zero.
    """
    every, size = np.moveaxis(gains, -1, 0).copy(), gains.shape[-1]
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
