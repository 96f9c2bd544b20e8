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

BACKGROUND_SECONDS = 10.0
# No amplifier measures this much, even in counts. Such a sample was garbled on its way.
ABSURD_MICROVOLTS = 1e10
# A dark key's prior is 0, which has no logarithm.
LEAST_PRIOR = 1e-12
# Why a trial had no decision, as its marker says.
GAP, ERROR = "gap", "error"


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
class Onset:
    """Trial `number` begins, `waited_seconds` after a selection if the trial before made one."""

    event: Event
    number: int = 0
    waited_seconds: float | None = None


class Course:
    """Follows a run's markers, which say all that the decisions depend on beside the EEG."""

    def __init__(self) -> None:
        self._trials = 0
        self._selected_at: float | None = None

    def follow(self, event: Event) -> Onset | None:
        if event.name == events.SELECTION:
            self._selected_at = None if event.fields.get("target") is None else event.time
        if event.name not in (events.FLICKER_ON, events.LISTEN):
            return None
        self._trials += 1
        waited = None if self._selected_at is None else event.time - self._selected_at
        return Onset(event, self._trials - 1, waited)


class Listener:
    """Follows one trial, classifying it at each checkpoint as the samples come in."""

    def __init__(
        self,
        timeline: Timeline,
        montage: Montage,
        selector: StoppingRule,
        onset: Onset,
        lag_seconds: float,
        absurd_microvolts: float = ABSURD_MICROVOLTS,
    ) -> None:
        self._absurd_microvolts = absurd_microvolts
        self._timeline, self._montage, self._selector = timeline, montage, selector
        self._onset_time = onset.event.time + lag_seconds
        prior = onset.event.fields.get("prior")
        prior = None if prior is None else np.array(prior, dtype=float).clip(min=LEAST_PRIOR)
        selector.begin(prior, onset.waited_seconds)
        self._rows = [montage.names.index(name) for name in selector.decoder.channels or ()]
        self._checkpoints = list(selector.checkpoints)
        self._anchor: Anchor | None = None

    def advance(self) -> TrialResult | None:
        """None while more samples are needed."""
        try:
            anchor = self._anchor = self._anchor or self._begin()
            while (
                anchor and (values := self._timeline.cut(anchor, self._checkpoints[0])) is not None
            ):
                eeg = self._montage.pick(values)
                if self._is_absurd(eeg).any():
                    raise Gap
                if decision := self._selector.classify(eeg[self._rows]):
                    return TrialResult(decision, eeg)
                self._checkpoints.pop(0)
        except Gap:
            return TrialResult(None)
        return None

    @property
    def has_begun(self) -> bool:
        """Whether the onset has been found in the EEG."""
        return self._anchor is not None

    def break_off(self) -> None:
        """Do to the selector what a trial does that ends before any decision."""
        with contextlib.suppress(Gap):
            self._begin()

    def _begin(self) -> Anchor | None:
        anchor = self._timeline.anchor(self._onset_time)
        if anchor and self._selector.is_new:
            resting = self._montage.pick(self._timeline.before(anchor, BACKGROUND_SECONDS))
            if (absurd := np.flatnonzero(self._is_absurd(resting))).size:
                resting = resting[:, absurd[-1] + 1 :]
            if resting.shape[-1] >= self._selector.decoder.samples(0.5):
                self._selector.observe(resting[self._rows])
        return anchor

    def _is_absurd(self, eeg: Array) -> Array:
        """(sample,). What is no number at all is bridged later."""
        return (np.isfinite(eeg) & (np.abs(eeg) > self._absurd_microvolts)).any(axis=0)
