"""What is on a key, as one image: its label, its picture, or the picture above the label."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from paradigms import SpellerError
from stimuli.lettering import label_box, label_image

Picture = Path | Image.Image
# Of the key's side. The rest of the key is left to flicker.
PICTURE_SHARE = 0.6
# Of the height that picture and label have together.
LABEL_SHARE = 0.3
LARGEST_PIXELS = 1024


def face_image(
    text: str, picture: Picture | None, key_size: tuple[int, int], screen_height: int, backed: bool
) -> Image.Image:
    """`backed` puts the letters on a dark plate."""
    width, height, largest = label_box(*key_size, screen_height)
    if picture is None:
        return label_image(text, width, height, largest, backed)
    parts = []
    if text:
        parts.append(label_image(text, width, round(LABEL_SHARE * height), largest, backed))
    room = height - sum(part.height for part in parts)
    box = round(PICTURE_SHARE * key_size[0]), min(room, round(PICTURE_SHARE * key_size[1]))
    whole = picture if isinstance(picture, Image.Image) else read_picture(picture)
    parts.insert(0, _fitted(_in_colour(whole), box))
    return _stacked(parts)


@lru_cache(maxsize=512)
def read_picture(path: Path) -> Image.Image:
    """Upright, and no larger than a key needs, so that turning a page stays quick."""
    try:
        with Image.open(path) as stored:
            picture = _in_colour(ImageOps.exif_transpose(stored))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise SpellerError(
            f"Cannot read the picture {path} ({error}). Give a PNG or JPEG file."
        ) from error
    picture.thumbnail((LARGEST_PIXELS, LARGEST_PIXELS))
    return picture


def _in_colour(picture: Image.Image) -> Image.Image:
    """Pillow would clip 16-bit grey to white instead of scaling it."""
    if picture.mode.startswith("I;16"):
        picture = Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    return picture.convert("RGBA")


def _fitted(picture: Image.Image, box: tuple[int, int]) -> Image.Image:
    scale = min(box[0] / picture.width, box[1] / picture.height)
    size = max(1, round(scale * picture.width)), max(1, round(scale * picture.height))
    return picture.resize(size, reducing_gap=2)


def _stacked(parts: list[Image.Image]) -> Image.Image:
    width = max(part.width for part in parts)
    image = Image.new("RGBA", (width, sum(part.height for part in parts)))
    top = 0
    for part in parts:
        image.paste(part, ((width - part.width) // 2, top))
        top += part.height
    return image
