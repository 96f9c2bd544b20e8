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
from decoders.transfer_plus.response_model import ResponseModel
from decoders.trials import IDLE, Trials
from paradigms.arrays import Array

UNLOCKED_SECONDS = 10.0


class TransferPlus(Decoder, LearnsOnline, PoolsSources):
    """Matched filters for the person's own response and for that of the sources.

    It is FBCCA while it has neither. Flicker that is not phase-locked has no templates, and the
    background and the response's place on the scalp are learned instead. docs/methods.md has the
    equations.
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
        if not self.is_fitted and (learned := self.learned_from_sources(channels)):
            self.restore(learned).channel_count_ = np.array(channels)

    def learn(self, profile: Trials | None, today: Trials | None) -> Self:
        learned: dict[str, Array] = {}
        for name, trials in ((PROFILE, profile), (TODAY, today)):
            if trials:
                targets = self._target_numbers(trials.target)
                eeg = self.preprocessing.cleaned_ragged(trials.eeg.astype(float))
                learned |= self._learned(name, eeg, targets, *trials.guessed())
        return self.restore(learned)

    def evidence(self) -> dict[str, Evidence]:
        return dict(self._remember("evidence", self._evidence))

    def log_odds(self, trial: Array) -> Array | None:
        """By the person's own trials if there are any, or else by the sources; at no delay."""
        return self._log_odds(trial, only_best=False)

    def predict_cleaned(self, trial: Array) -> int:
        odds = self._log_odds(trial, only_best=True)
        return self._fallback.predict_cleaned(trial) if odds is None else int(odds.argmax())

    def learned_from_sources(self, channels: int) -> dict[str, Array]:
        if channels not in self._pooled_by_channels and self.paradigm.phase_locked:
            found = pooled(self, self.sources, channels)
            self._pooled_by_channels[channels] = prefixed(f"{SOURCES}_", found)
        return self._pooled_by_channels.get(channels, {})

    def restore_sources(self, arrays: Mapping[str, Array], channels: int) -> None:
        self._pooled_by_channels[channels] = prefixed(f"{SOURCES}_", under(f"{SOURCES}_", arrays))

    def _log_odds(self, trial: Array, only_best: bool) -> Array | None:
        found = self.evidence()
        if (evidence := found.get(PROFILE) or found.get(SOURCES)) is None:
            return None
        filtered = Filtered(trial, self._noise.high_passed(trial))
        if (odds := evidence.full_score(filtered, 0.0)) is not None:
            return odds
        if isinstance(evidence, MatchedFilter):
            return evidence.at_no_delay(filtered, only_best).astype(float)
        return evidence.follower()(filtered).keys[0, 0].astype(float)

    def _score(self, trial: Array) -> Array:
        odds = self.log_odds(trial)
        return self._fallback.score_cleaned(trial) if odds is None else odds

    def _fit(self, eeg: Array, targets: Array) -> None:
        self.restore(self._learned(PROFILE, eeg, targets, np.ones(len(eeg)), np.zeros(len(eeg))))

    def _learned(
        self, name: str, eeg: Array, targets: Array, certainty: Array, arrival_seconds: Array
    ) -> dict[str, Array]:
        """The arrays of the evidence model of that name, and those of the sources."""
        if (targets == IDLE).all():
            return {}
        if self.paradigm.phase_locked:
            own = self._model.fit(eeg, targets, certainty, arrival_seconds).arrays()
        else:
            frequencies = self._frequencies()
            for index, end in enumerate(lengths(eeg)):
                trial, target = eeg[index, :, :end], targets[index]
                filtered = Filtered(trial, self._noise.high_passed(trial))
                arrival = round(arrival_seconds[index] * self.rate)
                frequencies.observe(filtered, target, certainty[index] * (target != IDLE), arrival)
            own = frequencies.arrays()
        return self.learned_from_sources(eeg.shape[1]) | prefixed(f"{name}_", own)

    def _evidence(self) -> dict[str, Evidence]:
        found: dict[str, Evidence] = {}
        for name in (SOURCES, PROFILE, TODAY):
            arrays = under(f"{name}_", self.arrays())
            if response := Response.of(arrays):
                rows = arrays.get("rows_")
                found[name] = MatchedFilter(response, self._model.first, self.preprocessing, rows)
            elif arrays:
                found[name] = self._frequencies().restore(arrays)
        return found

    def _frequencies(self) -> FrequencyEvidence:
        return FrequencyEvidence(self.preprocessing, UNLOCKED_SECONDS, self.harmonics)
