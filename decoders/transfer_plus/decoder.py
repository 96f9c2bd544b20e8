"""The default decoder: a person's own pooled response, joined with other people's."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from decoders.base import Decoder, prefixed, under
from decoders.evidence import PROFILE, SOURCES, TODAY, Evidence, Increments
from decoders.published.cca import FilterBankCCA
from decoders.published.trca import EnsembleTRCA
from decoders.signal.electrodes import roughness
from decoders.signal.linalg import Array, divide
from decoders.signal.noise import lengths
from decoders.transfer_plus.matched_filter import MatchedFilter
from decoders.transfer_plus.pooled_sources import PooledSources, SourcesEvidence
from decoders.transfer_plus.response import Response
from decoders.transfer_plus.response_model import ResponseModel
from decoders.transfer_plus.unlocked import Directions, UnlockedModel
from decoders.trials import IDLE, Trials

# Sources that fit count as much as this many of the person's own trials.
SOURCES_WORTH_TRIALS = 3
# Sources fit when they put the watched target this many deviations above chance.
FITTING_Z = 2.0
# How far eTRCA sets the watched target above chance, relative to the response model.
TRCA_SEPARATION = 0.7
# As blocks accrue, the response model gives up this much of its share, and eTRCA gains this much.
RESPONSE_YIELDS, TRCA_GAINS = 0.6, 1.2
# Attention makes a trial's response weaker or stronger than the calibration's average.
GAINS = np.array([[0.6], [1.0], [1.4]])
# A trial that ended early did so because its noise happened to fit the templates too.
SELF_LABELLED_DISCOUNT = 0.35
TRACKED_DISCOUNT = 0.2


class TransferPlus(Decoder):
    """Adds the log-odds of up to three parts, and is FBCCA while it has none.

    - The `Response` model, from any number of the person's own trials.
    - Ensemble TRCA, once every target has two trials; it sees what the model leaves out.
    - `PooledSources`, which count for less as own trials grow or when they fit them badly.

    Flicker that is not phase-locked has no templates, and `Directions` are learned instead.
    docs/methods.md has the equations; `shares_` are those of eq. 7.
    """

    name = "transfer+"
    single_frequency_only = True
    uses_sources = True
    learns_online = True
    suits_continuous_flicker = False
    shares_: Array | None = None

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._fallback = FilterBankCCA(**self.settings())
        self._model = ResponseModel(self.preprocessing, self.harmonics)
        self._response: Response | None = None
        self._trca: EnsembleTRCA | None = None
        self._pooled: PooledSources | None = None
        self._directions: Directions | None = None
        self._pooled_by_channels: dict[int, PooledSources | None] = {}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        super().restore(arrays)
        trca = under("trca_", arrays)
        self._response, self._directions = Response.of(arrays), Directions.of(arrays)
        self._trca = EnsembleTRCA(**self.settings()).restore(trca) if trca else None
        self._pooled = PooledSources.of(self.settings(), under("sources_", arrays))
        return self

    @property
    def has_sources(self) -> bool:
        return self._pooled is not None

    def start_uncalibrated(self, channels: int) -> None:
        if not self.is_fitted and (learned := self.learned_from_sources(channels)):
            self.restore(learned)
            self.shares_, self.channel_count_ = np.array([0, 0, 1.0]), np.array(channels)

    def learn(self, profile: Trials | None, today: Trials | None) -> Self:
        """Fits only what is tracked. An earlier `fit` stays, to choose in a fixed window."""
        tracked = f"{PROFILE}_", f"{TODAY}_"
        learned = {name: a for name, a in self.arrays().items() if not name.startswith(tracked)}
        for name, trials in ((PROFILE, profile), (TODAY, today)):
            if trials and (trials.target != IDLE).any():
                self._require_known(trials.target)
                eeg = self.preprocessing.cleaned_ragged(trials.eeg.astype(float))
                learned |= self.learned_from_sources(eeg.shape[1])
                learned |= prefixed(
                    f"{name}_", self._tracked(eeg, trials.target, *trials.guessed())
                )
        return self.restore(learned)

    def evidence(self) -> dict[str, Evidence]:
        found: dict[str, Evidence] = (
            {SOURCES: SourcesEvidence(self._pooled)} if self._pooled else {}
        )
        for name in (PROFILE, TODAY):
            arrays = under(f"{name}_", self.arrays())
            if response := Response.of(arrays):
                whole = self.log_odds if name == PROFILE and self._response else None
                trust, usual = float(arrays["trust_"]), arrays["roughness_"]
                found[name] = MatchedFilter(self._model, response, trust, usual, whole)
            elif directions := Directions.of(arrays):
                found[name] = Increments(partial(self._unlocked.log_odds, directions))
        return found

    def _tracked(
        self, eeg: Array, targets: Array, certainty: Array, arrival_seconds: Array
    ) -> dict[str, Array]:
        if not self.paradigm.phase_locked:
            return self._unlocked.fit(eeg, targets).arrays()
        response = self._model.in_full(
            self._model.summarise(eeg, targets, certainty, arrival_seconds)
        )
        trust = 1 - TRACKED_DISCOUNT * np.mean(certainty < 1)
        return self._for_tracking(response, eeg, trust)

    def _for_tracking(self, response: Response, eeg: Array, trust: float) -> dict[str, Array]:
        each = roughness(self._model.whitening.band(eeg) * (eeg != 0))
        usual = divide(each, np.trace(each, axis1=1, axis2=2)[:, np.newaxis, np.newaxis]).mean(
            axis=0
        )
        return response.arrays() | {"trust_": np.array(trust), "roughness_": usual}

    def log_odds(self, trial: Array) -> Array | None:
        if self.shares_ is None:
            return None
        if self._directions:
            return self._unlocked.log_odds(self._directions, trial)
        own, trca, sources = self.shares_
        odds = np.zeros(len(self.paradigm.targets))
        if self._pooled and sources:
            odds += sources * self._pooled.log_odds(trial)
        if self._response:
            odds += self._own_log_odds(self._response, trial, own, trca)
        return odds

    def _own_log_odds(self, response: Response, trial: Array, own: float, trca: float) -> Array:
        """Eqs. 4 and 5: how well the trial matches a response, less half of its energy."""
        white = self._model.white(response, trial)
        energy = own * response.separation(white.shape[-1]) ** 2
        match = own * response.log_odds(white) + energy / 2
        if self._trca:
            samples = min(white.shape[-1], round(self._trca.longest_seconds * self.rate))
            expected = TRCA_SEPARATION * response.separation(samples)
            match += trca * expected * self._trca.above_chance(trial)
            energy += trca * expected**2
        return np.logaddexp.reduce(GAINS * match - GAINS**2 * energy / 2) - np.log(len(GAINS))

    def _score(self, trial: Array) -> Array:
        odds = self.log_odds(trial)
        return self._fallback.score_cleaned(trial) if odds is None else odds

    def _fit(self, eeg: Array, targets: Array) -> None:
        watching = np.flatnonzero(targets != IDLE)
        if not watching.size:
            return
        if not self.paradigm.phase_locked:
            directions = self._unlocked.fit(eeg, targets).arrays()
            self.restore(directions | prefixed(f"{PROFILE}_", directions))
            self.shares_ = np.array([1.0, 0, 0])
            return
        summary = self._model.summarise(eeg, targets)
        plain, refined = self._model.of_lines(summary), self._model.in_full(summary)
        learned = self.learned_from_sources(eeg.shape[1]) | plain.arrays()
        learned |= prefixed(f"{PROFILE}_", self._for_tracking(refined, eeg, 1.0))
        whole = watching[lengths(eeg[watching]) == eeg.shape[-1]]
        fewest = np.bincount(targets[whole], minlength=len(self.paradigm.targets)).min()
        if fewest >= 2:
            trca = EnsembleTRCA(**self.settings()).fit_cleaned(eeg[whole], targets[whole])
            learned |= prefixed("trca_", trca.arrays())
        self.restore(learned)
        worth = self._sources_worth(eeg[watching], targets[watching])
        self.shares_ = _shares(len(watching), len(whole), fewest, worth)

    def _sources_worth(self, eeg: Array, targets: Array) -> float:
        """In own trials, by how well the sources decode some of them."""
        if not self._pooled:
            return 0.0
        some, ends = range(0, len(eeg), 1 + len(eeg) // 40), lengths(eeg)
        fit = [self._pooled.above_chance(eeg[i, :, : ends[i]])[targets[i]] for i in some]
        return SOURCES_WORTH_TRIALS * float(np.clip(np.mean(fit) / FITTING_Z, 0, 1))

    def learned_from_sources(self, channels: int) -> dict[str, Array]:
        if channels not in self._pooled_by_channels and self.paradigm.phase_locked:
            self._pooled_by_channels[channels] = PooledSources.fit(
                self.settings(), self.sources, channels
            )
        pooled = self._pooled_by_channels.get(channels)
        return prefixed("sources_", pooled.arrays()) if pooled else {}

    def restore_sources(self, arrays: Mapping[str, Array], channels: int) -> None:
        pooled = PooledSources.of(self.settings(), under("sources_", arrays))
        self._pooled_by_channels[channels] = pooled

    @cached_property
    def _unlocked(self) -> UnlockedModel:
        return UnlockedModel(self.preprocessing, self.harmonics)


def _shares(trials: int, whole: int, blocks: int, sources_worth: float) -> Array:
    """Eq. 7. The parts err apart as well as together, so their shares add to more than one."""
    sources = sources_worth / (sources_worth + trials)
    trust = 1 - 1 / max(blocks, 1)
    own = (1 - sources**2) * np.array([1 - RESPONSE_YIELDS * trust, TRCA_GAINS * trust])
    return np.append(own * (1 - SELF_LABELLED_DISCOUNT * (1 - whole / trials)), sources)
