"""The pooled source subjects of rules 1 and 2."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from decoders.earlier.evidence import Filtered
from decoders.earlier.matched_filter import MatchedFilter
from decoders.earlier.response import Response, ResponseModel
from decoders.published.ms_ecca import MultiStimulusCCA
from decoders.signal.chance import standardised
from decoders.signal.detection import log_odds_of_z
from decoders.signal.linalg import Array, divide

# Shares of ms-eCCA, of the pooled response, and of its time course on any channels.
VIEW_SHARES = np.array([1.0, 0.5, 0.6])
SOURCES_TRUST = 0.8


@dataclass(frozen=True)
class PooledSources:
    """One model for all the sources, so a decision costs the same however many there are.

    `rows` are the person's channels that the sources have too.
    """

    model: ResponseModel
    response: Response
    cca: MultiStimulusCCA
    rows: Array
    view_chance: Array
    chance: Array

    @classmethod
    def of(cls, settings: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self | None:
        if (response := Response.of(arrays)) is None:
            return None
        cca = MultiStimulusCCA(**settings).restore(arrays)
        model = ResponseModel(cca.preprocessing)
        return cls(model, response, cca, arrays["rows_"], arrays["view_chance_"], arrays["chance_"])

    def log_odds(self, trial: Array) -> Array:
        seconds = min(self.cca.preprocessing.seconds(trial), self.cca.longest_seconds)
        return log_odds_of_z(self.above_chance(trial), seconds)

    def above_chance(self, trial: Array) -> Array:
        """(target,) scores of a `cleaned` trial, in deviations. What outlasts the fit is unused."""
        trial = trial[self.rows, : self.cca.start + self.cca.templates_.shape[-1]]
        seconds = self.cca.preprocessing.seconds(trial)
        return standardised(self.joined(self.views(trial), seconds), self.chance, seconds)

    def views(self, trial: Array) -> Array:
        """(view, target) scores of a trial on the sources' channels."""
        banded, response = self.model.whitening.band(trial), self.response
        level = _level(banded, self.cca.start)
        white = self.model.white_of_band(response, divide(banded, level))
        by_cca = self.cca.linear_score(divide(trial, level))
        return np.array([by_cca, response.log_odds(white), response.shape_match(white)])

    def joined(self, views: Array, seconds: float) -> Array:
        """(..., target) from (..., view, target)."""
        each = [
            share * standardised(views[..., view, :], self.view_chance[..., view], seconds)
            for view, share in enumerate(VIEW_SHARES)
        ]
        return np.sum(each, axis=0)


def _level(banded: Array, start: int) -> Array:
    """Each trial's size. It is divided out, so that units and amplifiers do not set a weight."""
    return np.diff(banded[..., start:]).std(axis=(-2, -1), keepdims=True)


class SourcesEvidence(MatchedFilter):
    """The pooled response is quick to track; all three views choose in a fixed window."""

    def __init__(self, pooled: PooledSources) -> None:
        super().__init__(pooled.model, pooled.response, SOURCES_TRUST, whole=pooled.log_odds)
        self._pooled = pooled

    def log_odds(self, trial: Filtered, firsts: Array) -> Array:
        banded = trial.banded[self._pooled.rows]
        return self._log_odds(divide(banded, _level(banded, self._pooled.cca.start)), firsts)
