"""How a stream is read: which channels hold EEG, which are decoded, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition import devices
from calibration.acquisition.labels import channel_row, renamed
from calibration.acquisition.roles import Role, amplitudes, roles_of
from calibration.acquisition.units import inferred_microvolts, parse_units, unit_microvolts
from paradigms import SpellerError

OCCIPITAL = re.compile(r"(O|PO|I|CB)(z|\d+)|Pz")
POSTERIOR = re.compile(r"(P|O|PO|I|CB)(z|\d+)|T5|T6")
# With fewer occipital electrodes, the parietal ones are decoded too.
ENOUGH_OCCIPITAL = 6
SLOWEST_RATE_HZ = 50
# Some drivers declare microvolts and send volts. A unit is believed if it puts the EEG in here.
BELIEVABLE_MICROVOLTS = (0.01, 20_000)


@dataclass(frozen=True)
class Montage:
    """How one EEG stream is read.

    `eeg` are the rows that hold EEG, `used` those that are decoded. `microvolts` is the size of
    one of the stream's units; `units_known` is False when that was inferred from amplitude.
    `onsets` is the row that times the trials, and `counter` the one that numbers the packets.
    If the channels' units differ, `scaling` has each row's, as a multiple of `microvolts`.
    """

    stream: str
    sample_rate: float
    labels: tuple[str, ...]
    eeg: tuple[int, ...]
    used: tuple[int, ...]
    microvolts: float
    units_known: bool
    onsets: int | None = None
    counter: int | None = None
    scaling: tuple[float, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.labels[row] for row in self.used)

    @property
    def microvolts_by_row(self) -> NDArray[np.float64]:
        return self.microvolts * np.array(self.scaling or np.ones(len(self.labels)))

    @property
    def microvolts_of_used(self) -> NDArray[np.float64]:
        """A column, by which to multiply the decoded channels' (channel, sample) values."""
        return self.microvolts_by_row[list(self.used), np.newaxis]

    def pick(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The decoded channels of (channel, sample) values, in microvolts."""
        return values[list(self.used)] * self.microvolts_of_used

    def with_used(self, rows: Sequence[int]) -> "Montage":
        return replace(self, used=tuple(rows))

    def timed_by(self, channel: str) -> "Montage":
        row = channel_row(channel, self.labels)
        eeg, used = (tuple(r for r in rows if r != row) for rows in (self.eeg, self.used))
        if not used:
            raise SpellerError(f'"{channel}" is the only EEG channel. Pass other --onsets.')
        return replace(self, eeg=eeg, used=used, onsets=row)

    def to_table(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "Montage":
        """Raises KeyError, TypeError or ValueError for a damaged table."""
        labels = tuple(map(str, table["labels"]))
        eeg = tuple(table["eeg"])
        used = tuple(table["used"])
        onsets = table.get("onsets")
        counter = table.get("counter")
        rows = [*eeg, *used, *(row for row in (onsets, counter) if row is not None)]
        rate = float(table["sample_rate"])
        if not all(isinstance(row, int) and 0 <= row < len(labels) for row in rows) or rate <= 0:
            raise ValueError("the channels or the sample rate cannot be")
        scaling = tuple(map(float, table.get("scaling", ())))
        if len(scaling) not in (0, len(labels)):
            raise ValueError("the channels' units cannot be")
        return cls(
            stream=table["stream"],
            sample_rate=rate,
            labels=labels,
            eeg=eeg,
            used=used,
            microvolts=float(table["microvolts"]),
            units_known=table["units_known"],
            onsets=onsets,
            counter=counter,
            scaling=scaling,
        )


def make_montage(
    stream: str,
    sample_rate: float,
    described: Sequence[tuple[str, str, str]],
    values: NDArray[np.float64],
    channels: Sequence[str] | None = None,
    units: str | None = None,
    is_live: bool = True,
) -> Montage:
    """From the header's (label, unit, type) rows and some (channel, sample) values.

    `channels` and `units` are the user's, and override what the stream says.
    """
    require_rate_of_eeg(stream, sample_rate)
    cleaned = renamed(described, len(values), {})
    labels = tuple(channel.label for channel in cleaned)
    verdicts = roles_of(cleaned, values, sample_rate, is_live)
    electrodes = [row for row, verdict in enumerate(verdicts) if verdict.role is Role.ELECTRODE]
    if channels:
        used = list(dict.fromkeys(channel_row(name, labels) for name in channels))
    else:
        used = _over_visual_cortex(electrodes, labels)
    if not used:
        found = [f"{label} ({each.role})" for label, each in zip(labels, verdicts, strict=True)]
        raise SpellerError(
            f'No channel of "{stream}" looks like EEG. It has: {", ".join(found)}. '
            "Name the ones to use with --channels."
        )
    unit_names = [channel.unit for channel in cleaned]
    if devices.is_unicorn(labels, values):
        unit_names = ["uV"] * len(labels)
    sizes = amplitudes(values[used], sample_rate)
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 0
    declared = unit_microvolts(unit_names[used[0]])
    least, most = BELIEVABLE_MICROVOLTS
    if declared and size and not least < size * declared < most:
        declared = None
    known = parse_units(units) if units else declared
    eeg = tuple(sorted({*electrodes, *used}))
    return Montage(
        stream=stream,
        sample_rate=sample_rate,
        labels=labels,
        eeg=eeg,
        used=tuple(used),
        microvolts=known or inferred_microvolts(size),
        units_known=bool(known),
        scaling=_scaling(unit_names, eeg, declared) if declared and not units else (),
    )


def require_rate_of_eeg(stream: str, sample_rate: float) -> None:
    if sample_rate < SLOWEST_RATE_HZ:
        raise SpellerError(
            f'"{stream}" delivers {sample_rate:g} Hz, too few for EEG. Pass another --stream.'
        )


def _over_visual_cortex(electrodes: list[int], labels: Sequence[str]) -> list[int]:
    """All of them, if their names do not say."""
    occipital = [row for row in electrodes if OCCIPITAL.fullmatch(labels[row])]
    if len(occipital) >= ENOUGH_OCCIPITAL:
        return occipital
    return [row for row in electrodes if POSTERIOR.fullmatch(labels[row])] or electrodes


def _scaling(unit_names: Sequence[str], eeg: Sequence[int], microvolts: float) -> tuple[float, ...]:
    """Empty if all the electrodes have one unit."""
    scaling = [1.0] * len(unit_names)
    for row in eeg:
        scaling[row] = (unit_microvolts(unit_names[row]) or microvolts) / microvolts
    return () if set(scaling) == {1.0} else tuple(scaling)
