"""The size of a stream's unit in microvolts: as declared, as the user gives it, or inferred."""

import math
import re

from paradigms import SpellerError

MICROVOLTS_IN = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
UNIT_PREFIXES = {"micro": "u", "milli": "m", "nano": "n", "µ": "u", "μ": "u"}
USUAL_MICROVOLTS = 10.0
MULTIPLE = re.compile(r"(?P<factor>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?) +(?P<unit>\D+)")


def unit_microvolts(unit: str) -> float | None:
    """Of a name such as "uV" or "millivolts", or of a multiple such as "0.1 microvolts"."""
    factor = 1.0
    if multiple := MULTIPLE.fullmatch(unit.strip()):
        factor = float(multiple["factor"])
        unit = multiple["unit"]
    unit = re.sub("volts?", "v", unit.strip().lower())
    for prefix, letter in UNIT_PREFIXES.items():
        unit = unit.replace(prefix, letter)
    size = factor * MICROVOLTS_IN.get(re.sub("[ _-]", "", unit), 0)
    return size if 0 < size < math.inf else None


def scaled_unit(unit: str, scaling_factor: str) -> str:
    """Brain Products' drivers can send counts, with the size of a count beside the unit."""
    multiple = f"{scaling_factor.strip()} {unit}"
    return multiple if unit_microvolts(multiple) else unit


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


def inferred_microvolts(size: float) -> float:
    """The usual unit that makes the signal nearest in size to EEG."""
    if not size:
        return 1.0
    return min(
        [*MICROVOLTS_IN.values(), 1e9],
        key=lambda unit: abs(math.log(unit * size / USUAL_MICROVOLTS)),
    )
