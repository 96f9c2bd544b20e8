"""The participant's loop: watch a speller's streams, and send EEG on an LSL outlet."""

import contextlib
import json
import time
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from app.participant.behaviour import Behaviour
from app.participant.eyes import Eyes, Sight
from app.participant.faults import Faults, FaultyAmplifier
from app.participant.intent import Intent, Script
from app.participant.replay import ReplayedBrain
from app.participant.visual import Light, Physiology, SimulatedBrain
from app.processes import Pipe
from app.writing.planning import Reading
from calibration import read_trials
from calibration.store.trials_file import paradigm_of
from decoders.trials import IDLE, Trials
from paradigms import SpellerError, events
from paradigms.events import Event

TICK_SECONDS = 0.01
# A photodiode shows light at once, so its samples must wait for the frames to be reported.
PHOTODIODE_DELAY_SECONDS = 0.06
WATCHED = (events.MARKER_STREAM, events.VIEW_STREAM, events.PIXEL_STREAM)


@dataclass(frozen=True)
class ParticipantOptions:
    """Who the participant is. `run` ties them to one run of the speller; else they follow any."""

    name: str = "ssvep-speller-participant"
    script: Script = field(default_factory=Script)
    physiology: Physiology = field(default_factory=Physiology)
    faults: Faults = field(default_factory=Faults)
    sample_rate: float = 250.0
    replay: Path | None = None
    lag_seconds: float | None = None
    run: str | None = None
    search_seconds: float = 0.0
    behaviour: Behaviour = field(default_factory=Behaviour)
    background: Trials | None = None


