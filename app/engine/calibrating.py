"""The engine while the wizard runs."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from app.engine import messages
from app.engine.amplifier import Amplifier
from app.engine.job import Job
from calibration.acquisition.quality import Electrode, has_artefact
from calibration.acquisition.timeline import Gap
from calibration.evaluation.assessment import Assessment, assess_profile
from calibration.recordings.session import RecordedSession, read_session
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED
from calibration.training.factory import DecoderFactory
from calibration.training.profile import Profile
from calibration.training.recovery import note_unfinished
from calibration.training.vetting import was_watched
from decoders import Trials
from decoders.signal.preprocessing import latency_samples
from decoders.trials import IDLE, joined
from paradigms import SpellerError, events
from paradigms.arrays import Array
from paradigms.events import Event

JUDGING_TRIALS = 40
# An artefact is told by its size against so much EEG from before the trial.
USUAL_EEG_SECONDS = 6.0


class CalibratingJob(Job):
    def __init__(
        self,
        amplifier: Amplifier,
        data: DataFolder,
        request: messages.StartCalibrating,
        send: Callable[[object], None],
    ) -> None:
        super().__init__(amplifier, data, request.setup, send)
        assert self.person is not None
        rate = amplifier.montage.sample_rate
        self._samples = (
            amplifier.timeline.lead + latency_samples(rate) + round(request.flicker_seconds * rate)
        )
        self._onset: float | None = None
        self._next_cue = IDLE
        self._cue = IDLE
        self._cued: deque[Trials] = deque(maxlen=JUDGING_TRIALS)
        self._judging: Future[bool] | None = None
        self._unstored = False
        # None until this session's trials have been assessed.
        self._locked: bool | None = None
        self._training: Future[Assessment] | None = None
        self._unfinished = note_unfinished(self.person, amplifier.session)

    def handle(self, message: object) -> None:
        if isinstance(message, Event) and message.name == events.CUE:
            self._next_cue = message.fields["target"]
        elif isinstance(message, Event) and message.name == events.FLICKER_ON:
            self._cue = self._next_cue
            self._onset = message.time + self.setup.lag_seconds
            self._unstored = True
        elif isinstance(message, messages.Train):
            self.amplifier.recorder.flush()
            usable = self.require_usable_channels()
            self._training = self.worker.submit(self._train, usable, self.amplifier.electrodes())

    def step(self) -> None:
        fault = None if self._onset is None else self._fault(self._onset)
        if fault is not None:
            self._onset = None
            if not self._judging:
                self.send(messages.Checked(fault))
        if self._judging and self._judging.done():
            self._send_judgement(self._judging)
            self._judging = None
        if self._training and self._training.done():
            self.send(self._training.result())
            self._training = None

    def finish(self) -> None:
        if self._unstored:
            self._store()
        if not self._unstored:
            self._unfinished.unlink(missing_ok=True)

    def _send_judgement(self, judging: Future[bool]) -> None:
        was_key_watched = False
        with self.survivable("An idle trial was kept unchecked"):
            was_key_watched = judging.result()
        self.send(messages.Checked(messages.WATCHED if was_key_watched else ""))

    def _fault(self, onset: float) -> str | None:
        """Empty for a sound trial; None while its EEG is still coming."""
        timeline = self.amplifier.timeline
        montage = self.amplifier.montage
        try:
            anchor = timeline.anchor(onset)
            values = timeline.cut(anchor, self._samples) if anchor else None
        except Gap:
            return messages.LOST_EEG
        if anchor is None or values is None:
            return None if self.amplifier.input.alive else messages.LOST_EEG
        before = timeline.before(anchor, USUAL_EEG_SECONDS)
        trial = values[:, timeline.lead :]
        if has_artefact(montage.pick(trial), montage.pick(before), montage.sample_rate):
            return messages.ARTEFACT
        self._keep(montage.pick(values))
        return ""

    def _keep(self, eeg: Array) -> None:
        """Cued trials show what watching looks like, and an idle one is judged by them."""
        setup = self.setup
        trial = Trials(
            eeg[np.newaxis],
            target=np.array([self._cue]),
            block=np.zeros(1, int),
            sample_rate=setup.sample_rate,
            onset=setup.onset,
            channels=self.amplifier.montage.names,
            paradigm=setup.paradigm.name,
        )
        if self._cue != IDLE:
            self._cued.append(trial)
            return
        factory = DecoderFactory.for_trials(trial, setup.paradigm, setup.refresh_hz)
        cued = joined(self._cued) if self._cued else None
        self._judging = self.worker.submit(was_watched, trial, cued, factory)

    def _store(self) -> RecordedSession | None:
        """The profile's trials are cut from the recording itself, as any later reader cuts them."""
        assert self.person is not None
        try:
            # The file is still open, which is no fault to report.
            session = replace(read_session(self.amplifier.session), remarks=[])
            trials = session.trials()
        except SpellerError:
            return None
        notes = self.notes | {"locked": self._is_locked()}
        self.person.add(CALIBRATED, self.amplifier.session.name, trials, notes)
        self._unstored = False
        return session

    def _is_locked(self) -> bool:
        """A block that is not assessed leaves what the last one found of the phase lock."""
        assert self.person is not None
        if self._locked is None:
            self._locked = Profile.stored(self.person, self.setup, lambda _: None).locked
        return self._locked

    def _report(self, share: float, doing: str) -> None:
        self.send(messages.Progress(share, doing))

    def _train(self, usable: tuple[str, ...], electrodes: tuple[Electrode, ...]) -> Assessment:
        from app.report.page import REPORT, write_report

        self.send(messages.Progress(0.03, "Cutting the trials"))
        session = self._store()
        assessment = self._assessed(usable, electrodes) or self._unassessed()
        if session is None:
            return assessment
        self.send(messages.Progress(0.85, "Writing the report"))
        with self.survivable("The report was not written"):
            write_report(session, self.amplifier.session / REPORT)
            return replace(assessment, report=self.amplifier.session / REPORT)
        return assessment

    def _assessed(
        self, usable: tuple[str, ...], electrodes: tuple[Electrode, ...]
    ) -> Assessment | None:
        with self.survivable("The calibration is stored, but was not assessed"):
            trainer = self.trainer()
            assessment, locked = assess_profile(trainer, usable, electrodes, self._report)
            if locked != self._is_locked():
                self._locked = locked
                self._unstored = True
                self._store()
            if self.setup.decoder:
                self.send(messages.Progress(0.8, f"Training {self.setup.decoder}"))
                with self.survivable(f"{self.setup.decoder} was not trained"):
                    trainer.train(usable)
            return assessment
        return None

    def _unassessed(self) -> Assessment:
        assert self.person is not None
        runs = self.person.runs(CALIBRATED, self.setup.paradigm)
        blocks = sum(len(np.unique(run.trials.block)) for run in runs)
        words = "The trials are stored, but training on them failed.", "Add a block."
        name = self.setup.decoder_name
        return Assessment(blocks, name, None, None, None, *words, is_enough=False)
