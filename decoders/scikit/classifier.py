"""Any decoder as a scikit-learn classifier."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import scipy
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, column_or_1d

from decoders.abilities import Network
from decoders.base import Decoder, NotEnoughCalibration
from decoders.registry import decoder_class, make_decoder
from decoders.scikit.inputs import (
    DecoderAxis,
    EEGLayout,
    bad_channels,
    epochs_in,
    events_of,
    read_eeg,
    rows_of_eeg,
    warn_of_bad_channels,
)
from decoders.scikit.labels import Classes, are_same
from decoders.scikit.phases import LineAmplitudes, is_locked
from decoders.scikit.probabilities import inverse_temperature
from decoders.scikit.sources import source_on
from decoders.scikit.training import Training
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.trials import Trials, repetitions
from paradigms import Paradigm, SpellerError, load_paradigm
from paradigms.arrays import Array


class Classifier(ClassifierMixin, BaseEstimator):
    """A decoder for pipelines, cross-validation and MOABB.

    X is unfiltered EEG: a (trial, channel, sample) array in microvolts, or `mne.Epochs`, which
    bring their own rate, channels, onset (time 0) and unit. y is (trial,): the paradigm's target
    numbers, or frequencies as numbers or as texts such as "9.25". Frequencies need no paradigm,
    for the phases are then measured. Trials labelled -1 are idle, and are never predicted.

    >>> import numpy as np
    >>> y = np.tile([9.25, 11.25, 13.25], 4)
    >>> waves = np.sin(2 * np.pi * y[:, None, None] * np.arange(300) / 250)
    >>> X = waves + np.random.default_rng(0).normal(size=(12, 4, 300))
    >>> classifier = Classifier(sample_rate=250).fit(X[:9], y[:9])
    >>> classifier.predict(X[9:]).tolist(), classifier.predict_proba(X[9:]).shape
    ([9.25, 11.25, 13.25], (3, 3))

    Parameters
    ----------
    decoder : a decoder's name, or a subclass of `Decoder`.
    paradigm : a name, the path of a TOML file, or a `Paradigm`.
    sample_rate : in Hz. An array needs it.
    onset : the sample at which flicker began; by default 0, or time 0 of `Epochs`.
    channels : the names of an array's channels, or those to take from `Epochs` (the good EEG).
    sources : other people's `Trials`.
    window_seconds : how much EEG after the latency decides a trial (all). `fit` uses all.
    latency_seconds, refresh_hz, bands, harmonics : as for `make_decoder`.
    options : a dictionary of the decoder's further options.

    Attributes
    ----------
    classes_ : (class,) the labels of y, sorted. Scores and probabilities are in this order.
    decoder_ : the fitted `Decoder`. Its `paradigm` has the phases, if they were measured.
    """

    # MOABB passes `subjects` only to a classifier that asks for them.
    __metadata_request__fit: ClassVar = {"subjects": True}

    def __init__(
        self,
        decoder: str | type[Decoder] = "transfer+",
        *,
        paradigm: str | os.PathLike[str] | Paradigm | None = None,
        sample_rate: float | None = None,
        onset: int | None = None,
        channels: Sequence[str] | None = None,
        sources: Sequence[Trials] | None = None,
        window_seconds: float | None = None,
        latency_seconds: float = LATENCY_SECONDS,
        refresh_hz: float = 60.0,
        bands: int | None = None,
        harmonics: int | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.decoder = decoder
        self.paradigm = paradigm
        self.sample_rate = sample_rate
        self.onset = onset
        self.channels = channels
        self.sources = sources
        self.window_seconds = window_seconds
        self.latency_seconds = latency_seconds
        self.refresh_hz = refresh_hz
        self.bands = bands
        self.harmonics = harmonics
        self.options = options

    def fit(self, X: Any, y: Any = None, groups: Any = None, subjects: Any = None) -> Self:
        """Learn from one person's trials. `Epochs` need no y if their events are named in Hz.

        With (trial,) `groups`, each group is a source subject, and the person to be decoded is
        taken to be none of them. `subjects` is MOABB's word for the same.
        """
        channels = None if self.channels is None else tuple(map(str, self.channels))
        eeg, layout = read_eeg(X, EEGLayout(self.sample_rate, channels, self.onset))
        axis = DecoderAxis.of(layout, self.latency_seconds)
        told = self._told_paradigm()
        y = _labels(X, y, len(eeg))
        classes = Classes.of(y, events_of(X), told)
        targets = classes.targets_of(y)
        channel_count = eeg.shape[1]
        rows = rows_of_eeg(eeg)
        eeg = axis.aligned(eeg[:, rows], layout)
        names = tuple(layout.channels[row] if layout.channels else str(row + 1) for row in rows)
        trials = Trials(eeg, targets, repetitions(targets), axis.rate, axis.onset, names, "")
        rig: dict[str, Any] = {
            "sample_rate": axis.rate,
            "onset": axis.onset,
            "channels": names if layout.channels else None,
            "latency_seconds": self.latency_seconds,
            "refresh_hz": self.refresh_hz,
        }
        classes.require_borne_out(trials, make_decoder("fbcca", classes.paradigm, **rig))

        sources = [axis.moved(source_on(classes.paradigm, s, told)) for s in self.sources or ()]
        if groups is None:
            groups = subjects
        if groups is not None:
            groups = _one_each(groups, len(eeg), "groups")
        training = Training(self._maker(rig), classes.paradigm, trials, groups, sources)
        if told is None or (axis.skipped and told.phase_locked):
            training = self._measuring_phases(training)
        self.decoder_ = training.fitted()
        self.classes_ = classes.labels
        self.n_features_in_ = channel_count
        self._meanings = classes.meanings
        self._rows = rows
        self._bad_in_fit = bad_channels(X)
        self._layout = layout
        self._axis = axis
        self._target_of_class = classes.targets
        self._training = training
        # For `predict_proba`, by the trials' length in samples.
        self._inverse_temperatures: dict[int, float | None] = {}
        return self

    def predict(self, X: Any) -> Array:
        """(trial,) labels, from `classes_`."""
        eeg = self._windows(X)
        class_of_target = self._target_of_class.argsort()
        return self.classes_[class_of_target[self.decoder_.predict(eeg)]]

    def decision_function(self, X: Any) -> Array:
        """The decoder's (trial, class) scores; of two classes, the (trial,) lead of the second."""
        eeg = self._windows(X)
        scores = self.decoder_.decision_function(eeg)[:, self._target_of_class]
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict_proba(self, X: Any) -> Array:
        """(trial, class) probabilities, calibrated by cross-validation on the trials of `fit`.

        That takes four further fits, at the first call with each length of window.
        """
        eeg = self._windows(X)
        samples = eeg.shape[-1]
        if samples not in self._inverse_temperatures:
            self._inverse_temperatures[samples] = self._calibrated(samples)
        factor = self._inverse_temperatures[samples]
        if factor is not None:
            odds = factor * self.decoder_.decision_function(eeg)
        else:
            odds = _own_odds(self.decoder_, eeg)
        return scipy.special.softmax(odds, axis=1)[:, self._target_of_class]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The accuracy. Labels such as 9.25, which scikit-learn's own metrics refuse, count too."""
        predicted = self.predict(X)
        if y is None:
            # The events' names are the truth, and the classes may be their codes.
            predicted = self._meanings[np.searchsorted(self.classes_, predicted)]
        right = are_same(predicted, _labels(X, y, len(predicted)))
        return float(np.average(right, weights=sample_weight))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        return tags

    def _told_paradigm(self) -> Paradigm | None:
        if self.paradigm is None or isinstance(self.paradigm, Paradigm):
            return self.paradigm
        return load_paradigm(self.paradigm)

    def _kind(self) -> type[Decoder]:
        if isinstance(self.decoder, str):
            return decoder_class(self.decoder)
        if not (isinstance(self.decoder, type) and issubclass(self.decoder, Decoder)):
            raise SpellerError(
                f"The decoder is {self.decoder!r}. Give a name, or a subclass of decoders.Decoder."
            )
        return self.decoder

    def _maker(self, rig: Mapping[str, Any]) -> Callable[..., Decoder]:
        """A function from a paradigm and `sources` to the decoder, not yet fitted."""
        kind = self._kind()
        options = {**rig, "bands": self.bands, "harmonics": self.harmonics}
        if self.window_seconds and issubclass(kind, Network):
            options["window_seconds"] = self.window_seconds
        make = partial(make_decoder, self.decoder) if isinstance(self.decoder, str) else kind
        return partial(make, **{**options, **(self.options or {})})

    def _measuring_phases(self, training: Training) -> Training:
        """The training with measured phases, unless the flicker proves not to be phase-locked."""
        paradigm = training.paradigm
        if paradigm.coding != "single":
            raise SpellerError(
                f'The trials begin after the response, and "{paradigm.name}" needs its start. Cut '
                "them from the onset, or pass onset=0 if the flicker began at their first sample."
            )
        lines_of = partial(
            LineAmplitudes.of,
            hz=paradigm.frequencies[:, 0],
            latency_seconds=self.latency_seconds,
            refresh_hz=self.refresh_hz,
        )
        people = [*training.people(), *training.sources]
        locked = paradigm.phase_locked or self._kind().needs_onset
        if locked or is_locked([lines_of(person) for person in people]):
            return replace(training, lines_of=lines_of)
        return training

    def _windows(self, X: Any) -> Array:
        """The trials as the decoder was fitted on them, cut to the window."""
        check_is_fitted(self)
        decoder = self.decoder_
        # An array is laid out as that of the fit was. Epochs have their own time 0.
        told = replace(self._layout, onset=self.onset) if epochs_in(X) else self._layout
        eeg, layout = read_eeg(X, told)
        if eeg.shape[1] != self.n_features_in_:
            raise SpellerError(
                f"X has {eeg.shape[1]} channels, and the classifier was fitted on "
                f"{self.n_features_in_}. Give the same channels, or fit it again."
            )
        warn_of_bad_channels(decoder.channels or (), bad_channels(X) - self._bad_in_fit)
        eeg = self._axis.aligned(eeg[:, self._rows], layout)
        if self.window_seconds is None:
            return eeg
        if not decoder.first_sample < decoder.samples(self.window_seconds) <= eeg.shape[-1]:
            held = (eeg.shape[-1] - decoder.first_sample) / decoder.sample_rate
            raise SpellerError(
                f"window_seconds is {self.window_seconds:g}, and the trials hold {held:.2f} s "
                "after the visual latency. Give a window up to that."
            )
        return eeg[..., : decoder.samples(self.window_seconds)]

    def _calibrated(self, samples: int) -> float | None:
        """The factor on scores of trials that long. None if the decoder cannot spare a trial."""
        scores = []
        targets = []
        try:
            for decoder, held_out in self._training.held_out():
                if len(held_out):
                    scores.append(decoder.decision_function(held_out.eeg[..., :samples]))
                    targets.append(held_out.target)
        except NotEnoughCalibration:
            return None
        return inverse_temperature(np.vstack(scores), np.hstack(targets))


def _labels(X: Any, y: Any, trials: int) -> Array:
    events = events_of(X)
    if y is None and events is not None:
        y = events.names
    if y is None:
        raise SpellerError(
            "Classifier requires y to be passed, but the target y is None. Give each trial's "
            'frequency, or Epochs whose events have names such as "9.25".'
        )
    return _one_each(y, trials, "y")


def _one_each(values: Any, trials: int, name: str) -> Array:
    values = column_or_1d(values, warn=True)
    if len(values) != trials:
        raise SpellerError(f"X has {trials} trials, and {name} has {len(values)}. Give one each.")
    return values


def _own_odds(decoder: Decoder, eeg: Array) -> Array:
    odds = [decoder.log_odds(trial) for trial in decoder.cleaned(eeg)]
    if odds[0] is None:
        raise NotEnoughCalibration(
            f"{decoder.name} has no trial to spare for calibrating probabilities. Add a block, "
            "or use decision_function."
        )
    return np.array(odds)
