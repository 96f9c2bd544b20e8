"""All of a paradigm's keys, drawn in a few batches whatever their number.

Everything here needs `quads.drawing` around it.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from paradigms.layout import Rect, patch_rect
from stimuli.colours import Colour
from stimuli.faces import Picture, face_image
from stimuli.lettering import cell_of
from stimuli.quads import Quads, Texture, corners, read_row

# An outline's width, as a share of the key's height. A larger key gets no wider one.
OUTLINE_SHARE = 0.07
LARGE_KEY_SHARE = 1 / 7
# The label of a key that cannot be selected, where white is 255.
DIMMED = 100


class Keys:
    """`cell` is the side of a cell of the checkerboard, which only `checkered` keys show."""

    def __init__(self, rects: Sequence[Rect], size: tuple[int, int], checkered: bool) -> None:
        self._size = size
        self._slot_width = max(rect.width for rect in rects)
        self._slot_height = max(rect.height for rect in rects)
        self._slots_across = math.ceil(math.sqrt(len(rects)))
        slots_down = math.ceil(len(rects) / self._slots_across)
        self._atlas = Texture(
            (self._slots_across * self._slot_width, slots_down * self._slot_height)
        )
        self._on_key: list[tuple[str, Picture | None]] = [("", None)] * len(rects)
        self._in_atlas: dict[int, Rect] = {}
        self._key_height = min(rect.height for rect in rects)
        self.cell = min(cell_of(self._key_height), min(rect.width for rect in rects) // 2)
        self._mask = _checker_mask() if checkered else None
        self._patch = Quads([patch_rect(size)])
        self.move(rects)

    def move(self, rects: Sequence[Rect]) -> None:
        """The keys must keep their sizes."""
        self.rects = list(rects)
        self._first_cells = Quads(rects)
        self._second_cells = None
        if self._mask:
            texels = corners([Rect(0, 0, rect.width, rect.height) for rect in rects]) / self.cell
            self._second_cells = Quads(rects, self._mask, texels, opaque=False)
        self._place_faces()

    def set_faces(self, labels: Sequence[str], pictures: Sequence[Picture | None]) -> None:
        """Only those that changed are rendered and uploaded."""
        for target, (text, picture) in enumerate(zip(labels, pictures, strict=True)):
            if (text, picture) != self._on_key[target]:
                self._on_key[target] = text, picture
                self._upload(target, text, picture)
        self._place_faces()

    def draw(self, levels: NDArray, active: NDArray[np.bool_]) -> None:
        """`levels` are (target, cell set, rgb or grey), from 0 to 255. `active` is (target,)."""
        self._first_cells.draw(levels[:, 0])
        if self._second_cells:
            self._second_cells.draw(levels[:, 1])
        brightness = np.where(active[list(self._in_atlas)], 255, DIMMED)
        self._faces.draw(brightness[:, np.newaxis])

    def draw_outlines(self, colours: Mapping[int, Colour]) -> None:
        """Borders just outside some keys. They go under the keys, so draw them first."""
        if not colours:
            return
        height = min(self._key_height, LARGE_KEY_SHARE * self._size[1])
        edge = max(2, round(OUTLINE_SHARE * height))
        grown = []
        for target in colours:
            x, y, width, height = self.rects[target]
            grown.append(Rect(x - edge, y - edge, width + 2 * edge, height + 2 * edge))
        Quads(grown).draw(list(colours.values()))

    def draw_patch(self, lit: bool) -> None:
        self._patch.draw([[255 if lit else 0]])

    def read_back(self) -> NDArray[np.float64]:
        """From 0 to 1, as drawn so far: a cell of each set for each key, and then the patch."""
        half = self.cell // 2
        points = []
        for rect in self.rects:
            points.append((rect.x + half, rect.y + half))
            points.append((rect.x + half + self.cell, rect.y + half))
        patch = patch_rect(self._size)
        points.append((patch.x + patch.width // 2, patch.y + patch.height // 2))
        inside = np.clip(points, 0, np.subtract(self._size, 1)).tolist()
        rows = {y: read_row(y, self._size) for y in {y for _, y in inside}}
        return np.array([rows[y][x] for x, y in inside]) / 255

    def delete(self) -> None:
        self._atlas.delete()
        if self._mask:
            self._mask.delete()

    def _upload(self, target: int, text: str, picture: Picture | None) -> None:
        if not text and picture is None:
            del self._in_atlas[target]
            return
        rect = self.rects[target]
        # Thin letters are lost on a checkerboard.
        backed = self._mask is not None and len(text) > 1
        image = face_image(text, picture, (rect.width, rect.height), self._size[1], backed)
        row, column = divmod(target, self._slots_across)
        slot = Rect(column * self._slot_width, row * self._slot_height, *image.size)
        self._atlas.paste(image, slot.x, slot.y)
        self._in_atlas[target] = slot

    def _place_faces(self) -> None:
        boxes = []
        for target, slot in self._in_atlas.items():
            rect = self.rects[target]
            x = rect.x + (rect.width - slot.width) // 2
            y = rect.y + (rect.height - slot.height) // 2
            boxes.append(Rect(x, y, slot.width, slot.height))
        texels = corners(list(self._in_atlas.values()))
        self._faces = Quads(boxes, self._atlas, texels, opaque=False)


def _checker_mask() -> Texture:
    """It lets the first set of cells show between those of the second."""
    mask = Image.new("RGBA", (2, 2), (255, 255, 255, 0))
    for cell in ((1, 0), (0, 1)):
        mask.putpixel(cell, (255, 255, 255, 255))
    texture = Texture(mask.size)
    texture.paste(mask)
    return texture
