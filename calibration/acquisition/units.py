"""The size of a stream's unit in microvolts: as declared, as the user gives it, or inferred."""

import math
import re

from paradigms import SpellerError

MICROVOLTS_IN = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
UNIT_PREFIXES = {"micro": "u", "milli": "m", "nano": "n", "µ": "u", "μ": "u"}
USUAL_MICROVOLTS = 10.0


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


def inferred_microvolts(size: float) -> float:
    """The usual unit that makes the signal nearest in size to EEG."""
    if not size:
        return 1.0
    return min(
        [*MICROVOLTS_IN.values(), 1e9],
        key=lambda unit: abs(math.log(unit * size / USUAL_MICROVOLTS)),
    )
