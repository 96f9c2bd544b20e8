"""What a person meets: commands, screens, writing, the simulated participant, the report."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from app.session.script import Session

__all__ = ["Session"]

VERSION = "1.3.0"


def __getattr__(name: str) -> Any:
    """Imported when it is asked for, so that --help answers at once."""
    if name == "Session":
        from app.session.script import Session

        return Session
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
