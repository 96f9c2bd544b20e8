"""From the places and sizes that a script gives, in its window's units, to pixels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from paradigms import Paradigm, SpellerError
from paradigms.layout import SMALLEST_KEY_PIXELS, Rect, target_rects

OPPOSITE_CORNERS = np.array([(-0.5, -0.5), (0.5, 0.5)])


def key_rects(
    win: Any, paradigm: Paradigm, pos: ArrayLike | None, size: ArrayLike | None, units: str
) -> list[Rect]:
    """Whichever of `pos` and `size` is None follows the speller's layout."""
    width, height = (int(side) for side in win.frameBufferSize)
    count = len(paradigm.targets)
    places = np.zeros((count, 2)) if pos is None else _places(pos, count)
    sizes = np.zeros((count, 2)) if size is None else _sizes(size, count)
    corners = _corners_in_pixels(win, places, sizes, units)
    middles = corners.mean(axis=1) * (1, -1) + (width / 2, height / 2)
    sides = np.ptp(corners, axis=1)
    if pos is None or size is None:
        usual = np.array(target_rects(paradigm, (width, height)))
        if pos is None:
            middles = usual[:, :2] + usual[:, 2:] / 2
        if size is None:
            sides = usual[:, 2:]
    table = np.hstack([middles - sides.round() / 2, sides]).round().astype(int)
    rects = [Rect(*row) for row in table.tolist()]
    for target, rect in enumerate(rects):
        _require_visible(target, rect, (width, height), units)
    return rects


def _places(pos: ArrayLike, count: int) -> NDArray[np.float64]:
    places = _numbers(pos)
    if places is None or places.shape != (count, 2):
        raise SpellerError(f"pos needs a centre (x, y) for each of the {count} targets.")
    return places


def _sizes(size: ArrayLike, count: int) -> NDArray[np.float64]:
    sizes = _numbers(size)
    if sizes is None or sizes.shape not in [(), (2,), (count,), (count, 2)] or (sizes <= 0).any():
        raise SpellerError(
            "size needs a number above 0 or a pair (width, height), or one of those for each of "
            f"the {count} targets."
        )
    if sizes.shape == (count,) and count != 2:
        sizes = sizes[:, np.newaxis]
    return np.broadcast_to(sizes, (count, 2))


def _numbers(given: ArrayLike) -> NDArray[np.float64] | None:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        return None
    return numbers if np.isfinite(numbers).all() else None


def _corners_in_pixels(win: Any, places: NDArray, sizes: NDArray, units: str) -> NDArray:
    """(target, corner, xy) from the window's middle, as PsychoPy places its own stimuli."""
    from psychopy.tools.monitorunittools import convertToPix

    try:
        corners = [
            convertToPix(OPPOSITE_CORNERS * size, place, units, win)
            for place, size in zip(places, sizes, strict=True)
        ]
    except (ValueError, TypeError) as error:
        raise SpellerError(
            f'The keys cannot be placed in the units "{units}" ({error}). Use "pix", "height" or '
            '"norm", or give the window a monitor with its width, distance and size in pixels.'
        ) from error
    # PsychoPy counts in points on a Retina display.
    return np.array(corners) * (2 if win.useRetina else 1)


def _require_visible(target: int, rect: Rect, size: tuple[int, int], units: str) -> None:
    remedy = f'pos and size are in the units "{units}", with (0, 0) in the middle.'
    if min(rect.width, rect.height) < SMALLEST_KEY_PIXELS:
        raise SpellerError(
            f"Key {target} would be only {rect.width} x {rect.height} pixels. Make it larger; "
            + remedy
        )
    is_inside = 0 <= rect.x + rect.width / 2 <= size[0] and 0 <= rect.y + rect.height / 2 <= size[1]
    if not is_inside or rect.width > size[0] or rect.height > size[1]:
        raise SpellerError(f"Key {target} does not fit in the window. Move or shrink it; {remedy}")
