"""From an amplifier's raw trials to clean ones on a decoder's time axis."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from decoders.signal.filters import without_drift_and_mains
from decoders.signal.linalg import centred
from decoders.trials import IDLE, Trials, recorded_lengths
from paradigms import Paradigm, SpellerError
from paradigms.arrays import Array

# The usual time from the flicker's onset to the response's (Chen 2015). A window begins after it.
LATENCY_SECONDS = 0.14
# Fewer samples than this are used up by taking out offset, slope and mains.
SHORTEST_WINDOW_SECONDS = 0.05
# No amplifier is slowed to below this rate.
WORKING_RATE_HZ = 240
# A source's trials are cut with so many samples to spare, for rounding in the change of rate.
SPARE_SAMPLES = 2


def latency_samples(sample_rate: float, latency_seconds: float = LATENCY_SECONDS) -> int:
    """Rounded down. A product that should be whole may come out a hair below."""
    return int(latency_seconds * sample_rate + 1e-9)


@dataclass(frozen=True)
class Preprocessing:
    """What a trial's samples mean: which flicker, on which screen, and when it began."""

    paradigm: Paradigm
    sample_rate: float
    onset: int = 0
    latency_seconds: float = LATENCY_SECONDS
    refresh_hz: float = 60.0

    @property
    def decimation(self) -> int:
        """Nothing above 100 Hz is used, so a fast amplifier is slowed by a whole factor first."""
        return max(1, int(self.sample_rate // WORKING_RATE_HZ))

    @property
    def rate(self) -> float:
        """Of `cleaned` trials."""
        return self.sample_rate / self.decimation

    @property
    def first_sample(self) -> int:
        """Where a raw trial's window begins: after the onset and the visual latency."""
        return self.onset + latency_samples(self.sample_rate, self.latency_seconds)

    @property
    def start(self) -> int:
        """Where a `cleaned` trial's window begins."""
        return self.first_sample // self.decimation

    def samples(self, window_seconds: float) -> int:
        """How many samples a raw trial has when its window is that long."""
        return self.first_sample + round(window_seconds * self.sample_rate)

    def seconds(self, trial: Array) -> float:
        """The window that a `cleaned` trial holds."""
        return (trial.shape[-1] - self.start) / self.rate

    def cleaned(self, eeg: Array) -> Array:
        """Trials at the working rate, without offset, mains, or samples that are not numbers."""
        if eeg.ndim != 3 or not eeg.shape[1]:
            raise SpellerError(f"The EEG has shape {eeg.shape}. Give (trial, channel, sample).")
        needed = self.samples(SHORTEST_WINDOW_SECONDS)
        if eeg.shape[-1] < needed:
            raise SpellerError(
                f"The trials have {eeg.shape[-1]} samples. Give at least {needed}: the window "
                f"begins at sample {self.first_sample}, after the onset and the visual latency."
            )
        if not np.isfinite(eeg).all():
            eeg = np.apply_along_axis(_bridged, -1, eeg)
        # The mean is taken off once more below, which leaves a flat channel at exactly zero.
        eeg = centred(eeg)
        if self.decimation > 1:
            # The window's first sample must be one of those that are kept.
            aligned = eeg[..., self.first_sample % self.decimation :]
            eeg = scipy.signal.resample_poly(
                aligned, 1, self.decimation, axis=-1, padtype="reflect"
            )
        return without_drift_and_mains(eeg, self.rate)

    def cleaned_ragged(self, eeg: Array) -> Array:
        """As `cleaned`, for trials that are filled up with NaN. They are filled up with zeros."""
        whole_shape = self.cleaned(np.zeros_like(eeg[:1])).shape[1:]
        cleaned = np.zeros((len(eeg), *whole_shape))
        ends = recorded_lengths(eeg)
        for end in np.unique(ends):
            alike = self.cleaned(eeg[ends == end, :, :end])
            cleaned[ends == end, :, : alike.shape[-1]] = alike
        return cleaned

    def source_trials(self, source: Trials, samples: int) -> tuple[Array, Array]:
        """A source's cleaned EEG and targets on this time axis, at most `samples` long.

        Time before the source's first sample is filled with that sample.
        """
        source = source.select(source.target != IDLE)
        seconds = (samples * self.decimation - self.onset) / self.sample_rate
        kept = source.onset + int(np.ceil(seconds * source.sample_rate)) + SPARE_SAMPLES
        source = source.cut(kept)
        source = replace(source, eeg=without_drift_and_mains(source.eeg, source.sample_rate))
        source = source.resampled(self.sample_rate).with_onset(self.onset)
        return self.cleaned(source.eeg.astype(float))[..., :samples], source.target


def _bridged(channel: Array) -> Array:
    """Straight lines stand in for what is not a number. A channel with no number is flat."""
    known = np.flatnonzero(np.isfinite(channel))
    if not known.size:
        return np.zeros(len(channel))
    return np.interp(np.arange(len(channel)), known, channel[known])
