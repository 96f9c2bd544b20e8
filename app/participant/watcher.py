"""Watching a speller's run: its markers, its keyboard and the light of its keys."""

import contextlib
from typing import Any, NamedTuple

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from paradigms import events

# The pixels are opened last, since the display takes a listener to them as "ready".
WATCHED = (events.MARKER_STREAM, events.VIEW_STREAM, events.PIXEL_STREAM)
LOOK_EVERY_SECONDS = 0.2
FORGET_SECONDS = 2.0
OPENING_SECONDS = 2.0
BUFFER_SECONDS = 10
MOST_SAMPLES = 64


class Sample(NamedTuple):
    time: float
    stream: str
    values: Any


class Watcher:
    """With a `run`, it watches that run alone; else each new one."""

    def __init__(self, run: str | None) -> None:
        self._run = run
        self._resolver = pylsl.ContinuousResolver(forget_after=FORGET_SECONDS)
        self._inlets: dict[str, pylsl.StreamInlet] = {}
        self._seen_streams: set[str] = set()
        self._looked_at = 0.0

    def join_new_run(self, now: float) -> bool:
        """Open the streams of the newest run, unless one is being watched. True if it did."""
        if self._inlets or now - self._looked_at < LOOK_EVERY_SECONDS:
            return False
        self._looked_at = now
        runs = self._new_runs()
        if not runs:
            return False
        streams = runs[-1]
        # A run that changes its paradigm opens new pixels, and keeps its other streams.
        self._seen_streams.add(streams[events.PIXEL_STREAM].uid())
        for name in WATCHED:
            self._inlets[name] = pylsl.StreamInlet(streams[name], BUFFER_SECONDS, recover=False)
        with contextlib.suppress(LostError, LslTimeoutError):
            for inlet in self._inlets.values():
                inlet.open_stream(OPENING_SECONDS)
        return True

    def pull(self) -> list[Sample] | None:
        """What has come, in the order of its stamps. None when the run has just ended."""
        samples = []
        for name, inlet in self._inlets.items():
            try:
                rows, times = inlet.pull_chunk(0.0, MOST_SAMPLES)
            except LostError:
                self._inlets = {}
                return None
            samples += [Sample(time, name, row) for time, row in zip(times, rows, strict=True)]
        return sorted(samples, key=lambda sample: sample.time)

    def _new_runs(self) -> list[dict[str, pylsl.StreamInfo]]:
        """The streams of each run that has all three, the oldest run first."""
        runs: dict[str, dict[str, pylsl.StreamInfo]] = {}
        for info in sorted(self._resolver.results(), key=lambda info: info.created_at()):
            if info.name() not in WATCHED or info.uid() in self._seen_streams:
                continue
            run = info.source_id().removeprefix(f"{info.name()}-")
            if self._run in (None, run):
                runs.setdefault(run, {})[info.name()] = info
        return [streams for streams in runs.values() if len(streams) == len(WATCHED)]
