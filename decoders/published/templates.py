"""What the decoders that match a trial against a person's average responses share."""

import numpy as np

from decoders.base import Decoder, NotEnoughCalibration
from decoders.signal.chance import chance_levels, standardised
from decoders.signal.detection import log_odds_of_z
from decoders.signal.linalg import centred, correlation, divide, scatter
from decoders.signal.references import sinusoids
from decoders.trials import IDLE
from paradigms import SpellerError
from paradigms.arrays import Array


def filtered_correlation(weights: Array, trial: Array, templates: Array) -> Array:
    """r between a trial and each template, both through the (band, target, 1, channel) weights."""
    return correlation(weights[..., 0, :] @ trial, (weights @ templates)[..., 0, :])


def cosine(products: Array, one_energy: Array, other_energy: Array) -> Array:
    """The correlation of two flattened zero-mean matrices, from their sums of products."""
    return divide(products, np.sqrt((one_energy * other_energy).clip(min=0)))


class TemplateDecoder(Decoder):
    """Keeps `templates_` (band, target, channel, sample), each target's mean trial.

    A subclass learns its spatial filters in `_fit_filters`, and scores in `_score`. In their
    equations, X is a band of the trial, T_k that of a template, Y_k the target's sines and cosines,
    w_b a band's weight, and r Pearson's correlation. A score that `squares_correlations` is a sum
    of their signed squares.
    """

    needs_calibration = True
    needs_onset = True
    single_frequency_only = True
    trials_per_target = 1
    squares_correlations = True
    templates_: Array

    @property
    def longest_seconds(self) -> float:
        return self.templates_.shape[-1] / self.rate

    def log_odds(self, trial: Array) -> Array:
        seconds = min(self.preprocessing.seconds(trial), self.longest_seconds)
        return log_odds_of_z(self.above_chance(trial), seconds)

    def above_chance(self, trial: Array) -> Array:
        """(target,) scores of a `cleaned` trial, in deviations. What outlasts the fit is unused."""
        trial = trial[:, : self.start + self.templates_.shape[-1]]
        seconds = self.preprocessing.seconds(trial)
        return standardised(self.linear_score(trial), self.chance_, seconds)

    def linear_score(self, trial: Array) -> Array:
        """The score on the scale of a correlation, where chance is close to normal."""
        scores = self._score(trial)
        if self.squares_correlations:
            return np.sign(scores) * np.sqrt(np.abs(scores))
        return scores

    def _fit(self, eeg: Array, targets: Array) -> None:
        self.fit_templates(eeg, targets)
        self.chance_ = chance_levels(self.linear_score, eeg, targets, self.start, self.rate)

    def fit_templates(self, eeg: Array, targets: Array) -> None:
        """The fit, less the chance levels that turn scores into odds."""
        counts = np.bincount(targets[targets != IDLE], minlength=len(self.paradigm.targets))
        if counts.min() < self.trials_per_target:
            raise NotEnoughCalibration(
                f"{self.name} needs {self.trials_per_target} or more trials of every target, and "
                f"target {counts.argmin()} has {counts.min()}. Add a block, or use transfer+."
            )
        groups = self._by_target(eeg, targets)
        self.templates_ = np.stack([group.mean(axis=1) for group in groups], axis=1)
        self._fit_filters(groups)

    def _fit_filters(self, groups: list[Array]) -> None:
        """Learn from each target's (band, trial, channel, sample) trials."""
        raise NotImplementedError

    def _by_target(self, eeg: Array, targets: Array) -> list[Array]:
        """Each target's windows, as (band, trial, channel, sample)."""
        banded = self.bank.window(eeg, self.start)
        return [banded[:, targets == target] for target in range(len(self.paradigm.targets))]

    def _window(self, trial: Array) -> Array:
        """The (band, channel, sample) window, which must be no longer than the templates."""
        samples = trial.shape[-1] - self.start
        if samples > self.templates_.shape[-1]:
            raise SpellerError(
                f"{self.name} was fitted on windows of {self.longest_seconds:.2f} s and is given "
                f"{samples / self.rate:.2f} s. Shorten the window, or calibrate with longer trials."
            )
        return self.bank.window(trial, self.start)

    def _references(self, samples: int) -> Array:
        """(target, 2 x harmonic, sample) with zero mean."""

        def make() -> Array:
            orders = np.arange(1, self.harmonics + 1)
            hz = self.paradigm.frequencies * orders
            phases = self.paradigm.phases * orders
            return centred(sinusoids(hz, phases, np.arange(samples) / self.rate, self.rate))

        return self._remember(("references", samples), make)

    def _templates(self, samples: int) -> Array:
        """Cut to a window, with zero mean."""
        return centred(self.templates_[..., :samples])

    @staticmethod
    def _summed_scatter(group: Array) -> Array:
        """(band, channel, channel): the covariance of a target's trials joined in time."""
        return scatter(group).sum(axis=1)
