"""All that the operator's view shows, as one plain value."""

from dataclasses import dataclass, field

from app.engine.messages import Leaders, Status


@dataclass(frozen=True)
class Typed:
    """A trial's outcome. `label` is None if it chose nothing, and `is_right` if nobody knows."""

    label: str | None
    probability: float | None
    decided_by: str | None
    is_right: bool | None


@dataclass(frozen=True)
class Glance:
    """`labels` are those of the trial that the `odds` are of. `latest` ends with the newest."""

    title: str = ""
    step: str = ""
    progress: str = ""
    stream: str = ""
    decoder: str = ""
    status: Status = field(default_factory=lambda: Status(alive=True))
    odds: Leaders | None = None
    labels: tuple[str, ...] = ()
    latest: tuple[Typed, ...] = ()
    text: str | None = None
    goal: str | None = None
    frames: int = 0
    late_frames: int = 0
    alarm: str = ""
