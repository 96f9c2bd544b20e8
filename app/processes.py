"""Child processes that do not outlive their parent, and a pipe whose sender never blocks."""

import contextlib
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any

ORPHAN_SECONDS = 3.0


class Gone(Exception):
    """The process at the other end has ended."""


class Pipe:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send_all, daemon=True)
        self._sender.start()

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def receive(self, wait_seconds: float = 0.0) -> Any:
        """The next message, or None if there is none in that time."""
        try:
            return self._connection.recv() if self._connection.poll(wait_seconds) else None
        except (EOFError, OSError) as error:
            raise Gone from error

    def close(self) -> None:
        self._outbox.put(None)
        self._sender.join(2)
        self._connection.close()

    def _send_all(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outbox.get()) is not None:
                self._connection.send(message)


class Child:
    """Runs `module.function(pipe, *arguments)` in a fresh process with its own LSL scope.

    The function is named and not passed, so that the parent need not import what it needs.
    """

    def __init__(self, entry: str, local: bool, *arguments: object) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        self._process = context.Process(target=_run, args=(entry, local, theirs, arguments))
        with _without_main_module(), _deaf_to_ctrl_c():
            self._process.start()
        theirs.close()
        self.pipe = Pipe(ours)

    def close(self, wait_seconds: float = 2.0) -> None:
        self.pipe.close()
        self._process.join(wait_seconds)
        if self._process.is_alive():
            self._process.kill()
            self._process.join()


@contextlib.contextmanager
def _without_main_module() -> Iterator[None]:
    """A spawned process would import it again, and so run a script that has no main guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal, and the parent ends its children in order."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _run(entry: str, local: bool, connection: Connection, arguments: tuple[object, ...]) -> None:
    # Windows does not hand this down.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A polite kill unwinds, so that a board is released and the recording closed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from threadpoolctl import threadpool_limits

    from stimuli.lsl_scope import set_scope

    set_scope(local)
    module, _, name = entry.rpartition(".")
    function: Callable[..., None] = getattr(import_module(module), name)
    pipe = Pipe(connection)
    with threadpool_limits(1), contextlib.suppress(Gone):
        function(pipe, *arguments)
    pipe.close()
    # A worker thread may be deep in training, and nothing is left that needs it.
    os._exit(0)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    time.sleep(ORPHAN_SECONDS)
    os._exit(1)
