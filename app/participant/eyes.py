"""Human eyes: they take a while to find a key, and rest on others on the way.

The constants are plausible and not measured, so nothing in the speller may lean on them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

# A spread is the standard deviation of a time's logarithm.
SEARCH_SPREAD = 0.4
LINGER_SECONDS = 0.25
GLANCE_SECONDS = 0.25
GLANCE_SPREAD = 0.35
LONGEST_GLANCE_SECONDS = 0.6
# The chance that a glance falls on the text, and that any one completion is read.
TEXT_SHARE = 0.2
COMPLETION_SHARE = 0.4
SURPRISE_SECONDS = 0.5
# From a movement of the eyes to the change in the EEG.
RESPONSE_SECONDS = 0.1


@dataclass(frozen=True)
class Sight:
    """What there is to look at. `surprise` is a new page, or a mistake."""

    targets: int
    completions: Sequence[int] = ()
    surprise: bool = False


class Eyes:
    """A target is None for the text, or for looking away. `slowness` stretches the glances."""

    def __init__(self, search_seconds: float, seed: int = 0, slowness: float = 1.0) -> None:
        self._search_seconds = search_seconds
        self._slowness = slowness
        self._random = np.random.default_rng(seed)
        # When the eyes move, and where to.
        self._path: list[tuple[float, int | None]] = [(-np.inf, None)]

    @property
    def goal(self) -> int | None:
        """Where the eyes come to rest."""
        _, target = self._path[-1]
        return target

    def fix(self, target: int | None) -> None:
        """On a target at once."""
        self._path = [(-np.inf, target)]

    def search(self, now: float, target: int | None, sight: Sight) -> None:
        """Linger, read some completions, glance about, and then stay on `target`."""
        if not self._search_seconds:
            self.fix(target)
            return
        time = now + LINGER_SECONDS
        self._path = [move for move in self._path if move[0] <= now][-2:]
        arrival = now + self._search_seconds * self._random.lognormal(0, SEARCH_SPREAD)
        if sight.surprise:
            arrival += SURPRISE_SECONDS
        for completion in sight.completions:
            if completion != target and self._random.random() < COMPLETION_SHARE:
                self._path.append((time, completion))
                seconds = self._glance_seconds()
                time += seconds
                arrival += seconds
        while time < arrival:
            self._path.append((time, self._glance(target, sight)))
            time += self._glance_seconds()
        self._path.append((max(arrival, self._path[-1][0]), target))

    def at(self, time: float) -> int | None:
        """The target that the EEG responds to then."""
        return next(self.stretches(np.array([time])))[0]

    def stretches(
        self, times: NDArray[np.float64]
    ) -> Iterator[tuple[int | None, NDArray[np.float64]]]:
        """The times of EEG samples, split by the target that they respond to."""
        moves = [time + RESPONSE_SECONDS for time, _ in self._path[1:]]
        edges = [0, *np.searchsorted(times, moves), len(times)]
        for (_, target), (first, stop) in zip(self._path, pairwise(edges), strict=True):
            if stop > first:
                yield target, times[first:stop]

    def _glance(self, wanted: int | None, sight: Sight) -> int | None:
        """The text, or any target but the wanted one and the one that the eyes are on."""
        others = [target for target in range(sight.targets) if target not in (wanted, self.goal)]
        if self._random.random() < TEXT_SHARE or not others:
            return None
        return int(self._random.choice(others))

    def _glance_seconds(self) -> float:
        seconds = GLANCE_SECONDS * self._random.lognormal(0, GLANCE_SPREAD)
        return self._slowness * min(seconds, LONGEST_GLANCE_SECONDS)
