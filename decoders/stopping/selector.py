"""From a growing trial to a decision: stop when one key is likely enough, or choose none.

Live spelling, `evaluate` and `redecode` all decide here. docs/methods.md has the equations.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Self

import numpy as np

from decoders.base import Decoder, prefixed, under
from decoders.evidence import CALIBRATION_FREE, TODAY, Evidence, Filtered
from decoders.signal.linalg import Array, log_sum
from decoders.stopping.calibration_free import CalibrationFree, Shared
from decoders.stopping.pace import Pace
from decoders.stopping.rule import Lesson, Rule, Verdict
from decoders.stopping.schedule import Schedule
from decoders.stopping.tracking import Tracking
from decoders.stopping.trial import Belief, Expectation, Trial
from decoders.trials import IDLE, Trials, recorded_lengths

# Any less cannot show whether the background still holds.
BACKGROUND_SHORTEST_SECONDS = 0.5
# A trial must be this many times likelier with some key watched than with none. By Ville's
# inequality, at most one idle trial in so many ever gets there.
LOOKING_ODDS = 10.0
# Someone who chose nothing three times running is probably resting, and it takes more to convince.
RESTING_ODDS = 200.0
# Templates seldom mistake alpha for a response, so in the midst of typing less is enough.
TYPING_ODDS = 4.0
# Without templates, a burst of alpha can pass for a response, so it takes more to stop early.
HASTE_ODDS, UNLOCKED_HASTE_ODDS = 5.0, 15.0
# An idle trial that gets to these odds was not idle.
WATCHED_ODDS = 50.0
# After a trial that chose nothing, the gaze stays where it was this often.
STAYING_SHARE = 0.3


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
        self.caution, self.passed_over = 0.0, 0
        self._free = CalibrationFree(decoder, self.windows[-1])
        self.evidence: dict[str, Evidence] = decoder.evidence()
        if decoder.tells_idle:
            self.evidence[CALIBRATION_FREE] = self._free
        else:
            self.evidence = {name: Shared(e, self._free) for name, e in self.evidence.items()}
        self.tracking.offer(self.evidence)
        self._empty_in_a_row = -1
        self._head_start: Array | None = None
        self.begin()

    @property
    def is_new(self) -> bool:
        """Whether no trial has been decided yet."""
        return self._empty_in_a_row < 0

    @property
    def gap_seconds(self) -> float:
        """The pause that suits this person's pace."""
        return self.pace.gap_seconds(self._schedule.ready_share)

    def calibrate(self, trials: Trials) -> Self:
        """Learn the background from calibration trials, and caution from the idle ones.

        Idle trials in which a key was watched are `passed_over`.
        """
        watching, ends = np.flatnonzero(trials.target != IDLE), recorded_lengths(trials.eeg)
        if self._weighs:
            for index in watching[:: 1 + len(watching) // 25]:
                self.observe(trials.eeg[index, :, : ends[index]], int(trials.target[index]))
        if self.rule.window_seconds is None:
            idle = [trials.eeg[i, :, : ends[i]] for i in np.flatnonzero(trials.target == IDLE)[-8:]]
            peaks = np.array([self._peak(eeg) for eeg in idle])
            for index in np.flatnonzero(truly := peaks < np.log(WATCHED_ODDS)):
                self.observe(idle[index])
            self.passed_over = int(np.sum(~truly))
            self.caution = max(0.0, float(np.quantile(peaks[truly], 0.75))) if truly.any() else 0
        return self

    def forget_background(self) -> None:
        """Against the background of another day, today's alpha could pass for a response."""
        self._free.restore(CalibrationFree(self.decoder, self.windows[0]).arrays())

    def observe(self, eeg: Array, target: int | None = None) -> None:
        """Learn the background from EEG in which `target`, or nothing, was watched."""
        if self._weighs:
            self._free.observe(self.decoder.filtered(eeg), IDLE if target is None else target)

    def _peak(self, eeg: Array) -> float:
        """The highest log-odds of watching that a trial reaches. It changes nothing."""
        trial = Trial(self.evidence, self.tracking, Expectation(self._normalised(None)))
        reached = [samples for samples in self.checkpoints if samples <= eeg.shape[-1]][::-3][::-1]
        odds = [trial.step(self.decoder.filtered(eeg[:, :n]), n, n).looking for n in reached]
        return max(odds, default=0.0)

    def begin(
        self, prior: Array | None = None, waited_seconds: float | None = None, number: int = 0
    ) -> None:
        """Trial `number` begins, `waited_seconds` after a selection if one went just before it."""
        self._waited_seconds, self._number = waited_seconds, number
        expected = Expectation(self._normalised(prior))
        if not self.rule.cued:
            seconds = np.arange(0, self.windows[-1] + 0.05, 0.05)
            found_by = self.pace.found_by(waited_seconds, seconds)
            expected = Expectation(expected.prior, seconds, found_by, self._head_start)
        self._trial = Trial(self.evidence, self.tracking, expected)

    def weigh(self, eeg: Array) -> Verdict | None:
        """The verdict on a trial that has just reached a checkpoint, or None to keep going."""
        step = self.checkpoints.index(eeg.shape[-1])
        seconds, last = self.windows[step], step + 1 == len(self.windows)
        trial = self.decoder.filtered(eeg)
        if not self._weighs:
            return Verdict(self.decoder.predict_cleaned(trial.cleaned), None, seconds)
        samples = trial.cleaned.shape[-1] - self.decoder.start
        advance = partial(self._trial.step, trial, samples, seconds)
        belief, target = advance(thorough=last), None
        if self.rule.window_seconds is not None:
            target = self._forced(trial.cleaned) if last else None
        elif self._schedule.may_stop(seconds) and self._convinces(belief, seconds):
            belief = advance(thorough=True)
            if self._convinces(belief, seconds) and self._confirmed(belief, trial.cleaned):
                target = belief.target
        return (
            None if target is None and not last else self._conclude(trial, belief, target, seconds)
        )

    def decide(
        self,
        eeg: Array,
        prior: Array | None = None,
        waited_seconds: float | None = None,
        number: int = 0,
    ) -> Verdict:
        """Weigh a whole recorded trial as if it were arriving."""
        self.begin(prior, waited_seconds, number)
        verdicts = (self.weigh(eeg[:, :samples]) for samples in self.checkpoints)
        return next(verdict for verdict in verdicts if verdict)

    def doubt(self, trials: Iterable[int]) -> None:
        """The selections of these trials were deleted."""
        self.pace.doubt(trials)

    def arrays(self) -> dict[str, Array]:
        """The state beside the decoder's own."""
        return {
            "caution": np.array(self.caution),
            "empty_in_a_row": np.array(self._empty_in_a_row),
            "head_start": np.empty(0) if self._head_start is None else self._head_start,
            **prefixed("background/", self._free.arrays()),
            **prefixed("pace/", self.pace.arrays()),
            **prefixed("tracking/", self.tracking.arrays()),
        }

    def restore(self, arrays: Mapping[str, Array], same_channels: bool = True) -> Self:
        """Go on from another selector's `arrays`."""
        if same_channels:
            self._free.restore(under("background/", arrays))
            self.caution = float(arrays["caution"])
        self._empty_in_a_row = int(arrays["empty_in_a_row"])
        self._head_start = arrays["head_start"] if arrays["head_start"].size else None
        self.pace.restore(under("pace/", arrays))
        self.tracking.restore(under("tracking/", arrays))
        self.tracking.offer(self.evidence)
        return self

    @property
    def _weighs(self) -> bool:
        """A published decoder on cued trials of a fixed length needs nothing but its score."""
        return self.rule.window_seconds is None or self._adapts or not self.rule.cued

    @property
    def _adapts(self) -> bool:
        if self.rule.by_score is not None:
            return not self.rule.by_score
        return self.decoder.learns_online and self.decoder.is_fitted

    def _forced(self, trial: Array) -> int:
        """The choice at the end of a fixed window."""
        if self._adapts:
            return int(self._trial.pooled_scores(trial).argmax())
        return self.decoder.predict_cleaned(trial)

    def _convinces(self, belief: Belief, seconds: float) -> bool:
        free, last = belief.shares.get(CALIBRATION_FREE, 0), seconds == self.windows[-1]
        if seconds < BACKGROUND_SHORTEST_SECONDS and free > 0.5 and not last:
            return False
        if not last and self._trial.accounts[belief.leader].has_rival(belief.target):
            return False
        bar = np.log(self._odds_to_convince()) + self.caution
        haste = HASTE_ODDS**free if self.decoder.paradigm.phase_locked else UNLOCKED_HASTE_ODDS
        bar += 0 if last else np.log(haste)
        # With no more evidence to come, a cued key that is likelier than not is worth typing.
        final = last and self.rule.cued and not self.rule.continuous
        return belief.looking >= bar and belief.probability >= (
            0.5 if final else self.rule.confidence
        )

    def _odds_to_convince(self) -> float:
        if self._empty_in_a_row >= 3 or self.rule.continuous:
            return RESTING_ODDS
        decoder = self.decoder
        has_templates = decoder.paradigm.phase_locked and decoder.tells_idle and decoder.is_fitted
        return TYPING_ODDS if has_templates and self._empty_in_a_row <= 0 else LOOKING_ODDS

    def _confirmed(self, belief: Belief, trial: Array) -> bool:
        """Whether the decoder's own score picks the key too, from the arrival of the gaze on."""
        if not self.decoder.confirms_selections:
            return True
        arrival = self._trial.accounts[belief.leader].arrival_seconds(belief.target)
        first = self.decoder.start + round(arrival * self.decoder.rate) if arrival else 0
        scores = self.decoder.score_cleaned(trial * (np.arange(trial.shape[-1]) >= first))
        # Sequences that have been alike so far have the same score.
        return bool(np.isclose(scores[belief.target], scores.max()))

    def _conclude(
        self, trial: Filtered, belief: Belief, target: int | None, seconds: float
    ) -> Verdict:
        """Carry what the trial showed over to the next ones."""
        likeliest = belief.target if target is None else target
        account, fits = self._trial.accounts[belief.leader], self._trial.fits()
        total = log_sum(
            np.append(belief.settled, [belief.searching, belief.resting + self.caution])
        )
        certainty = float(np.exp(belief.settled[likeliest] - total))
        arrival, first_odds = account.arrival_seconds(likeliest), self._trial.odds_without(TODAY)
        lesson = Lesson(likeliest, certainty, arrival, fits, first_odds)
        self._head_start = None
        if not self.rule.cued and target is None:
            others = np.logaddexp(belief.resting, belief.searching)
            self._head_start = np.log(STAYING_SHARE) + belief.settled - others
        elif not self.rule.cued and self._waited_seconds is not None:
            times = self._waited_seconds + account.middles
            self.pace.observe(self._number, times, account.arrivals(likeliest))
        self._empty_in_a_row = max(0, self._empty_in_a_row) + 1 if target is None else 0
        self.tracking.update(fits)
        self._free.observe(trial, likeliest if certainty > 0.5 or target is not None else IDLE)
        delays, tracked = account.evidence.delays_seconds, self.tracking.delay_belief(belief.leader)
        delay = float(delays[tracked.argmax()]) if len(delays) > 1 else None
        stated = None if target is None or self.rule.window_seconds else belief.probability
        return Verdict(target, stated, seconds, belief.leader, delay, lesson)

    def _normalised(self, prior: Array | None) -> Array:
        prior = np.ones(len(self.decoder.paradigm.targets)) if prior is None else prior
        return prior / prior.sum()
