"""What is really in the frame buffer, against the formulas written out again."""

import math
import warnings

import numpy as np
import pytest

from app.flows.stage import Stage
from app.screens.display import Display
from app.screens.views import Board
from paradigms import load_paradigm
from paradigms.layout import target_rects
from paradigms.loading import paradigm_names
from stimuli.clock import Grid
from stimuli.lettering import label_image
from stimuli.systems import WindowOptions

SIZE = 640, 360


@pytest.fixture(scope="module")
def display(screen):
    with warnings.catch_warnings(action="ignore"):
        display = Display(WindowOptions(size=SIZE, vsync=False))
    yield display
    display.window.close()


def frame_buffer():
    from pyglet import gl

    pixels = np.empty((SIZE[1], SIZE[0], 4), dtype=np.uint8)
    gl.glReadPixels(0, 0, *SIZE, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
    return pixels[::-1, :, :3]


def formula(paradigm, target, refresh, hz):
    """The luminance of the two cell sets."""
    t, waves = refresh / hz, list(zip(target.frequencies, target.phases, strict=True))
    if paradigm.coding == "sequence":
        t, waves = t % 1, [waves[int(t)]]
    w = [math.sin(2 * math.pi * f * t + math.pi * p) for f, p in waves]
    if paradigm.coding == "am":
        return [0.5 + (w[0] + w[1]) / 4] * 2
    return [(1 + w[0]) / 2, (1 + w[-1]) / 2]


class Panel:
    """A screen of any rate on a controlled clock, which keeps each frame's corner pixels."""

    def __init__(self, display, hz, missed, monkeypatch):
        self.hz, self.missed, self.refresh, self.frames = hz, missed, -1, {}
        rects, cell = target_rects(display.keys.paradigm, SIZE), display.keys.cell
        self.xs = np.array([(r.x, r.x + cell, r.x + r.width - 1) for r in rects])
        self.ys = np.array([(r.y, r.y, r.y + r.height - 1) for r in rects])
        monkeypatch.setattr(display.window, "now", lambda: 50 + (self.refresh + 0.1) / hz)
        monkeypatch.setattr(display.window, "flip", self.flip)

    def flip(self):
        self.refresh += 2 if self.refresh + 1 in self.missed else 1
        self.frames[self.refresh] = frame_buffer()[self.ys, self.xs]
        return 50 + self.refresh / self.hz


@pytest.mark.parametrize(
    ("hz", "missed", "contrast"), [(60, (), 1), (59.94, (7, 50, 90), 0.4), (144, (100, 200), 1)]
)
@pytest.mark.parametrize("name", paradigm_names())
def test_every_target_follows_its_formula(display, monkeypatch, name, hz, missed, contrast):
    paradigm = load_paradigm(name)
    monkeypatch.setattr(display, "contrast", contrast)
    display.use(paradigm, 1.0)
    panel, stage = Panel(display, hz, missed, monkeypatch), Stage(display)
    stage.grid, board = Grid(hz), Board(("W",) * len(paradigm.targets))
    stage.flicker_on(board)
    while stage.flicker_seconds() < (paradigm.code_seconds or 2) - 1 / hz:
        stage.show(board)
    assert stage.clock.late_frames == len(missed)
    for refresh, pixels in panel.frames.items():
        # The frame that missed its refresh is shown one late; it alone may be wrong.
        drawn_for = refresh - (refresh - 1 in missed)
        expected = 255 * np.array([formula(paradigm, t, drawn_for, hz) for t in paradigm.targets])
        expected = 127.5 + contrast * (expected - 127.5)
        assert np.abs(pixels[:, :2] - expected[..., np.newaxis]).max() <= 1
        assert (np.abs(pixels[:, 2, :1] - expected).min(axis=1) <= 1).all()


def test_gamma_is_undone_in_software(display):
    paradigm = load_paradigm("jfpm4")
    display.use(paradigm, 2.2)
    display.draw(Board(("",) * 4), 0.0)
    x, y, _, _ = target_rects(paradigm, SIZE)[0]
    assert frame_buffer()[y, x, 0] == round(255 * 0.5 ** (1 / 2.2))
    assert display.read_back()[0] == pytest.approx(0.5, abs=0.005)


def test_labels_stand_out_on_black_and_on_white(display):
    paradigm = load_paradigm("jfpm4")
    display.use(paradigm, 1.0)
    display.draw(Board(("a",) * 4), 0.0)
    for target in (1, 3):
        x, y, width, height = target_rects(paradigm, SIZE)[target]
        assert np.ptp(frame_buffer()[y : y + height, x : x + width]) > 200


@pytest.mark.parametrize("text", ["a", "delete word", "a b c d e f g h i j k l m", "x" * 60])
def test_a_label_fits_its_box(text):
    image = label_image(text, 90, 50, 30)
    assert image.width <= 90 and image.height <= 50 and image.getbbox()
