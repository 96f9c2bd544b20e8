"""EEG as scikit-learn hands it over: an array, `mne.Epochs`, or a list of single epochs."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array

from decoders.epochs import event_codes, event_names, has_named_events, onset_sample
from decoders.signal.electrodes import trigger_rows
from decoders.signal.preprocessing import latency_samples
from decoders.trials import Trials
from paradigms import SpellerError
from paradigms.arrays import Array

MICROVOLTS_IN_A_VOLT = 1e6
FOR_MOABB = "In a MOABB evaluation, pass return_epochs=True and mne_labels=True."


@dataclass(frozen=True)
class EEGLayout:
    """What the axes of (trial, channel, sample) mean. None is unknown.

    `onset` is the sample at which flicker began, and is negative if that was before the first.
    """

    sample_rate: float | None
    channels: tuple[str, ...] | None
    onset: int | None


@dataclass(frozen=True)
class DecoderAxis:
    """The trials as a decoder gets them: with the flicker's `onset` at a sample of their own.

    For trials that begin after the visual latency, it is taken to be `skipped` samples later.
    """

    rate: float
    onset: int
    latency: int
    skipped: int

    @classmethod
    def of(cls, layout: EEGLayout, latency_seconds: float) -> "DecoderAxis":
        if layout.sample_rate is None or not layout.sample_rate > 0:
            raise SpellerError(
                f"An array does not say its rate. Pass sample_rate, or give mne.Epochs. {FOR_MOABB}"
            )
        onset = layout.onset or 0
        # Epochs that were cropped to the latency may be a sample late, by rounding.
        latency = latency_samples(layout.sample_rate, latency_seconds) + 1
        skipped = max(0, -onset - latency)
        return cls(float(layout.sample_rate), max(0, onset), latency, skipped)

    def aligned(self, eeg: Array, layout: EEGLayout) -> Array:
        """The trials on this axis. Time before their first sample is filled with that sample."""
        missing = self.onset - self.skipped - (layout.onset or 0)
        if missing > self.onset + self.latency:
            raise SpellerError("These epochs begin later than those of the fit. Crop them alike.")
        if missing < 0:
            return eeg[..., -missing:]
        return np.pad(eeg, ((0, 0), (0, 0), (missing, 0)), "edge")

    def moved(self, source: Trials) -> Trials:
        """The source with its onset as much later as that of these trials."""
        later = round(self.skipped / self.rate * source.sample_rate)
        return replace(source, onset=source.onset + later)


class Events(NamedTuple):
    """The (trial,) `codes` of the epochs' events, and their `names` if those say more."""

    codes: Array
    names: Array | None


def epochs_in(given: Any) -> list[Any]:
    """Cross-validation cuts `Epochs` into a list. They are told by their looks, to spare MNE."""
    parts = given if isinstance(given, list | tuple) else [given]
    return list(parts) if all(hasattr(part, "event_id") for part in parts) else []


def events_of(given: Any) -> Events | None:
    """None for an array."""
    parts = epochs_in(given)
    if not parts:
        return None
    codes = np.array([code for part in parts for code in event_codes(part)])
    if not any(has_named_events(part) for part in parts):
        return Events(codes, None)
    return Events(codes, np.array([name for part in parts for name in event_names(part)]))


def bad_channels(given: Any) -> set[str]:
    """Those that any of the epochs mark as bad, in lower case."""
    return {name.lower() for part in epochs_in(given) for name in part.info["bads"]}


def warn_of_bad_channels(fitted: Sequence[str], newly_bad: set[str]) -> None:
    """A decoder trusts each channel that it was `fitted` on, so one that has gone bad misleads."""
    names = ", ".join(name for name in fitted if name.lower() in newly_bad)
    if names:
        warnings.warn(
            f"These epochs mark {names} as bad, and the classifier was fitted with that, so its "
            'predictions may be wrong. Put the same in the training epochs\' info["bads"] and fit '
            "again, or use interpolate_bads().",
            stacklevel=4,
        )


def rows_of_eeg(eeg: Array) -> list[int]:
    """All but a trigger channel, which `Epochs.get_data` gives too. It would betray the labels."""
    triggers = trigger_rows(eeg)
    rows = [row for row in range(eeg.shape[1]) if row not in triggers]
    if not rows:
        raise SpellerError(
            "Every channel of X holds still but for a few steps, as a trigger channel does. Give "
            "EEG as (trial, channel, sample), and do not round it."
        )
    for row in triggers:
        warnings.warn(
            f"Row {row} of the channels, counted from 0, holds a few steps and no EEG, as a "
            'trigger channel does. It is left out. From Epochs, take get_data(picks="eeg").',
            stacklevel=3,
        )
    return rows


def read_eeg(given: Any, told: EEGLayout) -> tuple[Array, EEGLayout]:
    """(trial, channel, sample) microvolts. `Epochs` fill in whatever was not `told`."""
    parts = epochs_in(given)
    if not parts:
        return _array(given, told), told
    rate = float(parts[0].info["sfreq"])
    if told.sample_rate is not None and not np.isclose(told.sample_rate, rate):
        raise SpellerError(
            f"The epochs are at {rate:g} Hz, and the classifier at {told.sample_rate:g} Hz. "
            "Resample them, or fit it on them with sample_rate left out."
        )
    if len({(part.info["sfreq"], part.tmin, len(part.times)) for part in parts}) > 1:
        raise SpellerError("The epochs differ in rate or in times. Resample and crop them alike.")
    channels = told.channels or _good_eeg_channels(parts[0], bad_channels(parts))
    eeg = np.concatenate([p.get_data(_rows(p, channels), verbose="error") for p in parts])
    onset = onset_sample(parts[0].times[0], rate) if told.onset is None else told.onset
    return _array(eeg * MICROVOLTS_IN_A_VOLT, told), EEGLayout(rate, channels, onset)


def _array(given: Any, told: EEGLayout) -> Array:
    eeg = check_array(given, dtype=float, ensure_all_finite=False, ensure_2d=False, allow_nd=True)
    if eeg.ndim != 3 or not eeg.size:
        message = f"X has shape {eeg.shape}. Give (trial, channel, sample), or mne.Epochs."
        if eeg.ndim == 4:
            message += " For MOABB, use SSVEP and not FilterBankSSVEP."
        raise SpellerError(message)
    if told.channels is not None and len(told.channels) != eeg.shape[1]:
        raise SpellerError(
            f"X has {eeg.shape[1]} channels, and {len(told.channels)} are expected: "
            f"{', '.join(told.channels)}. Give those, as (trial, channel, sample)."
        )
    return eeg


def _good_eeg_channels(epochs: Any, bad: set[str]) -> tuple[str, ...]:
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    names = tuple(name for name, kind in kinds if kind == "eeg" and name.lower() not in bad)
    if not names:
        raise SpellerError('The epochs have no good channel of type "eeg". Pass channels=[...].')
    return names


def _rows(epochs: Any, channels: Sequence[str]) -> list[int]:
    known = [name.lower() for name in epochs.ch_names]
    missing = [name for name in channels if name.lower() not in known]
    if missing:
        raise SpellerError(
            f"The epochs lack {', '.join(missing)}. Give epochs with those channels, or fit with "
            f"channels=[...] from: {', '.join(epochs.ch_names)}."
        )
    return [known.index(name.lower()) for name in channels]
