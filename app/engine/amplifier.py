"""The connected stream inside the engine: pulled, recorded and kept on a timeline."""

import contextlib
import shutil
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np
import pylsl

from app.engine.channels import described_by_user, earlier_choice, read_montage
from app.engine.messages import Cap, Connect, UseChannels
from calibration.acquisition.devices import NAMED_BIOSEMI_CAPS, biosemi_cap_rows
from calibration.acquisition.eeg_input import COUNTER_IGNORED, Chunk, EegInput, first_chunks
from calibration.acquisition.interference import steady_lines_hz, steady_lines_in_words
from calibration.acquisition.large_caps import needs_choice, propose
from calibration.acquisition.quality import UNUSABLE, Electrode, Scope, assess
from calibration.acquisition.timeline import Timeline
from calibration.acquisition.timing import working_rate
from calibration.limits import MAX_RECORDING_BYTES
from calibration.recordings.recorder import Recorder
from calibration.recordings.xdf.writer import info_xml
from calibration.store.folder import RECORDING, DataFolder
from calibration.store.rig import ChosenChannels, write_chosen
from decoders.stopping.rule import LISTENING_SECONDS
from paradigms import SpellerError

QUALITY_SECONDS = 2.0
ALPHA_SECONDS = 8.0
COUNTER_EVERY_SECONDS = 2.0
LONG_RECORDING_BYTES = 0.9 * MAX_RECORDING_BYTES
NEAR_THE_LIMIT = (
    f"This recording is near {MAX_RECORDING_BYTES // 2**30} GB, the most that can be exported. "
    "Press Esc and start again; spell --resume goes on with the text."
)