class Participant:
    def __init__(self, settings: ParticipantOptions) -> None:
        self._settings, self._light, self._intent = settings, Light(), Intent(settings.script)
        self._brain: SimulatedBrain | ReplayedBrain
        if settings.replay:
            trials, paradigm = read_trials(settings.replay), None
            with contextlib.suppress(SpellerError):
                paradigm = paradigm_of(trials)
            self._brain = ReplayedBrain(trials, paradigm)
        else:
            self._brain = SimulatedBrain(
                settings.physiology,
                settings.sample_rate,
                self._light,
                settings.lag_seconds or 0,
                settings.behaviour,
                settings.background,
            )
        self.kind, self.sample_rate = (
            "replayed" if settings.replay else "simulated",
            self._brain.sample_rate,
        )
        photodiode = settings.lag_seconds is not None
        self._amplifier = FaultyAmplifier(
            settings.faults, self._brain.channels, self.sample_rate, photodiode
        )
        self._source_id = f"{settings.name}-{uuid.uuid4().hex[:8]}"
        self._outlet: pylsl.StreamOutlet | None = None
        self._backlog: deque[tuple[np.ndarray, list[float]]] = deque()
        self._resolver = pylsl.ContinuousResolver(forget_after=2.0)
        self._inlets: dict[str, pylsl.StreamInlet] = {}
        self._gone: set[str] = set()
        self._looked_at = self._wander = 0.0
        self._eyes = Eyes(settings.search_seconds, settings.physiology.seed)
        self._targets = 0
        self._selection: dict[str, Any] = {}
        self._calibrating = False
        self._random = np.random.default_rng(settings.physiology.seed)

    def run(self, stopped: Callable[[], bool]) -> None:
        began, sent = pylsl.local_clock(), 0
        delay = 0.0 if self._settings.lag_seconds is None else PHOTODIODE_DELAY_SECONDS
        while not stopped():
            burst = self._settings.faults.burst_seconds * self._random.uniform(0.7, 1.3)
            time.sleep(burst or TICK_SECONDS)
            now = pylsl.local_clock()
            self._watch()
            due = int((now - delay - began) * self.sample_rate)
            if due > sent:
                self._send(began + np.arange(sent, due) / self.sample_rate, now, now - began)
                sent = due
            self._find_speller(now)

    def _send(self, times: np.ndarray, now: float, elapsed: float) -> None:
        amplifier, lag = self._amplifier, self._settings.lag_seconds
        light = None
        if lag is not None:
            light = self._light.mean([-1], times - lag - self._wander, 1 / self.sample_rate)
        values = amplifier.values(watching(self._brain, self._eyes, times), light)
        if amplifier.is_out(elapsed):
            self._outlet = None
            return
        if self._outlet is None:
            self._outlet = pylsl.StreamOutlet(
                amplifier.info(self._settings.name, self._source_id, self.kind)
            )
        if (arrives := amplifier.arrives(times)).any():
            stamps = amplifier.stamps(times, now, elapsed)[arrives]
            self._backlog.append((np.ascontiguousarray(values[arrives]), stamps.tolist()))
        while self._backlog and not amplifier.is_stalled(elapsed):
            self._outlet.push_chunk(*self._backlog.popleft())

    def _find_speller(self, now: float) -> None:
        """Opens the streams of the newest run, pixels last: the display takes that as "ready"."""
        if len(self._inlets) == len(WATCHED) or now - self._looked_at < 0.2:
            return
        self._looked_at = now
        runs: dict[str, dict[str, pylsl.StreamInfo]] = {}
        for info in sorted(self._resolver.results(), key=lambda info: info.created_at()):
            if info.name() in WATCHED and info.uid() not in self._gone:
                runs.setdefault(info.source_id().removeprefix(f"{info.name()}-"), {})[
                    info.name()
                ] = info
        whole = [
            run
            for run in runs
            if len(runs[run]) == len(WATCHED) and self._settings.run in (None, run)
        ]
        if whole:
            self._gone |= {info.uid() for info in runs[whole[-1]].values()}
            self._inlets = {
                name: pylsl.StreamInlet(runs[whole[-1]][name], 10, recover=False)
                for name in WATCHED
            }
            with contextlib.suppress(LostError, LslTimeoutError):
                for inlet in self._inlets.values():
                    inlet.open_stream(2.0)
            self._intent = Intent(self._settings.script)
            if isinstance(self._brain, SimulatedBrain):
                self._brain.began = np.inf

    def _watch(self) -> None:
        try:
            pulled = [(name, inlet.pull_chunk(0.0, 64)) for name, inlet in self._inlets.items()]
        except LostError:
            self._inlets = {}
            self._eyes.fix(None)
            return
        rows = [
            (t, name, row)
            for name, (rows, times) in pulled
            for row, t in zip(rows, times, strict=True)
        ]
        for stamp, name, row in sorted(rows, key=lambda row: row[0]):
            if name == events.PIXEL_STREAM:
                self._light.add(stamp, np.array(row))
                self._targets = len(row) // 2
            elif name == events.VIEW_STREAM:
                self._read(stamp, Reading(**json.loads(row[0])))
            elif event := Event.from_json(stamp, row[0]):
                self._follow(event)

    def _read(self, time: float, reading: Reading) -> None:
        """After a trial that chose nothing, eyes that know their key keep to it."""
        target, chosen = self._intent.gaze(reading), self._selection.get("target")
        if chosen is not None or target != self._eyes.goal:
            opened_page = chosen is not None and self._selection.get("key") in (None, "back")
            surprise = opened_page or chosen not in (None, self._eyes.goal)
            steps = {reading.first_steps[name] for name in reading.results}
            sight = Sight(self._targets or 1, sorted(steps), surprise)
            self._eyes.search(time, target, sight)

    def _follow(self, event: Event) -> None:
        brain = self._brain
        if event.name == events.BLOCK_START:
            self._calibrating = event.fields.get("mode") == "calibrate"
            if isinstance(brain, SimulatedBrain):
                brain.began = min(brain.began, event.time)
        elif event.name == events.CUE:
            self._eyes.fix(None if event.fields["target"] == IDLE else event.fields["target"])
        elif event.name == events.SELECTION:
            self._selection = event.fields
            self._intent.pressed(event.fields.get("key"))
        elif event.name in (events.FLICKER_ON, events.LISTEN):
            self._wander = wander = self._settings.faults.wander_seconds * self._random.uniform(
                0, 1
            )
            if isinstance(brain, ReplayedBrain):
                brain.gaze = self._eyes.at(event.time)
                brain.begin(
                    event.time + wander + (self._settings.lag_seconds or 0), self._calibrating
                )
            else:
                brain.wander_seconds = wander
        elif event.name == events.FLICKER_OFF and isinstance(brain, ReplayedBrain):
            brain.end(event.time)


def watching(brain: SimulatedBrain | ReplayedBrain, eyes: Eyes, times: np.ndarray) -> np.ndarray:
    """(channel, sample) EEG that follows the gaze."""
    parts = []
    for brain.gaze, stretch in eyes.stretches(times):
        parts.append(brain.samples(stretch))
    return np.concatenate(parts, axis=1)


def take_part(pipe: Pipe, settings: ParticipantOptions) -> None:
    """The demo's participant, who leaves when the pipe closes."""
    Participant(settings).run(lambda: pipe.receive() is not None)
