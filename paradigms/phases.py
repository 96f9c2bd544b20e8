"""Phases are in units of pi. These are the signs that someone wrote them in another unit."""

import math
from collections.abc import Sequence

# No design turns so often before it begins, and a quarter turn in degrees is more.
LEAST_DEGREES = 30
# Designs step by multiples of one of these, as in 22.5 and 63, or 30 and 40.
DEGREE_STEPS = (4.5, 5)
# Designs step by multiples of pi over one of these. Radians are written to two decimals or more.
TURN_DIVISIONS = (20, 12, 8)
ROUNDING = 0.006
# Nearer than this, a phase is a round number as it stands: 0.35 pi is also nearly 1.1.
EXACT = 0.0006


def other_unit_in_words(phases: Sequence[float]) -> str | None:
    """A notice, if they look like degrees or radians. They may still be meant as they are."""
    largest = max(phases, key=abs, default=0)
    if abs(largest) >= LEAST_DEGREES and _all_multiples(phases, DEGREE_STEPS):
        return _notice("degrees", largest, "180")
    round_in_pi = [1 / division for division in TURN_DIVISIONS]
    round_in_radians = [math.pi / division for division in TURN_DIVISIONS]
    is_round_as_it_stands = _all_multiples(phases, round_in_pi, EXACT)
    if _all_multiples(phases, round_in_radians) and not is_round_as_it_stands:
        return _notice("radians", largest, "pi")
    return None


def _all_multiples(
    phases: Sequence[float], steps: Sequence[float], slack: float = ROUNDING
) -> bool:
    """Of any one of these steps."""
    return any(all(abs(math.remainder(phase, step)) < slack for phase in phases) for step in steps)


def _notice(unit: str, example: float, divisor: str) -> str:
    return (
        f"These phases look like {unit}, but phases are in units of pi, so {example:g} is taken as "
        f"{example:g} pi. If they are {unit}, divide them by {divisor}."
    )
