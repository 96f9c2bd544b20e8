"""What the display process and the engine say to each other, beside the markers themselves.

The engine also takes a speller's requests to speak and to keep messages, as they are.
"""

from dataclasses import dataclass
from pathlib import Path

from calibration.acquisition.board import BoardOptions
from calibration.acquisition.montage import Montage
from calibration.acquisition.quality import UNUSABLE, Electrode, Scope
from calibration.acquisition.streams import Stream
from calibration.training.setup import Setup
from decoders.stopping.rule import GAP_SECONDS, Decision

LOST_EEG = "lost EEG"
ARTEFACT = "a large artefact"
WATCHED = "an SSVEP in an idle trial"


@dataclass(frozen=True)
class Find:
    """Answered by `InSight`."""

    wanted: str | None
    wait_seconds: float


@dataclass(frozen=True)
class ChannelOptions:
    """What the user has said of the amplifier's channels."""

    decoded: tuple[str, ...] | None = None
    units: str | None = None
    labels: tuple[str, ...] | None = None
    onsets: str | None = None


@dataclass(frozen=True)
class Connect:
    """Opens the stream and starts to record it. Answered by `Connected`."""

    amplifier: Stream | BoardOptions
    kind: str
    channels: ChannelOptions


@dataclass(frozen=True)
class UseChannels:
    """Those of a large cap to decode, `confirmed` if an operator chose. Answered by `Connected`."""

    labels: tuple[str, ...]
    confirmed: bool


@dataclass(frozen=True)
class StartSpelling:
    """Answered by `Ready`."""

    setup: Setup
    learn: bool = False
    language: str = "en"
    speech_file: Path | None = None


@dataclass(frozen=True)
class StartCalibrating:
    """From now on each trial is answered by `Checked`."""

    setup: Setup
    flicker_seconds: float


@dataclass(frozen=True)
class Train:
    """Stores the trials so far. Answered by `Assessment`."""


@dataclass(frozen=True)
class Flips:
    flips: list[tuple[float, int]]


@dataclass(frozen=True)
class Wrote:
    """After each trial: the text to keep, or None if it was dictated. A refit may begin now."""

    text: str | None


@dataclass(frozen=True)
class BreakOff:
    """Ends the open trial at once. Answered by `Decided`, unless that is on its way already."""


@dataclass(frozen=True)
class EndSession:
    """Closes the recording, after which another can be begun. Answered by `SessionEnded`."""


@dataclass(frozen=True)
class SessionEnded:
    pass


@dataclass(frozen=True)
class Stop:
    """Answered by `Stopped`."""


@dataclass(frozen=True)
class InSight:
    streams: list[Stream]


@dataclass(frozen=True)
class Connected:
    """`participant` is "simulated", "replayed", or empty for a real one.

    With `is_choosing`, the engine waits for `UseChannels`, and each `Status` shows the cap.
    """

    montage: Montage
    participant: str
    session: Path
    is_choosing: bool = False


@dataclass(frozen=True)
class Ready:
    """`gap_seconds` suits the person; `pace_seconds` is their median search, once learned."""

    decoder: str
    basis: str
    longest_seconds: float
    gap_seconds: float = GAP_SECONDS
    pace_seconds: float | None = None
    is_profile_stale: bool = False


@dataclass(frozen=True)
class Cap:
    """All the electrodes of a large cap, and the names of those that are `proposed`."""

    electrodes: tuple[Electrode, ...]
    proposed: tuple[str, ...]


@dataclass(frozen=True)
class Status:
    alive: bool
    electrodes: tuple[Electrode, ...] = ()
    scope: Scope | None = None
    cap: Cap | None = None

    def in_brief(self) -> "Status":
        """Without the traces, and with a large cap's electrodes as its own."""
        return Status(self.alive, self.cap.electrodes if self.cap else self.electrodes)

    @property
    def has_signal(self) -> bool:
        """False once no electrode is usable."""
        return not self.electrodes or any(each.state not in UNUSABLE for each in self.electrodes)


@dataclass(frozen=True)
class Leaders:
    """Of the open trial so far: the probabilities of the `leading` targets, and of none."""

    leading: tuple[tuple[int, float], ...]
    no_key: float


@dataclass(frozen=True)
class Decided:
    """`arrived` is when the trial's last sample was pulled.

    With no `decision`, `fault` says why, and `has_begun` whether the onset was found in the EEG.
    """

    decision: Decision | None
    ready: Ready
    model: int
    arrived: float
    fault: str = ""
    has_begun: bool = True


@dataclass(frozen=True)
class Checked:
    """`fault` is empty for a sound trial."""

    fault: str


@dataclass(frozen=True)
class Progress:
    share: float
    doing: str


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Stopped:
    """The engine's last word."""

    error: str = ""
