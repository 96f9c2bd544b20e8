"""How a run was set up, as far as its markers say."""

from dataclasses import dataclass
from typing import Any

from calibration.recordings.session import RecordedRun
from paradigms import Paradigm, events


@dataclass(frozen=True)
class RunSetup:
    """`settings` are those of `block_start`, without its tables. `decoders` were loaded in turn."""

    mode: str
    paradigm: Paradigm
    settings: dict[str, Any]
    sample_rate: float
    channels: tuple[str, ...]
    decoders: tuple[str, ...]
    blocks: int

    @classmethod
    def of(cls, run: RecordedRun) -> "RunSetup":
        settings = {name: v for name, v in run.settings.items() if name not in ("paradigm", "eeg")}
        loaded = [settings.get("decoder")]
        loaded += [record.selection.get("decoder") for record in run.records if record.selection]
        decoders = tuple(name for name in dict.fromkeys(loaded) if name)
        blocks = sum(event.name == events.BLOCK_START for event in run.events)
        montage = run.montage
        return cls(
            run.mode, run.paradigm, settings, montage.sample_rate, montage.names, decoders, blocks
        )

    @property
    def rule(self) -> dict[str, Any]:
        return self.settings.get("rule") or {}

    @property
    def title(self) -> str:
        """For the runs outside a study that belong together."""
        parts = [self.mode, self.paradigm.name, *self.decoders[:1]]
        if self.rule.get("alone"):
            parts.append("alone")
        if window := self.rule.get("window_seconds"):
            parts.append(f"{window:g} s")
        if participant := self.settings.get("participant"):
            parts.append(participant)
        return ", ".join(parts)
