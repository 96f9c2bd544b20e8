"""EEG as scikit-learn hands it over: an array, `mne.Epochs`, or a list of single epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import check_array

from decoders.epochs import event_names, has_named_events, onset_sample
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
class TimeAxis:
    """The trials as a decoder gets them: with the flicker's `onset` at a sample of their own.

    For trials that begin after the visual latency, it is taken to be `skipped` samples later.
    """

    rate: float
    onset: int
    latency: int
    skipped: int

    @classmethod
    def of(cls, layout: EEGLayout, latency_seconds: float) -> "TimeAxis":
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


def epochs_in(given: Any) -> list[Any]:
    """Cross-validation cuts `Epochs` into a list. They are told by their looks, to spare MNE."""
    parts = given if isinstance(given, list | tuple) else [given]
    return list(parts) if all(hasattr(part, "event_id") for part in parts) else []


def names_of_events(given: Any) -> Array | None:
    """(trial,): the name of each epoch's event. None if they are named by their codes alone."""
    parts = epochs_in(given)
    if not any(has_named_events(part) for part in parts):
        return None
    return np.array([name for part in parts for name in event_names(part)])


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
    channels = told.channels or _good_eeg_channels(parts[0])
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


def _good_eeg_channels(epochs: Any) -> tuple[str, ...]:
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    names = tuple(n for n, kind in kinds if kind == "eeg" and n not in epochs.info["bads"])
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
