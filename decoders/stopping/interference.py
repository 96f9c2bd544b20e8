"""Learns the steady lines from trial to trial, and takes them out before any evidence is read."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

import numpy as np

from decoders.evidence import Filtered
from decoders.signal.filters import without_drift_and_mains
from decoders.signal.linalg import single
from decoders.signal.noise import Autoregression, Whitener
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import phasors
from decoders.signal.steady_lines import (
    STRONG_CLARITY,
    SteadyLine,
    across_channels,
    amplitudes_in,
    find_lines,
    pattern_of,
)
from decoders.trials import IDLE
from paradigms.arrays import Array

# Lines are looked for in so many of the latest segments, which is about a minute of EEG.
MOST_SEGMENTS = 16
# A shorter segment cannot tell a line from a key's frequency.
SHORTEST_SEGMENT_SECONDS = 2.0
# A longer one is cut, to bound the work.
LONGEST_SEGMENT_SECONDS = 10.0
# The gaze may move on without typing, so a mean over trials forgets all but about this many.
MOST_TRIALS_IN_MEAN = 5
# Taking out a line that is none costs little, so noise may pass for one now and then.
FAINT_CLARITY = 3.0
# A line further below the slowest flicker disturbs no key.
BELOW_FLICKER_HZ = 1.0


class FoundLines(NamedTuple):
    """The `lines` as this `whitener` shows them, and their (line, channel) `patterns`."""

    lines: list[SteadyLine]
    patterns: Array
    whitener: Whitener


class Interference:
    """Keeps segments of high-passed EEG that hold no response, in which to look for lines.

    `usual_whitener` gives the whitener of the background for such EEG.
    """

    def __init__(
        self, preprocessing: Preprocessing, usual_whitener: Callable[[Array], Whitener]
    ) -> None:
        self._rate = preprocessing.rate
        self._lowest_hz = preprocessing.paradigm.frequencies.min() - BELOW_FLICKER_HZ
        self._usual_whitener = usual_whitener
        self._autoregression = Autoregression(preprocessing)
        self.restore({})

    def arrays(self) -> dict[str, Array]:
        arrays = {f"stretch{number:02}": each for number, each in enumerate(self._segments)}
        arrays["mean"] = self._mean
        arrays["run"] = np.array([self._trials_in_mean, self._typed_key])
        return arrays

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        self._segments = [arrays[name] for name in sorted(arrays) if name.startswith("stretch")]
        # The mean of the last trials that all typed the same key, or all typed none.
        self._mean = arrays.get("mean", np.zeros(()))
        self._trials_in_mean, self._typed_key = arrays.get("run", np.array([0, IDLE])).tolist()
        # None when the lines must be looked for again.
        self._found: list[FoundLines] | None = None
        return self

    def listen(self, eeg: Array) -> None:
        """As `observe`, for EEG between trials. However short, it has changed the whitener."""
        self._found = None
        self.observe(eeg)

    def observe(self, eeg: Array) -> None:
        """(channel, sample) EEG with no response in it, or with that taken out."""
        if eeg.shape[-1] >= SHORTEST_SEGMENT_SECONDS * self._rate:
            self._keep(eeg[:, -round(LONGEST_SEGMENT_SECONDS * self._rate) :])

    def observe_trial(self, eeg: Array, without_key: Array, typed_key: int) -> None:
        """A whole trial, also `without_key`, the one that may have been watched.

        What was taken for that key may have been a line. A response begins at the same phase in
        every trial, and a line does not. So while the gaze may stay on one key, a trial less the
        mean of those before keeps the line and loses the response. These are Helmert's contrasts,
        whose noise is independent.
        """
        count = self._trials_in_mean
        if count and typed_key == self._typed_key:
            samples = min(eeg.shape[-1], self._mean.shape[-1])
            contrast = eeg[:, :samples] - self._mean[:, :samples]
            self._keep(contrast * np.sqrt(count / (count + 1)))
            self._mean = single(self._mean[:, :samples] + contrast / (count + 1))
            self._trials_in_mean = min(count + 1, MOST_TRIALS_IN_MEAN)
        else:
            self.observe(without_key)
            self._mean = single(eeg)
            self._trials_in_mean = 1
            self._typed_key = typed_key

    def taken_out(self, trial: Filtered) -> Filtered:
        """The trial without the lines that the segments so far have shown."""
        if self._found is None:
            self._found = self._find()
        for found in self._found:
            trial = self._without(trial, found)
        return trial

    def _without(self, trial: Filtered, found: FoundLines) -> Filtered:
        rate = self._rate
        hz = np.array([line.hz for line in found.lines])
        amplitudes = amplitudes_in(trial.high_passed, found.lines, found.whitener, rate)
        amplitudes /= self._autoregression.high_pass_gain(hz)
        waves = phasors(hz, 0, np.arange(trial.cleaned.shape[-1]) / rate, rate)
        on_electrodes = ((found.patterns.T * amplitudes) @ waves).real
        # The lines are cleaned as the trial was, since that spreads a strong one far and wide.
        cleaned = trial.cleaned - without_drift_and_mains(on_electrodes, rate)
        return Filtered(cleaned, self._autoregression.high_passed(cleaned))

    def _keep(self, segment: Array) -> None:
        if segment.any():
            self._segments = [*self._segments, single(segment)][-MOST_SEGMENTS:]
            self._found = None

    def _find(self) -> list[FoundLines]:
        """The strong lines, and then the faint ones."""
        if not self._segments:
            return []
        newest = self._segments[-1]
        strong = self._lines_through(across_channels(newest), STRONG_CLARITY)
        faint = self._lines_through(self._usual_whitener(newest), FAINT_CLARITY)
        return [found for found in (strong, faint) if found.lines]

    def _lines_through(self, whitener: Whitener, clarity: float) -> FoundLines:
        lines = find_lines(self._segments, whitener, self._rate, self._lowest_hz, clarity)
        patterns = np.array([pattern_of(line, whitener, self._rate) for line in lines])
        return FoundLines(lines, patterns, whitener)
