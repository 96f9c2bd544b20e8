"""The engine's whole loop on a controlled clock, between a scripted display and amplifier."""

from collections import deque
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pylsl

from app.engine import job, messages, recording, service
from benchmarks.support.streams import START
from calibration.acquisition import eeg_input
from calibration.acquisition.board import BoardOptions
from calibration.acquisition.eeg_input import SILENT_SECONDS, Chunk
from calibration.acquisition.streams import Stream

TICK_SECONDS = 0.05


class Clock:
    """Stands in for the `time` module."""

    def __init__(self):
        self.now = START

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


class AtOnce:
    """A worker that takes no time, so that every run goes the same way."""

    def __init__(self, max_workers):
        pass

    def submit(self, work, *given):
        future = Future()
        try:
            future.set_result(work(*given))
        except Exception as error:
            future.set_exception(error)
        return future


class ScriptedAmplifier:
    """Delivers each sample of a simulated stream at its time."""

    header_xml = counter = None
    channel_format, participant, foreign_clock, remarks = "float32", "simulated", False, ()

    def __init__(self, stream, clock):
        shape = stream.values.shape[1], stream.declared
        self.stream = Stream(stream.montage.stream, "EEG", *shape, "", "", "", True)
        self.described, self.delivered, self.closed = stream.described, 0, False
        self._values, self._times, self._clock = stream.values, stream.times, clock

    @property
    def alive(self):
        return self._clock.now - self._times[self.delivered - 1] < SILENT_SECONDS

    def pull(self):
        part = slice(self.delivered, np.searchsorted(self._times, self._clock.now))
        self.delivered, times = part.stop, self._times[part]
        return [Chunk(self._values[part], times, times, None)] if len(times) else []

    def close(self):
        self.closed = True


class Served:
    """The display's end of the pipe. `sent` has what the engine said, and `times` when."""

    def __init__(self, stream, patch, worker=AtOnce):
        self.clock, self.sent, self.times = Clock(), [], []
        self.amplifier = ScriptedAmplifier(stream, self.clock)
        patch.setattr(recording, "time", self.clock)
        patch.setattr(eeg_input, "time", self.clock)
        patch.setattr(pylsl, "local_clock", self.clock.monotonic)
        patch.setattr(service, "BrainFlowBoard", lambda _: self.amplifier)
        patch.setattr(job, "ThreadPoolExecutor", worker)

    def run(self, data, kind, timetable):
        """Each (time, message) is sent in its turn. A function is called instead."""
        connect = messages.Connect(BoardOptions("scripted"), kind, messages.ChannelOptions())
        self._due = deque([(START, connect), *sorted(timetable, key=lambda row: row[0])])
        service.serve(SimpleNamespace(send=self._send, receive=self._receive), data)
        return self

    def said(self, kind):
        return [message for message in self.sent if isinstance(message, kind)]

    @property
    def session(self):
        return self.said(messages.Connected)[0].session

    @property
    def notices(self):
        return " ".join(notice.text for notice in self.said(messages.Notice))

    def _send(self, message):
        self.sent.append(message)
        self.times.append(self.clock.now)

    def _receive(self, wait_seconds):
        if not self._due:
            return messages.Stop()
        if self._due[0][0] > self.clock.now:
            return self.clock.sleep(TICK_SECONDS)
        message = self._due.popleft()[1]
        return message() if callable(message) else message
