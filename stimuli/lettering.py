"""Text as images. Each label is rendered once, off the flicker loop."""

from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont

Font = ImageFont.FreeTypeFont
SMALLEST_PIXELS = 8
# A long word is set on two lines rather than smaller than this.
LEGIBLE_PIXELS = 10
LINE_PITCH = 1.17
CELLS_DOWN = 10
EN_SPACE = "\u2002"
IN_NO_FONT = "\U0010ffff"
# Of the largest size, which a single letter has.
WORD_SHARE = 0.7
COMFORTABLE_PIXELS = 16


class Lettering(NamedTuple):
    """How a label is set."""

    pixels: int
    lines: list[str]


@cache
def font(pixels: int, bold: bool = False) -> Font:
    """DejaVu Sans, which matplotlib ships, so that every system draws the same letters."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(
        Path(spec.origin).parent / "mpl-data/fonts/ttf" / name, max(1, pixels)
    )


@cache
def _is_in_font(character: str) -> bool:
    if character.isspace():
        return True
    face = font(16)
    return bytes(face.getmask(character)) != bytes(face.getmask(IN_NO_FONT))


def legible(text: str) -> str:
    """With its code in place of each character that the font would draw as a box."""
    if text.isascii():
        return text
    return "".join(each if _is_in_font(each) else f"U+{ord(each):04X}" for each in text)


def missing_in_words(text: str) -> str:
    """Names the characters that the font lacks. Empty if there are none."""
    missing = [each for each in dict.fromkeys(text) if legible(each) != each]
    if not missing:
        return ""
    named = ", ".join(f"{each} ({legible(each)})" for each in missing)
    return (
        f"The font has no glyph for {named}, so the code is shown instead. Put a picture on such a "
        "key."
    )


def wrap(text: str, face: Font, width: float) -> list[str]:
    """Lines that fit, broken at spaces, or inside a word that is wider than a line."""
    return [line for paragraph in text.split("\n") for line in _wrapped(paragraph, face, width)]


def _wrapped(paragraph: str, face: Font, width: float) -> list[str]:
    lines = [""]
    used = 0.0
    for index, word in enumerate(paragraph.split(" ")):
        if index:
            lines[-1] += " "
            used += _width(" ", face)
        pieces = [word] if _width(word, face) <= width else list(word)
        for piece in pieces:
            if lines[-1] and piece and used + _width(piece, face) > width:
                lines.append("")
                used = 0.0
            lines[-1] += piece
            used += _width(piece, face)
    return lines


@lru_cache(maxsize=8192)
def _width(text: str, face: Font) -> float:
    return face.getlength(text)


def label_box(key_width: int, key_height: int, screen_height: int) -> tuple[int, int, int]:
    """The width and height that a key's label may take, and the size of a single letter.

    It stays below the middle of the key's top row of cells, where the flicker is read back.
    """
    largest = min(max(0.44 * key_height, min(0.6 * key_height, 16)), screen_height / 10)
    # Small keys cannot spare a margin.
    margin = max(0.06 * key_width, 0.25 * (key_height - 40))
    inset = cell_of(key_height) // 2 + 1
    return round(key_width - margin), key_height - 2 * inset, round(largest)


def cell_of(key_height: int) -> int:
    """The side of a checkerboard's cell."""
    return max(2, round(key_height / CELLS_DOWN))


