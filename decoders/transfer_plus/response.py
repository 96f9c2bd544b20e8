"""How one person's whitened EEG answers each target."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from decoders.signal.linalg import Array
from decoders.signal.noise import Whitener


@dataclass(frozen=True, eq=False)
class Response:
    """`templates` is (target + 1, channel, sample), whitened; the last is the onset alone.

    `roughness` is the electrodes' usual one.
    """

    taps: Array
    variance: Array
    roughness: Array
    templates: Array
    clock_ratio: Array
    latency_seconds: Array

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Response | None":
        names = [f"response_{field.name}_" for field in fields(cls)]
        return cls(*(arrays[name] for name in names)) if names[0] in arrays else None

    def arrays(self) -> dict[str, Array]:
        return {f"response_{field.name}_": getattr(self, field.name) for field in fields(self)}

    @property
    def whitener(self) -> Whitener:
        return Whitener(self.taps, self.variance)
