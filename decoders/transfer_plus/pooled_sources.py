"""Other people's recordings taken as one person's, to decode someone who was never calibrated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from decoders.evidence import Filtered
from decoders.published.ms_ecca import MultiStimulusCCA
from decoders.signal.chance import Scored, standardised
from decoders.signal.detection import log_odds_of_z
from decoders.signal.linalg import Array, divide
from decoders.transfer_plus.matched_filter import MatchedFilter
from decoders.transfer_plus.response import Response
from decoders.transfer_plus.response_model import ResponseModel
from decoders.trials import Trials, matching_sources, repetitions

SOURCE_SECONDS = 2.0
# A large library gives fewer blocks of each person, so that starting up stays quick.
MOST_TRIALS = 1200
# Shares of ms-eCCA, of the pooled response, and of its time course on any channels.
VIEW_SHARES = np.array([1.0, 0.5, 0.6])
SOURCES_TRUST = 0.8


@dataclass(frozen=True)
class PooledSources:
    """One model for all the sources, so a decision costs the same however many there are.

    docs/methods.md, eq. 6. `rows` are the person's channels that the sources have too.
    """

    model: ResponseModel
    response: Response
    cca: MultiStimulusCCA
    rows: Array
    view_chance: Array
    chance: Array

    @classmethod
    def fit(
        cls, settings: Mapping[str, Any], sources: Sequence[Trials], channels: int
    ) -> Self | None:
        """For a montage of that many channels. None if the sources cannot cover it."""
        cca = MultiStimulusCCA(**settings)
        steps, count = cca.preprocessing, len(cca.paradigm.targets)
        rows, sources = matching_sources(sources, cca.channels, channels)
        samples = steps.start + round(SOURCE_SECONDS * steps.rate)
        rounds = max(1, MOST_TRIALS // max(1, len(sources) * count))
        sources = [source.select(repetitions(source.target) < rounds) for source in sources]
        parts = [steps.source_trials(source, samples) for source in sources]
        # One source with short trials would otherwise shorten them all.
        usual = np.median([eeg.shape[-1] for eeg, _ in parts] or [0])
        parts = [(eeg, targets) for eeg, targets in parts if eeg.shape[-1] >= 0.75 * usual]
        if len({target for _, targets in parts for target in targets}) < count:
            return None
        model, samples = ResponseModel(steps, cca.harmonics), min(e.shape[-1] for e, _ in parts)
        eeg = np.concatenate([eeg[..., :samples] for eeg, _ in parts])
        eeg = divide(eeg, _level(model.whitening.band(eeg), steps.start))
        targets = np.concatenate([targets for _, targets in parts])
        # ms-eCCA needs only each target's mean, and filtering the means is the same and quicker.
        means = np.array([eeg[targets == target].mean(axis=0) for target in range(count)])
        cca.fit_templates(means, np.arange(count))
        response = model.of_lines(model.summarise(eeg, targets))
        pooled = cls(model, response, cca, np.array(rows), np.empty(0), np.empty(0))
        views = Scored.of(pooled.views, eeg, targets, steps.start, steps.rate)
        pooled = replace(pooled, view_chance=views.chance_levels())
        joined = views._replace(scores=np.array([*map(pooled.joined, views.scores, views.seconds)]))
        return replace(pooled, chance=joined.chance_levels())

    @classmethod
    def of(cls, settings: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self | None:
        if (response := Response.of(arrays)) is None:
            return None
        cca = MultiStimulusCCA(**settings).restore(arrays)
        model = ResponseModel(cca.preprocessing, cca.harmonics)
        return cls(model, response, cca, arrays["rows_"], arrays["view_chance_"], arrays["chance_"])

    def arrays(self) -> dict[str, Array]:
        own = {"rows_": self.rows, "view_chance_": self.view_chance, "chance_": self.chance}
        return self.cca.arrays() | self.response.arrays() | own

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
