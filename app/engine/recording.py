"""One session inside the engine: pull, record, report, and let the job at hand take its turn."""

import contextlib
import shutil
import time
from collections.abc import Callable

from app.engine import messages
from app.engine.amplifier import Amplifier
from app.engine.calibrating import CalibratingJob
from app.engine.job import Job
from app.engine.spelling import SpellingJob
from calibration.acquisition.eeg_input import EegInput
from calibration.acquisition.timeline import Gap
from calibration.store.folder import DataFolder
from paradigms import SpellerError, events
from paradigms.events import Event

STATUS_EVERY_SECONDS = 0.5
TRACES_EVERY_SECONDS = 0.2
# The response to the last flicker is on its way for so long.
LAST_RESPONSE_SECONDS = 0.3
NO_SIGNAL = "No electrode gives a signal. Check the cap and its cable."
SIGNAL_IS_BACK = "The signal is back."


class EngineSession:
    def __init__(
        self,
        eeg_input: EegInput,
        request: messages.Connect,
        data: DataFolder,
        send: Callable[[object], None],
    ) -> None:
        self._data = data
        self._send = send
        self._amplifier = Amplifier(eeg_input, request, data, self._notify)
        self._job: Job | None = None
        self._trials = 0
        self._has_begun = False
        self._status_at = 0.0
        self._was_alive = True
        self._had_signal = True
        self._onset_time = 0.0
        self._has_missed_onset = False
        self._send_connected()

    def step(self) -> None:
        self._amplifier.pull()
        if self._job:
            self._job.step()
        self._send_status()
        if not self._has_begun:
            self._amplifier.name_steady_lines()

    def handle(self, message: object) -> None:
        amplifier = self._amplifier
        if isinstance(message, messages.UseChannels):
            amplifier.use_channels(message)
            self._send_connected()
        elif isinstance(message, messages.StartSpelling):
            self._job = SpellingJob(amplifier, self._data, message, self._send)
        elif isinstance(message, messages.StartCalibrating):
            self._job = CalibratingJob(amplifier, self._data, message, self._send)
        elif isinstance(message, messages.Flips):
            amplifier.recorder.flips(message.flips)
        else:
            if isinstance(message, Event):
                self._record(message)
            if self._job:
                self._job.handle(message)

    def take_last_samples(self) -> None:
        if self._has_begun:
            time.sleep(LAST_RESPONSE_SECONDS)
            with contextlib.suppress(SpellerError):
                self._amplifier.pull()

    def close(self) -> None:
        """A session in which nothing was shown, or nothing could be written, leaves no folder."""
        recorder = self._amplifier.recorder
        try:
            recorder.close()
        finally:
            if self._job:
                self._job.finish()
            # A trial is whole once the next has begun.
            is_useless = recorder.has_failed and self._trials < 2
            if not self._has_begun or is_useless:
                shutil.rmtree(self._amplifier.session)

    def _record(self, event: Event) -> None:
        self._amplifier.recorder.event(event)
        self._has_begun = True
        if event.name in (events.FLICKER_ON, events.LISTEN):
            self._trials += 1
        if event.name == events.FLICKER_ON:
            self._check_last_onset()
            self._onset_time = event.time

    def _check_last_onset(self) -> None:
        """Each onset is looked for when the next one comes, and the first miss is named."""
        montage = self._amplifier.montage
        if montage.onsets is None or self._has_missed_onset or not self._onset_time:
            return
        with contextlib.suppress(Gap):
            anchor = self._amplifier.timeline.anchor(self._onset_time)
            if anchor and not anchor.seen:
                self._has_missed_onset = True
                self._notify(
                    f"{montage.labels[montage.onsets]} did not show an onset, so that trial is "
                    "timed by its stamps. Check the trigger cable, or that the photodiode covers "
                    "the bottom right corner."
                )

    def _send_status(self) -> None:
        alive = self._amplifier.input.alive
        # The page of signal quality, which comes before any decoder is trained, shows the traces.
        is_traced = not self._has_begun and not isinstance(self._job, SpellingJob)
        every_seconds = TRACES_EVERY_SECONDS if is_traced else STATUS_EVERY_SECONDS
        if alive == self._was_alive and time.monotonic() - self._status_at <= every_seconds:
            return
        if alive != self._was_alive:
            self._notify("The EEG stream is back." if alive else "The EEG stream has stopped.")
        self._was_alive = alive
        self._status_at = time.monotonic()
        self._send(self._status(alive, is_traced))

    def _status(self, alive: bool, is_traced: bool) -> messages.Status:
        amplifier = self._amplifier
        if amplifier.is_choosing:
            return messages.Status(alive, cap=amplifier.cap())
        scope = amplifier.scope() if is_traced else None
        status = messages.Status(alive, amplifier.electrodes(), scope)
        if status.has_signal != self._had_signal:
            self._had_signal = status.has_signal
            self._notify(SIGNAL_IS_BACK if status.has_signal else NO_SIGNAL)
        return status

    def _send_connected(self) -> None:
        amplifier = self._amplifier
        participant = amplifier.input.participant
        self._send(
            messages.Connected(
                amplifier.montage, participant, amplifier.session, amplifier.is_choosing
            )
        )

    def _notify(self, text: str) -> None:
        self._send(messages.Notice(text))
