"""The display process's end of the engine."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from app.engine import messages
from app.processes import Child, Gone, Pipe
from calibration.store.folder import DataFolder
from paradigms import SpellerError

Reply = TypeVar("Reply")
STOP_SECONDS = 30.0


def no_answer(waited_seconds: float) -> SpellerError:
    return SpellerError(
        f"The recording process gave no answer in {waited_seconds:g} s. What it recorded is kept. "
        "Close other programs and start again."
    )


class Engine:
    """Keeps the latest status and progress, and holds replies until they are asked for."""

    def __init__(self, pipe: Pipe, notify: Callable[[str], None]) -> None:
        self._pipe = pipe
        self._notify = notify
        self._replies: list[Any] = []
        self._is_recording = False
        self.status = messages.Status(alive=True)
        self.progress = messages.Progress(0, "")
        self.odds: messages.Leaders | None = None
        self.notices: list[str] = []

    def send(self, message: object) -> None:
        if isinstance(message, messages.Connect):
            self._is_recording = True
            self._replies.clear()
            self.odds = None
            self.status = messages.Status(alive=True)
        self._pipe.send(message)

    def poll(self) -> None:
        """Take in what has arrived. Raises the engine's errors here."""
        while True:
            message = self._receive()
            if message is None:
                return
            if isinstance(message, messages.Stopped):
                self._is_recording = False
                if message.error:
                    raise SpellerError(message.error)
                return
            self._keep(message)

    def notify(self, text: str) -> None:
        self.notices.append(text)
        self._notify(text)

    def take(self, kind: type[Reply]) -> Reply | None:
        for index, reply in enumerate(self._replies):
            if isinstance(reply, kind):
                return self._replies.pop(index)
        return None

    def stop(self) -> None:
        """Wait for the recording to be closed and what was learned to be stored."""
        self.send(messages.Stop())
        deadline = time.monotonic() + STOP_SECONDS
        while self._is_recording and time.monotonic() < deadline:
            self.poll()
            time.sleep(0.01)

    def _receive(self) -> Any:
        try:
            return self._pipe.receive()
        except Gone:
            self._is_recording = False
            raise SpellerError(
                "The recording process has ended unexpectedly. What it recorded is kept; start "
                "again."
            ) from None

    def _keep(self, message: object) -> None:
        if isinstance(message, messages.Status):
            self.status = message
        elif isinstance(message, messages.Progress):
            self.progress = message
        elif isinstance(message, messages.Leaders):
            self.odds = message
        elif isinstance(message, messages.Notice):
            self.notify(message.text)
        else:
            self._replies.append(message)


@contextlib.contextmanager
def running_engine(
    data: DataFolder, local: bool, notify: Callable[[str], None]
) -> Iterator[Engine]:
    """On the way out, the recording is closed."""
    with contextlib.closing(Child("app.engine.service.serve", local, data)) as child:
        engine = Engine(child.pipe, notify)
        try:
            yield engine
        finally:
            engine.stop()
