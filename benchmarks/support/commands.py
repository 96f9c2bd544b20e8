"""Running the command, in this process or as users do."""

import contextlib
import json
import subprocess
import sys
import time

import psutil

from app.cli import main

WINDOW = ("--size", "640x360", "--no-vsync")
# With no graphics card, a frame costs what its pixels do.
UNATTENDED = ("--size", "384x216", "--no-vsync", "--yes")
# For a test that allows no wrong or missing key. By default one key in fifty may be wrong, and on a
# busy machine, which drops frames, a trial may end undecided.
PATIENT = (*UNATTENDED, "--gap", 0.3, "--confidence", 0.9999, "--longest", 10)
PATIENCE_SECONDS = 480


class InProcess:
    def __init__(self, data, capture):
        self.data, self._capture, self.warnings = data, capture, ""

    def __call__(self, *words):
        status, output = self._run(words)
        assert status == 0, self.warnings
        return json.loads(output)

    def error(self, *words):
        status, output = self._run(words)
        assert (status, output) == (1, "")
        return self.warnings

    def _run(self, words):
        self._capture.readouterr()
        status = main([*map(str, words), "--data", str(self.data), "--json"])
        output, self.warnings = self._capture.readouterr()
        return status, output


class Running:
    """The command in processes of its own. Leaving the block ends whatever is left of them."""

    def __init__(self, *words, program=("-m", "app"), **options):
        command = [sys.executable, *program, *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, encoding="utf-8", **pipes, **options
        )
        self.output = self.errors = ""

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(self.process.pid)
            return [parent, *parent.children(recursive=True)]
        return []

    def finish(self):
        """Its children share its pipes, so this returns only when none of them is left."""
        self.output, self.errors = self.process.communicate(timeout=PATIENCE_SECONDS)
        assert "Traceback" not in self.errors, self.errors
        return self.process.returncode

    def summary(self):
        assert self.finish() == 0, self.errors
        return json.loads(self.output)

    def kill(self):
        family = self.family() if self.process.poll() is None else []
        for process in reversed(family):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.suspend()
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        if not self.process.stdout.closed:
            self.process.communicate(timeout=PATIENCE_SECONDS)


def summary_of(*words):
    with Running(*words, "--json") as run:
        return run.summary()


def error_of(*words, **options):
    with Running(*words, **options) as run:
        assert run.finish() != 0
        return run.errors


def wait_for(condition, every_seconds=0.1):
    deadline = time.monotonic() + PATIENCE_SECONDS / 2
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every_seconds)
    return result


def markers_so_far(data, name, kind=""):
    """How many such markers the newest recording holds at this moment."""
    files = sorted(data.glob(f"sessions/*{kind}/recording.xdf"))
    return files[-1].read_bytes().count(f'"event": "{name}"'.encode()) if files else 0
