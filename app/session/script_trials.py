"""The selections of a script, which has no keyboard to give it a prior or to delete with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.session.selecting import Selecting, TrialOutcome
from app.session.stalling import StallWatch
from app.writing.priors import LEAST_TAKEN_BACK_SHARE, TAKEN_BACK_SHARE
from paradigms import SpellerError, events
from paradigms.arrays import Array
from stimuli import Flicker

NO_SIGNAL = "no signal"


@dataclass(frozen=True)
class Selection:
    """`target` is None if nothing was chosen, and `probability` then too, or with a fixed window.

    `seconds` is how much EEG it took. `decided_by` names the evidence or the decoder that chose.
    `fault` says why a trial could not be decided, or in a calibration why it was spoiled.
    """

    target: int | None
    probability: float | None = None
    seconds: float | None = None
    decided_by: str | None = None
    fault: str = ""


@dataclass(frozen=True)
class _Standing:
    """A selection that has not been taken back, with what had been taken back in its place."""

    number: int
    target: int
    taken_back: Array


class ScriptTrials:
    def __init__(self, live: Selecting, flicker: Flicker) -> None:
        self.prior: Array | None = None
        self._live = live
        self._flicker = flicker
        self._standing: list[_Standing] = []
        self._taken_back = np.zeros(len(flicker.paradigm.targets))
        self._last_outcome: TrialOutcome | None = None
        self._idle_since = live.timing.now()
        self._stall = StallWatch(live)
        live.waits_for_signal = True
        live.prior = self._joined_prior

    def set_prior(self, prior: Sequence[float] | None) -> None:
        self.prior = None if prior is None else _checked_prior(prior, len(self._taken_back))

    def poll(self) -> Selection | None:
        live = self._live
        outcome = live.poll()
        now = live.timing.now()
        self._stall.polled(now)
        if outcome:
            self._last_outcome = outcome
            self._idle_since = now
            return None if live.timing.is_onset_due else self._accept(outcome)
        if live.is_open or not live.timing.is_started:
            self._idle_since = now
        elif not live.timing.is_onset_due:
            self._go_on(now)
        elif live.has_signal:
            self._idle_since = now
        elif now - self._idle_since > live.ready.longest_seconds:
            self._idle_since = now
            return Selection(None, fault=NO_SIGNAL)
        return None

    def take_back(self) -> int | None:
        if not self._standing:
            return None
        last = self._standing.pop()
        self._taken_back = last.taken_back.copy()
        self._taken_back[last.target] += 1
        self._live.timing.mark(events.TAKE_BACK, deleted=[last.number])
        return last.target

    def _go_on(self, now: float) -> None:
        """Continuous flicker needs no refractory time after a trial that chose nothing."""
        live = self._live
        chose_nothing = self._last_outcome is not None and self._last_outcome.target is None
        if (
            live.timing.is_flickering and chose_nothing
        ) or now - self._idle_since >= live.gap_seconds:
            live.next_trial()

    def _accept(self, outcome: TrialOutcome) -> Selection:
        decision = outcome.decided.decision
        if decision is None:
            return Selection(None, fault=outcome.decided.fault)
        if outcome.target is None:
            return Selection(None, seconds=decision.window_seconds)
        self._standing.append(_Standing(outcome.number, outcome.target, self._taken_back))
        self._taken_back = np.zeros_like(self._taken_back)
        return Selection(
            outcome.target, decision.probability, decision.window_seconds, decision.evidence
        )

    def _joined_prior(self) -> Array | None:
        weights = np.array(self._flicker.active, dtype=float)
        if self.prior is not None:
            weights *= self.prior
        if not weights.any():
            raise SpellerError("No target can be chosen. Make one active, with a prior above 0.")
        weights *= np.maximum(TAKEN_BACK_SHARE**self._taken_back, LEAST_TAKEN_BACK_SHARE)
        return None if np.ptp(weights) == 0 else weights / weights.sum()


def _checked_prior(prior: Sequence[float], targets: int) -> Array:
    advice = (
        f"The prior needs a list with a number of 0 or more for each of the {targets} targets, "
        "and not all of them 0."
    )
    try:
        weights = np.array(prior, dtype=float)
    except (TypeError, ValueError) as error:
        raise SpellerError(advice) from error
    is_sound = np.isfinite(weights).all() and (weights >= 0).all() and weights.any()
    if weights.shape != (targets,) or not is_sound:
        raise SpellerError(advice)
    return weights
