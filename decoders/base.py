"""What every decoder shares: its settings, its input checks and its stored form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import resample_poly

from decoders.filters import FilterBank, without_drift_and_mains
from decoders.linalg import Array, centred
from decoders.references import sinusoids
from decoders.trials import IDLE, Trials, recorded_lengths
from paradigms import Paradigm, SpellerError

LATENCY_SECONDS = 0.14
SHORTEST_WINDOW_SECONDS = 0.05
WORKING_RATE_HZ = 240
Value = TypeVar("Value")


class NotEnoughCalibration(SpellerError):
    """The decoder needs trials that it was not given."""


def latency_samples(sample_rate: float, latency_seconds: float = LATENCY_SECONDS) -> int:
    return int(latency_seconds * sample_rate + 1e-9)


class Decoder:
    """Scores the targets of a paradigm from unfiltered (trial, channel, sample) EEG.

    The constructor stores, `fit` returns self, and what is learned is arrays in attributes whose
    names end in an underscore.
    """

    name: str
    needs_calibration: ClassVar[bool] = False
    needs_onset: ClassVar[bool] = False
    single_frequency_only: ClassVar[bool] = False
    joins_frequencies = False
    takes_short_trials: ClassVar[bool] = False
    tells_idle: ClassVar[bool] = True
    shortest_seconds = SHORTEST_WINDOW_SECONDS
    bands = 5
    harmonics = 5

    def __init__(
        self,
        paradigm: Paradigm,
        sample_rate: float,
        *,
        channels: Sequence[str] | None = None,
        onset: int = 0,
        sources: Sequence[Trials] | None = None,
        latency_seconds: float = LATENCY_SECONDS,
        refresh_hz: float = 60.0,
        bands: int | None = None,
        harmonics: int | None = None,
    ) -> None:
        self.paradigm = paradigm
        self.sample_rate = float(sample_rate)
        self.channels = None if channels is None else tuple(str(name) for name in channels)
        self.onset = int(onset)
        self.sources = [source for source in sources or () if source.belongs_to(paradigm)]
        self.latency_seconds = latency_seconds
        self.refresh_hz = refresh_hz
        self._require_suitable()
        # Nothing above 100 Hz is used, so a fast amplifier is slowed by a whole factor first.
        self._decimation = max(1, int(self.sample_rate // WORKING_RATE_HZ))
        self.rate = self.sample_rate / self._decimation
        self.first_sample = self.onset + latency_samples(self.sample_rate, latency_seconds)
        self.start = self.first_sample // self._decimation
        default_bands, default_harmonics, step_hz = self._bank_settings()
        self.harmonics = harmonics or default_harmonics
        highest_hz = paradigm.frequencies.max()
        self.bank = FilterBank(self.rate, bands or default_bands, step_hz, highest_hz)
        self._remembered: dict[Any, Any] = {}

    def fit(self, eeg: ArrayLike, targets: ArrayLike) -> Self:
        """Learn from trials and their targets (-1 is idle), forgetting any earlier fit.

        A trial that ended early is filled up with NaN. Most decoders leave such trials out.
        """
        eeg, targets = np.asarray(eeg, dtype=float), np.asarray(targets, dtype=int)
        if targets.shape != eeg.shape[:1]:
            raise SpellerError(
                f"{len(eeg)} trials came with {targets.size} targets. Give one each."
            )
        if ((targets < IDLE) | (targets >= len(self.paradigm.targets))).any():
            raise SpellerError(
                f'"{self.paradigm.name}" has targets 0 to {len(self.paradigm.targets) - 1}, and '
                f"these run from {targets.min()} to {targets.max()}. Check the paradigm."
            )
        self.restore({})
        if len(eeg):
            self._fit(*self._training_set(eeg, targets))
            if self.arrays():
                self.channel_count_ = np.array(eeg.shape[1])
        return self

    def decision_function(self, eeg: ArrayLike) -> Array:
        """(trial, target) scores; higher is likelier. The window is all that `eeg` holds."""
        trials = self.cleaned(np.asarray(eeg, dtype=float))
        self.start_uncalibrated(trials.shape[1])
        if trials.shape[1] != getattr(self, "channel_count_", trials.shape[1]):
            raise SpellerError(
                f"{self.name} was fitted on {self.channel_count_} channels and is given "
                f"{trials.shape[1]}. Give the same channels, or fit it again."
            )
        scores = [self._score(trial) for trial in trials]
        return np.array(scores).reshape(len(trials), len(self.paradigm.targets))

    def predict(self, eeg: ArrayLike) -> Array:
        """The likeliest target of each trial."""
        return self.decision_function(eeg).argmax(axis=1)

    def settings(self) -> dict[str, Any]:
        """The constructor's arguments that fix the meaning of a trial."""
        names = ("paradigm", "sample_rate", "channels", "onset", "latency_seconds", "refresh_hz")
        return {name: getattr(self, name) for name in names}

    def samples(self, window_seconds: float) -> int:
        """How many samples a trial has when its window is that long."""
        return self.first_sample + round(window_seconds * self.sample_rate)

    def arrays(self) -> dict[str, Array]:
        """All that was learned, as plain arrays."""
        return {name: value for name, value in vars(self).items() if name.endswith("_")}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        """Take over the `arrays` of a decoder that was made with the same settings."""
        for name in self.arrays():
            delattr(self, name)
        vars(self).update({name: arrays[name] for name in arrays if name.endswith("_")})
        self._remembered = {}
        return self

    @property
    def longest_seconds(self) -> float:
        """The longest window that this decoder can score."""
        return np.inf

    def log_odds(self, trial: Array) -> Array | None:
        """(target,) log-likelihood ratios against no target, for one `cleaned` trial.

        None from a decoder that has learned nothing to judge by. Unless it `tells_idle`, only
        the differences between targets count.
        """
        return None

    def _fit(self, eeg: Array, targets: Array) -> None:
        """Learn from cleaned (trial, channel, sample) EEG at the working rate."""

    def _score(self, trial: Array) -> Array:
        """(target,) scores of one cleaned (channel, sample) trial at the working rate."""
        raise NotImplementedError

    def start_uncalibrated(self, channels: int) -> None:
        """Get ready to score without a fit, or say that one is needed."""
        if self.needs_calibration and not self.arrays():
            raise NotEnoughCalibration(
                f"{self.name} needs calibration. Fit it first, or use fbcca, which needs none."
            )

    def _bank_settings(self) -> tuple[int, int, float]:
        """Bands, harmonics, and the step between the bands' lower edges in Hz."""
        lowest_hz = self.paradigm.frequencies.min()
        return self.bands, self.harmonics, 8.0 if 8 <= lowest_hz < 16 else lowest_hz

    def _require_suitable(self) -> None:
        name, paradigm = self.name, self.paradigm
        if self.single_frequency_only and paradigm.coding != "single":
            raise SpellerError(
                f'{name} takes one frequency a target, and "{paradigm.name}" has several. '
                "Use pdcca+."
            )
        if self.needs_onset and not paradigm.phase_locked:
            raise SpellerError(
                f'{name} needs phase-locked flicker, and "{paradigm.name}" has no phases. '
                "Use fbcca or transfer+."
            )
        if not paradigm.frequencies.max() < 0.45 * self.sample_rate:
            raise SpellerError(
                f"A sample rate of {self.sample_rate:g} Hz cannot carry flicker at "
                f"{paradigm.frequencies.max():g} Hz. Set the amplifier to a higher rate."
            )

    def cleaned(self, eeg: Array) -> Array:
        """Trials at the working rate, without offset, mains, or channels that are not numbers."""
        if eeg.ndim != 3 or not eeg.shape[1]:
            raise SpellerError(f"The EEG has shape {eeg.shape}. Give (trial, channel, sample).")
        needed = self.samples(SHORTEST_WINDOW_SECONDS)
        if eeg.shape[-1] < needed:
            raise SpellerError(
                f"The trials have {eeg.shape[-1]} samples. Give at least {needed}: the window "
                f"begins at sample {self.first_sample}, after the onset and the visual latency."
            )
        eeg = centred(np.where(np.isfinite(eeg).all(axis=-1, keepdims=True), eeg, 0))
        if self._decimation > 1:
            aligned = eeg[..., self.first_sample % self._decimation :]
            eeg = resample_poly(aligned, 1, self._decimation, axis=-1, padtype="reflect")
        return without_drift_and_mains(eeg, self.rate)

    def _training_set(self, eeg: Array, targets: Array) -> tuple[Array, Array]:
        """Cleaned trials and their targets; the short ones are filled up with zeros or dropped."""
        cleaned = self.cleaned(eeg)
        ends = recorded_lengths(eeg)
        short = ends < eeg.shape[-1]
        if not self.takes_short_trials:
            return cleaned[~short], targets[~short]
        for index in np.flatnonzero(short):
            trial = self.cleaned(eeg[index : index + 1, :, : ends[index]])[0]
            cleaned[index, :, : trial.shape[-1]] = trial
        return cleaned, targets

    def _banded(self, eeg: Array) -> Array:
        """(band, *eeg's axes): the window that follows the visual latency, with zero mean."""
        return centred(self.bank(eeg)[..., self.start :])

    def _references(self, samples: int) -> Array:
        """(target, 2 x harmonic, sample) with zero mean, for a single-frequency paradigm."""

        def make() -> Array:
            orders = np.arange(1, self.harmonics + 1)
            hz, phases = self.paradigm.frequencies * orders, self.paradigm.phases * orders
            return centred(sinusoids(hz, phases, np.arange(samples) / self.rate, self.rate))

        return self._remember(("references", samples), make)

    def _remember(self, key: Any, make: Callable[[], Value]) -> Value:
        """What depends on the window's length alone is worked out once for each length."""
        if key not in self._remembered:
            if len(self._remembered) >= 128:
                self._remembered.clear()
            self._remembered[key] = make()
        return self._remembered[key]

    def _source_trials(self, source: Trials, samples: int) -> tuple[Array, Array]:
        """A source's cleaned EEG and targets on this decoder's time axis, at most `samples` long.

        Time before the source's first sample is filled with that sample.
        """
        source = source.select(source.target != IDLE)
        seconds = (samples * self._decimation - self.onset) / self.sample_rate
        kept = source.onset + int(np.ceil(seconds * source.sample_rate)) + 2
        source = source.cut(kept)
        level = replace(source, eeg=without_drift_and_mains(source.eeg, source.sample_rate))
        source = level.resampled(self.sample_rate).with_onset(self.onset)
        return self.cleaned(source.eeg.astype(float))[..., :samples], source.target
