"""Text as images. Each label is rendered once, off the flicker loop."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

Font = ImageFont.FreeTypeFont
SMALLEST_PIXELS = 8


@cache
def font(pixels: int, bold: bool = False) -> Font:
    """DejaVu Sans, which matplotlib ships, so that every system draws the same letters."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(
        Path(spec.origin).parent / "mpl-data/fonts/ttf" / name, max(1, pixels)
    )


def wrap(text: str, face: Font, width: float) -> list[str]:
    """Lines that fit, broken at spaces, or inside a word that is wider than a line."""
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for index, word in enumerate(paragraph.split(" ")):
            pieces = [word] if _width(word, face) <= width else list(word)
            if index:
                line, used = line + " ", used + _width(" ", face)
            for piece in pieces:
                if line and piece and used + _width(piece, face) > width:
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + piece, used + _width(piece, face)
        lines.append(line)
    return lines


@lru_cache(maxsize=8192)
def _width(text: str, face: Font) -> float:
    return face.getlength(text)


@lru_cache(maxsize=1024)
def label_image(text: str, width: int, height: int, largest: int) -> Image.Image:
    """White letters with a dark rim, legible on any grey, as large as fit in that box."""
    pixels = largest if len(text) == 1 else round(0.7 * largest)
    while True:
        face, rim = font(pixels), max(1, round(pixels / 11))
        lines = [line.strip() for line in wrap(text, face, width - 2 * rim)]
        unbroken = " ".join(lines).split() == text.split()
        if (unbroken and 1.17 * pixels * len(lines) <= height) or pixels <= SMALLEST_PIXELS:
            break
        pixels = max(SMALLEST_PIXELS, min(pixels - 1, round(0.9 * pixels)))
    pitch = round(1.17 * pixels)
    lines = lines[: max(1, height // pitch)]
    widest = round(max(face.getlength(line) for line in lines)) + 4 * rim
    image = Image.new("RGBA", (min(width, widest), min(height, pitch * len(lines) + 2 * rim)))
    draw = ImageDraw.Draw(image)
    for index, line in enumerate(lines):
        middle = image.width / 2, image.height / 2 + (index - (len(lines) - 1) / 2) * pitch
        draw.text(middle, line, "white", face, "mm", stroke_width=rim, stroke_fill=(10, 12, 16))
    return image
