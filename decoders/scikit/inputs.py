"""EEG as scikit-learn hands it over: an array, `mne.Epochs`, or a list of single epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import check_array

from decoders.signal.preprocessing import latency_samples
from decoders.trials import Trials
from paradigms import SpellerError
from paradigms.arrays import Array

MICROVOLTS_IN_A_VOLT = 1e6
FOR_MOABB = "In a MOABB evaluation, pass return_epochs=True and mne_labels=True."


@dataclass(frozen=True)
class Layout:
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
    def of(cls, layout: Layout, latency_seconds: float) -> "TimeAxis":
        if layout.sample_rate is None or not layout.sample_rate > 0:
            raise SpellerError(
                f"An array does not say its rate. Pass sample_rate, or give mne.Epochs. {FOR_MOABB}"
            )
        # Epochs that were cropped to the latency may be a sample late, by rounding.
        onset, latency = layout.onset or 0, latency_samples(layout.sample_rate, latency_seconds) + 1
        return cls(float(layout.sample_rate), max(0, onset), latency, max(0, -onset - latency))

    def aligned(self, eeg: Array, layout: Layout) -> Array:
        """Time before the first sample is filled with that sample."""
        missing = self.onset - self.skipped - (layout.onset or 0)
        if missing > self.onset + self.latency:
            raise SpellerError("These epochs begin later than those of the fit. Crop them alike.")
        return np.pad(eeg, ((0, 0), (0, 0), (max(0, missing), 0)), "edge")[..., max(0, -missing) :]

    def moved(self, source: Trials) -> Trials:
        later = round(self.skipped / self.rate * source.sample_rate)
        return replace(source, onset=source.onset + later)


def epochs_in(given: Any) -> list[Any]:
    """Cross-validation cuts `Epochs` into a list. They are told by their looks, to spare MNE."""
    parts = given if isinstance(given, list | tuple) else [given]
    return list(parts) if all(hasattr(part, "event_id") for part in parts) else []


def event_names(given: Any) -> Array | None:
    """(trial,): the name of each epoch's event. None if they are named by their codes alone."""
    names, codes = [], []
    for part in epochs_in(given):
        by_code = {code: name for name, code in part.event_id.items()}
        names += [by_code[code] for code in part.events[:, 2]]
        codes += [str(code) for code in part.events[:, 2]]
    return None if names == codes else np.array(names)


def read_eeg(given: Any, told: Layout) -> tuple[Array, Layout]:
    """(trial, channel, sample) microvolts. `Epochs` fill in whatever was not `told`."""
    if not (parts := epochs_in(given)):
        return _array(given, told), told
    rate, start = float(parts[0].info["sfreq"]), parts[0].tmin
    if told.sample_rate is not None and not np.isclose(told.sample_rate, rate):
        raise SpellerError(
            f"The epochs are at {rate:g} Hz, and the classifier at {told.sample_rate:g} Hz. "
            "Resample them, or fit it on them with sample_rate left out."
        )
    if len({(part.info["sfreq"], part.tmin, len(part.times)) for part in parts}) > 1:
        raise SpellerError("The epochs differ in rate or in times. Resample and crop them alike.")
    channels = told.channels or _good_eeg_channels(parts[0])
    eeg = np.concatenate([p.get_data(_rows(p, channels), verbose="error") for p in parts])
    onset = round(-start * rate) if told.onset is None else told.onset
    return _array(eeg * MICROVOLTS_IN_A_VOLT, told), Layout(rate, channels, onset)


def _array(given: Any, told: Layout) -> Array:
    eeg = check_array(given, dtype=float, ensure_all_finite=False, ensure_2d=False, allow_nd=True)
    if eeg.ndim != 3 or not eeg.size:
        bank = " For MOABB, use SSVEP and not FilterBankSSVEP." * (eeg.ndim == 4)
        raise SpellerError(
            f"X has shape {eeg.shape}. Give (trial, channel, sample), or mne.Epochs.{bank}"
        )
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
    if missing := [name for name in channels if name.lower() not in known]:
        raise SpellerError(
            f"The epochs lack {', '.join(missing)}. Give epochs with those channels, or fit with "
            f"channels=[...] from: {', '.join(epochs.ch_names)}."
        )
    return [known.index(name.lower()) for name in channels]
