"""The contract of a decoder: its settings, its input checks and its stored form."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from decoders.abilities import LearnsOnline, UsesSources
from decoders.evidence import PROFILE, Evidence, Filtered, Increments
from decoders.released import ReleasedNames
from decoders.signal.electrodes import trigger_rows
from decoders.signal.filters import FilterBank
from decoders.signal.memo import Memo
from decoders.signal.noise import Autoregression
from decoders.signal.preprocessing import LATENCY_SECONDS, SHORTEST_WINDOW_SECONDS, Preprocessing
from decoders.trials import IDLE, Trials, recorded_lengths
from paradigms import Paradigm, SpellerError
from paradigms.arrays import Array

# The filter bank and references of Chen 2015. Its bands begin at multiples of 8 Hz.
BANDS = 5
HARMONICS = 5
BAND_STEP_HZ = 8.0
# Faster flicker lies too near to the Nyquist frequency, where amplifiers filter.
FASTEST_SHARE_OF_RATE = 0.45
# These fix the meaning of a trial, so they are stored even at their defaults.
ALWAYS_STORED = ("paradigm", "sample_rate", "channels", "onset", "latency_seconds", "refresh_hz")


class BankSettings(NamedTuple):
    """How many bands and harmonics a decoder uses, and the step between the bands' lower edges."""

    bands: int
    harmonics: int
    step_hz: float


class NotEnoughCalibration(SpellerError):
    """The decoder needs trials that it was not given."""


