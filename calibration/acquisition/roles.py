"""What each channel of a stream or a file, or each column of a table, is.

This is decided here and nowhere else. A name or a declared type is believed. So is the layout of
a known device. Only a channel of which these say nothing is judged by its values.
"""

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration.acquisition import devices
from calibration.acquisition.channel import Channel
from calibration.acquisition.counters import LEAST_MOVING_SHARE
from paradigms.arrays import Array


class Role(StrEnum):
    """As a channel's declared type, each of these stands for itself."""

    ELECTRODE = "electrode"
    BAD = "marked bad"
    OFF = "switched off"
    COUNTER = "counter"
    TIME = "time"
    SENSOR = "sensor"
    MARKER = "marker"


class Verdict(NamedTuple):
    """One that `may_be_input` could also be an electrode's input that is off, or at its limit."""

    role: Role
    may_be_input: bool = False


# A site of the 10-10 system, also within a longer label.
ELECTRODE = re.compile(
    r"(?<![a-z0-9])(fp|af|fc|ft|cp|tp|po|cb|f|c|t|p|o|i)(z|10|[1-9])(?![a-z0-9])", re.IGNORECASE
)
INPUT_NAME = re.compile(r"^e[ex]g", re.IGNORECASE)
TIME_NAME = re.compile(r"time|^t$|^t \(|^sec|^zeit|^temps|^ts$|^(m|milli)s(ec\w*)?$", re.IGNORECASE)
MARKER_NAME = re.compile(
    r"trig|trg|stim|^sti\b|status|marker|event|label|class|target|code|condition", re.IGNORECASE
)
COUNTER_NAME = re.compile(
    r"sample|index|count|packet|package|^(idx|seq\w*|frame|epoch)$", re.IGNORECASE
)
SENSOR_NAME = re.compile(
    r"acc|gyro|aux|batt|valid|imp|stat|eog|ecg|ekg|emg|photo|diode|misc|^[xyz]$"
    r"|other|analog|digital|not used|unnamed"
    # Headsets also save band powers and contact quality under their electrodes' names.
    r"|^(delta|theta|alpha|beta|gamma|hsi|cq|eq|pow)[_. ]",
    re.IGNORECASE,
)
# Of the sensors, these never hold codes. An analog or a digital input may.
NEVER_CODES = re.compile(
    r"acc|gyro|batt|^(misc|delta|theta|alpha|beta|gamma|hsi|cq|eq|pow)(?![a-z])", re.IGNORECASE
)
ABOUT_A_MARKER = re.compile(r"(?<![a-z])(date|duration|epoch)$", re.IGNORECASE)

# A counter takes its usual step in this share of its moves. The rest are wraps and losses.
USUAL_STEP_SHARE = 0.7
# Times rise or stand still at this share of the rows, and do rise at least so often.
RISING_SHARE = 0.99
LEAST_TICKING_SHARE = 0.005
# Counted from 1970, the years 2001 to 2096 lie between these.
DATE_MILLISECONDS = (1e12, 4e12)
# EEG changes at nearly every sample, or at every few if its rows are repeated. A sensor that is
# read more slowly holds its value, or sends zeros in between.
LEAST_CHANGE_SHARE = 0.2
SLOW_CHANGE_SHARE = 0.5
# Codes are held for a while, and a trigger port has 8 lines, or at most 16.
CODE_CHANGE_SHARE = 0.1
MOST_CODES = 256
CODE_LIMIT = 2**16
# Electrodes of one head differ in size by far less. Acceleration in g is so far below microvolts.
OTHER_SCALE_RATIO = 100
# An auxiliary input with an electrode on it has between these multiples of the others' size.
SPARE_SIZE_RATIOS = (0.2, 10)


def role_by_name(name: str) -> Role | None:
    """Of a label or a declared type. None if it could be an electrode's."""
    if name in list(Role):
        return None if name == Role.ELECTRODE else Role(name)
    if TIME_NAME.search(name):
        return Role.TIME
    if MARKER_NAME.search(name):
        return Role.MARKER
    if COUNTER_NAME.search(name):
        return Role.COUNTER
    return Role.SENSOR if SENSOR_NAME.search(name) else None


def role_by_rise(cells: NDArray) -> Role | None:
    """Whether a file's column numbers the samples or times them, as needed to find the rate."""
    if cells.dtype == object or len(cells) <= 20:
        return None
    steps = np.diff(cells.astype(float))
    is_date = DATE_MILLISECONDS[0] < cells[0] < DATE_MILLISECONDS[1]
    if np.mean(steps == 1) > USUAL_STEP_SHARE and not is_date:
        return Role.COUNTER
    if np.mean(steps >= 0) > RISING_SHARE and np.mean(steps > 0) > LEAST_TICKING_SHARE:
        return Role.TIME
    return None


