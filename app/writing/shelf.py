"""The messages that a person has put aside."""

from collections.abc import Iterable
from dataclasses import dataclass

from paradigms.keyboards import SAVED

MOST_OLD_MESSAGES = 200


@dataclass(frozen=True)
class Shelf:
    """`old` messages can be brought back into the draft, and `saved` ones are spoken as phrases.

    Both have the newest first, and each message once.
    """

    old: tuple[str, ...] = ()
    saved: tuple[str, ...] = ()

    def with_old(self, message: str) -> "Shelf":
        return Shelf(old=(message,)).over(self)

    def with_saved(self, message: str) -> "Shelf":
        """It is among the old ones too, where it stays when newer ones have taken its key."""
        return Shelf(old=(message,), saved=(message,)).over(self)

    def over(self, earlier: "Shelf") -> "Shelf":
        """These messages, and then as many of the earlier ones as there is room for."""
        old = _each_once([*self.old, *earlier.old])
        saved = _each_once([*self.saved, *earlier.saved])
        return Shelf(old[:MOST_OLD_MESSAGES], saved[: len(SAVED)])


def _each_once(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(message for message in messages if message))
