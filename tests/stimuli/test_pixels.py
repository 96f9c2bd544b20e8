"""What is really in the frame buffer of a script's window, against the formulas written again."""

import contextlib
import math
import warnings

import numpy as np
import pytest
from PIL import Image

from paradigms import SpellerError, load_paradigm
from paradigms.layout import target_rects
from paradigms.loading import paradigm_names
from stimuli import Flicker
from stimuli.faces import read_picture
from stimuli.lettering import label_image
from stimuli.surface import Surface

pytestmark = pytest.mark.unhurried
SIZE = 640, 360
WIDTH_CM, DISTANCE_CM = 32, 57
# PsychoPy takes a degree as 0.017455 radians.
PIXELS_IN = {"pix": 1, "height": SIZE[1], "deg": DISTANCE_CM * 0.017455 * SIZE[0] / WIDTH_CM}


def open_window(**options):
    with warnings.catch_warnings(action="ignore"):
        from psychopy import monitors, visual

        monitor = monitors.Monitor("tests", width=WIDTH_CM, distance=DISTANCE_CM)
        monitor.setSizePix(SIZE)
        return visual.Window(SIZE, monitor=monitor, checkTiming=False, **options)


@pytest.fixture(scope="module")
def win(screen):
    with contextlib.closing(open_window()) as win:
        yield win


