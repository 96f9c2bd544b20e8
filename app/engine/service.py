"""The engine's loop: find and open an amplifier, and keep a session going until it is ended."""

from dataclasses import replace
from typing import Any

from app.engine import messages
from app.engine.recording import EngineSession
from app.processes import Pipe
from calibration.acquisition.board import BoardOptions, BrainFlowBoard
from calibration.acquisition.eeg_input import EegInput
from calibration.acquisition.inlet import EegInlet
from calibration.acquisition.streams import Stream, look_for
from calibration.store.folder import DataFolder
from paradigms import SpellerError

IDLE_SECONDS = 0.004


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
        self._pipe = pipe
        self._data = replace(data, notify=lambda text: pipe.send(messages.Notice(text)))
        self._in_sight: dict[Stream, Any] = {}
        self._opened: Stream | BoardOptions | None = None
        self._input: EegInput | None = None
        self._session: EngineSession | None = None

    def run(self) -> None:
        while True:
            message = self._pipe.receive(IDLE_SECONDS)
            if isinstance(message, messages.Stop):
                return
            if message is not None:
                self._handle(message)
            if self._session:
                self._session.step()
            elif self._input:
                # A board stays open between two sessions, since it can take long to open.
                self._input.pull()

    def close(self) -> None:
        try:
            if self._session:
                self._session.take_last_samples()
        finally:
            self._close_input()
        if self._session:
            self._session.close()

    def _handle(self, message: object) -> None:
        if isinstance(message, messages.Find):
            self._in_sight = look_for(lambda s: s.answers_to(message.wanted), message.wait_seconds)
            self._pipe.send(messages.InSight(list(self._in_sight)))
        elif isinstance(message, messages.Connect):
            eeg_input = self._open(message.amplifier)
            self._session = EngineSession(eeg_input, message, self._data, self._pipe.send)
        elif isinstance(message, messages.EndSession):
            self._end_session()
            self._pipe.send(messages.SessionEnded())
        elif self._session:
            self._session.handle(message)

    def _open(self, amplifier: Stream | BoardOptions) -> EegInput:
        if self._input and amplifier == self._opened:
            return self._input
        self._close_input()
        self._opened = amplifier
        if isinstance(amplifier, BoardOptions):
            self._input = BrainFlowBoard(amplifier)
        else:
            self._input = EegInlet(self._in_sight[amplifier], self._in_sight)
        return self._input

    def _end_session(self) -> None:
        session = self._session
        self._session = None
        if session:
            session.take_last_samples()
            session.close()
        # Each recording of a stream begins with a clock offset of its own.
        if isinstance(self._opened, Stream):
            self._close_input()

    def _close_input(self) -> None:
        if self._input:
            self._input.close()
        self._input = None
