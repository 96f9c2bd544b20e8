"""The one path from samples to decisions, taken live and again when a session is replayed."""

import contextlib
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.montage import Montage
from calibration.acquisition.timeline import Anchor, Gap, Timeline
from decoders import Decoder
from decoders.stopping.rule import Decision
from paradigms import events
from paradigms.arrays import Array
from paradigms.events import Event

# The EEG before a run's first trial shows the background.
BACKGROUND_SECONDS = 10.0
LEAST_BACKGROUND_SECONDS = 0.5
# No amplifier measures this much, even in counts. Such a sample was garbled on its way.
ABSURD_MICROVOLTS = 1e10
# A dark key's prior is 0, which has no logarithm.
LEAST_PRIOR = 1e-12
# Why a trial had no decision, as its marker says.
GAP = "gap"
ERROR = "error"
BROKEN_OFF = "broken off"


class StoppingRule(Protocol):
    """What is asked of a `Selector`, and of the rules of earlier releases."""

    decoder: Decoder
    checkpoints: list[int]

    @property
    def is_new(self) -> bool: ...
    def observe(self, eeg: Array) -> None: ...
    def begin(self, prior: Array | None, waited_seconds: float | None) -> None: ...
    def classify(self, eeg: Array) -> Decision | None: ...


@dataclass(frozen=True)
class TrialResult:
    """`decision` is None if the EEG had a gap. `eeg` is every channel, up to the decision."""

    decision: Decision | None
    eeg: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class TrialStart:
    """Trial `number` begins, `waited_seconds` after a selection if the trial before made one."""

    event: Event
    number: int = 0
    waited_seconds: float | None = None


class Course:
    """Follows a run's markers, which say all that the decisions depend on beside the EEG."""

    def __init__(self) -> None:
        self._trials = 0
        self._selected_at: float | None = None

    def follow(self, event: Event) -> TrialStart | None:
        if event.name == events.SELECTION:
            self._selected_at = None if event.fields.get("target") is None else event.time
        if event.name not in (events.FLICKER_ON, events.LISTEN):
            return None
        self._trials += 1
        waited = None if self._selected_at is None else event.time - self._selected_at
        return TrialStart(event, self._trials - 1, waited)


class Listener:
    """Follows one trial, classifying it at each checkpoint as the samples come in."""

    def __init__(
        self,
        timeline: Timeline,
        montage: Montage,
        selector: StoppingRule,
        trial: TrialStart,
        lag_seconds: float,
        absurd_microvolts: float = ABSURD_MICROVOLTS,
    ) -> None:
        self._timeline = timeline
        self._montage = montage
        self._selector = selector
        self._absurd_microvolts = absurd_microvolts
        self._onset_time = trial.event.time + lag_seconds
        self._rows = [montage.names.index(name) for name in selector.decoder.channels or ()]
        self._checkpoints = list(selector.checkpoints)
        self._anchor: Anchor | None = None
        prior = trial.event.fields.get("prior")
        if prior is not None:
            prior = np.array(prior, dtype=float).clip(min=LEAST_PRIOR)
        selector.begin(prior, trial.waited_seconds)

    def advance(self) -> TrialResult | None:
        """None while more samples are needed."""
        try:
            if self._anchor is None:
                self._anchor = self._begin()
            return self._classify(self._anchor) if self._anchor else None
        except Gap:
            return TrialResult(None)

    @property
    def has_begun(self) -> bool:
        """Whether the onset has been found in the EEG."""
        return self._anchor is not None

    def break_off(self) -> None:
        """Do to the selector what a trial does that ends before any decision."""
        with contextlib.suppress(Gap):
            self._begin()

    def _classify(self, anchor: Anchor) -> TrialResult | None:
        """At each checkpoint that the samples have reached. The last one always decides."""
        while True:
            values = self._timeline.cut(anchor, self._checkpoints[0])
            if values is None:
                return None
            eeg = self._montage.pick(values)
            if self._is_absurd(eeg).any():
                raise Gap
            decision = self._selector.classify(eeg[self._rows])
            if decision:
                return TrialResult(decision, eeg)
            self._checkpoints.pop(0)

    def _begin(self) -> Anchor | None:
        anchor = self._timeline.anchor(self._onset_time)
        if anchor and self._selector.is_new:
            resting = self._montage.pick(self._timeline.before(anchor, BACKGROUND_SECONDS))
            absurd = np.flatnonzero(self._is_absurd(resting))
            if absurd.size:
                resting = resting[:, absurd[-1] + 1 :]
            if resting.shape[-1] >= self._selector.decoder.samples(LEAST_BACKGROUND_SECONDS):
                self._selector.observe(resting[self._rows])
        return anchor

    def _is_absurd(self, eeg: Array) -> Array:
        """(sample,). What is no number at all is bridged later."""
        return (np.isfinite(eeg) & (np.abs(eeg) > self._absurd_microvolts)).any(axis=0)
