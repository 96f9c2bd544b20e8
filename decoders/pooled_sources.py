"""Other people's recordings taken as one person's, to decode someone who was never calibrated."""

from collections.abc import Sequence

import numpy as np

from decoders.chance import chance_levels, standardised
from decoders.ecca import MultiStimulusCCA
from decoders.linalg import Array, divide
from decoders.response import Response, ResponseModel
from decoders.trials import IDLE, Trials, repetitions

SOURCE_SECONDS = 2.0
# A large library gives fewer blocks of each person, so that starting up stays quick.
MOST_TRIALS = 1200
# Shares of ms-eCCA, of the pooled response, and of its time course on any channels.
VIEW_SHARES = np.array([1.0, 0.5, 0.6])


def matching_sources(
    sources: Sequence[Trials], channels: Sequence[str] | None, count: int
) -> tuple[list[int], list[Trials]]:
    """The rows of a montage that bring in the most source EEG, and those sources on those rows.

    Channels match by name. A montage without names matches the sources of its own size.
    """
    sources = [source for source in sources if (source.target != IDLE).any()]
    if channels is None:
        return list(range(count)), [source for source in sources if len(source.channels) == count]
    own = [name.lower() for name in channels]
    shared = [set(own) & {name.lower() for name in source.channels} for source in sources]
    best = max(
        shared, key=lambda one: len(one) * sum(one <= other for other in shared), default=set()
    )
    rows = [row for row, name in enumerate(own) if name in best]
    return rows, [
        source.with_channels([own[row] for row in rows])
        for source, names in zip(sources, shared, strict=True)
        if best and best <= names
    ]


class PooledSources(MultiStimulusCCA):
    """One model for all the sources, so a decision costs the same however many there are."""

    def fit_sources(self, count: int) -> bool:
        """Learn for a montage of `count` channels. False if the sources cannot cover it."""
        rows, sources = matching_sources(self.sources, self.channels, count)
        samples = self.start + round(SOURCE_SECONDS * self.rate)
        rounds = max(1, MOST_TRIALS // max(1, len(sources) * len(self.paradigm.targets)))
        sources = [source.select(repetitions(source.target) < rounds) for source in sources]
        parts = [self._source_trials(source, samples) for source in sources]
        # One source with short trials would otherwise shorten them all.
        usual = np.median([eeg.shape[-1] for eeg, _ in parts] or [0])
        parts = [(eeg, targets) for eeg, targets in parts if eeg.shape[-1] >= 0.75 * usual]
        if len({target for _, targets in parts for target in targets}) < len(self.paradigm.targets):
            return False
        samples = min(eeg.shape[-1] for eeg, _ in parts)
        eeg = np.concatenate([self._levelled(eeg[..., :samples]) for eeg, _ in parts])
        self._fit(eeg, np.concatenate([targets for _, targets in parts]))
        self.rows_ = np.array(rows)
        return True

    def above_chance(self, trial: Array) -> Array:
        return super().above_chance(trial[self.rows_])

    def _fit_templates(self, eeg: Array, targets: Array) -> None:
        super()._fit_templates(eeg, targets)
        vars(self).update(self._model.fit(eeg, targets).arrays())
        self.view_chance_ = chance_levels(self._views, eeg, targets, self.start, self.rate)

    def _linear_score(self, trial: Array) -> Array:
        seconds = (trial.shape[-1] - self.start) / self.rate
        views = zip(self._views(trial), np.moveaxis(self.view_chance_, -1, 0), strict=True)
        return VIEW_SHARES @ [standardised(scores, levels, seconds) for scores, levels in views]

    def _views(self, trial: Array) -> Array:
        trial, response = self._levelled(trial), Response.of(self.arrays())
        white = self._model.white(response, trial)
        by_cca = super()._linear_score(trial)
        return np.array([by_cca, response.log_odds(white), response.shape_match(white)])

    def _levelled(self, eeg: Array) -> Array:
        """Each trial at one size, so that units and amplifiers do not set a person's weight."""
        slopes = np.diff(self._model.whitening.band(eeg)[..., self.start :])
        return divide(eeg, slopes.std(axis=(-2, -1), keepdims=True))

    @property
    def _model(self) -> ResponseModel:
        return self._remember("model", lambda: ResponseModel(self))
