"""The engine while someone spells."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from app.decoding.listener import BROKEN_OFF, ERROR, GAP, Course, Listener, TrialResult, TrialStart
from app.engine import messages
from app.engine.amplifier import Amplifier
from app.engine.job import Job
from app.writing import requests
from app.writing.keeping import keep_messages, save_text
from app.writing.speech import Voice
from calibration.store.folder import DataFolder
from calibration.store.models import SessionDecoders
from calibration.store.people import LEARNED
from calibration.training.adaptation import Adaptation
from calibration.training.profile import Profile
from calibration.training.trainer import Trained, Trainer
from decoders.abilities import Network
from decoders.stopping.posterior import Posterior
from decoders.stopping.rule import LISTENING_SECONDS
from decoders.stopping.selector import Selector
from paradigms import SpellerError, events
from paradigms.events import Event

SPEECH_SECONDS = 10.0
LEADING_KEYS = 3
# A refit waits while the decoders take more room than this, plus this share of the recording.
FIRST_DECODER_BYTES = 8 * 2**20
DECODER_SHARE = 0.25
NOT_LEARNED = "Learning failed, so spelling goes on with the last decoder"


class SpellingJob(Job):
    def __init__(
        self,
        amplifier: Amplifier,
        data: DataFolder,
        request: messages.StartSpelling,
        send: Callable[[object], None],
    ) -> None:
        setup = request.setup.for_learning() if request.learn else request.setup
        super().__init__(amplifier, data, setup, send)
        self._learn = request.learn
        self._voice = Voice(request.language, request.speech_file)
        self._course = Course()
        self._adaptation: Adaptation | None = None
        self._decoders = SessionDecoders(amplifier.session)
        self._trial: TrialStart | None = None
        self._listener: Listener | None = None
        self._sent_posterior: Posterior | None = None
        self._model = 0
        self._saved_text: str | None = None
        self._usable = self.require_usable_channels()
        self._starting = self.worker.submit(self._start)
        self._training: Future[Trained] | None = None

    def handle(self, message: object) -> None:
        if isinstance(message, requests.Speak):
            with self.survivable("Speech failed"):
                self._voice.say(message.text)
        elif isinstance(message, requests.KeepMessages):
            with self.survivable("The messages were not saved"):
                keep_messages(self.data, self.setup.subject, message.shelf)
        elif self._adaptation is None:
            return
        elif isinstance(message, messages.Wrote):
            self._keep_text(message.text)
            self._refit_if_due(self._adaptation)
        elif isinstance(message, messages.BreakOff) and self._trial:
            self._answer(self._adaptation, TrialResult(None), BROKEN_OFF)
        elif isinstance(message, Event):
            self._follow(self._adaptation, message)

    def step(self) -> None:
        if self._adaptation is None:
            if self._starting.done() and self._has_heard_enough():
                self._begin(self._starting.result())
        elif self._trial:
            self._listen(self._adaptation, self._trial)
        elif self._training and self._training.done():
            training = self._training
            self._training = None
            with self.survivable(NOT_LEARNED):
                self._adopt(self._adaptation, training.result())
        problem = self._voice.problem()
        if problem:
            self.send(messages.Notice(problem))

    def finish(self) -> None:
        if self._adaptation:
            self._store(self._adaptation)
        self._voice.stop(SPEECH_SECONDS)

    def _start(self) -> Adaptation:
        try:
            trainer = self.trainer()
            trained = _sound(trainer.train(self._usable))
        except SpellerError:
            # The user has asked for something that cannot be, and can mend that.
            raise
        except Exception as error:
            if self.setup.rule.alone:
                raise SpellerError(
                    f"{self.setup.decoder} could not be trained ({error!r}). Calibrate again, or "
                    "leave --alone out."
                ) from error
            self.notify(f"Training failed ({error!r}), so spelling begins with no calibration.")
            trainer = self._uncalibrated()
            trained = trainer.train(self._usable)
        return Adaptation(trainer, trained, self.amplifier.montage.names, self._learn)

    def _uncalibrated(self) -> Trainer:
        return Trainer(Profile(replace(self.setup, decoder=None), self.notify))

    def _has_heard_enough(self) -> bool:
        """A stream that has stopped is not waited for here, since the keyboard says so."""
        if self.setup.rule.cued or not self.amplifier.input.alive:
            return True
        return self.amplifier.timeline.seconds >= LISTENING_SECONDS

    def _begin(self, adaptation: Adaptation) -> None:
        self._adaptation = adaptation
        with self.survivable("This session cannot be decided again by redecode"):
            self._decoders.save(0, adaptation.selector)
        self._name_dropped()
        self.send(_ready(adaptation))

    def _follow(self, adaptation: Adaptation, event: Event) -> None:
        if event.name in (events.SELECTION, events.TAKE_BACK):
            adaptation.deleted(event.fields.get("deleted", ()))
        trial = self._course.follow(event)
        if trial:
            self._trial = trial
            self._listener = None

    def _listen(self, adaptation: Adaptation, trial: TrialStart) -> None:
        try:
            result = self._advance(adaptation, trial)
        except Exception as error:
            self.notify(f"The decoder failed on a trial ({error!r}), so nothing was chosen in it.")
            adaptation.selector.give_up()
            self._answer(adaptation, TrialResult(None), ERROR)
            return
        self._send_odds(adaptation.selector)
        if result is None:
            return
        self._answer(adaptation, result, fault_if_undecided=GAP)
        if result.decision and result.eeg is not None:
            with self.survivable(NOT_LEARNED):
                adaptation.add(trial.number, result.eeg, result.decision)

    def _send_odds(self, selector: Selector) -> None:
        """For the operator, once for each step of a trial."""
        posterior = selector.posterior
        if posterior is None or posterior is self._sent_posterior:
            return
        self._sent_posterior = posterior
        targets = np.argsort(-posterior.keys)[:LEADING_KEYS]
        leading = tuple((int(target), float(posterior.keys[target])) for target in targets)
        self.send(messages.Leaders(leading, no_key=max(0.0, 1 - float(posterior.keys.sum()))))

    def _answer(self, adaptation: Adaptation, result: TrialResult, fault_if_undecided: str) -> None:
        """Close the trial."""
        self._trial = None
        decision = result.decision
        self.send(
            messages.Decided(
                decision and replace(decision, label=None),
                _ready(adaptation),
                self._model,
                self.amplifier.pulled_at,
                fault="" if decision else fault_if_undecided,
                has_begun=self._listener is not None and self._listener.has_begun,
            )
        )

    def _advance(self, adaptation: Adaptation, trial: TrialStart) -> TrialResult | None:
        amplifier = self.amplifier
        if self._listener is None:
            self._listener = Listener(
                amplifier.timeline,
                amplifier.montage,
                adaptation.selector,
                trial,
                self.setup.lag_seconds,
            )
        if not amplifier.input.alive:
            return TrialResult(None)
        result = self._listener.advance()
        label = result.decision.label if result and result.decision else None
        if label and np.isnan(label.certainty):
            raise FloatingPointError("the odds are not numbers")
        return result

    def _keep_text(self, text: str | None) -> None:
        if text is not None and text != self._saved_text:
            with self.survivable("The text was not saved"):
                save_text(self.amplifier.session, self.setup.subject, text)
                self._saved_text = text

    def _refit_if_due(self, adaptation: Adaptation) -> None:
        usable = self.amplifier.usable_channels() or self._usable
        # Some decoders take too long to train again for an electrode that comes and goes.
        changed = usable != self._usable and not isinstance(adaptation.selector.decoder, Network)
        with self.survivable(NOT_LEARNED):
            if not self._training and (adaptation.due or changed) and self._has_room():
                self._usable = usable
                fit = adaptation.refit(usable)
                self._training = self.worker.submit(self._refit, adaptation, fit, usable)

    def _has_room(self) -> bool:
        """An electrode that comes and goes would otherwise store a decoder at every trial."""
        recorded_bytes = self.amplifier.recorder.written_bytes
        return self._decoders.stored_bytes < FIRST_DECODER_BYTES + DECODER_SHARE * recorded_bytes

    def _refit(
        self, adaptation: Adaptation, fit: Callable[[], Trained], usable: tuple[str, ...]
    ) -> Trained:
        """A decoder that cannot be stored is not used, so that the session can be decoded again."""
        try:
            trained = _sound(fit())
        except Exception as error:
            is_still_sound = set(adaptation.selector.decoder.channels or ()) <= set(usable)
            if is_still_sound or self.setup.rule.alone:
                raise
            # The last decoder would go on reading an electrode that has failed.
            self.notify(f"Training failed ({error!r}), so spelling goes on with no calibration.")
            trained = self._uncalibrated().train(usable)
        if trained is not adaptation.trained:
            self._decoders.save(self._model + 1, trained.selector)
        return trained

    def _name_dropped(self) -> None:
        dropped = [name for name in self.amplifier.montage.names if name not in self._usable]
        if dropped:
            self.notify(f"Decoding without {', '.join(dropped)}, which gives no usable signal.")

    def _adopt(self, adaptation: Adaptation, trained: Trained) -> None:
        if trained is adaptation.trained:
            return
        adaptation.carry_over(trained)
        adaptation.trained = trained
        self._model += 1
        self._name_dropped()
        self._store(adaptation)

    def _store(self, adaptation: Adaptation) -> None:
        if not self.person or not self._learn:
            return
        with self.survivable("The pace was not stored"):
            pace = adaptation.selector.pace
            if pace.is_learned:
                self.person.keep_pace(self.setup.pace_key, pace.median_seconds)
        with self.survivable("What was learned was not stored"):
            learned = adaptation.learned()
            if learned:
                self.person.add(LEARNED, self.amplifier.session.name, learned, self.notes)


def _sound(trained: Trained) -> Trained:
    """A fit can go wrong without raising, and would then select nothing ever after."""
    if any(np.isnan(array).any() for array in trained.selector.decoder.arrays().values()):
        raise FloatingPointError("the fit holds values that are not numbers")
    return trained


def _ready(adaptation: Adaptation) -> messages.Ready:
    selector = adaptation.selector
    return messages.Ready(
        decoder=selector.decoder.name,
        basis=adaptation.trained.basis,
        longest_seconds=selector.windows[-1],
        gap_seconds=selector.gap_seconds,
        pace_seconds=selector.pace.median_seconds if selector.pace.is_learned else None,
        is_profile_stale=adaptation.is_profile_stale,
    )
