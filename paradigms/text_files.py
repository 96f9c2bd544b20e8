"""Reading the text files that users write, however their editor saved them."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from paradigms.errors import SpellerError, suggestion

MAX_TEXT_FILE_BYTES = 2**20
BYTE_ORDER_MARK = "\ufeff"
DOS_END_OF_FILE = "\x1a"
NO_BREAK_SPACE = "\xa0"


def read_text(path: Path) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_TEXT_FILE_BYTES + 1)
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_TEXT_FILE_BYTES:
        raise SpellerError(
            f"{path} is over the limit of {MAX_TEXT_FILE_BYTES // 2**20} MB for a text file. "
            "Check that it is the right file."
        )
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SpellerError(
            f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8."
        ) from error
    text = text.lstrip(BYTE_ORDER_MARK).rstrip(DOS_END_OF_FILE)
    # macOS keeps accents apart from their letters.
    text = unicodedata.normalize("NFC", text)
    # Text that was copied from a web page has these.
    text = text.replace(NO_BREAK_SPACE, " ")
    return re.sub("\r+\n?", "\n", text)


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """A TOML file's table, and its text for finding lines."""
    text = read_text(path)
    try:
        return tomllib.loads(text), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SpellerError(
            f"{path} is not valid TOML: {error}. Fix that line: text goes in straight quotes, "
            "and numbers take a decimal point."
        ) from error


def require_known_keys(table: Mapping[str, Any], known: Collection[str], text: str) -> None:
    """Refuse a misspelt key, naming its line in `text` and the nearest valid one."""
    for key in table:
        if key not in known:
            line = _line_of_key(key, text)
            place = f" on line {line}" if line else ""
            raise SpellerError(f'unknown key "{key}"{place}. {suggestion(key, known)}')


def _line_of_key(key: str, text: str) -> int | None:
    """The first line on which it stands before "=" or "]", outside a comment."""
    found = re.search(rf"(?m)^[^#\n]*?\b{re.escape(key)}\b[\"']?\s*[=\]]", text)
    if found is None:
        return None
    return text.count("\n", 0, found.start()) + 1


def encoding_of(raw: bytes) -> str:
    """By the byte order mark, or else by the zero byte that UTF-16 gives a Latin letter."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
