"""The picture that an entry of a keyboard file puts on its key."""

import re
from pathlib import Path
from typing import Any

from paradigms.errors import SpellerError

IMAGE = "image:"
# Such as "image:cup.png word:water". The file's name may hold spaces, so its suffix ends it.
PICTURE_FIRST = re.compile(rf"({IMAGE}.+?\.\w+) (.+)", re.DOTALL)
EXAMPLE = '"word:water image:cup.png"'


def split_entry(entry: Any, folder: Path) -> tuple[str, Path | None]:
    """What the key does, and its picture. The picture's file is relative to `folder`."""
    parts = _parts(entry)
    files = [part.removeprefix(IMAGE).strip() for part in parts if part.startswith(IMAGE)]
    actions = [part for part in parts if not part.startswith(IMAGE)]
    if len(actions) != 1 or len(files) > 1:
        raise SpellerError(
            f"the key {entry!r} must do one thing, and may have one picture. Write it as {EXAMPLE}."
        )
    if not files:
        return actions[0], None
    path = (folder / files[0]).absolute()
    _require_readable(path)
    return actions[0], path


def _parts(entry: Any) -> list[str]:
    if isinstance(entry, list) and all(isinstance(part, str) for part in entry):
        return entry
    if not isinstance(entry, str):
        raise SpellerError(f'the key {entry!r} is not text. Put it in quotes: "{entry}".')
    action, found, file = entry.partition(f" {IMAGE}")
    if found:
        # An action that is all spaces is the space key.
        return [action.rstrip(" ") or " ", IMAGE + file]
    if picture_first := PICTURE_FIRST.fullmatch(entry):
        return list(picture_first.groups())
    return [entry]


def _require_readable(path: Path) -> None:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            picture.load()
    except FileNotFoundError:
        raise SpellerError(
            f"there is no picture {path}. Give its path from the keyboard file's folder."
        ) from None
    # A damaged file makes Pillow raise errors of many kinds.
    except Exception as error:
        raise SpellerError(
            f"the picture {path} cannot be read ({error}). Save it as PNG or JPEG."
        ) from error