class Amplifier:
    """While `is_choosing`, the operator has yet to say which channels of a large cap to decode."""

    def __init__(
        self, eeg_input: EegInput, request: Connect, data: DataFolder, notify: Callable[[str], None]
    ) -> None:
        self.input = eeg_input
        self._data = data
        self._notify = notify
        self._counter_due = 0.0
        self._is_long = False
        self._has_named_lines = False
        chunks, measured_rate = first_chunks(eeg_input)
        rate = working_rate(eeg_input.stream.nominal_rate, measured_rate)
        montage = read_montage(eeg_input, chunks, rate, data, request.channels)
        self.montage, self.is_choosing = earlier_choice(montage, data, request.channels)
        self._say_what_was_found()
        self.timeline = Timeline.live(
            rate,
            eeg_input.stream.channels,
            chunks[0].values.dtype,
            montage.onsets,
            eeg_input.counter,
        )
        self.pulled_at = pylsl.local_clock()
        self.session: Path = data.new_session(request.kind)
        try:
            began = datetime.now().astimezone()
            path = self.session / RECORDING
            self.recorder = Recorder(path, self._header_xml(), eeg_input.channel_format, began)
            self._keep(chunks)
        except SpellerError:
            shutil.rmtree(self.session, ignore_errors=True)
            raise

    def pull(self) -> bool:
        """Whether anything arrived."""
        chunks = self.input.pull()
        if chunks:
            self.pulled_at = pylsl.local_clock()
        self._keep(chunks)
        self.recorder.tick(pylsl.local_clock())
        if not self._is_long and self.recorder.written_bytes > LONG_RECORDING_BYTES:
            self._is_long = True
            self._notify(NEAR_THE_LIMIT)
        return bool(chunks)

    def name_steady_lines(self) -> None:
        """Once, as soon as enough has been heard. There must have been no flicker yet."""
        if self._has_named_lines or self.is_choosing or self.timeline.seconds < LISTENING_SECONDS:
            return
        self._has_named_lines = True
        eeg = self.montage.pick(self.timeline.recent(LISTENING_SECONDS))
        # EEG that cannot be whitened is the electrodes' fault, which is reported as such.
        with contextlib.suppress(np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
            lines_hz = steady_lines_hz(eeg, self.montage.sample_rate)
            if lines_hz:
                self._notify(steady_lines_in_words(lines_hz))

    def cap(self) -> Cap:
        """An earlier choice stays the proposal, since profiles were made with it."""
        whole = self.montage.with_used(self.montage.eeg)
        eeg = whole.pick(self.timeline.recent(QUALITY_SECONDS))
        rows = self.montage.used
        if needs_choice(self.montage):
            rows = propose(self.montage, self.timeline.recent(ALPHA_SECONDS))
        electrodes = tuple(assess(eeg, whole.names, whole.sample_rate))
        return Cap(electrodes, self.montage.with_used(rows).names)

    def use_channels(self, choice: UseChannels) -> None:
        labels = self.montage.labels
        self.montage = self.montage.with_used(sorted(map(labels.index, choice.labels)))
        self.is_choosing = False
        cap = f"biosemi{len(biosemi_cap_rows(labels))}"
        naming = f"--labels {cap}" if cap in NAMED_BIOSEMI_CAPS else "--labels"
        self._notify(
            f"Of {len(self.montage.eeg)} electrodes, these are decoded from now on: "
            f"{', '.join(self.montage.names)}. --channels chooses others, and {naming} names them."
        )
        chosen = ChosenChannels(self.montage.names, choice.confirmed)
        try:
            write_chosen(self._data, self.montage.stream, len(labels), chosen)
        except SpellerError as error:
            self._notify(f"The choice of electrodes will not be remembered. {error}")

    def electrodes(self) -> tuple[Electrode, ...]:
        eeg = self.montage.pick(self.timeline.recent(QUALITY_SECONDS))
        # Some drivers send a lost sample as NaN on every channel. That is no electrode's fault.
        is_sample = np.isfinite(eeg).any(axis=0)
        if is_sample.mean() > 0.5:
            eeg = eeg[:, is_sample]
        return tuple(assess(eeg, self.montage.names, self.montage.sample_rate))

    def scope(self) -> Scope:
        return Scope.of(
            self.montage.pick(self.timeline.recent(QUALITY_SECONDS)), self.montage.sample_rate
        )

    def usable_channels(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.electrodes() if each.state not in UNUSABLE)

    def _say_what_was_found(self) -> None:
        montage = self.montage
        is_unnamed = all(name[2:].isdecimal() and name.startswith("ch") for name in montage.names)
        if is_unnamed and not self.is_choosing and len(montage.used) == len(montage.eeg):
            self._notify("The channels have no names, so all are decoded. --labels names them.")
        declared = self.input.stream.nominal_rate
        if montage.sample_rate != declared:
            self._notify(
                f"The stream declares {declared:g} Hz and delivers {montage.sample_rate:g} Hz, "
                "which is used."
            )
        for remark in self.input.remarks:
            self._notify(remark)
        if self.input.foreign_clock:
            self._notify(
                "The stream's time stamps are on another clock, so they are placed by their "
                "arrival. For exact timing, have the driver stamp with LSL's local_clock."
            )
        if not montage.units_known:
            self._notify(
                f"The stream gives no believable unit. By its amplitude, one unit is taken as "
                f"{montage.microvolts:g} µV; --units overrides that."
            )

    def _header_xml(self) -> str:
        if self.input.header_xml:
            return self.input.header_xml
        stream = self.input.stream
        return info_xml(
            [(label, unit) for label, unit, _ in described_by_user(self.input, self._data, None)],
            name=stream.name,
            type=stream.kind,
            channel_count=stream.channels,
            nominal_srate=stream.nominal_rate,
            channel_format=self.input.channel_format,
        )

    def _keep(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self.recorder.eeg(chunk)
            self.timeline.append(chunk.values, chunk.times)
        if self.pulled_at >= self._counter_due:
            self._counter_due = self.pulled_at + COUNTER_EVERY_SECONDS
            if self.timeline.ignores_counter:
                self._counter_due = np.inf
                self._notify(COUNTER_IGNORED)
