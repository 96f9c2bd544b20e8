"""Live traces and spectra of the electrodes."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from app.screens import theme
from app.texts import Texts
from calibration.acquisition.quality import Scope
from stimuli.lettering import font

Colour = tuple[int, int, int]
Size = tuple[int, int]
DECIBELS = -25, 35


def paint_trace(scope: Scope, row: int, colour: Colour, size: Size) -> Image.Image:
    """All are at one scale, so a noisy electrode fills its strip."""
    image = Image.new("RGB", size, theme.BACKGROUND)
    width, height = size
    reach = 5 * np.median(scope.traces.std(axis=1)) or 1
    heights = (height - 1) / 2 * (1 - (scope.traces[row] / reach).clip(-1, 1))
    points = np.column_stack([np.linspace(0, width - 1, len(heights)), heights])
    ImageDraw.Draw(image).line(points.ravel().tolist(), colour)
    return image


def paint_spectrum(
    scope: Scope, colours: Sequence[Colour], size: Size, texts: Texts
) -> Image.Image:
    image = Image.new("RGB", size, theme.PANEL)
    width, height = size
    draw = ImageDraw.Draw(image)
    face = font(max(8, height // 14))
    floor = 0.88 * height
    for hz in range(10, int(scope.hz[-1]), 10):
        x = hz / scope.hz[-1] * width
        draw.line((x, 0, x, floor), theme.KEY)
        draw.text((x, 0.94 * height), "10 Hz" if hz == 10 else str(hz), theme.MUTED, face, "mm")
    for decibels, colour in zip(scope.decibels, colours, strict=True):
        heights = np.interp(decibels, DECIBELS, (floor, 0))
        draw.line(
            np.column_stack([scope.hz / scope.hz[-1] * width, heights]).ravel().tolist(), colour
        )
    title = texts("signal.power", low=DECIBELS[0], high=DECIBELS[1])
    draw.text((6, 4), title, theme.MUTED, face, "la")
    return image
