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
    Line,
    across_channels,
    amplitudes_in,
    find_lines,
    pattern_of,
)
from decoders.trials import IDLE
from paradigms.arrays import Array

MOST_STRETCHES = 16
# The gaze may move on without typing, so older trials fade from the mean.
MOST_ALIKE = 5
# A shorter trial cannot tell a line from a key's frequency, and a longer one is cut.
SHORTEST_SECONDS, LONGEST_SECONDS = 2.0, 10.0
# Taking out a line that is none costs little, so noise may pass for one now and then.
CLARITY = 3.0


class Known(NamedTuple):
    """The `lines` as this `whitener` shows them, and their (line, channel) `patterns`."""

    lines: list[Line]
    patterns: Array
    whitener: Whitener


class Interference:
    """Keeps stretches of high-passed EEG that hold no response, in which to look for lines.

    `usual` gives the whitener of the background for such EEG.
    """

    def __init__(self, steps: Preprocessing, usual: Callable[[Array], Whitener]) -> None:
        self._steps, self._usual = steps, usual
        self._noise = Autoregression(steps)
        self.restore({})

    def arrays(self) -> dict[str, Array]:
        stretches = {f"stretch{number:02}": each for number, each in enumerate(self._stretches)}
        return stretches | {"mean": self._mean, "run": np.array([self._alike, self._typed_key])}

    def restore(self, arrays: Mapping[str, Array]) -> Self:
        self._stretches = [arrays[name] for name in sorted(arrays) if name.startswith("stretch")]
        # The mean of the last trials that typed the same key, or none, and how many they were.
        self._mean = arrays.get("mean", np.zeros(()))
        self._alike, self._typed_key = arrays.get("run", np.array([0, IDLE])).tolist()
        self._known: list[Known] | None = None
        return self

    def listen(self, eeg: Array) -> None:
        """As `observe`, for EEG between trials. However short, it has changed the whitener."""
        self._known = None
        self.observe(eeg)

    def observe(self, eeg: Array) -> None:
        """(channel, sample) EEG with no response in it, or with that taken out."""
        if eeg.shape[-1] >= SHORTEST_SECONDS * self._steps.rate:
            self._keep(eeg[:, -round(LONGEST_SECONDS * self._steps.rate) :])

    def observe_trial(self, eeg: Array, without_key: Array, typed_key: int) -> None:
        """A whole trial, also `without_key`, the one that may have been watched.

        What was taken for that key may have been a line. A response begins at the same phase in
        every trial, and a line does not. So while the gaze may stay on one key, a trial less the
        mean of those before keeps the line and loses the response. These are Helmert's contrasts,
        whose noise is independent.
        """
        if self._alike and typed_key == self._typed_key:
            samples = min(eeg.shape[-1], self._mean.shape[-1])
            contrast = eeg[:, :samples] - self._mean[:, :samples]
            self._keep(contrast * np.sqrt(self._alike / (self._alike + 1)))
            self._mean = single(self._mean[:, :samples] + contrast / (self._alike + 1))
            self._alike = min(self._alike + 1, MOST_ALIKE)
        else:
            self.observe(without_key)
            self._mean, self._alike, self._typed_key = single(eeg), 1, typed_key

    def taken_out(self, trial: Filtered) -> Filtered:
        if self._known is None:
            self._known = self._find() if self._stretches else []
        for known in self._known:
            trial = self._without(trial, known)
        return trial

    def _without(self, trial: Filtered, known: Known) -> Filtered:
        """The lines are filtered as the trial was, which spreads a strong one far and wide."""
        rate = self._steps.rate
        hz = np.array([line.hz for line in known.lines])
        amplitudes = amplitudes_in(trial.high_passed, known.lines, known.whitener, rate)
        amplitudes /= self._noise.high_pass_gain(hz)
        waves = phasors(hz, 0, np.arange(trial.cleaned.shape[-1]) / rate, rate)
        lines = without_drift_and_mains(((known.patterns.T * amplitudes) @ waves).real, rate)
        cleaned = trial.cleaned - lines
        return Filtered(cleaned, self._noise.high_passed(cleaned))

    def _keep(self, stretch: Array) -> None:
        if stretch.any():
            self._stretches = [*self._stretches, single(stretch)][-MOST_STRETCHES:]
            self._known = None

    def _find(self) -> list[Known]:
        """The strong lines, and then the faint ones."""
        rate, newest = self._steps.rate, self._stretches[-1]
        lowest_hz = self._steps.paradigm.frequencies.min() - 1
        found = []
        for whitener, clarity in (
            (across_channels(newest), STRONG_CLARITY),
            (self._usual(newest), CLARITY),
        ):
            if lines := find_lines(self._stretches, whitener, rate, lowest_hz, clarity):
                patterns = np.array([pattern_of(line, whitener, rate) for line in lines])
                found.append(Known(lines, patterns, whitener))
        return found
