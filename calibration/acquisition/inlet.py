"""One EEG stream: its samples on this computer's clock, through drop-outs and clock resets."""

import contextlib
from collections.abc import Iterable
from xml.etree import ElementTree

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from calibration.acquisition import clock
from calibration.acquisition.channel import Channel
from calibration.acquisition.eeg_input import SILENT_SECONDS, Chunk
from calibration.acquisition.streams import Stream
from calibration.acquisition.units import scaled_unit
from calibration.limits import MAX_CHANNELS, MAX_SAMPLE_RATE_HZ
from paradigms import SpellerError

CONNECT_SECONDS = 5.0
OFFSET_EVERY_SECONDS = 5.0
# After a network outage, a connection can stay half open for ever.
REOPEN_SECONDS = 3.0
# Stamps this far from the time of their arrival are not on the clock that LSL measures.
FOREIGN_SECONDS = 2.0
BUFFER_SECONDS = 120
# EEG that is older than this as it arrives is a backlog, and the stream is not yet back.
LATE_SECONDS = FOREIGN_SECONDS + SILENT_SECONDS
# Two arrivals that differ by less are equally late.
STEADY_SECONDS = 0.05
# Samples that ran on through a reset of their clock arrive within so long.
USUAL_TRANSIT_SECONDS = 0.05
PULL_SAMPLES = 4096


