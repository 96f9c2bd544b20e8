"""`check`: is this rig ready? Each finding is fine, a warning, or a fault, with its remedy."""

import contextlib
import sys
import tempfile
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import pylsl
from stimuli.triggers import Triggers

from app.engine.channels import described_by_user, earlier_choice, read_montage
from app.flows.checking import flash_patch, measure_under_load
from app.flows.opening import require_fast_screen
from app.flows.stage import Interrupted, Stage
from app.live import AmplifierOptions, LiveOptions, open_display, stream_options
from app.options.freezing import frozen
from app.terminal import Result, stop_requests, warn
from app.writing.language import alphabet
from app.writing.speech import try_speaking
from app.writing.speller import Speller
from calibration.acquisition import streams
from calibration.acquisition.board import BrainFlowBoard
from calibration.acquisition.eeg_input import COUNTER_IGNORED, Chunk, EegInput, first_chunks
from calibration.acquisition.inlet import EegInlet
from calibration.acquisition.interference import (
    LISTENING_SECONDS,
    steady_lines_hz,
    steady_lines_in_words,
)
from calibration.acquisition.labels import channel_row
from calibration.acquisition.photodiode import measure_lag
from calibration.acquisition.quality import GOOD, Electrode, assess
from calibration.acquisition.timeline import Timeline
from calibration.acquisition.timing import measure_rate, working_rate
from calibration.store.rig import Rig, read_rig, write_rig
from paradigms import SpellerError, load_paradigm
from paradigms.keyboards import usual_keyboard
from stimuli.clock import Grid
from stimuli.lsl_scope import set_scope

FINE, WARNING, FAULT = "ok", "warning", "fault"
EXTRAS = {"brainflow": "boards", "torch": "torch", "pyttsx3": "speech", "distributed": "cluster"}
LOOKING_SECONDS = 2.0
MOST_NAMED = 12


@dataclass(frozen=True)
class Finding:
    topic: str
    level: str
    text: str


@dataclass(frozen=True)
class CheckOptions:
    live: LiveOptions
    amplifier: AmplifierOptions
    paradigm: str | None
    slot: float | None
    photodiode: str | None
    gamma: float | None
    json: bool


def run(parsed: Namespace) -> Result:
    options = frozen(CheckOptions, parsed)
    set_scope(options.live.local)
    check = _Check(options)
    check.installation()
    check.speech()
    check.amplifiers()
    check.screen()
    findings = check.findings
    fit = all(finding.level != FAULT for finding in findings)
    finding = "This rig is ready." if fit else "This rig is not ready. Fix each fault above."
    lines = [f"{finding.level:8}{finding.topic}: {finding.text}" for finding in findings]
    if not fit and (options.json or not sys.stderr.isatty()):
        warn("\n".join(finding.text for finding in findings if finding.level == FAULT))
    summary = check.figures | {"lag_seconds": check.lag_seconds, "gamma": check.rig.gamma}
    summary |= {"fit": fit, "findings": [*map(asdict, findings)]}
    return Result(summary, "\n".join([*lines, "", finding]), int(not fit))


