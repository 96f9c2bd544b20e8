"""Batches of pixel-aligned rectangles, each drawn with one OpenGL call in PsychoPy's context."""

import contextlib
import ctypes
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image
from pyglet import gl

from paradigms.layout import Rect

CHANGED_STATE = (
    gl.GL_ENABLE_BIT
    | gl.GL_COLOR_BUFFER_BIT
    | gl.GL_CURRENT_BIT
    | gl.GL_TEXTURE_BIT
    | gl.GL_TRANSFORM_BIT
)
# Each of these would change a colour on its way to the screen, or hide a rectangle.
UNWANTED = gl.GL_DITHER, gl.GL_DEPTH_TEST, gl.GL_MULTISAMPLE, gl.GL_LIGHTING, gl.GL_CULL_FACE
# PsychoPy's stimuli use these, and may leave them on. Ours, the first, is set last.
TEXTURE_UNITS = gl.GL_TEXTURE2, gl.GL_TEXTURE1, gl.GL_TEXTURE0
UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)


@contextlib.contextmanager
def drawing(win: Any, size: tuple[int, int]) -> Iterator[None]:
    """Inside, coordinates are pixels from the top left, and colours go to the screen unchanged.

    Afterwards OpenGL is as it was, which PsychoPy's own stimuli rely on.
    """
    win._setCurrent()
    program = gl.GLint()
    gl.glGetIntegerv(gl.GL_CURRENT_PROGRAM, ctypes.byref(program))
    gl.glUseProgram(0)
    gl.glPushAttrib(CHANGED_STATE)
    gl.glPushClientAttrib(gl.GL_CLIENT_ALL_ATTRIB_BITS)
    _use_pixels(size)
    _use_plain_colours()
    try:
        yield
    finally:
        for matrix in (gl.GL_PROJECTION, gl.GL_MODELVIEW):
            gl.glMatrixMode(matrix)
            gl.glPopMatrix()
        gl.glPopClientAttrib()
        gl.glPopAttrib()
        gl.glUseProgram(program.value)


def _use_pixels(size: tuple[int, int]) -> None:
    for matrix in (gl.GL_MODELVIEW, gl.GL_PROJECTION):
        gl.glMatrixMode(matrix)
        gl.glPushMatrix()
        gl.glLoadIdentity()
    gl.glOrtho(0, size[0], size[1], 0, -1, 1)
    gl.glBindBuffer(gl.GL_ARRAY_BUFFER, 0)
    gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
    gl.glEnableClientState(gl.GL_COLOR_ARRAY)


def _use_plain_colours() -> None:
    for feature in UNWANTED:
        gl.glDisable(feature)
    for unit in TEXTURE_UNITS:
        gl.glActiveTexture(unit)
        gl.glDisable(gl.GL_TEXTURE_2D)
    gl.glClientActiveTexture(gl.GL_TEXTURE0)
    gl.glTexEnvi(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_MODE, gl.GL_MODULATE)
    gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)


def read_row(y: int, size: tuple[int, int]) -> NDArray[np.uint8]:
    """The green values of one row of what has been drawn but not yet flipped."""
    width, height = size
    row = np.empty((width, 4), dtype=np.uint8)
    # PsychoPy leaves the front buffer selected after it has taken a screenshot.
    buffer = gl.GLint()
    gl.glGetIntegerv(gl.GL_DRAW_BUFFER, ctypes.byref(buffer))
    gl.glReadBuffer(buffer.value)
    gl.glReadPixels(0, height - 1 - y, width, 1, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, row.ctypes.data)
    return row[:, 1]


def corners(rects: Sequence[Rect]) -> NDArray[np.float32]:
    """(rect, corner, xy)."""
    table = np.array(rects, dtype=np.float32).reshape(-1, 1, 4)
    return table[..., :2] + table[..., 2:] * UNIT_SQUARE


class Texture:
    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        self.name = gl.GLuint()
        gl.glGenTextures(1, ctypes.byref(self.name))
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.name)
        for option in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, option, gl.GL_NEAREST)
        layout = gl.GL_RGBA, gl.GL_UNSIGNED_BYTE
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, *size, 0, *layout, None)

    def paste(self, image: Image.Image, x: int = 0, y: int = 0) -> None:
        pixels = image.convert("RGBA").tobytes()
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.name)
        gl.glTexSubImage2D(
            gl.GL_TEXTURE_2D, 0, x, y, *image.size, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels
        )

    def delete(self) -> None:
        gl.glDeleteTextures(1, ctypes.byref(self.name))


class Quads:
    """Rectangles of flat colours, or of a texture tinted by them.

    `texels` are the corners in the texture, in its own pixels; it repeats past its edges.
    """

    def __init__(
        self,
        rects: Sequence[Rect],
        texture: Texture | None = None,
        texels: NDArray[np.floating] | None = None,
        opaque: bool = True,
    ) -> None:
        self._corners = corners(rects)
        self._colours = np.full((len(rects), 4, 4), 255, dtype=np.uint8)
        self._texture = texture
        self._opaque = opaque
        if texture and texels is not None:
            self._texels = (texels / texture.size).astype(np.float32)

    def draw(self, colours: ArrayLike | None = None) -> None:
        """`colours` run from 0 to 255, as (rect, rgb) or as (rect, 1) for grey."""
        if colours is not None:
            self._colours[..., :3] = np.asarray(colours)[..., np.newaxis, :]
        if self._opaque:
            gl.glDisable(gl.GL_BLEND)
        else:
            gl.glEnable(gl.GL_BLEND)
        gl.glVertexPointer(2, gl.GL_FLOAT, 0, self._corners.ctypes.data)
        gl.glColorPointer(4, gl.GL_UNSIGNED_BYTE, 0, self._colours.ctypes.data)
        if self._texture:
            gl.glEnable(gl.GL_TEXTURE_2D)
            gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.name)
            gl.glEnableClientState(gl.GL_TEXTURE_COORD_ARRAY)
            gl.glTexCoordPointer(2, gl.GL_FLOAT, 0, self._texels.ctypes.data)
        else:
            gl.glDisable(gl.GL_TEXTURE_2D)
            gl.glDisableClientState(gl.GL_TEXTURE_COORD_ARRAY)
        gl.glDrawArrays(gl.GL_QUADS, 0, 4 * len(self._corners))


class Panel:
    """An opaque image that fills a rectangle."""

    def __init__(self, rect: Rect) -> None:
        self.size = rect.width, rect.height
        self._texture = Texture(self.size)
        self._quads = Quads([rect], self._texture, corners([Rect(0, 0, *self.size)]))

    def update(self, image: Image.Image) -> None:
        self._texture.paste(image)

    def draw(self) -> None:
        self._quads.draw()