def roles_of(
    channels: Sequence[Channel], values: Array, sample_rate: float, is_live: bool
) -> list[Verdict]:
    """By the channels' cleaned labels and types, and by some (channel, sample) values.

    An unnamed channel that never changes is switched off. Live, it may only lack gel as yet.
    """
    labels = [channel.label for channel in channels]
    if devices.is_unicorn(labels, values):
        return [Verdict(_unicorn_role(row)) for row in range(len(labels))]
    stated = [role_by_name(each.label) or role_by_name(each.kind) for each in channels]
    verdicts = [Verdict(role or Role.ELECTRODE) for role in stated]
    candidates = [row for row, role in enumerate(stated) if role is None]
    unnamed = [row for row in candidates if not ELECTRODE.fullmatch(labels[row])]
    if is_live:
        # A board knows its inputs, while a file may call every channel EEG.
        unnamed = [row for row in unnamed if channels[row].kind != Role.ELECTRODE]
    liveliest = max((change_share(values[row]) for row in candidates), default=0)
    for row in unnamed:
        verdicts[row] = _by_values(labels[row], values[row], liveliest, is_live)
    electrodes = [row for row in candidates if verdicts[row].role is Role.ELECTRODE]
    sizes = amplitudes(values, sample_rate)
    if not sizes[electrodes].any():
        return verdicts
    usual = usual_amplitude(sizes[electrodes])
    for row in electrodes:
        if row in unnamed and 0 < sizes[row] < usual / OTHER_SCALE_RATIO:
            verdicts[row] = Verdict(Role.SENSOR, may_be_input=True)
    least, most = SPARE_SIZE_RATIOS
    for row in devices.spare_electrode_rows(labels):
        if least * usual < sizes[row] < most * usual:
            verdicts[row] = _by_values(labels[row], values[row], liveliest, is_live)
    return verdicts


def holds_markers(name: str, cells: NDArray) -> bool:
    """Whether a whole column is searched for markers: by its name, or by holding a few codes."""
    if ABOUT_A_MARKER.search(name):
        return False
    is_named = bool(MARKER_NAME.search(name))
    if not is_named:
        # An electrode at its limit holds few values too.
        if ELECTRODE.fullmatch(name) or INPUT_NAME.search(name) or NEVER_CODES.search(name):
            return False
        if role_by_name(name) in (Role.TIME, Role.COUNTER):
            return False
    # The first rows rule out a signal, which spares a pass over a long file.
    if change_share(cells[:10_000]) > SLOW_CHANGE_SHARE or change_share(cells) > CODE_CHANGE_SHARE:
        return False
    filled = is_filled(cells)
    codes = np.unique(cells[filled])
    says_something = len(codes) > 1 or (len(codes) == 1 and not filled.all())
    if not says_something:
        return False
    if is_named or cells.dtype == object:
        return True
    return len(codes) <= MOST_CODES and abs(codes).max() < CODE_LIMIT


def amplitudes(values: Array, sample_rate: float) -> Array:
    """Each channel's size from 5 to 45 Hz, which ignores offsets, drift and mains."""
    is_known = np.isfinite(values)
    # A gap that was filled with 0 would show an offset as signal.
    first_known = np.take_along_axis(values, is_known.argmax(axis=1, keepdims=True), axis=1)
    finite = np.nan_to_num(np.where(is_known, values, first_known), posinf=0, neginf=0)
    hz, density = scipy.signal.periodogram(finite, sample_rate, "hann")
    sizes = np.sqrt(40 * np.median(density[:, (hz >= 5) & (hz <= 45)], axis=1))
    return np.where(np.ptp(finite, axis=1) > 0, sizes, 0)


def usual_amplitude(sizes: Array) -> float:
    """The median of those that are not flat; of two in the middle, the larger."""
    return float(np.quantile(sizes[sizes > 0], 0.5, method="higher")) if sizes.any() else 0.0


def run_starts(cells: NDArray) -> NDArray[np.intp]:
    """The first row of each run of one value."""
    filled = is_filled(cells)
    return np.flatnonzero(np.append(True, (cells[1:] != cells[:-1]) & (filled[1:] | filled[:-1])))


def change_share(cells: NDArray) -> float:
    return (len(run_starts(cells)) - 1) / len(cells)


def is_filled(cells: NDArray) -> NDArray[np.bool_]:
    return cells != "" if cells.dtype == object else np.isfinite(cells)


def _unicorn_role(row: int) -> Role:
    if row < devices.UNICORN_ELECTRODES:
        return Role.ELECTRODE
    return Role.COUNTER if row == devices.UNICORN_COUNTER else Role.SENSOR


def _by_values(label: str, values: Array, liveliest: float, is_live: bool) -> Verdict:
    """`liveliest` is the share of the samples at which the most changeable channel changes."""
    known = values[np.isfinite(values)]
    if not known.size or not np.ptp(known):
        return Verdict(Role.ELECTRODE) if is_live else Verdict(Role.OFF, may_be_input=True)
    steps = np.diff(known)
    moves = steps[steps != 0]
    share = len(moves) / len(steps)
    is_whole = not (known % 1).any()
    takes_one_step = (
        np.isclose(moves, np.median(moves), rtol=1e-3, atol=0).mean() > USUAL_STEP_SHARE
    )
    if takes_one_step and share >= LEAST_MOVING_SHARE:
        return Verdict(Role.COUNTER if is_whole else Role.TIME)
    # Live, an electrode that is settling can rise for seconds too.
    if not is_live and share >= LEAST_MOVING_SHARE and role_by_rise(known) is Role.TIME:
        return Verdict(Role.TIME)
    is_slow = share < SLOW_CHANGE_SHARE * liveliest
    if share >= LEAST_CHANGE_SHARE and not is_slow:
        return Verdict(Role.ELECTRODE)
    if INPUT_NAME.search(label):
        return Verdict(Role.OFF, may_be_input=True)
    is_marker = is_whole and holds_markers(label, known)
    return Verdict(Role.MARKER if is_marker else Role.SENSOR, may_be_input=True)
