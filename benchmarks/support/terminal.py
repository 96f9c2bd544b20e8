"""The command with a pseudo-terminal as its standard error, as an operator has it."""

import contextlib
import os
import subprocess
import sys
import threading
import time

from benchmarks.support.commands import PATIENCE_SECONDS


class Terminal:
    """`pieces` has what was written to it, each with the time at which it came."""

    def __init__(self, *words):
        self._ours, theirs = os.openpty()
        self.pieces = []
        self.process = subprocess.Popen(
            [sys.executable, "-m", "app", *map(str, words)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=theirs,
            encoding="utf-8",
            env=os.environ | {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40"},
        )
        os.close(theirs)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def text(self):
        return b"".join(piece for _, piece in self.pieces).decode(errors="replace")

    def finish(self):
        """Its standard output."""
        output, _ = self.process.communicate(timeout=PATIENCE_SECONDS)
        self._reader.join(PATIENCE_SECONDS)
        assert self.process.returncode == 0 and "Traceback" not in self.text, self.text[-2000:]
        return output

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        self._reader.join(PATIENCE_SECONDS)
        os.close(self._ours)

    def _read(self):
        # Linux ends a pseudo-terminal with an error, and macOS with no bytes.
        with contextlib.suppress(OSError):
            while piece := os.read(self._ours, 65536):
                self.pieces.append((time.monotonic(), piece))
