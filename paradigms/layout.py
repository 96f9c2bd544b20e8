"""Where things are on a screen of a given size, in pixels from the top left."""

from typing import NamedTuple

from paradigms.errors import SpellerError
from paradigms.model import Paradigm

# Shares of the screen's height.
HEADER_SHARE = 0.17
FOOTER_SHARE = 0.06
# The share of its width that stays free at the sides.
MARGIN_SHARE = 0.025
# The gap between two keys, as a share of a cell's shorter side.
GAP_SHARE = 0.2
# A cell is at most this many times as wide as it is tall, and as tall as it is wide.
WIDEST_CELL = 1.7
TALLEST_CELL = 1.1
SMALLEST_KEY_PIXELS = 8


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int


def header_rect(size: tuple[int, int]) -> Rect:
    """The text bar above the keys."""
    width, height = size
    return Rect(0, 0, width, round(HEADER_SHARE * height))


def footer_rect(size: tuple[int, int]) -> Rect:
    """The status line below the keys."""
    width, height = size
    footer_height = round(FOOTER_SHARE * height)
    return Rect(0, height - footer_height, width, footer_height)


def patch_rect(size: tuple[int, int]) -> Rect:
    """The photodiode's patch, in the bottom right corner."""
    width, height = size
    side = footer_rect(size).height
    return Rect(width - side, height - side, side, side)


def target_rects(paradigm: Paradigm, size: tuple[int, int]) -> list[Rect]:
    """The area that each target's flicker fills."""
    width, height = size
    columns = max(target.column + target.width for target in paradigm.targets)
    rows = max(target.row for target in paradigm.targets) + 1
    top = header_rect(size).height
    bottom = footer_rect(size).y
    cell_width = width * (1 - MARGIN_SHARE) / columns
    cell_height = (bottom - top) / rows
    cell_width = min(cell_width, WIDEST_CELL * cell_height)
    cell_height = min(cell_height, TALLEST_CELL * cell_width)
    gap = GAP_SHARE * min(cell_width, cell_height)
    if min(cell_width, cell_height) - gap < SMALLEST_KEY_PIXELS:
        raise SpellerError(
            f'{width}x{height} pixels are too few for the keys of "{paradigm.name}". '
            "Use a larger window."
        )
    left = (width - columns * cell_width + gap) / 2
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
