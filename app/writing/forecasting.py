"""The pretrained model works ahead in a process of its own, so that no frame waits for it."""

import os
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.processes import Child, Gone, Pipe
from app.writing.pretrained import Pretrained

# Each is 160 kB. They serve undo and deletions.
MOST_KEPT = 100
POLL_SECONDS = 0.1
VOCABULARY_SECONDS = 60
NICENESS = 10
LONGEST_ERROR = 200
FAILED = "The language model failed ({}), so words are predicted without it."


class Forecaster:
    """A `Forecast` that knows only what it was told to expect, once the model has got to it."""

    def __init__(self, name: str, words: Sequence[str], frequencies: NDArray[np.float64]) -> None:
        self._known: dict[str, NDArray[np.float32]] = {}
        self._problems: list[str] = []
        self._closing = threading.Event()
        self._child = Child(f"{__name__}.serve", True, name)
        # As arguments they would fill a pipe, and hold us up until the child has started.
        self._child.pipe.send((words, frequencies))
        self._receiver = threading.Thread(target=self._receive, daemon=True)
        self._receiver.start()

    def expect(self, sentences: Sequence[str]) -> None:
        if self._receiver.is_alive():
            self._child.pipe.send([s for s in dict.fromkeys(sentences) if s not in self._known])

    def next_words(self, sentence: str) -> NDArray[np.float32] | None:
        return self._known.get(sentence)

    def take_problem(self) -> str | None:
        return self._problems.pop() if self._problems else None

    def close(self) -> None:
        self._closing.set()
        self._receiver.join()
        self._child.close(wait_seconds=0)

    def _receive(self) -> None:
        while not self._closing.is_set():
            try:
                message = self._child.pipe.receive(POLL_SECONDS)
            except Gone:
                message = "its process ended"
            if isinstance(message, str):
                self._problems.append(FAILED.format(message))
                return
            if message:
                sentence, probabilities = message
                self._known[sentence] = probabilities
                if len(self._known) > MOST_KEPT:
                    del self._known[next(iter(self._known))]


def serve(pipe: Pipe, name: str) -> None:
    """Answers for each sentence of the latest list, or with the text of an error."""
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    try:
        words, frequencies = pipe.receive(VOCABULARY_SECONDS)
        model = Pretrained(name, words, frequencies)
        wanted: list[str] = []
        while True:
            newer = pipe.receive(0 if wanted else 1)
            if newer is not None:
                wanted = newer
            elif wanted:
                sentence = wanted.pop(0)
                pipe.send((sentence, model.next_words(sentence)))
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {error}".splitlines()[0][:LONGEST_ERROR])
