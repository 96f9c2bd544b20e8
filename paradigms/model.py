"""What each target is: its code and its luminance over time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from paradigms.errors import SpellerError

Coding = Literal["single", "sequence", "dual", "am"]
# This keeps a refresh that falls on a slot's edge from rounding into the slot before.
SLOT_EDGE_MARGIN = 1e-9
# A measured rate is a little off, and 30 Hz must be refused on a screen of 60.02 Hz too.
SURE_SHARE_OF_REFRESH = 0.998
MOST_TARGETS_NAMED = 8


@dataclass(frozen=True)
class Target:
    """One flickering patch.

    `frequencies` are in Hz and `phases` in units of pi, None when the flicker is not phase-locked.
    `row`, `column` and `width` place it on the paradigm's grid, in cells from the top left.
    """

    frequencies: tuple[float, ...]
    phases: tuple[float, ...] | None
    row: float
    column: float
    width: float = 1.0

    def to_table(self) -> dict[str, Any]:
        """The target as plain data, in the form of a paradigm file."""
        table: dict[str, Any] = {"frequencies": list(self.frequencies)}
        if self.phases is not None:
            table["phases"] = list(self.phases)
        return table | {"row": self.row, "column": self.column, "width": self.width}


@dataclass(frozen=True)
class Paradigm:
    """The table of targets that the screen, the decoder, the recording and the export share.

    >>> from paradigms import load_paradigm
    >>> load_paradigm("jfpm12").luminance([0.0, 0.1, 0.2]).shape  # (time, target, cell set)
    (3, 12, 2)
    """

    name: str
    coding: Coding
    columns: int
    targets: tuple[Target, ...]
    slot_seconds: float = 1.0
    description: str = ""

    @cached_property
    def frequencies(self) -> NDArray[np.float64]:
        """(target, component) in Hz. A component is a slot, or one of two simultaneous waves."""
        return np.array([target.frequencies for target in self.targets])

    @cached_property
    def phases(self) -> NDArray[np.float64]:
        """(target, component) in radians; zeros when the flicker is not phase-locked."""
        if not self.phase_locked:
            return np.zeros_like(self.frequencies)
        return np.pi * np.array([target.phases for target in self.targets])

    @property
    def phase_locked(self) -> bool:
        """Whether each wave has the same phase at every onset."""
        return self.targets[0].phases is not None

    @property
    def code_seconds(self) -> float | None:
        """How long a sequence takes to show whole; None for the codings that have no end."""
        if self.coding != "sequence":
            return None
        return self.slot_seconds * self.frequencies.shape[1]

    def luminance(self, seconds: ArrayLike) -> NDArray[np.float64]:
        """Luminance from 0 to 1 at times after onset, as (..., target, cell set).

        A component of frequency f and phase p gives (1 + sin(2 pi f t + p)) / 2. A sequence shows
        one component in each slot, where t starts again, and "am" shows the mean of its two.
        The two cell sets are those of a checkerboard: dual coding shows one component on each,
        and the other codings show the same on both.
        """
        time = np.asarray(seconds, dtype=float)[..., np.newaxis]
        waves = self._waves_in_slots(time) if self.coding == "sequence" else self._waves(time)
        if self.coding != "dual":
            waves = waves.mean(axis=-1, keepdims=True).repeat(2, axis=-1)
        return (1 + waves) / 2

    def _waves(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        """(..., target, component) for times of shape (..., 1)."""
        return np.sin(2 * np.pi * self.frequencies * time[..., np.newaxis] + self.phases)

    def _waves_in_slots(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        """(..., target, 1): the component whose slot it is at each time."""
        slots_past = np.floor(time / self.slot_seconds + SLOT_EDGE_MARGIN)
        waves = self._waves(time - slots_past * self.slot_seconds)
        slot = slots_past.astype(int) % self.frequencies.shape[1]
        return np.take_along_axis(waves, slot[..., np.newaxis], axis=-1)

    def same_flicker(self, other: "Paradigm") -> bool:
        """Whether EEG recorded under `other` means the same here, whatever its name and layout."""
        return (
            (self.coding, self.code_seconds) == (other.coding, other.code_seconds)
            and np.array_equal(self.frequencies, other.frequencies)
            and np.array_equal(self.phases, other.phases)
        )

    def require_refresh(self, refresh_hz: float) -> None:
        """Refuse a screen that is too slow to show every target."""
        highest_hz = self.frequencies.max(axis=1)
        too_fast = np.flatnonzero(highest_hz >= SURE_SHARE_OF_REFRESH * refresh_hz / 2)
        if too_fast.size:
            named = ", ".join(f"{i} ({highest_hz[i]:g} Hz)" for i in too_fast[:MOST_TARGETS_NAMED])
            raise SpellerError(
                f'Paradigm "{self.name}" flickers at or above half the refresh rate of '
                f"{refresh_hz:.1f} Hz on target {named}. Lower them, or use a faster screen."
            )

    def to_table(self) -> dict[str, Any]:
        """The paradigm as plain data, in the form of a paradigm file."""
        return {
            "name": self.name,
            "description": self.description,
            "coding": self.coding,
            "columns": self.columns,
            "slot_seconds": self.slot_seconds,
            "targets": [target.to_table() for target in self.targets],
        }
