"""Light on the screen at known times. PsychoPy is imported only when a window is used."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stimuli.flicker import Flicker

__all__ = ["Flicker"]


def __getattr__(name: str) -> Any:
    """LSL's scope is set from this package, before NumPy or liblsl may be loaded."""
    if name == "Flicker":
        from stimuli.flicker import Flicker

        return Flicker
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
