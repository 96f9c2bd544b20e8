"""The default decoder: a person's own pooled response, joined with other people's."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from decoders.abilities import LearnsOnline, PoolsSources
from decoders.base import Decoder, prefixed, under
from decoders.evidence import PROFILE, SOURCES, TODAY, Evidence, Filtered
from decoders.frequencies import FrequencyEvidence
from decoders.published.cca import FilterBankCCA
from decoders.signal.noise import lengths
from decoders.transfer_plus.matched_filter import MatchedFilter
from decoders.transfer_plus.pooled_sources import pooled
from decoders.transfer_plus.response import Response
from decoders.transfer_plus.response_model import LabelledTrials, ResponseModel
from decoders.trials import IDLE, Trials
from paradigms.arrays import Array

# Of a trial whose flicker is not phase-locked, so much is read.
UNLOCKED_SECONDS = 10.0


class TransferPlus(Decoder, LearnsOnline, PoolsSources):
    """Matched filters for the person's own response and for that of the sources.

    It is FBCCA while it has neither. Flicker that is not phase-locked has no templates, and the
    background and the response's place on the scalp are learned instead.

    It holds up to three evidence models, whose arrays begin with "sources_", "profile_" and
    "today_". `ResponseModel` fits each, and `MatchedFilter` scores with it.
    """

    name = "transfer+"
    single_frequency_only = True

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._fallback = FilterBankCCA(**self.settings())
        self._model = ResponseModel(self.preprocessing, self.harmonics)
        self._pooled_by_channels: dict[int, dict[str, Array]] = {}

    @property
    def has_sources(self) -> bool:
        return SOURCES in self.evidence()

    def start_uncalibrated(self, channels: int) -> None:
        if self.is_fitted:
            return
        learned = self.learned_from_sources(channels)
        if learned:
            self.restore(learned)
            self.channel_count_ = np.array(channels)

    def learn(self, profile: Trials | None, today: Trials | None) -> Self:
        learned: dict[str, Array] = {}
        for name, trials in ((PROFILE, profile), (TODAY, today)):
            if trials:
                targets = self._target_numbers(trials.target)
                eeg = self.preprocessing.cleaned_ragged(trials.eeg.astype(float))
                certainty, arrival_seconds = trials.guessed()
                labelled = LabelledTrials(eeg, targets, certainty, arrival_seconds)
                learned |= self._learned(name, labelled)
        return self.restore(learned)

    def evidence(self) -> dict[str, Evidence]:
        return dict(self._remember("evidence", self._evidence))

    def log_odds(self, trial: Array) -> Array | None:
        """By the person's own trials if there are any, or else by the sources; at no delay."""
        return self._log_odds(trial, only_best=False)

    def predict_cleaned(self, trial: Array) -> int:
        odds = self._log_odds(trial, only_best=True)
        if odds is None:
            return self._fallback.predict_cleaned(trial)
        return int(odds.argmax())

    def learned_from_sources(self, channels: int) -> dict[str, Array]:
        if channels not in self._pooled_by_channels and self.paradigm.phase_locked:
            found = pooled(self, self.sources, channels)
            self._pooled_by_channels[channels] = prefixed(f"{SOURCES}_", found)
        return self._pooled_by_channels.get(channels, {})

    def restore_sources(self, arrays: Mapping[str, Array], channels: int) -> None:
        of_sources = under(f"{SOURCES}_", arrays)
        self._pooled_by_channels[channels] = prefixed(f"{SOURCES}_", of_sources)

    def _log_odds(self, trial: Array, only_best: bool) -> Array | None:
        """With `only_best`, the odds of all but the best target may be mere bounds."""
        models = self.evidence()
        model = models.get(PROFILE) or models.get(SOURCES)
        if model is None:
            return None
        filtered = self._with_high_pass(trial)
        odds = model.full_score(filtered, 0.0)
        if odds is not None:
            return odds
        if isinstance(model, MatchedFilter):
            return model.at_no_delay(filtered, only_best).astype(float)
        follow = model.follower()
        return follow(filtered).keys[0, 0].astype(float)

    def _score(self, trial: Array) -> Array:
        odds = self.log_odds(trial)
        if odds is None:
            return self._fallback.score_cleaned(trial)
        return odds

    def _fit(self, eeg: Array, targets: Array) -> None:
        self.restore(self._learned(PROFILE, LabelledTrials.cued(eeg, targets)))

    def _learned(self, name: str, trials: LabelledTrials) -> dict[str, Array]:
        """The arrays of the evidence model of that name, and those of the sources."""
        if (trials.targets == IDLE).all():
            return {}
        if self.paradigm.phase_locked:
            own = self._model.fit(trials).arrays()
        else:
            own = self._observed(trials).arrays()
        return self.learned_from_sources(trials.eeg.shape[1]) | prefixed(f"{name}_", own)

    def _observed(self, trials: LabelledTrials) -> FrequencyEvidence:
        """The model for flicker that is not phase-locked, after these trials."""
        frequencies = self._frequencies()
        for index, end in enumerate(lengths(trials.eeg)):
            trial = self._with_high_pass(trials.eeg[index, :, :end])
            target = trials.targets[index]
            certainty = 0.0 if target == IDLE else trials.certainty[index]
            arrival = round(trials.arrival_seconds[index] * self.rate)
            frequencies.observe(trial, target, certainty, arrival)
        return frequencies

    def _evidence(self) -> dict[str, Evidence]:
        models: dict[str, Evidence] = {}
        for name in (SOURCES, PROFILE, TODAY):
            arrays = under(f"{name}_", self.arrays())
            response = Response.of(arrays)
            if response:
                rows = arrays.get("rows_")
                models[name] = MatchedFilter(response, self._model.first, self.preprocessing, rows)
            elif arrays:
                models[name] = self._frequencies().restore(arrays)
        return models

    def _frequencies(self) -> FrequencyEvidence:
        return FrequencyEvidence(self.preprocessing, UNLOCKED_SECONDS, self.harmonics)

    def _with_high_pass(self, cleaned: Array) -> Filtered:
        return Filtered(cleaned, self._autoregression.high_passed(cleaned))
