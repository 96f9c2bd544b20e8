"""An amplifier, with the faults that real ones have."""

import time
from dataclasses import dataclass

import numpy as np
import pylsl
from numpy.typing import NDArray

from calibration.acquisition.labels import channel_row
from calibration.acquisition.units import parse_units
from paradigms.arrays import Array

COUNT_MICROVOLTS = 0.02235
RAIL_MICROVOLTS = 187_500.0
RESET_SECONDS = 1000.0
PHOTODIODE = "Photodiode"
PHOTODIODE_WHITE_MICROVOLTS = 1000
PHOTODIODE_NOISE_MICROVOLTS = 5
# The RMS on electrodes that the brain does not reach.
OTHER_ELECTRODE_MICROVOLTS = 8
EXTRA_CHANNELS = ("Trigger", "Counter", "AccX")
TRIGGER_SAMPLES = 500
COUNTER_PERIOD = 256
TILT_NOISE = 1e-3
LOST_PACKET_SECONDS = 0.1


@dataclass(frozen=True)
class Faults:
    """docs/troubleshooting.md describes each, as an option of `simulate`."""

    declared_rate: float | None = None
    burst_seconds: float = 0.0
    clock: str = "lsl"
    reset_at: float | None = None
    units: str = "uV"
    hide_units: bool = False
    offset: float = 0.0
    labels: str = "plain"
    channel_count: int | None = None
    extra_channels: bool = False
    flat: tuple[str, ...] = ()
    railed: tuple[str, ...] = ()
    nan: tuple[str, ...] = ()
    bridged: tuple[str, ...] = ()
    average_reference: bool = False
    lose_every: float | None = None
    outage: tuple[float, float] | None = None
    wander_seconds: float = 0.0
    stall: tuple[float, float] | None = None


class FaultyAmplifier:
    """Turns (channel, sample) microvolts at true times into what a driver would send."""

    def __init__(
        self, faults: Faults, channels: tuple[str, ...], sample_rate: float, photodiode: bool
    ) -> None:
        self.faults = faults
        self._sample_rate = sample_rate
        count = faults.channel_count or len(channels)
        others = [f"E{n}" for n in range(1, count - len(channels) + 1)]
        self._kept = slice(-count, None)
        self.electrodes = (*channels[self._kept], *others)
        self.labels = self.electrodes
        if photodiode:
            self.labels += (PHOTODIODE,)
        if faults.extra_channels:
            self.labels += EXTRA_CHANNELS
        self._random = np.random.default_rng(1)
        self._offsets = faults.offset * self._random.uniform(-1, 1, (len(self.electrodes), 1))
        self._rows = {
            kind: [channel_row(name, self.electrodes) for name in getattr(faults, kind)]
            for kind in ("flat", "railed", "nan", "bridged")
        }
        self._unix_ahead = time.time() - pylsl.local_clock()
        self._sent = 0

    def info(self, name: str, source_id: str, participant: str) -> pylsl.StreamInfo:
        """The stream's header, with whatever is wrong or missing in it."""
        faults = self.faults
        rate = self._sample_rate if faults.declared_rate is None else faults.declared_rate
        kind = "int32" if faults.units == "counts" else "float32"
        info = pylsl.StreamInfo(name, "EEG", len(self.labels), rate, kind, source_id)
        info.desc().append_child_value("ssvep_speller_participant", participant)
        listed = info.desc().append_child("channels")
        for label in self.labels:
            channel = listed.append_child("channel")
            if faults.labels != "none":
                channel.append_child_value("label", self._as_sent(label))
            if not faults.hide_units:
                unit = "microvolts" if faults.units == "uV" else faults.units
                channel.append_child_value("unit", unit)
        return info

    def _as_sent(self, label: str) -> str:
        if self.faults.labels == "decorated" and label in self.electrodes:
            return f"EEG {label.upper()}-REF"
        return label

    def is_out(self, elapsed: float) -> bool:
        """Whether the stream is gone."""
        return _is_during(self.faults.outage, elapsed)

    def is_stalled(self, elapsed: float) -> bool:
        """Whether the samples are held back."""
        return _is_during(self.faults.stall, elapsed)

    def values(self, eeg: Array, light: Array | None) -> NDArray:
        """(sample, channel) in the stream's own unit. `light` is what a photodiode sees."""
        count = eeg.shape[1]
        microvolts = self._at_electrodes(eeg)
        if light is not None:
            noise = self._random.normal(0, PHOTODIODE_NOISE_MICROVOLTS, light.shape)
            microvolts = np.concatenate([microvolts, PHOTODIODE_WHITE_MICROVOLTS * light + noise])
        in_counts = self.faults.units == "counts"
        sent = microvolts / (COUNT_MICROVOLTS if in_counts else parse_units(self.faults.units))
        if self.faults.extra_channels:
            sent = np.vstack([sent, self._extra_channels(count)])
        self._sent += count
        if in_counts:
            return np.nan_to_num(sent).round().astype(np.int32).T
        return sent.astype(np.float32).T

    def _at_electrodes(self, eeg: Array) -> Array:
        """(electrode, sample) in microvolts, with each electrode's fault."""
        eeg = eeg[self._kept]
        shape_of_others = len(self.electrodes) - len(eeg), eeg.shape[1]
        others = self._random.normal(0, OTHER_ELECTRODE_MICROVOLTS, shape_of_others)
        eeg = np.concatenate([eeg, others])
        if self.faults.average_reference:
            eeg -= eeg.mean(axis=0)
        eeg += self._offsets
        rows = self._rows
        eeg[rows["bridged"]] = eeg[rows["bridged"][:1]]
        eeg[rows["flat"]] = 0
        eeg[rows["railed"]] = RAIL_MICROVOLTS
        eeg[rows["nan"]] = np.nan
        return eeg

    def _extra_channels(self, count: int) -> Array:
        """(channel, sample), in the order of `EXTRA_CHANNELS`."""
        numbers = self._sent + np.arange(count)
        trigger = numbers // TRIGGER_SAMPLES % 2
        tilt = self._random.normal(0, TILT_NOISE, count)
        return np.vstack([trigger, numbers % COUNTER_PERIOD, tilt])

    def stamps(self, times: Array, now: float, elapsed: float) -> Array:
        """For samples that were taken at `times` and are sent `now`."""
        faults = self.faults
        stamps = np.full(len(times), now) if faults.burst_seconds else times
        if faults.clock == "unix":
            stamps = stamps + self._unix_ahead
        if faults.reset_at is not None and elapsed > faults.reset_at:
            stamps = stamps - RESET_SECONDS
        return stamps

    def arrives(self, times: Array) -> NDArray[np.bool_]:
        """False for the samples of lost packets: a tenth of a second, every so often."""
        every = self.faults.lose_every
        if every is None:
            return np.ones(len(times), dtype=bool)
        return times % every > LOST_PACKET_SECONDS


def _is_during(span: tuple[float, float] | None, seconds: float) -> bool:
    if span is None:
        return False
    start, length = span
    return start <= seconds < start + length
