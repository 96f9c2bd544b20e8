"""A live session for someone's own PsychoPy script."""

import atexit
import contextlib
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from app.engine import messages
from app.engine.link import Engine, running_engine
from app.paths import data_path
from app.session.calibrating import BlockQueue, Calibrating
from app.session.connecting import Connecting, Nobody, StreamOptions
from app.session.live import TRAINING_SECONDS
from app.session.script_options import ScriptOptions
from app.session.script_trials import ScriptTrials, Selection
from app.session.selecting import Selecting
from app.terminal import warn
from calibration.evaluation.assessment import Assessment
from calibration.store.folder import DataFolder
from calibration.store.rig import read_rig
from decoders.stopping.rule import CALIBRATION_SECONDS
from paradigms import SpellerError
from stimuli import Flicker
from stimuli.trigger_box import open_box

VERDICT_SECONDS = 30.0
OUTAGE_SECONDS = 60.0


@dataclass(frozen=True)
class Calibration:
    """The profile's `blocks`, and its cross-validated `accuracy`; None with too few trials."""

    blocks: int
    accuracy: float | None
    advice: str


class Session:
    """Records the EEG and the markers of a `Flicker`, decodes each trial, and learns.

    `subject` is whose profile to use and add to, `stream` names the amplifier, and `data` is the
    data folder. Further `options` are those of `spell` for decoding and the amplifier, with _ for
    -, such as `confidence=0.99`, `continuous=True` or `board="cyton"`.

    `cued` says that the eyes are on the key at each onset. With `calibrate`, each trial is cued,
    lasts for `window` seconds, and goes into the profile. docs/scripts.md has examples.

    Making one waits until the amplifier is found and the decoder is ready.
    """

    def __init__(
        self,
        flicker: Flicker,
        *,
        subject: str | None = None,
        stream: str | None = None,
        data: str | Path | None = None,
        cued: bool = False,
        calibrate: bool = False,
        **options: Any,
    ) -> None:
        if not isinstance(flicker, Flicker):
            raise SpellerError("Session needs a stimuli.Flicker as its first argument.")
        if flicker.timing.follower is not None:
            raise SpellerError("This Flicker has a Session already. Close that one first.")
        if calibrate and subject is None:
            raise SpellerError('A calibration needs its person. Give subject, such as "S01".')
        given = {"subject": subject, "stream": stream, "data": data}
        self._options = ScriptOptions.of(given | options)
        self._options.decoding.check(flicker.paradigm)
        self._flicker = flicker
        self._selections: ScriptTrials | None = None
        self._calibrating: Calibrating | None = None
        self._is_closed = False
        with contextlib.ExitStack() as stack:
            self._open(stack, cued, calibrate)
            self._closing = stack.pop_all()
        atexit.register(self.close)

    @property
    def folder(self) -> Path:
        """Where the session is stored."""
        return self._folder

    @property
    def prior(self) -> np.ndarray | None:
        """How likely each target is in the coming trials, in any scale. None is all alike."""
        return self._selecting("prior").prior

    @prior.setter
    def prior(self, prior: Sequence[float] | None) -> None:
        self._selecting("prior").set_prior(prior)

    def poll(self) -> Selection | None:
        """None while the trial is open, and then its selection, once. It never waits.

        The flicker pauses at a selection, unless it is continuous. If the script goes on polling
        and has not stopped it, the next trial begins by itself after the gap.
        """
        self._require_open()
        if self._calibrating is None:
            return self._selecting("poll").poll()
        verdict = self._calibrating.poll()
        if verdict is None:
            return None
        is_key = not verdict.fault and verdict.target >= 0
        seconds = self._calibrating.flicker_seconds
        return Selection(verdict.target if is_key else None, seconds=seconds, fault=verdict.fault)

    def take_back(self) -> int | None:
        """Undo the last selection that stands, and return its target.

        It is not learned from, and that target is less likely in its place.
        """
        return self._selecting("take_back").take_back()

    def cues(self, blocks: int = 1, idle: int = 2) -> Iterator[int]:
        """The targets of a calibration, shuffled. One whose trial was spoiled comes again.

        Each block ends with `idle` trials, whose target is -1.
        """
        calibrating = self._calibration("cues")
        targets = np.flatnonzero(self._flicker.active).tolist()
        for _ in range(blocks):
            for target in calibrating.cues(BlockQueue(targets, idle, random.Random())):
                self._await_signal(calibrating)
                yield target
                self._await_verdict()

    def assess(self) -> Calibration:
        """Store the calibration so far, and cross-validate the profile. This waits."""
        calibrating = self._calibration("assess")
        self._await_verdict()
        calibrating.end_block()
        calibrating.start_training()
        result = self._nobody.wait("", lambda: self._engine.take(Assessment), TRAINING_SECONDS)
        return Calibration(result.blocks, result.accuracy, result.advice)

    def close(self) -> None:
        """Close the recording, and store what was learned. The end of the script does so too."""
        if not self._is_closed:
            self._is_closed = True
            atexit.unregister(self.close)
            self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, stack: contextlib.ExitStack, cued: bool, calibrate: bool) -> None:
        options = self._options
        flicker = self._flicker
        stream = StreamOptions.of(options.amplifier)
        data = DataFolder(data_path(options.data))
        rig = read_rig(data, flicker.timing.display["screen"])
        if options.local and not flicker.local:
            warn("The markers still reach the network. Give local=True to the Flicker too.")
        if options.trigger:
            self._plug_in(stack, options.trigger)
        self._engine: Engine = stack.enter_context(
            running_engine(data, options.local or flicker.local, warn)
        )
        self._nobody = Nobody(self._engine, flicker.win.backend.dispatchEvents)
        connecting = Connecting(self._engine, stream, "calibrate" if calibrate else "script")
        connection = connecting.finish(self._nobody)
        self._folder = connection.session
        flicker.flashes_onsets = bool(options.amplifier.onsets)
        if flicker.gamma is None:
            flicker.gamma = rig.gamma
        flicker.timing.display["gamma"] = flicker.gamma
        live: Selecting | Calibrating
        if calibrate:
            live = Calibrating(flicker.timing, self._engine, connection, rig)
            self._prepare_calibration(live)
        else:
            live = Selecting(flicker.timing, self._engine, connection, rig)
            self._prepare_selections(live, cued)
        live.begin(self._nobody)
        stack.callback(live.end)
        stack.callback(self._end_block, live)

    def _prepare_selections(self, live: Selecting, cued: bool) -> None:
        decoding = self._options.decoding
        setup = decoding.setup(
            self._flicker.paradigm, self._flicker.refresh_hz, live.lag_seconds, cued
        )
        learn = not cued if decoding.learn is None else decoding.learn
        live.described["mode"] = "script"
        gap_seconds = decoding.gap_seconds(cued or decoding.continuous)
        live.start_training(messages.StartSpelling(setup, learn), gap_seconds)
        self._selections = ScriptTrials(live, self._flicker)

    def _prepare_calibration(self, live: Calibrating) -> None:
        decoding = self._options.decoding
        paradigm = self._flicker.paradigm
        setup = decoding.calibration_setup(paradigm, self._flicker.refresh_hz, live.lag_seconds)
        live.prepare(setup, paradigm.code_seconds or decoding.window or CALIBRATION_SECONDS)
        self._calibrating = live

    def _plug_in(self, stack: contextlib.ExitStack, trigger: str) -> None:
        outlets = self._flicker.timing.outlets
        if outlets is None or outlets.box is not None:
            raise SpellerError("The Flicker has a trigger box already. Name it in one place.")
        outlets.box = open_box(trigger)
        stack.callback(outlets.unplug)

    def _end_block(self, live: Selecting | Calibrating) -> None:
        with contextlib.suppress(SpellerError):
            self._await_verdict()
        live.end_block()

    def _await_verdict(self) -> None:
        """A script need not poll a calibration, but a spoiled trial must still be marked so."""
        live = self._calibrating
        if live and live.is_open:
            live.timing.stop()
            live.timing.flush()
            self._nobody.wait("", live.poll, VERDICT_SECONDS)

    def _await_signal(self, live: Calibrating) -> None:
        """Otherwise an outage would use up every target's attempts."""
        deadline = live.timing.now() + OUTAGE_SECONDS
        self._nobody.wait("", lambda: live.has_signal or live.timing.now() > deadline, math.inf)
        if not live.has_signal:
            raise SpellerError(
                f"No usable EEG has come for {OUTAGE_SECONDS:g} s. The trials so far are kept. "
                "Check the amplifier and the cap, and calibrate again."
            )

    def _require_open(self) -> None:
        if self._is_closed:
            raise SpellerError("This Session has been closed. Make a new one.")

    def _selecting(self, what: str) -> ScriptTrials:
        self._require_open()
        if self._selections is None:
            raise SpellerError(f"A calibration has no {what}. Leave calibrate=True out.")
        return self._selections

    def _calibration(self, what: str) -> Calibrating:
        self._require_open()
        if self._calibrating is None:
            raise SpellerError(f"Only a calibration has {what}. Give Session calibrate=True.")
        return self._calibrating
