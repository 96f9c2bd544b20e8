"""From a growing trial to a decision: stop when one key is likely enough, or choose none.

Live spelling, `evaluate` and `redecode` all decide here. docs/methods.md has the equations.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from decoders.abilities import LearnsOnline, Network, joins_frequencies
from decoders.base import Decoder, prefixed, under
from decoders.evidence import CALIBRATION_FREE, TODAY, Evidence, Filtered
from decoders.frequencies import WANDER_HZ, FrequencyEvidence, WhichKey
from decoders.stopping.interference import Interference
from decoders.stopping.pace import Pace
from decoders.stopping.posterior import Posterior, Prior, RunningPosterior
from decoders.stopping.rule import Decision, Label, Rule, has_odds
from decoders.stopping.schedule import Schedule
from decoders.stopping.tracking import Tracking
from decoders.trials import IDLE, Trials, recorded_lengths
from paradigms.arrays import Array

# From one trial to the next, someone who is writing stops this often, and someone at rest begins.
STOPS, BEGINS = 0.15, 0.03
# After a trial that chose nothing, a writer's gaze stays where it was this often.
STAYS = 0.9
MOST_OBSERVED_TRIALS = 24
# A period of the slowest usual flicker. Multiples of the golden ratio spread evenly over it.
JITTER_SECONDS = 0.125
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Selector:
    """Applies a `Rule` to a fitted decoder, and tracks delay, weights and pace from trial to trial.

    Trials are unfiltered (channel, sample).
    """

    def __init__(self, decoder: Decoder, rule: Rule, pace: Pace | None = None) -> None:
        self.decoder, self.rule = decoder, rule
        self._schedule = Schedule(decoder, rule)
        self.windows = self._schedule.windows
        self.checkpoints = [decoder.samples(seconds) for seconds in self.windows]
        self.pace, self.tracking = pace or Pace(), Tracking()
        self._free = FrequencyEvidence(
            decoder.preprocessing, self.windows[-1], decoder.harmonics, joins_frequencies(decoder)
        )
        self._free.wander_hz = WANDER_HZ
        self._interference: Interference | None = Interference(
            decoder.preprocessing, self._free.usual
        )
        self.evidence: dict[str, Evidence] = decoder.evidence()
        if isinstance(decoder, Network):
            self.evidence = {name: WhichKey(e, self._free) for name, e in self.evidence.items()}
        else:
            self.evidence[CALIBRATION_FREE] = self._free
        self.tracking.offer(self.evidence)
        # The last trial's posterior on each key that it did not type, and then that of rest.
        self._left = np.append(np.zeros(len(decoder.paradigm.targets)), STOPS / (STOPS + BEGINS))
        # How many trials were rest, by their posteriors, and how many there were.
        self._counts = np.zeros(2)
        self._failed_at_count = -1.0
        self.begin()

    @property
    def is_new(self) -> bool:
        """Whether no trial has been decided yet."""
        return not self._counts[1]

    @property
    def gap_seconds(self) -> float:
        """The pause that suits this person's pace.

        Undecided trials all last as long. Their pauses differ, or a steady line could come at the
        same phase in each, as a response does.
        """
        seconds = self.pace.gap_seconds(self._schedule.ready_share)
        was_undecided = self._left[:-1].any()
        if was_undecided:
            seconds += JITTER_SECONDS * (self._counts[1] * GOLDEN_RATIO % 1 - 0.5)
        return seconds

    def calibrate(self, trials: Trials) -> Self:
        """Learn the background, and where the response lies, from calibration trials."""
        ends = recorded_lengths(trials.eeg)
        for index in range(0, len(trials), 1 + len(trials) // (MOST_OBSERVED_TRIALS + 1)):
            self.observe(trials.eeg[index, :, : ends[index]], int(trials.target[index]))
        return self

    def observe(self, eeg: Array, target: int = IDLE) -> None:
        """Learn from EEG in which `target`, or nothing, was watched."""
        if not self._uses_evidence:
            return
        trial = self.decoder.filtered(eeg)
        self._free.observe(trial, target, target != IDLE)
        if self._interference:
            self._interference.listen(self._free.without_key(trial.high_passed, target))

    def begin(self, prior: Array | None = None, waited_seconds: float | None = None) -> None:
        """A trial begins, `waited_seconds` after a selection if one went just before it."""
        self._waited_seconds, self._before = waited_seconds, self.arrays()
        keys = np.ones(len(self._left) - 1) if prior is None else prior
        self._trial = RunningPosterior(self.evidence, self.tracking, self._prior(keys / keys.sum()))

    def classify(self, eeg: Array) -> Decision | None:
        """The decision on a trial that has just reached a checkpoint, or None to keep going."""
        seconds = self.windows[self.checkpoints.index(eeg.shape[-1])]
        trial, last = self.decoder.filtered(eeg), seconds == self.windows[-1]
        if not self._uses_evidence:
            target = self.decoder.predict_cleaned(trial.cleaned)
            return Decision(target, None, seconds, self.decoder.name, responded=True)
        recorded = trial
        if self._interference:
            trial = self._interference.taken_out(recorded)
        posterior, typed = self._trial.step(trial, seconds, thorough=last), False
        if self.rule.window_seconds is not None:
            typed = last
        elif self._schedule.may_stop(seconds) and posterior.keys.max() >= self.rule.confidence:
            posterior = self._trial.step(trial, seconds)
            typed = posterior.keys.max() >= self.rule.confidence
        if not (typed or last):
            return None
        decision = self._conclude(trial, recorded, posterior, typed, seconds)
        self._learn_lines(recorded.high_passed, decision)
        return decision

    def give_up(self) -> None:
        """After an error, undo the trial. If it is the second in a row, what was learned of the
        background may be the cause, and is forgotten.
        """
        self.restore(self._before)
        if self._failed_at_count == self._counts[1]:
            self._free.restore({})
            if self._interference:
                self._interference.restore({})
        self._failed_at_count = self._counts[1]

    def decide(
        self, eeg: Array, prior: Array | None = None, waited_seconds: float | None = None
    ) -> Decision:
        """Classify a whole recorded trial as if it were arriving."""
        self.begin(prior, waited_seconds)
        decisions = (self.classify(eeg[:, :samples]) for samples in self.checkpoints)
        return next(decision for decision in decisions if decision)

    def arrays(self) -> dict[str, Array]:
        """The state beside the decoder's own."""
        return {
            "left": self._left,
            "counts": self._counts,
            "wander": np.array(self._free.wander_hz),
            "pace": np.append(self.pace.log_posterior, self.pace.is_learned),
            **{f"background/{name[:-1]}": each for name, each in self._free.arrays().items()},
            **prefixed("tracking/", self.tracking.arrays()),
            **prefixed("lines/", self._interference.arrays() if self._interference else {}),
        }

    def restore(self, arrays: Mapping[str, Array], same_channels: bool = True) -> Self:
        """Go on from another selector's `arrays`. What it did not store, it did not allow for."""
        if same_channels:
            self._free.restore({f"{n}_": a for n, a in under("background/", arrays).items()})
        self._free.wander_hz = float(arrays.get("wander", 0.0))
        if not (lines := under("lines/", arrays)):
            self._interference = None
        elif self._interference and same_channels:
            self._interference.restore(lines)
        self._left, self._counts, pace = arrays["left"], arrays["counts"], arrays["pace"]
        self.pace.log_posterior, self.pace.is_learned = pace[:-1], bool(pace[-1])
        self.tracking.restore(under("tracking/", arrays))
        self.tracking.offer(self.evidence)
        return self

    def _learn_lines(self, eeg: Array, decision: Decision) -> None:
        if self._interference is None or decision.label is None:
            return
        without_key = self._free.without_key(eeg, decision.label.target)
        if self.decoder.paradigm.phase_locked and not self.rule.continuous and not self.rule.cued:
            typed_key = IDLE if decision.target is None else decision.target
            self._interference.observe_trial(eeg, without_key, typed_key)
        else:
            self._interference.observe(without_key)

    def _prior(self, keys: Array) -> Prior:
        """From the trials before (docs/methods.md, eq. 10)."""
        if self.rule.cued and not self.rule.continuous:
            rested, trials = self._counts
            return Prior(keys, max(rested / (trials + 1), 1 / (len(keys) + 1)))
        rest = self._left[-1] * (1 - BEGINS) + (1 - self._left[-1]) * STOPS
        if self.rule.cued:
            return Prior(keys, rest)
        stayed = STAYS * (1 - STOPS) * self._left[:-1]
        seconds = np.arange(0, self.windows[-1] + 0.05, 0.05)
        found_by = np.array([seconds, self.pace.found_by(self._waited_seconds, seconds)])
        return Prior(keys, rest / (1 - stayed.sum()), found_by, stayed)

    @property
    def _uses_evidence(self) -> bool:
        """A published decoder on cued trials of a fixed length needs nothing but its score."""
        return self.rule.window_seconds is None or self._adapts or not self.rule.cued

    @property
    def _adapts(self) -> bool:
        if self.rule.by_score is not None:
            return not self.rule.by_score
        return isinstance(self.decoder, LearnsOnline) and self.decoder.is_fitted

    def _choose(
        self, trial: Filtered, recorded: Filtered, posterior: Posterior, typed: bool
    ) -> tuple[int, str]:
        """The likeliest key, and what says so. `recorded` is the `trial` with its steady lines."""
        if typed and self.rule.alone:
            return self.decoder.predict_cleaned(recorded.cleaned), self.decoder.name
        needs_score = self.rule.window_seconds or (typed and not has_odds(self.decoder))
        if not needs_score:
            return int(posterior.keys.argmax()), posterior.leader
        if self._adapts:
            scores, leader = self._trial.pooled_scores(trial)
            return int(scores.argmax()), leader
        return self.decoder.predict_cleaned(trial.cleaned), self.decoder.name

    def _conclude(
        self, trial: Filtered, recorded: Filtered, posterior: Posterior, typed: bool, seconds: float
    ) -> Decision:
        """Carry what the trial showed over to the next ones."""
        target, decided_by = self._choose(trial, recorded, posterior, typed)
        track = self._trial.tracks[posterior.leader]
        certainty, arrival = float(posterior.keys[target]), track.arrival_seconds(target)
        self._left = np.append(posterior.keys * (not typed), posterior.rest)
        self._counts = self._counts + np.array([posterior.rest, 1])
        if typed and not self.rule.cued and self._waited_seconds is not None:
            times = self._waited_seconds + track.middles
            self.pace.observe(times, track.arrival_likelihood(target))
        self.tracking.update(self._trial.fits())
        self._free.remember(None if typed or self.rule.cued or self.rule.continuous else trial)
        # A key that may have been watched is kept out of the background, unless it may be alpha.
        watched = typed or certainty > self._free.mimicry[target] ** 3
        first = round(arrival * self.decoder.rate)
        self._free.observe(trial, target if watched else IDLE, certainty * watched, first)
        delays = {
            name: float(each.delays_seconds[self.tracking.delays[name].argmax()])
            for name, each in self.evidence.items()
            if len(each.delays_seconds) > 1
        }
        return Decision(
            target if typed else None,
            certainty if typed and not self.rule.window_seconds else None,
            seconds,
            decided_by,
            delays.get(decided_by),
            responded=bool(posterior.keys.sum() >= self.rule.confidence),
            label=Label(target, certainty, arrival, delays, self._trial.odds_without(TODAY)),
        )
