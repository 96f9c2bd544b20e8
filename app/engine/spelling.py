"""The engine while someone spells."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from app.engine import messages
from app.engine.amplifier import Amplifier
from app.engine.job import Job
from app.writing.keeping import save_text
from app.writing.speech import Voice
from calibration.decisions.listener import Course, Heard, Listener
from calibration.store.folder import DataFolder
from calibration.store.models import model_path, save_selector
from calibration.store.people import LEARNED
from calibration.training.adaptation import Adaptation
from calibration.training.trainer import Trained
from decoders import Decoder
from paradigms import SpellerError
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
        setup = request.setup.for_learning() if request.learn else request.setup
        super().__init__(amplifier, data, setup, send)
        self._learn = request.learn
        self._voice = Voice(request.language, request.speech_file)
        self._course = Course()
        self._adaptation: Adaptation | None = None
        self._first: Decoder | None = None
        self._listening: tuple[int, Listener] | None = None
        self._model = -1
        self._use(self.require_usable_channels())
        self._starting: Future[Adaptation] | None = self.worker.submit(self._start)
        self._training: Future[Trained] | None = None

    def handle(self, message: object) -> None:
        if isinstance(message, messages.Speak):
            self._voice.say(message.text)
        elif self._adaptation and isinstance(message, messages.Wrote):
            self._wrote(self._adaptation, message)
        elif self._adaptation and isinstance(message, Event):
            self._adaptation.deleted(message.fields.get("deleted", ()))
            if onset := self._course.follow(message):
                rig = self.amplifier.timeline, self.amplifier.montage
                listener = Listener(*rig, self._adaptation.selector, onset, self.setup.lag_seconds)
                self._listening = onset.number, listener

    def step(self) -> None:
        if self._starting and self._starting.done():
            self._adaptation, self._starting = self._starting.result(), None
            self._save_model(self._adaptation)
            self.send(_ready(self._adaptation))
        elif self._adaptation and self._listening:
            self._listen(self._adaptation, *self._listening)
        elif self._adaptation and self._training and self._training.done():
            training, self._training = self._training, None
            with self._survivable():
                self._adopt(self._adaptation, training.result())
        if problem := self._voice.problem():
            self.send(messages.Notice(problem))

    def finish(self) -> None:
        if self._adaptation:
            self._store(self._adaptation)
        self._voice.stop(SPEECH_SECONDS)

    def _start(self) -> Adaptation:
        trainer = self.trainer()
        trained = trainer.train(self._usable)
        return Adaptation(trainer, trained, self.amplifier.montage.names, self._learn)

    def _listen(self, adaptation: Adaptation, number: int, listener: Listener) -> None:
        if heard := listener.advance() if self.amplifier.source.alive else Heard(None):
            self._listening, verdict = None, heard.verdict
            told = verdict and replace(verdict, lesson=None)
            ready, arrived = _ready(adaptation), self.amplifier.pulled_at
            self.send(messages.Decision(told, ready, self._model, arrived))
            if verdict and heard.eeg is not None:
                adaptation.heard(number, heard.eeg, verdict)

    def _wrote(self, adaptation: Adaptation, wrote: messages.Wrote) -> None:
        if wrote.text is not None:
            with self._survivable():
                save_text(self.amplifier.session, self.setup.subject, wrote.text)
        usable = self.amplifier.usable_channels() or self._usable
        # Some decoders take too long to train again for an electrode that comes and goes.
        changed = usable != self._usable and not adaptation.selector.decoder.slow_to_train
        if not self._training and (adaptation.due or changed):
            self._use(usable)
            self._training = self.worker.submit(adaptation.refit(usable))

    def _use(self, usable: tuple[str, ...]) -> None:
        if dropped := [name for name in self.amplifier.montage.names if name not in usable]:
            self.notify(f"Decoding without {', '.join(dropped)}, which gives no usable signal.")
        self._usable = usable

    def _adopt(self, adaptation: Adaptation, trained: Trained) -> None:
        """A decoder that cannot be stored is not used, so that the session can be decoded again."""
        if trained is adaptation.trained:
            return
        adaptation.carry_over(trained)
        self._save_model(adaptation, trained)
        adaptation.trained = trained
        self._store(adaptation)

    def _save_model(self, adaptation: Adaptation, trained: Trained | None = None) -> None:
        selector = (trained or adaptation.trained).selector
        save_selector(model_path(self.amplifier.session, self._model + 1), selector, self._first)
        self._model, self._first = self._model + 1, self._first or selector.decoder

    def _store(self, adaptation: Adaptation) -> None:
        if not self.person or not self._learn:
            return
        if (pace := adaptation.selector.pace).is_learned:
            self.person.keep_pace(self.setup.pace_key, pace.median_seconds)
        if learned := adaptation.learned():
            # In their order, the targets would spell the text out to whoever gets the profile.
            shuffled = learned.select(np.random.default_rng().permutation(len(learned)))
            self.person.add(LEARNED, self.amplifier.session.name, shuffled, self.notes)

    @contextlib.contextmanager
    def _survivable(self) -> Iterator[None]:
        """Someone who is writing is not cut off for a fault that they can write on without."""
        try:
            yield
        except SpellerError as error:
            self.notify(str(error))


def _ready(adaptation: Adaptation) -> messages.Ready:
    selector, basis = adaptation.selector, adaptation.trained.basis
    pace = selector.pace.median_seconds if selector.pace.is_learned else None
    name, longest = selector.decoder.name, selector.windows[-1]
    return messages.Ready(name, basis, longest, selector.gap_seconds, pace)
