"""How one person's whitened EEG answers each target."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from decoders.signal.linalg import scatter, single
from decoders.signal.noise import Whitener
from paradigms.arrays import Array

# Templates are kept in whole steps, so many to their RMS. That costs 1/3000 of their power.
STEPS_IN_RMS = 16


@dataclass(frozen=True, eq=False)
class Response:
    """`templates` is (target + 1, channel, sample), whitened; the last is the onset alone.

    `taps` and `variance` are those of the background's whitener, and `roughness` (channel, channel)
    is the electrodes' usual one. `clock_ratio` and `latency_seconds` are in the templates already.
    `doubts` (target,) are the variances of the templates' errors, relative to their power. Without
    them, templates are taken as exact.
    """

    taps: Array
    variance: Array
    roughness: Array
    templates: Array
    clock_ratio: Array
    latency_seconds: Array
    doubts: Array | None = None

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Response | None":
        """From what `arrays` gave, or None if these hold no response."""
        if "response_taps_" not in arrays:
            return None
        names = {field.name: f"response_{field.name}_" for field in fields(cls)}
        parts = {name: arrays[stored] for name, stored in names.items() if stored in arrays}
        templates = _expanded(parts.pop("templates"), arrays["response_patterns_"])
        return cls(templates=templates, **parts)

    def arrays(self) -> dict[str, Array]:
        """The form in which it is stored. A decoder uses that too, so that a replay is exact."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        parts["templates"], parts["patterns"] = _compact(self.templates)
        return {f"response_{name}_": value for name, value in parts.items() if value is not None}

    @property
    def whitener(self) -> Whitener:
        return Whitener(self.taps, self.variance)


def _compact(templates: Array) -> tuple[Array, Array]:
    """(pattern, target + 1, sample) whole steps, and the (channel, pattern) size of one step.

    Each target's own part is taken along the principal spatial patterns. A few of those hold
    nearly all of a response, so most steps are close to zero and compress well.
    """
    parts = templates.astype(float)
    parts[:-1] -= parts[-1]
    patterns = np.linalg.eigh(scatter(parts).sum(axis=0))[1]
    along = (patterns.T @ parts).swapaxes(0, 1)
    # No value may take more steps than 16 bits hold.
    finest = np.abs(along).max() / np.iinfo(np.int16).max
    step = max(np.sqrt(np.mean(parts[:-1] ** 2)) / STEPS_IN_RMS, finest) or 1.0
    return np.round(along / step).astype(np.int16, order="C"), single(step * patterns)


def _expanded(steps: Array, patterns: Array) -> Array:
    """The reverse of `_compact`."""
    templates = patterns @ single(steps).swapaxes(0, 1)
    templates[:-1] += templates[-1]
    return templates
