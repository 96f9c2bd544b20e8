"""The participant's loop: watch a speller's streams, and send EEG on an LSL outlet."""

import contextlib
import json
import time
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pylsl

from app.participant.behaviour import Behaviour
from app.participant.eyes import Eyes, Sight
from app.participant.faults import Faults, FaultyAmplifier
from app.participant.intent import Intent, Script
from app.participant.replay import ReplayedBrain
from app.participant.turns import Turns
from app.participant.visual import Light, Physiology, SimulatedBrain
from app.participant.watcher import Watcher
from app.processes import Pipe
from app.writing.planning import KeyboardView
from calibration import read_trials
from calibration.store.trials_file import paradigm_of
from decoders.trials import IDLE, Trials
from paradigms import SpellerError, events
from paradigms.arrays import Array
from paradigms.events import Event
from paradigms.keyboards import BACK

# Many drivers send their samples about so often.
TICK_SECONDS = 0.02
# A photodiode shows light at once, so its samples must wait for the frames to be reported.
PHOTODIODE_DELAY_SECONDS = 0.06
# A driver's bursts are this much shorter or longer than their mean.
BURST_RANGE = (0.7, 1.3)
Brain = SimulatedBrain | ReplayedBrain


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
    """Intent picks a key, the eyes find it, the brain responds, and an amplifier sends that."""

    def __init__(self, settings: ParticipantOptions) -> None:
        self._settings = settings
        self._intent = Intent(settings.script)
        self._turns = Turns(settings.script.look)
        self._eyes = Eyes(settings.search_seconds, settings.physiology.seed)
        self._light = Light()
        self._brain = _brain_for(settings, self._light)
        self.kind = "replayed" if settings.replay else "simulated"
        self.sample_rate = self._brain.sample_rate
        self._has_photodiode = settings.lag_seconds is not None
        self._amplifier = FaultyAmplifier(
            settings.faults, self._brain.channels, self.sample_rate, self._has_photodiode
        )
        self._source_id = f"{settings.name}-{uuid.uuid4().hex[:8]}"
        self._outlet: pylsl.StreamOutlet | None = None
        self._backlog: deque[tuple[np.ndarray, list[float]]] = deque()
        self._watcher = Watcher(settings.run)
        self._wander_seconds = 0.0
        self._targets = 0
        self._selection: dict[str, Any] = {}
        self._calibrating = False
        self._random = np.random.default_rng(settings.physiology.seed)

    def run(self, stopped: Callable[[], bool]) -> None:
        """Send EEG in real time until `stopped` says so."""
        began = pylsl.local_clock()
        sent = 0
        delay = PHOTODIODE_DELAY_SECONDS if self._has_photodiode else 0.0
        while not stopped():
            burst = self._settings.faults.burst_seconds * self._random.uniform(*BURST_RANGE)
            time.sleep(burst or TICK_SECONDS)
            now = pylsl.local_clock()
            self._watch()
            due = int((now - delay - began) * self.sample_rate)
            if due > sent:
                self._send(began + np.arange(sent, due) / self.sample_rate, now, now - began)
                sent = due
            if self._watcher.join_new_run(now):
                self._start_afresh()

    def _start_afresh(self) -> None:
        self._intent = Intent(self._settings.script)
        self._turns = Turns(self._settings.script.look)
        if isinstance(self._brain, SimulatedBrain):
            self._brain.began = np.inf

    def _send(self, times: Array, now: float, elapsed: float) -> None:
        amplifier = self._amplifier
        light = self._light_on_photodiode(times)
        values = amplifier.values(watching(self._brain, self._eyes, times), light)
        if amplifier.is_out(elapsed):
            self._outlet = None
            return
        if self._outlet is None:
            info = amplifier.info(self._settings.name, self._source_id, self.kind)
            self._outlet = pylsl.StreamOutlet(info)
        arrives = amplifier.arrives(times)
        if arrives.any():
            stamps = amplifier.stamps(times, now, elapsed)[arrives]
            self._backlog.append((np.ascontiguousarray(values[arrives]), stamps.tolist()))
        while self._backlog and not amplifier.is_stalled(elapsed):
            self._outlet.push_chunk(*self._backlog.popleft())

    def _light_on_photodiode(self, times: Array) -> Array | None:
        """Its patch is the last of a frame's values."""
        if self._settings.lag_seconds is None:
            return None
        shown_at = times - self._settings.lag_seconds - self._wander_seconds
        return self._light.mean([-1], shown_at, 1 / self.sample_rate)

    def _watch(self) -> None:
        samples = self._watcher.pull()
        if samples is None:
            self._eyes.fix(None)
            return
        for stamp, stream, values in samples:
            if stream == events.PIXEL_STREAM:
                self._light.add(stamp, np.array(values))
                self._targets = len(values) // 2
            elif stream == events.VIEW_STREAM:
                self._read(stamp, KeyboardView(**json.loads(values[0])))
            elif event := Event.from_json(stamp, values[0]):
                self._follow(event)

    def _read(self, time: float, view: KeyboardView) -> None:
        """After a trial that chose nothing, eyes that know their key keep to it."""
        if self._turns.are_taken:
            return
        target = self._intent.gaze(view)
        chosen = self._selection.get("target")
        if chosen is None and target == self._eyes.goal:
            return
        turned_page = chosen is not None and self._selection.get("key") in (None, BACK)
        was_wrong = chosen not in (None, self._eyes.goal)
        completions = sorted({view.first_steps[name] for name in view.results})
        sight = Sight(self._targets or 1, completions, surprise=turned_page or was_wrong)
        self._eyes.search(time, target, sight)

    def _follow(self, event: Event) -> None:
        brain = self._brain
        if event.name == events.BLOCK_START:
            self._calibrating = event.fields.get("mode") == "calibrate"
            if event.fields.get("mode") == "phrase" and self._settings.script.text is None:
                self._intent = Intent(replace(self._settings.script, text=event.fields["phrase"]))
            if "paradigm" in event.fields:
                self._targets = len(event.fields["paradigm"]["targets"])
            if isinstance(brain, SimulatedBrain):
                brain.began = min(brain.began, event.time)
        elif event.name == events.CUE:
            target = event.fields["target"]
            self._eyes.fix(None if target == IDLE else target)
        elif event.name == events.SELECTION:
            self._selection = event.fields
            self._intent.pressed(event.fields.get("key"))
        elif event.name in (events.FLICKER_ON, events.LISTEN):
            self._begin_trial(event.time)
        elif event.name == events.FLICKER_OFF and isinstance(brain, ReplayedBrain):
            brain.end(event.time)
        if self._turns.follow(event):
            self._take_turn(event.time)

    def _take_turn(self, time: float) -> None:
        sight = Sight(self._targets or 1)
        target = self._turns.target(sight.targets)
        if target != self._eyes.goal:
            self._eyes.search(time, target, sight)

    def _begin_trial(self, onset: float) -> None:
        self._wander_seconds = self._settings.faults.wander_seconds * self._random.uniform(0, 1)
        if isinstance(self._brain, SimulatedBrain):
            self._brain.wander_seconds = self._wander_seconds
            return
        self._brain.gaze = self._eyes.at(onset)
        shown_at = onset + self._wander_seconds + (self._settings.lag_seconds or 0)
        self._brain.begin(shown_at, self._calibrating)


def _brain_for(settings: ParticipantOptions, light: Light) -> Brain:
    if settings.replay:
        trials = read_trials(settings.replay)
        paradigm = None
        with contextlib.suppress(SpellerError):
            paradigm = paradigm_of(trials)
        return ReplayedBrain(trials, paradigm)
    return SimulatedBrain(
        settings.physiology,
        settings.sample_rate,
        light,
        settings.lag_seconds or 0,
        settings.behaviour,
        settings.background,
    )


def watching(brain: Brain, eyes: Eyes, times: Array) -> Array:
    """(channel, sample) EEG that follows the gaze."""
    parts = []
    for target, stretch in eyes.stretches(times):
        brain.gaze = target
        parts.append(brain.samples(stretch))
    return np.concatenate(parts, axis=1)


def take_part(pipe: Pipe, settings: ParticipantOptions) -> None:
    """The demo's participant, who leaves when the pipe closes."""
    Participant(settings).run(lambda: pipe.receive() is not None)
