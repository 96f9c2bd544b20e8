"""What a stream or a file says of one of its channels."""

from collections.abc import Sequence
from typing import NamedTuple


class Channel(NamedTuple):
    """Each is empty if it is not said. `kind` is the declared type, such as "EEG" or "misc"."""

    label: str = ""
    unit: str = ""
    kind: str = ""


def one_for_each(described: Sequence[tuple[str, str, str]], count: int) -> list[Channel]:
    """A header may describe fewer channels than there are, or more."""
    channels = [Channel(*each) for each in described[:count]]
    return channels + [Channel()] * (count - len(channels))
