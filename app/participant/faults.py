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
        self.faults, self._sample_rate = faults, sample_rate
        count = faults.channel_count or len(channels)
        others = [f"E{n}" for n in range(1, count - len(channels) + 1)]
        self._kept = slice(-count, None)
        self.electrodes = (*channels[self._kept], *others)
        extras = ["Trigger", "Counter", "AccX"] * faults.extra_channels
        self.labels = (*self.electrodes, *[PHOTODIODE] * photodiode, *extras)
        self._random = np.random.default_rng(1)
        self._offsets = faults.offset * self._random.uniform(-1, 1, (len(self.electrodes), 1))
        self._rows = {
            kind: [channel_row(name, self.electrodes) for name in getattr(faults, kind)]
            for kind in ("flat", "railed", "nan", "bridged")
        }
        self._unix_ahead = time.time() - pylsl.local_clock()
        self._sent = 0

    def info(self, name: str, source_id: str, participant: str) -> pylsl.StreamInfo:
        faults = self.faults
        rate = self._sample_rate if faults.declared_rate is None else faults.declared_rate
        kind = "int32" if faults.units == "counts" else "float32"
        info = pylsl.StreamInfo(name, "EEG", len(self.labels), rate, kind, source_id)
        info.desc().append_child_value("ssvep_speller_participant", participant)
        listed = info.desc().append_child("channels")
        for label in self.labels:
            channel = listed.append_child("channel")
            if faults.labels != "none":
                decorated = f"EEG {label.upper()}-REF" if label in self.electrodes else label
                channel.append_child_value(
                    "label", decorated if faults.labels == "decorated" else label
                )
            if not faults.hide_units:
                channel.append_child_value(
                    "unit", {"uV": "microvolts"}.get(faults.units, faults.units)
                )
        return info

    def is_out(self, elapsed: float) -> bool:
        outage = self.faults.outage
        return outage is not None and outage[0] <= elapsed < outage[0] + outage[1]

    def is_stalled(self, elapsed: float) -> bool:
        stall = self.faults.stall
        return stall is not None and stall[0] <= elapsed < stall[0] + stall[1]

    def values(self, eeg: Array, light: Array | None) -> NDArray:
        """(sample, channel) in the stream's own unit."""
        faults, rows, count = self.faults, self._rows, eeg.shape[1]
        eeg = eeg[self._kept]
        others = self._random.normal(0, 8, (len(self.electrodes) - len(eeg), count))
        eeg = np.concatenate([eeg, others])
        if faults.average_reference:
            eeg -= eeg.mean(axis=0)
        eeg += self._offsets
        eeg[rows["bridged"]] = eeg[rows["bridged"][:1]]
        eeg[rows["flat"]], eeg[rows["railed"]], eeg[rows["nan"]] = 0, RAIL_MICROVOLTS, np.nan
        if light is not None:
            eeg = np.concatenate([eeg, 1000 * light + self._random.normal(0, 5, light.shape)])
        counts = faults.units == "counts"
        sent = eeg / (COUNT_MICROVOLTS if counts else parse_units(faults.units))
        if faults.extra_channels:
            counter = self._sent + np.arange(count)
            tilt = self._random.normal(0, 1e-3, count)
            sent = np.vstack([sent, counter // 500 % 2, counter % 256, tilt])
        self._sent += count
        return (
            np.nan_to_num(sent).round().astype(np.int32).T if counts else sent.astype(np.float32).T
        )

    def stamps(self, times: Array, now: float, elapsed: float) -> Array:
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
        return np.ones(len(times), dtype=bool) if every is None else times % every > 0.1