class _Check:
    def __init__(self, options: CheckOptions) -> None:
        self._options, self._data = options, options.live.folder
        self._texts = options.live.texts
        self._paradigm = load_paradigm(options.paradigm or "mfsc160", slot_seconds=options.slot)
        self._in_sight: dict[streams.Stream, pylsl.StreamInfo] = {}
        self.findings: list[Finding] = []
        self.figures: dict[str, Any] = {"screen": None, "streams": []}
        self.rig = read_rig(self._data, options.live.screen)
        self.lag_seconds, self._stream = self.rig.lag_seconds, stream_options(options.amplifier)

    def installation(self) -> None:
        present = [extra for module, extra in EXTRAS.items() if find_spec(module)]
        versions = f"Python {sys.version.split()[0]}, liblsl {pylsl.library_version() / 100:.2f}"
        self._found("Installation", FINE, f"{versions}; extras: {', '.join(present) or 'none'}.")
        try:
            self._data.root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._data.root).close()
        except OSError as error:
            self._found(
                "Data folder", FAULT, f"{self._data.root}: {error.strerror}. Pass another --data."
            )
            return
        self._found("Data folder", FINE, str(self._data.root))
        if self._options.gamma:
            self._store(replace(self.rig, gamma=self._options.gamma))
            self._found("Gamma", FINE, f"{self.rig.gamma:g} is stored for this screen.")

    def speech(self) -> None:
        if problem := try_speaking(self._texts.language):
            self._found("Speech", WARNING, problem)
        else:
            self._found("Speech", FINE, "A voice works. The loudspeaker was not tried.")

    def amplifiers(self) -> None:
        if self._stream.board:
            self.findings += self._measure_stream(None)
            return
        wanted = self._stream.name
        seconds = (
            self._stream.wait_seconds if wanted or self._options.photodiode else LOOKING_SECONDS
        )
        self._in_sight = streams.look_for(lambda stream: stream.answers_to(wanted), seconds)
        sampled = [
            s for s in self._in_sight if s.answers_to(wanted) or (s.numeric and s.nominal_rate)
        ]
        with ThreadPoolExecutor(16) as pool:
            for findings in pool.map(self._measure_stream, sampled):
                self.findings += findings
        for stream in self._in_sight.keys() - sampled:
            self._found("Stream", FINE, f"{stream} has no regular rate.")
        try:
            streams.choose(list(self._in_sight), wanted, seconds)
        except SpellerError as error:
            # A screen can be checked before the amplifier is on.
            self._found("EEG", FAULT if wanted else WARNING, str(error))

    def screen(self) -> None:
        options, paradigm = self._options, self._paradigm
        letters, keyboard = alphabet(self._texts.language), usual_keyboard(paradigm)
        labels = Speller(paradigm, keyboard, letters, texts=self._texts).labels()
        topic = "Screen"
        try:
            display = open_display(options.live)
            with contextlib.closing(display.window), stop_requests() as interrupted:
                stage = Stage(display, unattended=options.live.yes, interrupted=interrupted)
                display.use(paradigm, self.rig.gamma)
                self._judge_refresh(stage, labels)
                if options.photodiode:
                    topic = "Photodiode"
                    self._photodiode(stage, labels, options.photodiode)
        except SpellerError as error:
            self._found(topic, FAULT, str(error))
        except Interrupted:
            self._found(topic, WARNING, "Stopped before it was measured.")

    def _judge_refresh(self, stage: Stage, labels: tuple[str, ...]) -> None:
        window, refresh = stage.display.window, measure_under_load(stage, labels)
        stage.grid = Grid(refresh.hz)
        self.figures["screen"] = {
            "refresh_hz": refresh.hz,
            "jitter_ms": refresh.jitter_ms,
            "late_share": refresh.late_share,
            "size": window.size,
            "vsync": window.options.vsync,
            "renderer": window.renderer,
        }
        require_fast_screen(stage, self._paradigm, refresh.hz)
        (width, height), late = window.size, refresh.late_share
        text = f"{width}x{height} at {refresh.hz:.2f} Hz, jitter {refresh.jitter_ms:.2f} ms, "
        text += f"{late:.1%} late frames."
        level = FAULT if late > 0.05 else WARNING if late > 0.005 else FINE
        remedy = " Close other programs, turn power saving off, or use a smaller --size."
        self._found("Screen", level, text + remedy * (level != FINE))
        window.escape.wait_until_started()
        if obstacle := window.escape.obstacle:
            remedy = "The flicker will pause while another window has the focus."
            self._found("Esc", WARNING, f"It is not heard in other windows: {obstacle}. {remedy}")
        if not window.options.vsync:
            self._found(
                "Screen", WARNING, "Frames are paced by the clock. For real use, drop --no-vsync."
            )

    def _open(self, stream: streams.Stream | None) -> EegInput:
        """With no stream, the one amplifier that was asked for."""
        if self._stream.board:
            return BrainFlowBoard(self._stream.board)
        chosen = stream or streams.choose(
            list(self._in_sight), self._stream.name, self._stream.wait_seconds
        )
        return EegInlet(self._in_sight[chosen])

    def _measure_stream(self, given: streams.Stream | None) -> list[Finding]:
        electrodes = []
        try:
            with contextlib.closing(self._open(given)) as source:
                is_used = given is None or self._would_be_used(given)
                chunks, measured = first_chunks(source, LISTENING_SECONDS if is_used else 0)
            stream = source.stream
            if is_used:
                electrodes = self._judge_eeg(source, chunks, measured)
                self.lag_seconds = self.rig.as_used(
                    not self._options.live.size, stream.name
                ).lag_seconds
        except SpellerError as error:
            is_needed = given is None or given.is_eeg or self._would_be_used(given)
            return [Finding("Stream", FAULT if is_needed else WARNING, str(error))]
        self.figures["streams"].append(asdict(stream) | {"measured_rate": measured})
        timeline = _timeline(source, chunks, measured)
        gaps = len(timeline.gaps())
        misdeclared = working_rate(stream.nominal_rate, measured) != stream.nominal_rate
        remarks = {
            "That is far from its claim; the measured rate will be used.": misdeclared,
            "Its stamps are on another clock; have the driver use LSL's.": source.foreign_clock,
            "It loses samples; move a wireless receiver closer, or use a cable.": gaps > 0,
            COUNTER_IGNORED: timeline.ignores_counter,
        }
        said = [remark for remark, applies in remarks.items() if applies] + source.remarks
        text = " ".join([f"{stream} delivers {measured:.2f} Hz.", *said])
        return [Finding("Stream", WARNING if said else FINE, text), *electrodes]

    def _would_be_used(self, stream: streams.Stream) -> bool:
        try:
            return streams.choose(list(self._in_sight), self._stream.name, 0) == stream
        except SpellerError:
            return False

    def _judge_eeg(self, source: EegInput, chunks: list[Chunk], measured: float) -> list[Finding]:
        rate, options = working_rate(source.stream.nominal_rate, measured), self._stream.channels
        montage = read_montage(source, chunks, rate, self._data, options)
        montage, is_choosing = earlier_choice(montage, self._data, options)
        eeg = montage.pick(np.concatenate([chunk.values for chunk in chunks]).T.astype(float))
        findings = [_judge_electrodes(assess(eeg, montage.names, rate), is_choosing)]
        if not is_choosing and (lines_hz := steady_lines_hz(eeg, rate)):
            findings.append(Finding("Steady lines", WARNING, steady_lines_in_words(lines_hz)))
        return findings

    def _photodiode(self, stage: Stage, labels: tuple[str, ...], channel: str) -> None:
        with (
            contextlib.closing(self._open(None)) as source,
            contextlib.closing(Triggers()) as triggers,
        ):
            described, stream = described_by_user(source, self._data, None), source.stream
            row = channel_row(channel, [label for label, _, _ in described])
            stage.triggers, stage.simulating = triggers, bool(source.participant)
            triggers.offer_pixels(len(labels))
            if self._stream.board:
                # A board's clock is read from the samples that are pulled as they arrive.
                first_chunks(source)
            flashes = flash_patch(stage, labels)
            # The source has buffered it all, so the flashes had the processor to themselves.
            chunks = source.pull()
        if not chunks:
            raise SpellerError(f"{stream} stopped during the flashes. Restart it, and try again.")
        measured = measure_rate(np.concatenate([chunk.times for chunk in chunks]))
        timeline = _timeline(source, chunks, working_rate(stream.nominal_rate, measured))
        lag, spread = measure_lag(timeline, row, flashes)
        self.lag_seconds = round(lag, 5)
        self._store(self.rig.with_lag(not self._options.live.size, stream.name, self.lag_seconds))
        self._found(
            "Photodiode",
            FINE,
            f"Light follows a flip by {1000 * lag:.1f} ± {1000 * spread:.1f} ms. Sessions with "
            "this screen, window mode and amplifier will allow for it.",
        )

    def _store(self, rig: Rig) -> None:
        self.rig = rig
        write_rig(self._data, self._options.live.screen, self.rig)

    def _found(self, topic: str, level: str, text: str) -> None:
        self.findings.append(Finding(topic, level, text))


def _judge_electrodes(electrodes: list[Electrode], is_choosing: bool) -> Finding:
    poor = [f"{each.name} {each.state}" for each in electrodes if each.state != GOOD]
    listed = ", ".join(poor[:MOST_NAMED]) + (", and so on" if len(poor) > MOST_NAMED else "")
    if len(poor) == len(electrodes):
        remedy = "Plug the cap in, and check its reference and ground."
        return Finding("Electrodes", FAULT, f"No electrode is good ({listed}). {remedy}")
    text = f"{len(electrodes) - len(poor)} of {len(electrodes)} are good."
    if poor:
        text += f" Part the hair and add gel at the others: {listed}."
    if is_choosing:
        text += " The speller will ask which to decode, unless --labels names them."
    return Finding("Electrodes", WARNING if poor else FINE, text)


def _timeline(source: EegInput, chunks: list[Chunk], rate: float) -> Timeline:
    values = np.concatenate([chunk.values for chunk in chunks])
    return Timeline(rate, values, np.concatenate([c.times for c in chunks]), counter=source.counter)
