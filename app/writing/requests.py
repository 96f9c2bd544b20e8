"""What a key asks of the world outside the speller. Whoever runs the speller carries it out."""

from dataclasses import dataclass

from app.writing.shelf import Shelf


@dataclass(frozen=True)
class Speak:
    text: str


@dataclass(frozen=True)
class CallForHelp:
    """Sound the alarm."""


@dataclass(frozen=True)
class CancelCall:
    """The person has taken their call for help back."""


@dataclass(frozen=True)
class Recalibrate:
    """Run a short calibration, and then go on writing."""


@dataclass(frozen=True)
class Quit:
    """End the run."""


@dataclass(frozen=True)
class KeepMessages:
    shelf: Shelf


Request = Speak | CallForHelp | CancelCall | Recalibrate | Quit | KeepMessages
