"""Batches of pixel-aligned rectangles, each drawn with one OpenGL call in PsychoPy's context."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image
from pyglet import gl

from paradigms.layout import Rect


def begin_frame(size: tuple[int, int]) -> None:
    """Coordinates become pixels from the top left, and colours go to the screen unchanged."""
    gl.glUseProgram(0)
    gl.glMatrixMode(gl.GL_PROJECTION)
    gl.glLoadIdentity()
    gl.glOrtho(0, size[0], size[1], 0, -1, 1)
    gl.glMatrixMode(gl.GL_MODELVIEW)
    for feature in (gl.GL_DITHER, gl.GL_DEPTH_TEST, gl.GL_MULTISAMPLE):
        gl.glDisable(feature)
    gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)


def read_row(y: int, size: tuple[int, int]) -> NDArray[np.uint8]:
    """The green values of one row of what has been drawn but not yet flipped."""
    row = np.empty((size[0], 4), dtype=np.uint8)
    gl.glReadBuffer(gl.GL_BACK)
    gl.glReadPixels(
        0, size[1] - 1 - y, size[0], 1, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, row.ctypes.data
    )
    return row[:, 1]


def corners(rects: Sequence[Rect]) -> NDArray[np.float32]:
    """(rect, corner, xy)."""
    table = np.array(rects, dtype=np.float32).reshape(-1, 1, 4)
    return table[..., :2] + table[..., 2:] * np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)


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
        self._texture, self._opaque = texture, opaque
        if texture:
            texels = self._corners if texels is None else texels
            self._texels = (texels / texture.size).astype(np.float32)

    def draw(self, colours: ArrayLike | None = None) -> None:
        """`colours` run from 0 to 255, as (rect, rgb) or as (rect, 1) for grey."""
        if colours is not None:
            self._colours[..., :3] = np.asarray(colours)[..., np.newaxis, :]
        (gl.glDisable if self._opaque else gl.glEnable)(gl.GL_BLEND)
        (gl.glEnable if self._texture else gl.glDisable)(gl.GL_TEXTURE_2D)
        gl.glPushClientAttrib(gl.GL_CLIENT_VERTEX_ARRAY_BIT)
        gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
        gl.glVertexPointer(2, gl.GL_FLOAT, 0, self._corners.ctypes.data)
        gl.glEnableClientState(gl.GL_COLOR_ARRAY)
        gl.glColorPointer(4, gl.GL_UNSIGNED_BYTE, 0, self._colours.ctypes.data)
        if self._texture:
            gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.name)
            gl.glEnableClientState(gl.GL_TEXTURE_COORD_ARRAY)
            gl.glTexCoordPointer(2, gl.GL_FLOAT, 0, self._texels.ctypes.data)
        gl.glDrawArrays(gl.GL_QUADS, 0, 4 * len(self._corners))
        gl.glPopClientAttrib()
        # PsychoPy's wait for the blank draws a transparent point, which needs blending.
        gl.glEnable(gl.GL_BLEND)


class Picture:
    """An opaque image that fills a rectangle."""

    def __init__(self, rect: Rect) -> None:
        self.size = rect.width, rect.height
        self._texture = Texture(self.size)
        self._quads = Quads([rect], self._texture, corners([Rect(0, 0, *self.size)]))

    def update(self, image: Image.Image) -> None:
        self._texture.paste(image)

    def draw(self) -> None:
        self._quads.draw()
