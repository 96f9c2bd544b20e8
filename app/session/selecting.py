"""A session in which each trial may select a target."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

from app.engine import messages
from app.engine.link import Engine
from app.session.connecting import Attendant
from app.session.live import TRAINING_SECONDS, LiveSession
from calibration.store.rig import Rig
from paradigms import events
from paradigms.arrays import Array
from paradigms.events import Event
from stimuli.timing import Fields, Timing

PRIOR_DIGITS = 5


@dataclass(frozen=True)
class TrialOutcome:
    """Of trial `number`. `marker` has the fields of its marker, and can be added to until the flip.

    `target` is None if nothing was chosen, and also if what was chosen does not count.
    """

    number: int
    target: int | None
    decided: messages.Decided
    marker: Fields


@dataclass
class _OpenTrial:
    number: int
    cue: int | None
    prior: Array | None
    is_broken_off: bool = False
    is_given_up: bool = False


class Selecting(LiveSession):
    """`prior` is asked at each onset for the (target,) probabilities. `text` is kept after a trial.

    With `waits_for_signal`, an onset is held back while no usable EEG comes.
    """

    ready: messages.Ready

    def __init__(
        self, timing: Timing, engine: Engine, connection: messages.Connected, rig: Rig
    ) -> None:
        super().__init__(timing, engine, connection, rig)
        self.prior: Callable[[], Array | None] = lambda: None
        self.text: str | None = None
        self.waits_for_signal = False
        self.trials = 0
        self._open: _OpenTrial | None = None
        self._is_continuous = False
        self._gap_seconds: float | None = None
        self._has_unused_cue = False

    def start_training(self, request: messages.StartSpelling, gap_seconds: float | None) -> None:
        """With no `gap_seconds`, the pause between trials follows the person's pace."""
        rule = request.setup.rule
        self._is_continuous = rule.continuous
        self._gap_seconds = gap_seconds
        self.described |= {"subject": request.setup.subject, "rule": asdict(rule)}
        self.engine.send(request)

    def begin(self, attendant: Attendant) -> None:
        self.ready = attendant.wait(
            "opening.preparing", lambda: self.engine.take(messages.Ready), TRAINING_SECONDS
        )
        self.described["decoder"] = self.ready.decoder
        super().begin(attendant)

    @property
    def is_open(self) -> bool:
        """Whether a trial has begun, and has not been decided yet."""
        return self._open is not None

    @property
    def gap_seconds(self) -> float:
        return self._gap_seconds or self.ready.gap_seconds

    def next_trial(self) -> None:
        """The engine hears of it by the onset's marker, which the next flip brings to `marked`."""
        if self._is_continuous and self.timing.is_flickering and self.has_signal:
            self.timing.mark(events.LISTEN)
        else:
            self.timing.start()

    def poll(self) -> TrialOutcome | None:
        """The flicker pauses at a decision, unless it is continuous."""
        self.engine.poll()
        decided = self.engine.take(messages.Decided)
        if decided is None or self._open is None:
            return None
        trial = self._open
        if not (self.timing.is_onset_due or (self._is_continuous and decided.decision)):
            self.timing.pause()
        self._open = None
        self.ready = decided.ready
        return self._conclude(trial, decided)

    def end_block(self, **fields: object) -> None:
        """Every cue gets its selection, if only an empty one."""
        self.timing.stop(interrupted=True)
        if self._has_unused_cue or (self._open and self._open.cue is not None):
            self.timing.mark(events.SELECTION, target=None)
        self._open = None
        self._has_unused_cue = False
        super().end_block(**fields)

    def before_frame(self) -> None:
        """The flicker ends with the longest window, even though its EEG is still on the way."""
        if not self._is_continuous and self.timing.has_lasted(self.ready.longest_seconds):
            self.timing.pause()

    def may_start(self) -> bool:
        """A trial that the caller has walked away from is concluded first."""
        if self._open and not self._open.is_given_up:
            self._open.is_given_up = True
            self.engine.send(messages.BreakOff())
        if self._open:
            self.poll()
        if self.waits_for_signal and not self.has_signal:
            self.engine.poll()
            return False
        return self._open is None

    def before_marker(self, name: str, fields: Fields) -> Fields:
        if name == events.CUE:
            self._has_unused_cue = True
        elif name == events.FLICKER_OFF and self._open and fields.get("interrupted"):
            self._open.is_broken_off = True
        elif name in (events.FLICKER_ON, events.LISTEN):
            return self._open_trial()
        return {}

    def marked(self, event: Event) -> None:
        super().marked(event)
        if event.name == events.SELECTION:
            self.engine.send(messages.Wrote(self.text))

    def _open_trial(self) -> Fields:
        cue = self.timing.cued if self._has_unused_cue else None
        prior = self.prior()
        self._open = _OpenTrial(self.trials, cue, prior)
        self._has_unused_cue = False
        self.trials += 1
        if prior is None:
            return {}
        return {"prior": prior.round(PRIOR_DIGITS).tolist()}

    def _conclude(self, trial: _OpenTrial, decided: messages.Decided) -> TrialOutcome:
        chosen = decided.decision.target if decided.decision else None
        target = chosen if self._counts(trial, chosen) else None
        fields: Fields = {"target": chosen, "late_share": round(self._take_late_share(), 3)}
        fields |= self._described(decided)
        if decided.decision:
            is_void = target != chosen
            misses_cue = trial.cue is not None and chosen != trial.cue
            fields["deleted"] = [trial.number] if is_void or misses_cue else []
        marker = self.timing.mark(events.SELECTION, **fields)
        return TrialOutcome(trial.number, target, decided, marker)

    def _counts(self, trial: _OpenTrial, chosen: int | None) -> bool:
        if chosen is None or trial.is_broken_off or trial.is_given_up or self.timing.is_onset_due:
            return False
        return trial.prior is None or bool(trial.prior[chosen] > 0)

    def _described(self, decided: messages.Decided) -> Fields:
        decision = decided.decision
        if decision is None:
            return {"fault": decided.fault, "begun": decided.has_begun, "model": decided.model}
        return {
            "key": None,
            "probability": decision.probability,
            "window": decision.window_seconds,
            "decoder": self.ready.decoder,
            "model": decided.model,
            "evidence": decision.evidence,
            "delay": _rounded(decision.delay_seconds, 4),
            "pace": _rounded(self.ready.pace_seconds, 2),
            "gap": round(self.gap_seconds, 2),
        }


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