def frame_buffer():
    from pyglet import gl

    pixels = np.empty((SIZE[1], SIZE[0], 4), dtype=np.uint8)
    gl.glReadPixels(0, 0, *SIZE, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
    return pixels[::-1, :, :3]


class Panel:
    """Hosts a flicker on a screen of any rate, on a controlled clock that misses some refreshes."""

    outlets = None

    def __init__(self, win, hz=60, missed=()):
        self.surface = Surface(win)
        self.surface.now = lambda: 50 + (self.refresh + self._drawing) / hz
        self.refresh = -1
        self._win = win
        self._hz = hz
        self._missed = missed
        self._drawing = 0.1

    def settle(self, paradigm, draw):
        return self._hz

    def release(self):
        pass

    def flip(self):
        """PsychoPy's own flip would spend most of the test's time on copying the picture."""
        self.refresh += 2 if self.refresh + 1 in self._missed else 1
        self._drawing = 0
        calls, self._win._toCall = self._win._toCall, []
        for call in calls:
            call["function"]()
        self._drawing = 0.1


def formula(paradigm, target, refresh, hz):
    """The luminance of the two cell sets."""
    t, waves = refresh / hz, list(zip(target.frequencies, target.phases, strict=True))
    if paradigm.coding == "sequence":
        t, waves = t % 1, [waves[int(t)]]
    w = [math.sin(2 * math.pi * f * t + math.pi * p) for f, p in waves]
    if paradigm.coding == "am":
        return [0.5 + (w[0] + w[1]) / 4] * 2
    return [(1 + w[0]) / 2, (1 + w[-1]) / 2]


def assert_flicker_fills(keys, panel, rects, hz=60, missed=(), contrast=1, seconds=1):
    paradigm = keys.paradigm
    cell = max(2, round(rects[0][3] / 10))
    xs = np.array([(x, x + cell, x + width - 1) for x, _, width, _ in rects])
    ys = np.array([(y, y, y + height - 1) for _, y, _, height in rects])
    keys.start()
    while panel.refresh + 1 < seconds * hz - 1:
        keys.draw()
        pixels = frame_buffer()[ys, xs]
        panel.flip()
        # The frame that missed its refresh is shown one late; it alone may be wrong.
        drawn_for = panel.refresh - (panel.refresh - 1 in missed)
        expected = 255 * np.array([formula(paradigm, t, drawn_for, hz) for t in paradigm.targets])
        expected = 127.5 + contrast * (expected - 127.5)
        assert np.abs(pixels[:, :2] - expected[..., np.newaxis]).max() <= 1
        assert (np.abs(pixels[:, 2, :1] - expected).min(axis=1) <= 1).all()
    assert keys.timing.frame_counts()[1] == len(missed)


@pytest.mark.parametrize(
    ("name", "hz", "missed", "contrast"),
    [
        *((name, 59.94, (7, 30, 50), 1) for name in paradigm_names()),
        ("jfpm40", 144, (100, 120), 0.4),
    ],
)
def test_every_target_follows_its_formula_over_dropped_frames(win, name, hz, missed, contrast):
    paradigm = load_paradigm(name)
    panel = Panel(win, hz, missed)
    labels = "W" * len(paradigm.targets)
    with Flicker(win, paradigm, labels=labels, contrast=contrast, host=panel) as keys:
        rects = target_rects(paradigm, SIZE)
        assert_flicker_fills(keys, panel, rects, hz, missed, contrast, paradigm.code_seconds or 1)


@pytest.mark.parametrize("units", PIXELS_IN)
@pytest.mark.parametrize("name", ["jfpm4", "mfsc160", "dual40", "am6"])
def test_each_coding_is_drawn_where_a_script_puts_it(win, monkeypatch, name, units):
    monkeypatch.setattr(win, "units", units)
    count = len(load_paradigm(name).targets)
    rects = [(20 + 30 * (n % 20), 40 + 36 * (n // 20), 24, 20) for n in range(count)]
    middles = np.array([(x + 12 - 320, 180 - y - 10) for x, y, _, _ in rects])
    scale = PIXELS_IN[units]
    panel = Panel(win)
    win.clearBuffer()
    with Flicker(win, name, pos=middles / scale, size=(24 / scale, 20 / scale), host=panel) as keys:
        assert_flicker_fills(keys, panel, rects, seconds=1.1 if name == "mfsc160" else 0.3)
    outside = np.ones(SIZE[::-1], bool)
    for x, y, width, height in rects:
        outside[y : y + height, x : x + width] = False
    assert np.ptp(frame_buffer()[outside]) == 0


@pytest.mark.parametrize("options", [{}, {"useFBO": True, "blendMode": "add"}])
def test_a_scripts_own_stimuli_and_the_keys_leave_each_other_alone(screen, options):
    from psychopy import visual

    with contextlib.closing(open_window(units="pix", **options)) as win:
        with warnings.catch_warnings(action="ignore"):
            picture = np.random.default_rng(0).uniform(-1, 1, (16, 16, 3))
            own = [
                visual.GratingStim(win, mask="gauss", pos=(-250, -100), size=90, sf=0.05),
                visual.TextStim(win, "robot", pos=(-130, -100), height=30),
                visual.ImageStim(win, picture, mask="circle", pos=(0, -100), size=80, opacity=0.6),
                visual.Circle(win, 30, pos=(120, -100), fillColor="orange", lineColor="blue"),
                visual.ElementArrayStim(win, "pix", (240, -100), 60, nElements=3, sizes=20, sfs=0),
            ]

        def drawn(*stimuli):
            win.flip()
            for stimulus in stimuli:
                stimulus.draw()
            return frame_buffer()

        before = drawn(*own)
        places = [(x, 100) for x in (-240, -80, 80, 240)]
        with Flicker(win, "jfpm4", pos=places, size=90, labels="abcd", host=Panel(win)) as keys:
            keys.cue(1)
            alone = drawn(keys)
            for place in range(len(own) + 1):
                together = drawn(*own[:place], keys, *own[place:])
                assert np.array_equal(together[180:], before[180:])
                assert np.array_equal(together[:180], alone[:180])
        assert np.ptp(before[180:]) > 200 and np.ptp(alone[:180]) > 200


def test_keys_can_be_moved_resized_and_left_dark(win):
    with Flicker(win, "jfpm4", units="pix", labels="abcd", host=Panel(win)) as keys:
        keys.pos = [(-100, 0), (0, 0), (100, 0), (200, 0)]
        keys.size = [20, 30, 40, 50]
        keys.pos = [(-100, 50), (0, 50), (100, 50), (200, 50)]
        keys.active = [True, False, True, True]
        keys.draw_at(0.0)
    assert keys.rects[1] == (305, 115, 30, 30)
    assert [frame_buffer()[y, x, 0] for x, y, _, _ in keys.rects] == [128, 22, 128, 0]


def test_gamma_is_undone_in_software(win):
    with Flicker(win, "jfpm4", gamma=2.2, host=Panel(win)) as keys:
        keys.draw_at(0.0)
    x, y, _, _ = keys.rects[0]
    assert frame_buffer()[y, x, 0] == round(255 * 0.5 ** (1 / 2.2))


def face_of(keys, target):
    x, y, width, height = keys.rects[target]
    return frame_buffer()[y : y + height, x : x + width]


def test_labels_stand_out_on_black_and_on_white(win):
    with Flicker(win, "jfpm4", labels="aaaa", host=Panel(win)) as keys:
        keys.draw_at(0.0)
    assert np.ptp(face_of(keys, 1)) > 200 and np.ptp(face_of(keys, 3)) > 200


def test_a_picture_stands_upright_on_its_key_and_leaves_most_of_it_to_flicker(win, tmp_path):
    picture = Image.new("RGB", (300, 200), "blue")
    picture.paste("red", (0, 0, 300, 100))
    picture.save(tmp_path / "flag.png")
    images = [tmp_path / "flag.png", picture, None, None]
    with Flicker(win, "jfpm4", images=images, labels=["", "flag", "", ""], host=Panel(win)) as keys:
        keys.draw_at(0.0)
    for target, grey in ((0, 128), (1, 255)):
        face = face_of(keys, target)
        red, blue = (np.argwhere((face == c).all(axis=2)) for c in ((255, 0, 0), (0, 0, 255)))
        assert red[:, 0].max() < blue[:, 0].min() and len(red) > 200
        assert (face == grey).all(axis=2).mean() > 0.6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pos": [(0, 0)]}, "each of the 4 targets"),
        ({"size": -1}, "above 0"),
        ({"size": 0.2, "units": "pix"}, 'only 0 x 0 pixels.*"pix"'),
        ({"pos": [(300, 0)] * 4}, "does not fit"),
        ({"size": 1, "units": "furlongs"}, "furlongs"),
        ({"labels": "ab"}, "labels needs one entry"),
        ({"images": ["nowhere.png"] * 4}, "Cannot read the picture nowhere.png"),
        ({"images": [3] * 4}, "a file, a PIL image or None"),
        ({"contrast": 2}, "contrast"),
        ({"gamma": 0}, "gamma"),
    ],
)
def test_a_bad_argument_is_named(win, options, words):
    with pytest.raises(SpellerError, match=words):
        Flicker(win, "jfpm4", host=Panel(win), **options)


def test_frequencies_are_no_paradigm_and_a_text_is_no_rate(win):
    with pytest.raises(SpellerError, match="make_paradigm"):
        Flicker(win, [8, 10, 12, 15])
    with pytest.raises(SpellerError, match="a number from"):
        Flicker(win, "jfpm4", refresh_hz="60")


def test_a_picture_in_16_bit_grey_keeps_its_grey(tmp_path):
    Image.fromarray(np.full((8, 8), 30000, np.uint16)).save(tmp_path / "grey.png")
    assert read_picture(tmp_path / "grey.png").getpixel((0, 0)) == (117, 117, 117, 255)


def test_an_unsynced_window_is_paced_with_a_warning_and_a_missing_glyph_is_named(win):
    with pytest.warns(UserWarning) as warned:
        keys = Flicker(win, "jfpm4", labels="ab水d", refresh_hz=60)
    with keys:
        assert keys.timing.display["vsync"] is False
        for misuse in (
            lambda: keys.cue(4),
            lambda: keys.mark("cue"),
            lambda: keys.mark("a", b=win),
        ):
            with pytest.raises(SpellerError):
                misuse()
    said = " ".join(str(each.message) for each in warned)
    assert "U+6C34" in said and "no vertical sync" in said and not Surface(win).is_paced
    assert label_image("水", 90, 50, 30) == label_image("U+6C34", 90, 50, 30)
    with pytest.raises(SpellerError, match="closed"):
        keys.draw()


@pytest.mark.parametrize("text", ["a", "delete word", "a b c d e f g h i j k l m", "x" * 60])
def test_a_label_fits_its_box(text):
    image = label_image(text, 90, 50, 30)
    assert image.width <= 90 and image.height <= 50 and image.getbbox()
