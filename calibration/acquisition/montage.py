"""What a stream's channels are: their names, which ones to decode, and their unit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from paradigms import SpellerError
from paradigms.errors import suggestion

ELECTRODE = re.compile(
    r"(?<![a-z0-9])(fp|af|fc|ft|cp|tp|po|cb|f|c|t|p|o|i)(z|10|[1-9])(?![a-z0-9])", re.IGNORECASE
)
OCCIPITAL = re.compile(r"(O|PO|I|CB)(z|\d+)|Pz")
NOT_EEG = re.compile(
    r"trig|trg|stim|stat|marker|event|count|packet|sample|index|time|acc|gyro|aux|batt|valid|imp"
    r"|eog|ecg|ekg|emg|photo|diode|misc|^[xyz]$"
    r"|other|analog|digital|not used|label|class|target|^sti\b|unnamed",
    re.IGNORECASE,
)
MICROVOLTS_IN = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
UNIT_PREFIXES = {"micro": "u", "milli": "m", "nano": "n", "µ": "u", "μ": "u"}
USUAL_MICROVOLTS = 10.0
SLOWEST_RATE_HZ = 50


@dataclass(frozen=True)
class Montage:
    """How one EEG stream is read.

    `eeg` are the rows that hold EEG, `used` those that are decoded. `microvolts` is the size of
    one of the stream's units; `units_known` is False when that was inferred from amplitude.
    `onsets` is the row that times the trials, and `counter` the one that numbers the packets.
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

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.labels[row] for row in self.used)

    def pick(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The decoded channels of (channel, sample) values, in microvolts."""
        return values[list(self.used)] * self.microvolts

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
        values = [table[name] for name in cls.__dataclass_fields__ if name in table]
        return cls(*(tuple(v) if isinstance(v, list) else v for v in values))  # type: ignore[arg-type]


def clean_labels(labels: Sequence[str], count: int) -> tuple[str, ...]:
    """A distinct name for each channel: "EEG OZ-REF" becomes "Oz", and a missing label "ch3"."""
    names: list[str] = []
    for row in range(count):
        label = " ".join(labels[row].split()) if row < len(labels) else ""
        found = ELECTRODE.search(re.sub(r"(?i)^eeg", "", label))
        if found and not NOT_EEG.search(label):
            label = found[1].upper().replace("FP", "Fp") + found[2].lower()
        label = label or f"ch{row + 1}"
        while label.lower() in (name.lower() for name in names):
            label = f"{label}-{row + 1}"
        names.append(label)
    return tuple(names)


def renamings(given: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """From names in the channels' order, or as OLD=NEW. A hyphen leaves a channel as it is."""
    if len(given) > len(labels):
        raise SpellerError(
            f"{len(given)} labels were given for {len(labels)} channels. Give fewer."
        )
    found = {}
    for label, text in zip(labels, given, strict=False):
        old, pair, new = text.rpartition("=")
        if new not in ("", "-"):
            found[labels[channel_row(old, labels)] if pair else label] = new
    names = [found.get(label, label).lower() for label in labels]
    if twice := [new for new in found.values() if names.count(new.lower()) > 1]:
        raise SpellerError(f'Two channels would be called "{twice[0]}". Give each its own label.')
    return found


def renamed(
    described: Sequence[tuple[str, str, str]], count: int, names: Mapping[str, str]
) -> list[tuple[str, str, str]]:
    """The (label, unit, type) rows under the user's names, which also overrule the type."""
    rows = [*described, *[("", "", "")] * count][:count]
    labels = clean_labels([label for label, _, _ in rows], count)
    return [
        (names[label], unit, "") if label in names else (label, unit, kind)
        for label, (_, unit, kind) in zip(labels, rows, strict=True)
    ]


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
    kinds = [kind for _, _, kind in described] + [""] * len(values)
    eeg = [
        row
        for row, label in enumerate(labels)
        if not NOT_EEG.search(label)
        and not NOT_EEG.search(kinds[row])
        and (ELECTRODE.fullmatch(label) or not _is_digital(values[row]))
    ]
    if not any(ELECTRODE.fullmatch(labels[row]) for row in eeg):
        eeg = _of_one_scale(eeg, _amplitude(values[eeg], sample_rate)) if eeg else []
    eeg = sorted(eeg + _spare_electrodes(labels, eeg, values, sample_rate))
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
    declared = unit_microvolts(described[used[0]][1]) if used[0] < len(described) else None
    sizes = _amplitude(values[used], sample_rate)
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 0
    # Some drivers declare microvolts and send volts.
    if declared and size and not 0.01 < size * declared < 20_000:
        declared = None
    known = parse_units(units) if units else declared
    rows = tuple(sorted({*eeg, *used}))
    return Montage(
        stream, sample_rate, labels, rows, tuple(used), known or _inferred(size), bool(known)
    )


def channel_row(name: str, labels: Sequence[str]) -> int:
    """The row of a channel given by its label, or by its number from 1."""
    known = [label.lower() for label in labels]
    for spelling in (name.lower(), clean_labels([name], 1)[0].lower()):
        if spelling in known:
            return known.index(spelling)
    if name.isdecimal() and 1 <= int(name) <= len(labels):
        return int(name) - 1
    raise SpellerError(f'The stream has no channel "{name}". {suggestion(name, labels)}')


def unit_microvolts(unit: str) -> float | None:
    unit = re.sub("volts?", "v", unit.strip().lower())
    for prefix, letter in UNIT_PREFIXES.items():
        unit = unit.replace(prefix, letter)
    return MICROVOLTS_IN.get(re.sub("[ _-]", "", unit))


def parse_units(text: str) -> float:
    """Microvolts in one unit, from a unit's name or from that number itself."""
    try:
        size = unit_microvolts(text) or float(text)
    except ValueError:
        size = 0
    if not 0 < size < math.inf:
        raise SpellerError(
            f'"{text}" is not a unit. Give V, mV, uV, nV, or the microvolts in one count (0.022).'
        )
    return size


def _amplitude(values: NDArray[np.float64], sample_rate: float) -> NDArray[np.float64]:
    """Each channel's size from 5 to 45 Hz, which ignores offsets, drift and mains."""
    finite = np.nan_to_num(values, posinf=0, neginf=0)
    hz, density = scipy.signal.periodogram(finite, sample_rate, "hann")
    sizes = np.sqrt(40 * np.median(density[:, (hz >= 5) & (hz <= 45)], axis=1))
    return sizes * (np.ptp(finite, axis=1) > 0)


def _inferred(size: float) -> float:
    """The usual unit that makes the signal nearest in size to EEG."""
    if not size:
        return 1.0
    return min(
        [*MICROVOLTS_IN.values(), 1e9],
        key=lambda unit: abs(math.log(unit * size / USUAL_MICROVOLTS)),
    )


def _spare_electrodes(
    labels: Sequence[str], eeg: list[int], values: NDArray[np.float64], sample_rate: float
) -> list[int]:
    """Auxiliary inputs that carry EEG, by their size. On a Muse, that is the occipital one."""
    spare = [
        row for row, label in enumerate(labels) if re.search(r"(?i)(right|left) ?aux|^aux", label)
    ]
    if not spare or not eeg:
        return []
    usual, sizes = (
        np.median(_amplitude(values[eeg], sample_rate)),
        _amplitude(values[spare], sample_rate),
    )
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
