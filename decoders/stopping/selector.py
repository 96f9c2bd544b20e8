"""From a growing trial to a decision: stop when one key is likely enough, or choose none.

Live spelling, `evaluate` and `redecode` all decide here. docs/methods.md has the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from decoders.abilities import LearnsOnline, Network, joins_frequencies
from decoders.base import Decoder, prefixed, under
from decoders.evidence import CALIBRATION_FREE, TODAY, Evidence, Filtered
from decoders.frequencies import WANDER_HZ, FrequencyEvidence, WhichKey
from decoders.stopping.history import History
from decoders.stopping.interference import Interference
from decoders.stopping.pace import Pace
from decoders.stopping.posterior import Posterior, Prior, RunningPosterior, SearchTime
from decoders.stopping.rule import Decision, Label, Rule, has_odds
from decoders.stopping.schedule import Schedule
from decoders.stopping.strength import Strength
from decoders.stopping.tracking import Tracking
from decoders.trials import IDLE, Trials, recorded_lengths
from paradigms.arrays import Array

# So many calibration trials fill the memory of the background, and more would only take time.
MOST_OBSERVED_TRIALS = 24
# A period of the slowest usual flicker. Multiples of the golden ratio spread evenly over it.
JITTER_SECONDS = 0.125
GOLDEN_RATIO = (1 + 5**0.5) / 2
# The prior of the search time is worked out this finely, which is half of a trial's step.
SEARCH_TIME_STEP_SECONDS = 0.05
# An untyped key is taken for watched if its posterior exceeds its mimicry to this power. So a key
# at alpha's usual peak never is, and one 2 Hz from it is from a posterior of 0.07 on.
MIMICRY_POWER = 3


class TrialSoFar(NamedTuple):
    """A trial at a checkpoint: as it was `recorded`, and `without_lines` of steady interference."""

    seconds: float
    recorded: Filtered
    without_lines: Filtered


@dataclass(frozen=True)
class EndedTrial:
    """All that a trial showed. `target` is its likeliest key, whether or not that was `typed`."""

    window: TrialSoFar
    posterior: Posterior
    typed: bool
    target: int
    decided_by: str
    arrival_seconds: float

    @property
    def certainty(self) -> float:
        return float(self.posterior.keys[self.target])


class Selector:
    """Applies a `Rule` to a fitted decoder. Trials are unfiltered (channel, sample).

    For each trial, call `begin`, and then `classify` at each of the `checkpoints`, which are counts
    of samples, until it gives a decision. The decoder is only read. The selector's own state
    changes only in `observe`, and in `_learn_from` as a trial ends. `arrays` is all of it.
    """

    def __init__(self, decoder: Decoder, rule: Rule, pace: Pace | None = None) -> None:
        self.decoder = decoder
        self.rule = rule
        self._schedule = Schedule(decoder, rule)
        self.windows = self._schedule.windows
        self.checkpoints = [decoder.samples(seconds) for seconds in self.windows]

        self._frequencies = FrequencyEvidence(
            decoder.preprocessing, self.windows[-1], decoder.harmonics, joins_frequencies(decoder)
        )
        self._frequencies.wander_hz = WANDER_HZ
        self.evidence = _evidence_models(decoder, self._frequencies)

        self.pace = pace or Pace()
        self.tracking = Tracking()
        self.tracking.offer(self.evidence)
        self._history = History(len(decoder.paradigm.targets))
        # None in a session from before steady lines were taken out.
        self._interference: Interference | None = Interference(
            decoder.preprocessing, self._frequencies.usual_whitener
        )
        # None in a session from before it was followed.
        self._strength: Strength | None = Strength(self.evidence)
        self._trials_at_last_error: float | None = None
        self.begin()

    @property
    def is_new(self) -> bool:
        """Whether no trial has been decided yet."""
        return self._history.trials == 0

    @property
    def gap_seconds(self) -> float:
        """The pause that suits this person's pace.

        Undecided trials all last as long. Their pauses differ, or a steady line could come at the
        same phase in each, as a response does.
        """
        seconds = self.pace.gap_seconds(self._schedule.ready_share)
        if self._history.was_undecided:
            seconds += JITTER_SECONDS * (self._history.trials * GOLDEN_RATIO % 1 - 0.5)
        return seconds

    def calibrate(self, trials: Trials) -> Self:
        """Learn the background, and where the response lies, from calibration trials."""
        ends = recorded_lengths(trials.eeg)
        stride = 1 + len(trials) // (MOST_OBSERVED_TRIALS + 1)
        for index in range(0, len(trials), stride):
            self.observe(trials.eeg[index, :, : ends[index]], int(trials.target[index]))
        return self

    def observe(self, eeg: Array, target: int = IDLE) -> None:
        """Learn from EEG in which `target`, or nothing, was watched."""
        if not self._uses_evidence:
            return
        trial = self.decoder.filtered(eeg)
        certainty = 0.0 if target == IDLE else 1.0
        self._frequencies.observe(trial, target, certainty)
        if self._interference:
            self._interference.listen(self._frequencies.without_key(trial.high_passed, target))

    def begin(self, prior: Array | None = None, waited_seconds: float | None = None) -> None:
        """A trial begins, `waited_seconds` after a selection if one went just before it.

        `prior` (target,) is in proportion to how much each key is expected.
        """
        keys = np.ones(len(self.decoder.paradigm.targets)) if prior is None else prior
        self._waited_seconds = waited_seconds
        self._state_at_onset = self.arrays()
        expected = self._prior(keys / keys.sum())
        self._running = RunningPosterior(self._todays_evidence(), self.tracking, expected)
        # As of the latest checkpoint, for an operator to watch.
        self.posterior: Posterior | None = None

    def classify(self, eeg: Array) -> Decision | None:
        """The decision on a trial that has just reached a checkpoint, or None to keep going."""
        seconds = self.windows[self.checkpoints.index(eeg.shape[-1])]
        recorded = self.decoder.filtered(eeg)
        if not self._uses_evidence:
            target = self.decoder.predict_cleaned(recorded.cleaned)
            return Decision(target, None, seconds, self.decoder.name, responded=True)
        without_lines = self._interference.taken_out(recorded) if self._interference else recorded
        ended = self._step(TrialSoFar(seconds, recorded, without_lines))
        if ended is None:
            return None
        self._learn_from(ended)
        return self._decision(ended)

    def decide(
        self, eeg: Array, prior: Array | None = None, waited_seconds: float | None = None
    ) -> Decision:
        """Classify a whole recorded trial as if it were arriving."""
        self.begin(prior, waited_seconds)
        decisions = (self.classify(eeg[:, :samples]) for samples in self.checkpoints)
        return next(decision for decision in decisions if decision)

    def give_up(self) -> None:
        """After an error, undo the trial.

        If it is the second in a row, what was learned of the background may be the cause, and is
        forgotten.
        """
        self.restore(self._state_at_onset)
        if self._trials_at_last_error == self._history.trials:
            self._frequencies.restore({})
            if self._interference:
                self._interference.restore({})
        self._trials_at_last_error = self._history.trials

    def arrays(self) -> dict[str, Array]:
        """The state beside the decoder's own. Only the decoder's names end in an underscore."""
        background = {name.removesuffix("_"): a for name, a in self._frequencies.arrays().items()}
        lines = self._interference.arrays() if self._interference else {}
        strength = self._strength.arrays() if self._strength else {}
        return {
            **self._history.arrays(),
            "wander": np.array(self._frequencies.wander_hz),
            "pace": self.pace.array(),
            **prefixed("background/", background),
            **prefixed("tracking/", self.tracking.arrays()),
            **prefixed("lines/", lines),
            **prefixed("strength/", strength),
        }

    def restore(self, arrays: Mapping[str, Array], same_channels: bool = True) -> Self:
        """Go on from another selector's `arrays`.

        A session from before a mechanism was added has no array for it, which switches it off.
        """
        if same_channels:
            background = under("background/", arrays)
            self._frequencies.restore({f"{name}_": a for name, a in background.items()})
        self._frequencies.wander_hz = float(arrays.get("wander", 0.0))
        lines = under("lines/", arrays)
        if not lines:
            self._interference = None
        elif self._interference and same_channels:
            self._interference.restore(lines)
        strength = under("strength/", arrays)
        if not strength:
            self._strength = None
        elif self._strength:
            self._strength.restore(strength)
        self._history.restore(arrays)
        self.pace.restore(arrays["pace"])
        self.tracking.restore(under("tracking/", arrays))
        self.tracking.offer(self.evidence)
        return self

    @property
    def _uses_evidence(self) -> bool:
        """A published decoder on cued trials of a fixed length needs nothing but its score."""
        return self.rule.window_seconds is None or self._pools_evidence or not self.rule.cued

    @property
    def _pools_evidence(self) -> bool:
        """Whether the evidence models choose in a fixed window, and not the decoder's score."""
        if self.rule.by_score is not None:
            return not self.rule.by_score
        return isinstance(self.decoder, LearnsOnline) and self.decoder.is_fitted

    @property
    def _is_free_spelling(self) -> bool:
        """Whether the person looks for each key, under flicker that has an onset."""
        return not self.rule.cued and not self.rule.continuous

    def _todays_evidence(self) -> dict[str, Evidence]:
        strength = self._strength
        if strength is None:
            return self.evidence
        return {name: model.at_gain(strength.gain(name)) for name, model in self.evidence.items()}

    def _prior(self, keys: Array) -> Prior:
        if self.rule.cued and self.rule.continuous:
            return self._history.continuous_prior(keys)
        if self.rule.cued:
            return self._history.cued_prior(keys)
        step = SEARCH_TIME_STEP_SECONDS
        seconds = np.arange(0, self.windows[-1] + step, step)
        found = self.pace.found_by(self._waited_seconds, seconds)
        return self._history.writing_prior(keys, SearchTime(seconds, found))

    def _step(self, window: TrialSoFar) -> EndedTrial | None:
        """Read the newest EEG. The trial ends if a key is typed, or with the longest window."""
        is_last = window.seconds == self.windows[-1]
        posterior = self._running.step(window.without_lines, window.seconds, thorough=is_last)
        if self.rule.window_seconds is not None:
            typed = is_last
        elif self._schedule.may_stop(window.seconds) and self._is_confident(posterior):
            # The models that lagged behind must agree before a key is typed.
            posterior = self._running.step(window.without_lines, window.seconds, thorough=True)
            typed = self._is_confident(posterior)
        else:
            typed = False
        self.posterior = posterior
        if not typed and not is_last:
            return None
        target, decided_by = self._choose(window, posterior, typed)
        arrival_seconds = self._running.tracks[posterior.leader].arrival_seconds(target)
        return EndedTrial(window, posterior, typed, target, decided_by, arrival_seconds)

    def _is_confident(self, posterior: Posterior) -> bool:
        return bool(posterior.keys.max() >= self.rule.confidence)

    def _choose(self, window: TrialSoFar, posterior: Posterior, typed: bool) -> tuple[int, str]:
        """The likeliest key, and what says so, as `Decision.evidence` names it."""
        decoder = self.decoder
        if typed and self.rule.alone:
            return decoder.predict_cleaned(window.recorded.cleaned), decoder.name
        needs_score = self.rule.window_seconds or (typed and not has_odds(decoder))
        if not needs_score:
            return int(posterior.keys.argmax()), posterior.leader
        if self._pools_evidence:
            scores, leader = self._running.pooled_scores(window.without_lines)
            return int(scores.argmax()), leader
        return decoder.predict_cleaned(window.without_lines.cleaned), decoder.name

    def _learn_from(self, ended: EndedTrial) -> None:
        """Carry the trial over to the next ones. No part reads what another has changed."""
        self._history.add(ended.posterior, ended.typed)
        self.tracking.update(self._running.log_likelihoods())
        self._learn_strength()
        self._learn_pace(ended)
        self._learn_background(ended)
        self._learn_lines(ended)

    def _learn_strength(self) -> None:
        """Undecided trials count too, or only the strong ones would."""
        if self._strength is None:
            return
        for name, track in self._running.tracks.items():
            if likeliest := track.likeliest_template():
                self._strength.update(name, *likeliest)

    def _learn_pace(self, ended: EndedTrial) -> None:
        if self.rule.cued or not ended.typed or self._waited_seconds is None:
            return
        track = self._running.tracks[ended.posterior.leader]
        since_selection = self._waited_seconds + track.step_middles
        self.pace.observe(since_selection, track.arrival_likelihood(ended.target))

    def _learn_background(self, ended: EndedTrial) -> None:
        trial = ended.window.without_lines
        # It is remembered as it was judged, before it becomes a part of the background.
        gaze_may_stay = self._is_free_spelling and not ended.typed
        self._frequencies.remember(trial if gaze_may_stay else None)
        # A key that may have been watched is kept out of the background, unless it may be alpha.
        mimicry = self._frequencies.mimicry[ended.target]
        if ended.typed or ended.certainty > mimicry**MIMICRY_POWER:
            arrival = round(ended.arrival_seconds * self.decoder.rate)
            self._frequencies.observe(trial, ended.target, ended.certainty, arrival)
        else:
            self._frequencies.observe(trial, IDLE)

    def _learn_lines(self, ended: EndedTrial) -> None:
        if self._interference is None:
            return
        eeg = ended.window.recorded.high_passed
        without_key = self._frequencies.without_key(eeg, ended.target)
        if self._is_free_spelling and self.decoder.paradigm.phase_locked:
            typed_key = ended.target if ended.typed else IDLE
            self._interference.observe_trial(eeg, without_key, typed_key)
        else:
            self._interference.observe(without_key)

    def _decision(self, ended: EndedTrial) -> Decision:
        """Its delays are those that are tracked now, so they take in this trial too."""
        delays_seconds = {
            name: float(model.delays_seconds[self.tracking.delays[name].argmax()])
            for name, model in self.evidence.items()
            if len(model.delays_seconds) > 1
        }
        label = Label(
            target=ended.target,
            certainty=ended.certainty,
            arrival_seconds=ended.arrival_seconds,
            delays_seconds=delays_seconds,
            first_odds=self._running.odds_without(TODAY),
        )
        stopped_by_confidence = ended.typed and not self.rule.window_seconds
        return Decision(
            target=ended.target if ended.typed else None,
            probability=ended.certainty if stopped_by_confidence else None,
            window_seconds=ended.window.seconds,
            evidence=ended.decided_by,
            delay_seconds=delays_seconds.get(ended.decided_by),
            responded=bool(ended.posterior.keys.sum() >= self.rule.confidence),
            label=label,
        )


def _evidence_models(decoder: Decoder, frequencies: FrequencyEvidence) -> dict[str, Evidence]:
    """The decoder's own, and the calibration-free one. A network cannot tell rest by itself."""
    own = decoder.evidence()
    if isinstance(decoder, Network):
        return {name: WhichKey(model, frequencies) for name, model in own.items()}
    return own | {CALIBRATION_FREE: frequencies}
