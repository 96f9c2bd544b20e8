"""Electrodes on a head seen from above, coloured by their state."""

import math
from collections.abc import Sequence

from PIL import Image, ImageDraw

from app.screens import theme
from calibration.acquisition.quality import GOOD, UNUSABLE, Electrode
from calibration.acquisition.roles import ELECTRODE
from stimuli.lettering import font

# Each row of the 10-10 system: its place on the midline from back (-1) to front, and the angle
# from the nose at which it meets the rim.
ROWS = {
    "Fp": (0.86, 18), "AF": (0.66, 36), "F": (0.44, 54), "FC": (0.22, 72), "FT": (0.22, 72),
    "C": (0.0, 90), "T": (0.0, 90), "CP": (-0.2, 104), "TP": (-0.2, 104), "P": (-0.4, 118),
    "PO": (-0.63, 130), "O": (-0.87, 163), "I": (-1.08, 163), "CB": (-1.08, 146),
}  # fmt: skip
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
OVERSAMPLING = 2


def state_colour(state: str) -> tuple[int, int, int]:
    return theme.GOOD if state == GOOD else theme.BAD if state in UNUSABLE else theme.CUE


def place(name: str) -> tuple[float, float] | None:
    """A schematic (right, front) position in head radii; None for a name outside the system."""
    found = ELECTRODE.fullmatch(OLD_NAMES.get(name, name))
    if not found or found[1] not in ROWS:
        return None
    midline, degrees = ROWS[found[1]]
    if found[2] == "z":
        return 0.0, midline
    number = int(found[2])
    rim = max(0.88, abs(midline))
    outward = 1.0 if found[1] in ("Fp", "O", "I", "CB") else (number + 1) // 2 / 4
    if found[1] == "PO":
        outward = (number - 1) // 2 / 3 or 0.17
    right = rim * math.sin(math.radians(degrees))
    front = rim * math.cos(math.radians(degrees))
    return (-1) ** number * outward * right, midline + (front - midline) * outward**2


def paint_head(electrodes: Sequence[Electrode], side: int) -> Image.Image:
    """Channels with no known place are set out in a grid instead."""
    size = side * OVERSAMPLING
    image = Image.new("RGB", (size, size), theme.BACKGROUND)
    draw = ImageDraw.Draw(image)
    middle = size / 2
    radius = 0.42 * size
    places = [place(electrode.name) for electrode in electrodes]
    spots = [spot for spot in places if spot]
    dot = 0.104 * radius
    if len(spots) == len(places):
        nose = [
            (middle + x * radius, middle - y * radius)
            for x, y in ((-0.12, 0.97), (0, 1.14), (0.12, 0.97))
        ]
        draw.polygon(nose, theme.KEY)
        box = middle - radius, middle - radius, middle + radius, middle + radius
        draw.ellipse(box, theme.PANEL, theme.KEY, 2 * OVERSAMPLING)
    else:
        across = max(3, math.ceil(len(places) ** 0.5))
        cells = (divmod(index, across) for index in range(len(places)))
        spots = [((2 * c + 1) / across - 1, 1 - (2 * r + 1) / across) for r, c in cells]
        dot = min(0.2, 0.85 / across) * radius
    for electrode, (right, front) in zip(electrodes, spots, strict=True):
        x = middle + right * radius
        y = middle - front * radius
        draw.ellipse((x - dot, y - dot, x + dot, y + dot), state_colour(electrode.state))
        draw.text((x, y), electrode.name[:4], theme.BACKGROUND, font(round(0.66 * dot), True), "mm")
    return image.reduce(OVERSAMPLING)
