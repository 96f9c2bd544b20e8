"""The streams in sight, and the electrodes of the one that would be used."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

import numpy as np
import pylsl

from app.checks.findings import FAULT, FINE, WARNING, Finding
from app.engine.channels import earlier_choice, read_montage
from app.session.connecting import StreamOptions
from calibration.acquisition import streams
from calibration.acquisition.board import BrainFlowBoard
from calibration.acquisition.eeg_input import COUNTER_IGNORED, Chunk, EegInput, first_chunks
from calibration.acquisition.inlet import EegInlet
from calibration.acquisition.interference import (
    LISTENING_SECONDS,
    steady_lines_hz,
    steady_lines_in_words,
)
from calibration.acquisition.quality import GOOD, Electrode, assess
from calibration.acquisition.streams import Stream
from calibration.acquisition.timeline import Timeline
from calibration.acquisition.timing import working_rate
from calibration.store.folder import DataFolder
from paradigms import SpellerError

LOOKING_SECONDS = 2.0
MOST_NAMED = 12
STREAMS_AT_ONCE = 16


class AmplifierCheck:
    """After `run`, `figures` has a row for each stream, and `used_stream` names the EEG."""

    def __init__(self, options: StreamOptions, data: DataFolder) -> None:
        self.options = options
        self.figures: list[dict[str, Any]] = []
        self.used_stream: str | None = None
        self._data = data
        self._in_sight: dict[Stream, pylsl.StreamInfo] = {}

    def run(self, is_needed: bool) -> list[Finding]:
        """An amplifier that `is_needed` is searched for as long as when spelling."""
        if self.options.board:
            return self._measure(None)
        wanted = self.options.name
        seconds = self.options.wait_seconds if wanted or is_needed else LOOKING_SECONDS
        self._in_sight = streams.look_for(lambda stream: stream.answers_to(wanted), seconds)
        sampled = [
            s for s in self._in_sight if s.answers_to(wanted) or (s.numeric and s.nominal_rate)
        ]
        findings = []
        with ThreadPoolExecutor(STREAMS_AT_ONCE) as pool:
            for of_one_stream in pool.map(self._measure, sampled):
                findings += of_one_stream
        for stream in self._in_sight.keys() - sampled:
            findings.append(Finding("Stream", FINE, f"{stream} has no regular rate."))
        try:
            streams.choose(list(self._in_sight), wanted, seconds)
        except SpellerError as error:
            # A screen can be checked before the amplifier is on.
            findings.append(Finding("EEG", FAULT if wanted else WARNING, str(error)))
        return findings

    def open(self, stream: Stream | None = None) -> EegInput:
        """With no stream, the one amplifier that was asked for."""
        options = self.options
        if options.board:
            return BrainFlowBoard(options.board)
        chosen = stream or streams.choose(list(self._in_sight), options.name, options.wait_seconds)
        return EegInlet(self._in_sight[chosen])

    def _measure(self, stream: Stream | None) -> list[Finding]:
        is_used = stream is None or self._would_be_used(stream)
        of_eeg = []
        try:
            with contextlib.closing(self.open(stream)) as eeg_input:
                chunks, rate = first_chunks(eeg_input, LISTENING_SECONDS if is_used else 0)
            if is_used:
                of_eeg = self._judge_eeg(eeg_input, chunks, rate)
                self.used_stream = eeg_input.stream.name
        except SpellerError as error:
            is_needed = is_used or (stream is not None and stream.is_eeg)
            return [Finding("Stream", FAULT if is_needed else WARNING, str(error))]
        self.figures.append(asdict(eeg_input.stream) | {"measured_rate": rate})
        return [_judge_stream(eeg_input, chunks, rate), *of_eeg]

    def _would_be_used(self, stream: Stream) -> bool:
        try:
            return streams.choose(list(self._in_sight), self.options.name, 0) == stream
        except SpellerError:
            return False

    def _judge_eeg(
        self, eeg_input: EegInput, chunks: list[Chunk], measured: float
    ) -> list[Finding]:
        rate = working_rate(eeg_input.stream.nominal_rate, measured)
        montage = read_montage(eeg_input, chunks, rate, self._data, self.options.channels)
        montage, is_choosing = earlier_choice(montage, self._data, self.options.channels)
        eeg = montage.pick(np.concatenate([chunk.values for chunk in chunks]).T.astype(float))
        findings = [_judge_electrodes(assess(eeg, montage.names, rate), is_choosing)]
        lines_hz = None if is_choosing else steady_lines_hz(eeg, rate)
        if lines_hz:
            findings.append(Finding("Steady lines", WARNING, steady_lines_in_words(lines_hz)))
        return findings


def timeline_of(eeg_input: EegInput, chunks: list[Chunk], rate: float) -> Timeline:
    values = np.concatenate([chunk.values for chunk in chunks])
    times = np.concatenate([chunk.times for chunk in chunks])
    return Timeline(rate, values, times, counter=eeg_input.counter)


def _judge_stream(eeg_input: EegInput, chunks: list[Chunk], measured: float) -> Finding:
    declared = eeg_input.stream.nominal_rate
    timeline = timeline_of(eeg_input, chunks, measured)
    remarks = []
    if working_rate(declared, measured) != declared:
        remarks.append("That is far from its claim; the measured rate will be used.")
    if eeg_input.foreign_clock:
        remarks.append("Its stamps are on another clock; have the driver use LSL's.")
    if len(timeline.gaps()):
        remarks.append("It loses samples; move a wireless receiver closer, or use a cable.")
    if timeline.ignores_counter:
        remarks.append(COUNTER_IGNORED)
    remarks += eeg_input.remarks
    text = " ".join([f"{eeg_input.stream} delivers {measured:.2f} Hz.", *remarks])
    return Finding("Stream", WARNING if remarks else FINE, text)


def _judge_electrodes(electrodes: list[Electrode], is_choosing: bool) -> Finding:
    poor = [f"{each.name} {each.state}" for each in electrodes if each.state != GOOD]
    listed = ", ".join(poor[:MOST_NAMED])
    if len(poor) > MOST_NAMED:
        listed += ", and so on"
    if len(poor) == len(electrodes):
        remedy = "Plug the cap in, and check its reference and ground."
        return Finding("Electrodes", FAULT, f"No electrode is good ({listed}). {remedy}")
    text = f"{len(electrodes) - len(poor)} of {len(electrodes)} are good."
    if poor:
        text += f" Part the hair and add gel at the others: {listed}."
    if is_choosing:
        text += " The speller will ask which to decode, unless --labels names them."
    return Finding("Electrodes", WARNING if poor else FINE, text)
