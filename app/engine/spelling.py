"""The engine while someone spells."""

from collections.abc import Callable
from concurrent.futures import Future

from app.engine import messages
from app.engine.amplifier import Amplifier
from app.engine.job import Job
from app.engine.learning import Learner
from app.engine.training import Trained, Trainer
from app.writing.keeping import save_text
from app.writing.speech import Voice
from calibration.listener import Heard, Listener, model_path
from calibration.store.folder import DataFolder
from calibration.store.models import save_selector
from calibration.store.people import LEARNED
from decoders import Trials
from paradigms import events
from paradigms.events import Event

SPEECH_SECONDS = 10.0


class Spelling(Job):
    def __init__(
        self,
        amplifier: Amplifier,
        data: DataFolder,
        request: messages.StartSpelling,
        send: Callable[[object], None],
    ) -> None:
        super().__init__(amplifier, data, request.setup, send)
        montage, setup = amplifier.montage, request.setup
        learns = setup.decoder in (None, "transfer+") and setup.paradigm.coding == "single"
        self._learns = request.learn and learns and not setup.rule.continuous
        self._learner = Learner(
            setup.paradigm, montage.sample_rate, amplifier.timeline.lead, montage.names
        )
        self._voice = Voice(request.language, request.speech_file)
        self._trainer: Trainer | None = None
        self._trained: Trained | None = None
        self._training: Future[Trained] | None = None
        self._listener: Listener | None = None
        self._model, self._trial = -1, -1
        self._usable: tuple[str, ...] = ()
        self._retrain(self.require_usable_channels())

    def handle(self, message: object) -> None:
        if isinstance(message, Event) and message.name in (events.FLICKER_ON, events.LISTEN):
            assert self._trained is not None
            self._trial += 1
            timeline, montage = self.amplifier.timeline, self.amplifier.montage
            lag = self.setup.lag_seconds
            self._listener = Listener(timeline, montage, self._trained.selector, message, lag)
        elif isinstance(message, messages.Wrote):
            self._wrote(message)
        elif isinstance(message, messages.Speak):
            self._voice.say(message.text)

    def step(self) -> None:
        if self._listener:
            heard = self._listener.advance() if self.amplifier.inlet.alive else Heard(None)
            if heard:
                self._decided(heard)
        elif self._training and self._training.done():
            self._adopt(self._training.result())
        if problem := self._voice.problem():
            self.send(messages.Notice(problem))

    def finish(self) -> None:
        if self._learns:
            self._store(self._learner.take())
        self._voice.stop(SPEECH_SECONDS)

    def _decided(self, heard: Heard) -> None:
        self._listener = None
        self.send(
            messages.Decision(heard.verdict, self._ready(), self._model, self.amplifier.pulled_at)
        )
        if self._learns and heard.verdict and heard.eeg is not None:
            self._learner.heard(self._trial, heard.eeg, heard.verdict)

    def _wrote(self, wrote: messages.Wrote) -> None:
        if wrote.text is not None:
            save_text(self.amplifier.session, self.setup.subject, wrote.text)
        self._learner.trust(wrote.trusted)
        usable = self.amplifier.usable_channels() or self._usable
        if not self._training and (self._learner.due or usable != self._usable):
            self._retrain(usable)

    def _retrain(self, usable: tuple[str, ...]) -> None:
        if dropped := [name for name in self.amplifier.montage.names if name not in usable]:
            self.notify(f"Decoding without {', '.join(dropped)}, which gives no usable signal.")
        self._usable = usable
        self._training = self.worker.submit(self._train, usable, self._learner.take())

    def _train(self, usable: tuple[str, ...], fresh: Trials | None) -> Trained:
        self._trainer = self._trainer or self.trainer()
        return self._trainer.train(usable, fresh)

    def _adopt(self, trained: Trained) -> None:
        """Between trials. The decoder is stored, so that the session can be decoded again."""
        old, self._trained, self._training = self._trained, trained, None
        if old and old.selector.decoder.channels == trained.selector.decoder.channels:
            trained.selector.restore(old.selector.arrays())
        self._model += 1
        save_selector(model_path(self.amplifier.session, self._model), trained.selector)
        if old is None:
            self.send(self._ready())
        elif self._learns:
            self._store(self._learner.trusted())

    def _store(self, learned: Trials | None) -> None:
        if learned and self.person:
            self.person.add(LEARNED, self.amplifier.session.name, learned, self.notes)

    def _ready(self) -> messages.Ready:
        assert self._trained is not None
        selector = self._trained.selector
        return messages.Ready(selector.decoder.name, self._trained.basis, selector.windows[-1])
