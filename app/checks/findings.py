"""What a check has found."""

from dataclasses import dataclass

FINE = "ok"
WARNING = "warning"
FAULT = "fault"


@dataclass(frozen=True)
class Finding:
    """The `text` of a warning or a fault ends with its remedy."""

    topic: str
    level: str
    text: str