class Decoder(ReleasedNames):
    """Scores the targets of a paradigm from unfiltered (trial, channel, sample) EEG.

    The constructor stores each option under its own name, `fit` returns self, and what is learned
    is arrays in attributes whose names end in an underscore. A subclass writes `_score`, and `_fit`
    if it learns. What only some decoders can do is in `abilities`.

    >>> from paradigms import make_paradigm
    >>> class Peaks(Decoder):
    ...     name = "peaks"
    ...     def _score(self, trial):  # (channel, sample) in, (target,) out
    ...         time = np.arange(trial.shape[-1]) / self.rate
    ...         waves = np.exp(2j * np.pi * self.paradigm.frequencies * time)
    ...         return np.abs(waves @ trial.T).sum(axis=1)
    >>> eeg = np.sin(2 * np.pi * 11 * np.arange(300) / 250).reshape(1, 1, -1)
    >>> Peaks(make_paradigm([9, 11, 13]), 250).predict(eeg).tolist()
    [1]
    """

    name: str
    # What it asks for: trials to learn from, phase-locked flicker, one frequency a target.
    needs_calibration: ClassVar[bool] = False
    needs_onset: ClassVar[bool] = False
    single_frequency_only: ClassVar[bool] = False
    # So many trials of every target, where it has a template for each.
    trials_per_target: ClassVar[int] = 0
    shortest_seconds = SHORTEST_WINDOW_SECONDS
    channel_count_: Array | None = None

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
        usual = self._bank_settings()
        self.bands = bands or usual.bands
        self.harmonics = harmonics or usual.harmonics
        self.preprocessing = Preprocessing(
            paradigm, self.sample_rate, self.onset, latency_seconds, refresh_hz
        )
        # Where the window begins in a raw trial.
        self.first_sample = self.preprocessing.first_sample
        # The rate of a cleaned trial, and where the window begins in it.
        self.rate = self.preprocessing.rate
        self.start = self.preprocessing.start
        self.bank = FilterBank(self.rate, self.bands, usual.step_hz, paradigm.frequencies.max())
        self._autoregression = Autoregression(self.preprocessing)
        # What is worked out from the fit for one length of window. A new fit empties it.
        self._remember = Memo()

    def fit(self, eeg: ArrayLike, targets: ArrayLike) -> Self:
        """Learn from trials and their targets (-1 is idle), forgetting any earlier fit.

        A trial that ended early is filled up with NaN. Most decoders leave such trials out.
        """
        eeg = np.asarray(eeg, dtype=float)
        targets = self._target_numbers(targets)
        if targets.shape != eeg.shape[:1]:
            raise SpellerError(
                f"{len(eeg)} trials came with {targets.size} targets. Give one each."
            )
        self.restore({})
        if not len(eeg):
            return self
        cleaned = self.preprocessing.cleaned_ragged(eeg)
        if not isinstance(self, LearnsOnline):
            is_whole = recorded_lengths(eeg) == eeg.shape[-1]
            cleaned = cleaned[is_whole]
            targets = targets[is_whole]
        try:
            self._fit(cleaned, targets)
        except np.linalg.LinAlgError as error:
            rows = trigger_rows(eeg)
            if not rows:
                raise
            raise SpellerError(
                f"{self.name} cannot be fitted, since row {rows[0]} of the channels, counted from "
                "0, holds a few steps and no EEG, as a trigger channel does. Leave it out."
            ) from error
        if self.is_fitted:
            self.channel_count_ = np.array(eeg.shape[1])
        return self

    def decision_function(self, eeg: ArrayLike) -> Array:
        """(trial, target) scores; higher is likelier. The window is all that `eeg` holds."""
        scores = [self._score(trial) for trial in self._ready_for(eeg)]
        return np.array(scores).reshape(len(scores), len(self.paradigm.targets))

    def predict(self, eeg: ArrayLike) -> Array:
        """The likeliest target of each trial."""
        return np.array([self.predict_cleaned(trial) for trial in self._ready_for(eeg)], dtype=int)

    def score_cleaned(self, trial: Array) -> Array:
        """(target,) scores of one `cleaned` trial."""
        return self._score(trial)

    def predict_cleaned(self, trial: Array) -> int:
        """The target with the highest score, which may be found without working out them all."""
        return int(self._score(trial).argmax())

    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, less the sources and the options that are at their default.

        Those that fix the meaning of a trial are always there.
        """
        defaults = self._option_defaults()
        changed = [name for name in defaults if getattr(self, name) != defaults[name]]
        return {name: getattr(self, name) for name in (*ALWAYS_STORED, *changed)}

    def samples(self, window_seconds: float) -> int:
        """How many samples a trial has when its window is that long."""
        return self.preprocessing.samples(window_seconds)

    def cleaned(self, eeg: Array) -> Array:
        """Trials at the working rate, without offset, mains, or samples that are not numbers."""
        return self.preprocessing.cleaned(eeg)

    def filtered(self, eeg: Array) -> Filtered:
        """One unfiltered (channel, sample) trial, made ready for `evidence`."""
        cleaned = self.cleaned(np.asarray(eeg, dtype=float)[np.newaxis])[0]
        return Filtered(cleaned, self._autoregression.high_passed(cleaned))

    def arrays(self) -> dict[str, Array]:
        """All that was learned, as plain arrays."""
        return {name: value for name, value in vars(self).items() if name.endswith("_")}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        """Take over the `arrays` of a decoder that was made with the same settings."""
        for name in Decoder.arrays(self):
            delattr(self, name)
        for name in arrays:
            if name.endswith("_"):
                setattr(self, name, arrays[name])
        self._remember = Memo()
        return self

    @classmethod
    def learns(cls) -> bool:
        """Whether a person's trials make any difference to it."""
        return cls.needs_calibration or issubclass(cls, LearnsOnline | UsesSources)

    @property
    def is_fitted(self) -> bool:
        return any(name.endswith("_") for name in vars(self))

    @property
    def longest_seconds(self) -> float:
        """The longest window that this decoder can score."""
        return np.inf

    def log_odds(self, trial: Array) -> Array | None:
        """(target,) log-likelihood ratios against no target, for one `cleaned` trial.

        None from a decoder that has learned nothing to judge by.
        """
        return None

    def evidence(self) -> dict[str, Evidence]:
        """What it has learned, by origin, for dynamic stopping."""
        if not self.is_fitted or type(self).log_odds is Decoder.log_odds:
            return {}
        return {PROFILE: Increments(self.log_odds)}

    def start_uncalibrated(self, channels: int) -> None:
        """Get ready to score without a fit, or say that one is needed."""
        if self.needs_calibration and not self.is_fitted:
            raise NotEnoughCalibration(
                f"{self.name} needs calibration. Fit it first, or use fbcca, which needs none."
            )

    def _ready_for(self, eeg: ArrayLike) -> Array:
        """The trials, cleaned, once it is certain that they can be scored."""
        eeg = np.asarray(eeg, dtype=float)
        trials = self.cleaned(eeg)
        has_number = np.isfinite(eeg[..., self.first_sample :]).any(axis=(1, 2))
        if not has_number.all():
            raise SpellerError(
                f"The window of trial {has_number.argmin()} holds no number. Leave it out."
            )
        self.start_uncalibrated(trials.shape[1])
        if self.channel_count_ is not None and self.channel_count_ != trials.shape[1]:
            raise SpellerError(
                f"{self.name} was fitted on {self.channel_count_} channels and is given "
                f"{trials.shape[1]}. Give the same channels, or fit it again."
            )
        return trials

    def _fit(self, eeg: Array, targets: Array) -> None:
        """Learn from cleaned (trial, channel, sample) EEG at the working rate."""

    def _score(self, trial: Array) -> Array:
        """(target,) scores of one cleaned (channel, sample) trial at the working rate."""
        raise NotImplementedError

    def _bank_settings(self) -> BankSettings:
        """Those that hold unless an option says otherwise.

        The first band must pass the slowest flicker, and the second must not.
        """
        lowest_hz = self.paradigm.frequencies.min()
        if BAND_STEP_HZ <= lowest_hz < 2 * BAND_STEP_HZ:
            return BankSettings(BANDS, HARMONICS, BAND_STEP_HZ)
        return BankSettings(BANDS, HARMONICS, lowest_hz)

    def _option_defaults(self) -> dict[str, Any]:
        """Of the keyword-only arguments of its constructor and of those that it inherits."""
        defaults = {}
        for kind in type(self).__mro__:
            constructor = inspect.signature(kind.__init__)  # type: ignore[misc]
            for name, parameter in constructor.parameters.items():
                if parameter.kind is parameter.KEYWORD_ONLY and name != "sources":
                    defaults[name] = parameter.default
        usual = self._bank_settings()
        return defaults | {"bands": usual.bands, "harmonics": usual.harmonics}

    def _target_numbers(self, labels: ArrayLike) -> Array:
        labels = np.asarray(labels)
        try:
            numbers = labels.astype(float)
        except (TypeError, ValueError):
            numbers = np.full(labels.shape, np.nan)
        is_odd = ~np.isfinite(numbers) | (numbers != numbers.round())
        if is_odd.any():
            raise SpellerError(
                f'The label "{labels[is_odd][0]}" is not a target number. Give each trial\'s place '
                "in the paradigm's table, from 0, and not its frequency."
            )
        targets = numbers.astype(int)
        if ((targets < IDLE) | (targets >= len(self.paradigm.targets))).any():
            raise SpellerError(
                f'"{self.paradigm.name}" has targets 0 to {len(self.paradigm.targets) - 1}, and '
                f"these run from {targets.min()} to {targets.max()}. Check the paradigm."
            )
        return targets

    def _require_suitable(self) -> None:
        name = self.name
        paradigm = self.paradigm
        if self.single_frequency_only and paradigm.coding != "single":
            raise SpellerError(
                f'{name} takes one frequency a target, and "{paradigm.name}" has several. '
                "Use pdcca+ or fbcca."
            )
        if self.needs_onset and not paradigm.phase_locked:
            others = "fbcca or transfer+" if paradigm.coding == "single" else "fbcca"
            raise SpellerError(
                f'{name} needs phase-locked flicker, and "{paradigm.name}" has no phases. '
                f"Use {others}."
            )
        if not paradigm.frequencies.max() < FASTEST_SHARE_OF_RATE * self.sample_rate:
            raise SpellerError(
                f"A sample rate of {self.sample_rate:g} Hz cannot carry flicker at "
                f"{paradigm.frequencies.max():g} Hz. Set the amplifier to a higher rate."
            )


def prefixed(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """A part's arrays under the names that they have in the whole."""
    return {prefix + name: value for name, value in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The reverse of `prefixed`."""
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