class EegInlet:
    _inlet: pylsl.StreamInlet
    header_xml: str | None
    counter: int | None = None

    def __init__(self, info: pylsl.StreamInfo, others: Iterable[Stream] = ()) -> None:
        """`others` are the streams in sight, none of which may later be taken for this one."""
        self.stream = Stream.of(info)
        self._strangers = {other for other in others if other != self.stream}
        self._other_ids = {o.source_id for o in self._strangers} - {self.stream.source_id}
        self._lost = False
        if self.stream.channels > MAX_CHANNELS or self.stream.nominal_rate > MAX_SAMPLE_RATE_HZ:
            raise SpellerError(
                f"{self.stream} is past the limits of {MAX_CHANNELS} channels and "
                f"{MAX_SAMPLE_RATE_HZ} Hz. Set the amplifier to fewer."
            )
        self.foreign_clock = False
        self.remarks: list[str] = []
        self._offsets = np.empty((0, 2))
        self._last_stamp = np.nan
        self._measured_at = -np.inf
        self._failed_at = -np.inf
        # An arrival is our clock less a sample's stamp, as that sample comes in. These are the
        # least since the last offset was measured, and the least in the period before.
        self._quickest_arrival = np.inf
        self._earlier_arrival = np.inf
        self._is_in_doubt = False
        # How long samples take to arrive is learned while their stamps can be believed.
        self._transit = 0.0
        self._last_time = 0.0
        self._period = 0.0
        self._resolver: pylsl.ContinuousResolver | None = None
        try:
            self.header_xml = self._open(info)
        except (LostError, LslTimeoutError) as error:
            raise SpellerError(
                f"{self.stream} was found but does not answer. Restart its driver, and let LSL "
                "through the firewall (TCP and UDP ports 16571 to 16604)."
            ) from error
        self._heard_at = self._opened_at
        header = ElementTree.fromstring(self.header_xml)
        self.channel_format = header.findtext("channel_format", "")
        self.participant = header.findtext("desc/ssvep_speller_participant", "")
        self.described = [_described(row) for row in header.findall("desc/channels/channel")]

    @property
    def alive(self) -> bool:
        is_late = len(self._offsets) and pylsl.local_clock() - self._last_time > LATE_SECONDS
        return self._is_heard and not is_late and not self._is_in_doubt

    @property
    def _is_heard(self) -> bool:
        return not self._lost and pylsl.local_clock() - self._heard_at < SILENT_SECONDS

    def pull(self) -> list[Chunk]:
        """All that has arrived, without waiting."""
        pulled = []
        try:
            while True:
                values, stamps = self._inlet.pull_chunk(0.0, PULL_SAMPLES)
                if not len(stamps):
                    break
                pulled.append((values, stamps))
        except LostError:
            self._lost = True
        if not pulled:
            if not self._is_heard:
                self._look_for_return()
            return []
        self._heard_at = pylsl.local_clock()
        self._resolver = None
        values, stamps = (np.concatenate(parts) for parts in zip(*pulled, strict=True))
        # A step forward that the buffer could hold is lost samples, on the same clock.
        steps = np.diff(stamps)
        resets = np.flatnonzero((steps < -clock.STAMP_JUMP_SECONDS) | (steps > BUFFER_SECONDS)) + 1
        runs = np.split(stamps, resets)
        parts = np.split(values, resets)
        return [self._chunk(v, run, run is runs[-1]) for v, run in zip(parts, runs, strict=True)]

    def close(self) -> None:
        self._inlet.close_stream()

    def _chunk(self, values: NDArray, stamps: NDArray[np.float64], newest: bool) -> Chunk:
        follows_on = abs(stamps[0] - self._last_stamp) <= clock.STAMP_JUMP_SECONDS
        new_clock = not follows_on and not self._fits_known_clock(stamps)
        self._last_stamp = stamps[-1]
        arrival = self._heard_at - stamps[-1]
        if new_clock and len(self._offsets):
            # If the samples ran on through a reset, the next one's time is known exactly.
            unbroken = self._last_time + self._period - stamps[0]
            if 0 < arrival - unbroken < USUAL_TRANSIT_SECONDS:
                arrival = unbroken + self._transit
        self._quickest_arrival = arrival if new_clock else min(self._quickest_arrival, arrival)
        offset = None
        if not follows_on or (newest and self._heard_at - self._measured_at > OFFSET_EVERY_SECONDS):
            offset = self._measure_offset(stamps, new_clock)
        times = clock.corrected(stamps, self._offsets)
        if follows_on:
            self._period = (times[-1] - self._last_time) / len(times)
        self._last_time = times[-1]
        if self._heard_at - times[-1] < clock.RESET_OFFSET_SECONDS:
            self._is_in_doubt = False
        return Chunk(values, stamps, times, offset)

    def _fits_known_clock(self, stamps: NDArray[np.float64]) -> bool:
        """Whether by the clock so far they lie between the last sample and now, however late."""
        if not len(self._offsets):
            return False
        first, last = stamps[[0, -1]] + self._offsets[-1, 1]
        slack = clock.RESET_OFFSET_SECONDS
        return bool(self._last_time - slack < first and last < self._heard_at + slack)

    def _measure_offset(self, stamps: NDArray[np.float64], new_clock: bool) -> tuple[float, float]:
        """A stamp, and what to add to it: LSL's correction, or on a foreign clock the arrival."""
        with contextlib.suppress(LostError, LslTimeoutError):
            self._correction = self._inlet.time_correction(0.0)
        arrival = self._quickest_arrival
        self._quickest_arrival = np.inf
        # A backlog catches up. Samples that stay just as late are on a clock that stood still.
        is_believed = new_clock or abs(arrival - self._earlier_arrival) < STEADY_SECONDS
        self._earlier_arrival = arrival
        self._measured_at = self._heard_at
        is_far = abs(arrival - self._correction) > FOREIGN_SECONDS
        if new_clock or (is_believed and is_far):
            self.foreign_clock = is_far
        elif not self.foreign_clock and not is_far:
            self._transit = arrival - self._correction
        value = arrival - self._transit if self.foreign_clock else self._correction
        known = self._offsets[-1, 1] if len(self._offsets) else value
        is_later = value > known + clock.RESET_OFFSET_SECONDS
        self._is_in_doubt = self.foreign_clock and is_later and not is_believed
        if self._is_in_doubt:
            value = known
        if abs(value - known) > clock.RESET_OFFSET_SECONDS:
            self._offsets = self._offsets[:0]
        # A reader finds by this stamp where a clock that stood still went on.
        stamp = stamps[0] if is_later and not new_clock else stamps[-1]
        self._offsets = np.vstack([self._offsets[-2 * clock.SMOOTHED_OVER :], (stamp, value)])
        return stamp, value

    def _open(self, info: pylsl.StreamInfo) -> str:
        # liblsl's own recovery needs a source id, which many drivers leave out.
        inlet = pylsl.StreamInlet(info, max_buflen=BUFFER_SECONDS, recover=False, as_numpy=True)
        header_xml = inlet.info(CONNECT_SECONDS).as_xml()
        inlet.open_stream(CONNECT_SECONDS)
        self._correction = inlet.time_correction(CONNECT_SECONDS)
        self._inlet = inlet
        self._opened_at = pylsl.local_clock()
        return header_xml

    def _look_for_return(self) -> None:
        """A restarted driver makes a new stream like the old. A silent one is opened again."""
        patient = pylsl.local_clock() - max(self._heard_at, self._opened_at) < REOPEN_SECONDS
        # An attempt that fails has blocked for seconds, and the engine has other work.
        if pylsl.local_clock() - self._failed_at < REOPEN_SECONDS:
            return
        self._resolver = self._resolver or pylsl.ContinuousResolver(forget_after=2.0)
        old = self.stream
        for info in self._resolver.results():
            new = Stream.of(info)
            same = (new.name, new.kind, new.host) == (old.name, old.kind, old.host)
            other_device = new in self._strangers or new.source_id in self._other_ids
            if not same or other_device or (new.uid == old.uid and not self._lost and patient):
                continue
            before = (old.channels, old.nominal_rate, self._inlet.channel_format)
            if (new.channels, new.nominal_rate, info.channel_format()) != before:
                raise SpellerError(
                    f"The EEG stream {old} came back as {new}. The recording so far is kept. "
                    "Start a new run."
                )
            self._reopen(info)
            return

    def _reopen(self, info: pylsl.StreamInfo) -> None:
        silent = self._inlet
        try:
            self._open(info)
        except (LostError, LslTimeoutError):
            self._failed_at = pylsl.local_clock()
            return
        if not self._lost and silent.samples_available():
            # A stall ended meanwhile, and the new connection missed the start of its backlog.
            self._inlet = silent
            return
        self.stream = Stream.of(info)
        self._last_stamp = np.nan
        self._lost = False


def _described(channel: ElementTree.Element) -> Channel:
    unit = scaled_unit(channel.findtext("unit", ""), channel.findtext("scaling_factor", ""))
    return Channel(channel.findtext("label", ""), unit, channel.findtext("type", ""))
