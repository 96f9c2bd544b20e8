"""How a stream is read: which channels hold EEG, which are decoded, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration.acquisition import devices
from calibration.acquisition.labels import ELECTRODE, NOT_EEG, channel_row, clean_labels
from calibration.acquisition.units import inferred_microvolts, parse_units, unit_microvolts
from paradigms import SpellerError

OCCIPITAL = re.compile(r"(O|PO|I|CB)(z|\d+)|Pz")
SLOWEST_RATE_HZ = 50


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
        unit = (float(table["microvolts"]), table["units_known"])
        if not all(isinstance(row, int) and 0 <= row < len(labels) for row in rows) or rate <= 0:
            raise ValueError("the channels or the sample rate cannot be")
        scaling = tuple(map(float, table.get("scaling", ())))
        if len(scaling) not in (0, len(labels)):
            raise ValueError("the channels' units cannot be")
        return cls(table["stream"], rate, labels, eeg, used, *unit, onsets, counter, scaling)


def make_montage(
    stream: str,
    sample_rate: float,
    described: Sequence[tuple[str, str, str]],
    values: NDArray[np.float64],
    channels: Sequence[str] | None = None,
    units: str | None = None,
) -> Montage:
    """From the header's (label, unit, type) rows and some (channel, sample) values.

    `channels` and `units` are the user's, and override what the stream says.
    """
    if sample_rate < SLOWEST_RATE_HZ:
        raise SpellerError(
            f'"{stream}" delivers {sample_rate:g} Hz, too few for EEG. Pass another --stream.'
        )
    labels = clean_labels([label for label, _, _ in described], len(values))
    blanks = [("", "", "")] * (len(values) - len(described))
    _, unit_names, kinds = zip(*described[: len(values)], *blanks, strict=True)
    if devices.is_unicorn(labels, values):
        eeg = list(range(devices.UNICORN_ELECTRODES))
        unit_names = ("uV",) * len(labels)
    else:
        eeg = _electrode_rows(labels, kinds, values, sample_rate)
    occipital = [row for row in eeg if OCCIPITAL.fullmatch(labels[row])]
    posterior = [row for row in eeg if re.fullmatch(r"(P|O|PO|I|CB)(z|\d+)|T5|T6", labels[row])]
    used = occipital if len(occipital) >= 6 else posterior or eeg
    if channels:
        used = list(dict.fromkeys(channel_row(name, labels) for name in channels))
    if not used:
        raise SpellerError(
            f'No channel of "{stream}" looks like EEG. It has: {", ".join(labels)}. '
            "Name the ones to use with --channels."
        )
    declared = unit_microvolts(unit_names[used[0]])
    sizes = _amplitude(values[used], sample_rate)
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 0
    # Some drivers declare microvolts and send volts.
    if declared and size and not 0.01 < size * declared < 20_000:
        declared = None
    known = parse_units(units) if units else declared
    rows = tuple(sorted({*eeg, *used}))
    return Montage(
        stream,
        sample_rate,
        labels,
        rows,
        tuple(used),
        known or inferred_microvolts(size),
        bool(known),
        scaling=_scaling(unit_names, rows, declared) if declared and not units else (),
    )


def _electrode_rows(
    labels: Sequence[str], kinds: Sequence[str], values: NDArray[np.float64], sample_rate: float
) -> list[int]:
    eeg = [
        row
        for row, label in enumerate(labels)
        if not NOT_EEG.search(label)
        and not NOT_EEG.search(kinds[row])
        and (ELECTRODE.fullmatch(label) or not _is_digital(values[row]))
    ]
    if eeg and not any(ELECTRODE.fullmatch(labels[row]) for row in eeg):
        eeg = _of_one_scale(eeg, _amplitude(values[eeg], sample_rate))
    return sorted(eeg + _spare_electrodes(labels, eeg, values, sample_rate))


def _scaling(unit_names: Sequence[str], eeg: Sequence[int], microvolts: float) -> tuple[float, ...]:
    """Empty if all the electrodes have one unit."""
    scaling = [1.0] * len(unit_names)
    for row in eeg:
        scaling[row] = (unit_microvolts(unit_names[row]) or microvolts) / microvolts
    return () if set(scaling) == {1.0} else tuple(scaling)


def _amplitude(values: NDArray[np.float64], sample_rate: float) -> NDArray[np.float64]:
    """Each channel's size from 5 to 45 Hz, which ignores offsets, drift and mains."""
    finite = np.nan_to_num(values, posinf=0, neginf=0)
    hz, density = scipy.signal.periodogram(finite, sample_rate, "hann")
    sizes = np.sqrt(40 * np.median(density[:, (hz >= 5) & (hz <= 45)], axis=1))
    return sizes * (np.ptp(finite, axis=1) > 0)


def _spare_electrodes(
    labels: Sequence[str], eeg: list[int], values: NDArray[np.float64], sample_rate: float
) -> list[int]:
    """Auxiliary inputs that carry EEG, by their size. On a Muse, that is the occipital one."""
    spare = devices.spare_electrode_rows(labels)
    if not spare or not eeg:
        return []
    usual = np.median(_amplitude(values[eeg], sample_rate))
    sizes = _amplitude(values[spare], sample_rate)
    alike = (usual / 5 < sizes) & (sizes < 10 * usual)
    return [
        row for row, fits in zip(spare, alike, strict=True) if fits and not _is_digital(values[row])
    ]


def _is_digital(values: NDArray[np.float64]) -> bool:
    """A counter or a trigger line takes the same step at nearly every sample."""
    # A constant channel may be an electrode that has no gel yet.
    if not np.isfinite(values).all() or not np.ptp(values):
        return False
    steps = np.diff(values)
    return np.isclose(steps, np.median(steps), rtol=1e-3, atol=0).mean() > 0.8


def _of_one_scale(rows: list[int], sizes: NDArray[np.float64]) -> list[int]:
    """Unnamed accelerometers and the like are far smaller or larger than the EEG beside them."""
    if not sizes.any():
        return rows
    usual = np.quantile(sizes[sizes > 0], 0.5, method="higher")
    return [row for row, size in zip(rows, sizes, strict=True) if not 0 < size < usual / 100]
