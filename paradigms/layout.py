"""Where things are on a screen of a given size, in pixels from the top left."""

from typing import NamedTuple

from paradigms.errors import SpellerError
from paradigms.model import Paradigm

HEADER_SHARE = 0.17
FOOTER_SHARE = 0.06
MARGIN_SHARE = 0.025
GAP_SHARE = 0.2
WIDEST_CELL = 1.7
SMALLEST_KEY = 8


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int


def header_rect(size: tuple[int, int]) -> Rect:
    return Rect(0, 0, size[0], round(HEADER_SHARE * size[1]))


def footer_rect(size: tuple[int, int]) -> Rect:
    height = round(FOOTER_SHARE * size[1])
    return Rect(0, size[1] - height, size[0], height)


def patch_rect(size: tuple[int, int]) -> Rect:
    """The photodiode's patch, in the bottom right corner."""
    side = footer_rect(size).height
    return Rect(size[0] - side, size[1] - side, side, side)


def target_rects(paradigm: Paradigm, size: tuple[int, int]) -> list[Rect]:
    """The area that each target's flicker fills."""
    columns = max(target.column + target.width for target in paradigm.targets)
    rows = max(target.row for target in paradigm.targets) + 1
    top, bottom = header_rect(size).height, footer_rect(size).y
    cell_width, cell_height = size[0] * (1 - MARGIN_SHARE) / columns, (bottom - top) / rows
    cell_width = min(cell_width, WIDEST_CELL * cell_height)
    cell_height = min(cell_height, 1.1 * cell_width)
    gap = GAP_SHARE * min(cell_width, cell_height)
    if min(cell_width, cell_height) - gap < SMALLEST_KEY:
        raise SpellerError(
            f'{size[0]}x{size[1]} pixels are too few for the keys of "{paradigm.name}". '
            "Use a larger window."
        )
    left = (size[0] - columns * cell_width + gap) / 2
    top_edge = (top + bottom - rows * cell_height + gap) / 2
    return [
        Rect(
            round(left + target.column * cell_width),
            round(top_edge + target.row * cell_height),
            round(target.width * cell_width - gap),
            round(cell_height - gap),
        )
        for target in paradigm.targets
    ]
