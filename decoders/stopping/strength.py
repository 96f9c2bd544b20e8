"""How strong today's response is, beside each model's templates.

Templates hold some of their calibration's noise, and attention changes. So new trials seldom have
the gain of 1 that the templates promise, and odds that expect it favour chance likenesses.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from paradigms.arrays import Array

# The gain varies from trial to trial, so one with more energy than this tells no more of the usual
# gain. At the start, a gain of 1 counts as one such trial.
FULL_ENERGY = 50.0
# What a trial showed counts this much less with each later one.
STRENGTH_FADING = 0.95


class Strength:
    """By the name of each evidence model, the sums M of its templates' match and E of energy."""

    def __init__(self, names: Iterable[str]) -> None:
        self._sums = {name: np.full(2, FULL_ENERGY) for name in names}

    def gain(self, name: str) -> float:
        match, energy = self._sums_of(name)
        return float(match / energy)

    def update(self, name: str, match_and_energy: Array, certainty: float) -> None:
        """From a trial's likeliest key, which was watched with that `certainty` c.

        It is a least-squares fit that forgets (docs/methods.md, eq. 11a):

            (M, E) <- STRENGTH_FADING^c (M, E) + c min(1, FULL_ENERGY / energy) (match, energy)
        """
        _, energy = match_and_energy
        weight = certainty * FULL_ENERGY / max(energy, FULL_ENERGY)
        kept = STRENGTH_FADING**certainty * self._sums_of(name)
        self._sums[name] = kept + weight * match_and_energy

    def arrays(self) -> dict[str, Array]:
        return dict(self._sums)

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._sums = dict(arrays)

    def _sums_of(self, name: str) -> Array:
        """A model that has joined later begins at a gain of 1 too."""
        return self._sums.get(name, np.full(2, FULL_ENERGY))