def shortened(text: str, face: Font, width: float) -> str:
    while len(text) > 1 and face.getlength(text.rstrip()) > width:
        text = text[: -2 - len(text) // 40] + "…"
    return text


def set_label(text: str, width: int, height: int, largest: int) -> Lettering:
    """As large as fits in that box. What does not fit even at the smallest ends in "…".

    A newline begins a line. Tabs divide words or phrases, which are shown with dots between them.
    """
    for pixels, breaking in _ways_to_set(text, largest):
        face = font(pixels)
        # Beyond its rim, a letter such as J reaches out of its own width.
        room = width - 4 * rim_of(pixels)
        lines = [line for row in text.split("\n") for line in _lines(row, face, room, breaking)]
        most = max(1, int((height - 2 * rim_of(pixels)) / (LINE_PITCH * pixels)))
        if len(lines) <= most and all(_width(line, face) <= room for line in lines):
            return Lettering(pixels, lines)
    return Lettering(pixels, [*lines[: most - 1], shortened(lines[most - 1] + "…", face, room)])


def _ways_to_set(text: str, largest: int) -> list[tuple[int, bool]]:
    """Each size and whether words may be broken, from the best to the last resort."""
    first = largest
    if len(text) != 1:
        first = max(round(WORD_SHARE * largest), min(largest, COMFORTABLE_PIXELS))
    sizes = sorted({round(first * 0.95**step) for step in range(60)}, reverse=True)
    whole = [(size, False) for size in sizes if size >= min(first, LEGIBLE_PIXELS)]
    broken = [(size, True) for size in sizes if size > SMALLEST_PIXELS]
    return [*whole, *broken, (SMALLEST_PIXELS, True)]


def rim_of(pixels: int) -> int:
    return max(1, round(pixels / 11))


@lru_cache(maxsize=1024)
def label_image(
    text: str, width: int, height: int, largest: int, backed: bool = False
) -> Image.Image:
    """White letters with a dark rim, legible on any grey. `backed` ones lie on a dark plate."""
    pixels, lines = set_label(legible(text), width, height, largest)
    face = font(pixels)
    rim = rim_of(pixels)
    pitch = LINE_PITCH * pixels
    widest = round(max(face.getlength(line) for line in lines)) + 6 * rim
    image = Image.new(
        "RGBA", (min(width, widest), min(height, round(pitch * len(lines)) + 4 * rim))
    )
    draw = ImageDraw.Draw(image)
    dark = (10, 12, 16)
    for index, line in enumerate(lines):
        middle = image.width / 2, image.height / 2 + (index - (len(lines) - 1) / 2) * pitch
        if backed:
            box = draw.textbbox(middle, line, face, "mm", stroke_width=rim)
            draw.rounded_rectangle(box, 2 * rim, dark)
        draw.text(middle, line, "white", face, "mm", stroke_width=rim, stroke_fill=dark)
    return image


def _lines(row: str, face: Font, width: float, breaking: bool) -> list[str]:
    """The fewest lines that hold a row, as even in length as can be."""
    if "\t" in row:
        items = row.split("\t")
        between = " · "
    else:
        items = row.split()
        between = EN_SPACE if all(len(item) == 1 for item in items) else " "
    if breaking:
        items = [piece for item in items for piece in _pieces(item, face, width)]
    lines = _filled(items, between, face, width)
    while 1 < len(lines) < len(items):
        width *= 0.93
        narrower = _filled(items, between, face, width)
        if len(narrower) > len(lines):
            break
        lines = narrower
    return lines


def _filled(items: Sequence[str], between: str, face: Font, width: float) -> list[str]:
    lines = list(items[:1]) or [""]
    for item in items[1:]:
        joined = lines[-1] + between + item
        if _width(joined, face) <= width:
            lines[-1] = joined
        else:
            lines.append(item)
    return lines


def _pieces(item: str, face: Font, width: float) -> list[str]:
    """Broken at its spaces, or else into equal parts with hyphens."""
    if _width(item, face) <= width or len(item) < 2:
        return [item]
    if " " in item.strip():
        return _lines(item, face, width, breaking=True)
    for count in range(2, len(item) + 1):
        ends = [round(part * len(item) / count) for part in range(count + 1)]
        *firsts, last = (item[start:end] for start, end in pairwise(ends))
        pieces = [*(f"{piece}-" for piece in firsts), last]
        if all(_width(piece, face) <= width for piece in pieces):
            break
    return pieces
