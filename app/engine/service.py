"""The engine's loop: pull, record, answer the display, and let the job at hand take its turn."""

import contextlib
import shutil
import time
from dataclasses import replace
from typing import Any

from app.engine import messages
from app.engine.amplifier import Amplifier
from app.engine.calibrating import Calibrating
from app.engine.job import Job
from app.engine.spelling import Spelling
from app.processes import Pipe
from calibration.acquisition.board import BoardOptions, BrainFlowBoard
from calibration.acquisition.eeg_input import EegInput
from calibration.acquisition.inlet import EegInlet
from calibration.acquisition.streams import Stream, look_for
from calibration.acquisition.timeline import Gap
from calibration.store.folder import DataFolder
from paradigms import SpellerError, events
from paradigms.events import Event

IDLE_SECONDS = 0.004
STATUS_EVERY_SECONDS, TRACES_EVERY_SECONDS = 0.5, 0.2
NO_SIGNAL = "No electrode gives a signal. Check the cap and its cable."
SIGNAL_IS_BACK = "The signal is back."


def serve(pipe: Pipe, data: DataFolder) -> None:
    service = _Service(pipe, data)
    try:
        try:
            service.run()
        finally:
            service.close()
    except SpellerError as error:
        pipe.send(messages.Stopped(str(error)))
    else:
        pipe.send(messages.Stopped())


class _Service:
    def __init__(self, pipe: Pipe, data: DataFolder) -> None:
        self._pipe, self._data = pipe, replace(data, notify=self._notify)
        self._in_sight: dict[Stream, Any] = {}
        self._source: EegInput | None = None
        self._amplifier: Amplifier | None = None
        self._job: Job | None = None
        self._status_at = self._onset_time = 0.0
        self._trials = 0
        self._missed = False
        self._had_signal = True
        self._was_alive, self._begun = True, False

    def run(self) -> None:
        while not isinstance(message := self._pipe.receive(IDLE_SECONDS), messages.Stop):
            if message is not None:
                self._handle(message)
            if self._amplifier:
                self._amplifier.pull()
                if self._job:
                    self._job.step()
                self._send_status(self._amplifier)
                if not self._begun:
                    self._amplifier.name_steady_lines()

    def close(self) -> None:
        if self._amplifier and self._begun:
            # The response to the last flicker is still on its way.
            time.sleep(0.3)
            with contextlib.suppress(SpellerError):
                self._amplifier.pull()
        if self._source:
            self._source.close()
        if self._amplifier is None:
            return
        try:
            self._amplifier.recorder.close()
        finally:
            if self._job:
                self._job.finish()
            # A trial is whole once the next has begun.
            is_useless = self._amplifier.recorder.has_failed and self._trials < 2
            if not self._begun or is_useless:
                shutil.rmtree(self._amplifier.session)

    def _handle(self, message: object) -> None:
        amplifier, send = self._amplifier, self._pipe.send
        if isinstance(message, messages.Find):
            self._in_sight = look_for(lambda s: s.answers_to(message.wanted), message.wait_seconds)
            send(messages.Found(list(self._in_sight)))
        elif isinstance(message, messages.Connect):
            self._source = source = (
                BrainFlowBoard(message.source)
                if isinstance(message.source, BoardOptions)
                else EegInlet(self._in_sight[message.source], self._in_sight)
            )
            self._amplifier = Amplifier(source, message, self._data, self._notify)
            send(_connected(self._amplifier))
        elif amplifier is None:
            return
        elif isinstance(message, messages.UseChannels):
            amplifier.use_channels(message)
            send(_connected(amplifier))
        elif isinstance(message, messages.StartSpelling):
            self._job = Spelling(amplifier, self._data, message, send)
        elif isinstance(message, messages.StartCalibrating):
            self._job = Calibrating(amplifier, self._data, message, send)
        elif isinstance(message, messages.Flips):
            amplifier.recorder.flips(message.flips)
        else:
            if isinstance(message, Event):
                amplifier.recorder.event(message)
                self._begun = True
                self._trials += message.name in (events.FLICKER_ON, events.LISTEN)
                self._check_onset(amplifier, message)
            if self._job:
                self._job.handle(message)

    def _check_onset(self, amplifier: Amplifier, event: Event) -> None:
        """Each onset is looked for when the next one comes, and the first miss is named."""
        if event.name != events.FLICKER_ON or amplifier.montage.onsets is None or self._missed:
            return
        with contextlib.suppress(Gap):
            anchor = amplifier.timeline.anchor(self._onset_time) if self._onset_time else None
            if anchor and not anchor.seen:
                self._missed = True
                label = amplifier.montage.labels[amplifier.montage.onsets]
                self._notify(
                    f"{label} did not show an onset, so that trial is timed by its stamps. Check "
                    "the trigger cable, or that the photodiode covers the bottom right corner."
                )
        self._onset_time = event.time

    def _send_status(self, amplifier: Amplifier) -> None:
        alive = amplifier.source.alive
        if alive != self._was_alive:
            self._notify("The EEG stream is back." if alive else "The EEG stream has stopped.")
        # The wizard shows the traces before its first trial.
        traced = isinstance(self._job, Calibrating) and not self._begun
        every = TRACES_EVERY_SECONDS if traced else STATUS_EVERY_SECONDS
        if alive != self._was_alive or time.monotonic() - self._status_at > every:
            self._was_alive, self._status_at = alive, time.monotonic()
            if amplifier.is_choosing:
                self._pipe.send(messages.Status(alive, cap=amplifier.cap()))
            else:
                scope = amplifier.scope() if traced else None
                self._report(messages.Status(alive, amplifier.electrodes(), scope))

    def _report(self, status: messages.Status) -> None:
        if status.has_signal != self._had_signal:
            self._had_signal = status.has_signal
            self._notify(SIGNAL_IS_BACK if status.has_signal else NO_SIGNAL)
        self._pipe.send(status)

    def _notify(self, text: str) -> None:
        self._pipe.send(messages.Notice(text))


def _connected(amplifier: Amplifier) -> messages.Connected:
    participant = amplifier.source.participant
    return messages.Connected(
        amplifier.montage, participant, amplifier.session, amplifier.is_choosing
    )
