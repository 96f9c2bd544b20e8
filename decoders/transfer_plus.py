"""The default decoder: a person's own pooled response, joined with other people's."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from decoders.cca import FilterBankCCA
from decoders.detection import Detector, expected_waves
from decoders.linalg import Array, scatter, whitener
from decoders.noise import fit_noise, lengths, whiten, without_lines
from decoders.pooled_sources import PooledSources
from decoders.response import Response, ResponseModel
from decoders.templates import TemplateDecoder
from decoders.trca import EnsembleTRCA
from decoders.trials import IDLE

# Sources that fit count as much as this many of the person's own trials.
SOURCES_WORTH_TRIALS = 3
# Sources fit when they put the watched target this many deviations above chance.
FITTING_Z = 2.0
# How far eTRCA sets the watched target above chance, relative to the response model.
TRCA_SEPARATION = 0.7
# Attention makes a trial's response weaker or stronger than the calibration's average.
GAINS = np.array([[0.6], [1.0], [1.4]])
# A trial that ended early did so because its noise happened to fit the templates too.
SELF_LABELLED_DISCOUNT = 0.35
UNLOCKED_SECONDS = 8.0


class TransferPlus(FilterBankCCA):
    """Adds the log-odds of up to three views, and is FBCCA while it has none.

    - The `Response` model, from any number of the person's own trials.
    - Ensemble TRCA, once every target has two trials; it sees what the model leaves out.
    - `PooledSources`, which count for less as own trials grow or when they fit them badly.

    Flicker that is not phase-locked has no templates. There, the person's noise and the spatial
    directions of their response are learned instead.
    """

    name = "transfer+"
    single_frequency_only = True
    takes_short_trials = True

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._model = ResponseModel(self)
        self._parts: dict[str, TemplateDecoder] = {}
        self._source_arrays: dict[int, dict[str, Array]] = {}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        self._parts = {}
        for prefix, kind in (("trca_", EnsembleTRCA), ("sources_", PooledSources)):
            own = {
                key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)
            }
            if own:
                self._parts[prefix] = kind(**self.settings()).restore(own)
        return super().restore(arrays)

    def log_odds(self, trial: Array) -> Array | None:
        if not hasattr(self, "shares_"):
            return None
        if not self.paradigm.phase_locked:
            return self._unlocked_log_odds(trial)
        own, trca, sources = self.shares_
        odds = np.zeros(len(self.paradigm.targets))
        if sources:
            odds += sources * self._parts["sources_"].log_odds(trial)
        if own:
            odds += self._own_log_odds(trial, own, trca)
        return odds

    def _own_log_odds(self, trial: Array, own: float, trca: float) -> Array:
        response = Response.of(self.arrays())
        white = self._model.white(response, trial)
        # Log-odds are how well the trial matches a response, less half that response's energy.
        energy = own * response.separation(white.shape[-1]) ** 2
        match = own * response.log_odds(white) + energy / 2
        if trca:
            part = self._parts["trca_"]
            samples = min(white.shape[-1], round(part.longest_seconds * self.rate))
            expected = TRCA_SEPARATION * response.separation(samples)
            match += trca * expected * part.above_chance(trial)
            energy += trca * expected**2
        return np.logaddexp.reduce(GAINS * match - GAINS**2 * energy / 2) - np.log(len(GAINS))

    def _unlocked_log_odds(self, trial: Array) -> Array:
        """The trial is whitened once more across channels, since muscle noise comes and goes."""
        white = whiten(self.design_, self._model.whitening.band(trial))[:, self.start :]
        relative = scatter(white) / (white.shape[-1] * self.variance_)
        rewhitening = whitener(0.8 * relative + 0.2 * np.eye(len(white)))
        directions = scatter(self.directions_, rewhitening)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return self._detector().log_odds(rewhitening @ white, directions)

    def start_uncalibrated(self, channels: int) -> None:
        if not self.arrays() and (learned := self._learned_from_sources(channels)):
            self.restore(learned)
            self.shares_, self.channel_count_ = np.array([0, 0, 1.0]), np.array(channels)

    def _score(self, trial: Array) -> Array:
        odds = self.log_odds(trial)
        return super()._score(trial) if odds is None else odds

    def _fit(self, eeg: Array, targets: Array) -> None:
        looks = np.flatnonzero(targets != IDLE)
        if not looks.size:
            return
        if not self.paradigm.phase_locked:
            self._fit_unlocked(eeg, targets, looks)
            return
        learned = self._learned_from_sources(eeg.shape[1]) | self._model.fit(eeg, targets).arrays()
        whole = looks[lengths(eeg[looks]) == eeg.shape[-1]]
        fewest = np.bincount(targets[whole], minlength=len(self.paradigm.targets)).min()
        if fewest >= 2:
            trca = EnsembleTRCA(**self.settings())
            trca._fit(eeg[whole], targets[whole])
            learned |= {f"trca_{name}": value for name, value in trca.arrays().items()}
        self.restore(learned)
        worth = 0.0
        if pooled := self._parts.get("sources_"):
            some, ends = looks[:: 1 + len(looks) // 40], lengths(eeg)
            fit = [pooled.above_chance(eeg[i, :, : ends[i]])[targets[i]] for i in some]
            worth = SOURCES_WORTH_TRIALS * np.clip(np.mean(fit) / FITTING_Z, 0, 1)
        sources = worth / (worth + len(looks))
        # The views err apart as well as together, so their shares add to more than one.
        trust = 1 - 1 / max(fewest, 1)
        own = (1 - sources**2) * np.array([1 - 0.6 * trust, 1.2 * trust])
        own *= 1 - SELF_LABELLED_DISCOUNT * (1 - len(whole) / len(looks))
        self.shares_ = np.append(own, sources)

    def _fit_unlocked(self, eeg: Array, targets: Array, looks: Array) -> None:
        banded = self._model.whitening.band(eeg) * (eeg != 0)
        waves = expected_waves(self, eeg.shape[-1] - self.start)
        noise = without_lines(banded[..., self.start :], targets, waves)
        self.design_, weights = fit_noise(noise, self._model.whitening)
        white = whiten(self.design_, banded[looks])[..., self.start :]
        power = scatter(scatter(white, waves[targets[looks]])) * weights[looks, None, None]
        self.variance_ = (
            np.median((white**2).sum(axis=(1, 2)) / lengths(noise[looks]))
            / self.design_.any(axis=1).sum()
        )
        self.directions_ = np.linalg.eigh(power / 2 + power.mean(axis=0))[1][..., -1]
        self.shares_ = np.array([1.0, 0, 0])

    def _learned_from_sources(self, channels: int) -> dict[str, Array]:
        """The sources' model does not depend on the person, so a refit reuses it."""
        if channels not in self._source_arrays:
            self._source_arrays[channels] = {}
            if self.sources and self.paradigm.phase_locked:
                pooled = PooledSources(**self.settings(), sources=self.sources)
                if pooled.fit_sources(channels):
                    arrays = pooled.arrays().items()
                    self._source_arrays[channels] = {f"sources_{key}": a for key, a in arrays}
        return self._source_arrays[channels]

    def _detector(self) -> Detector:
        return self._remember("detector", lambda: Detector(self, UNLOCKED_SECONDS))
