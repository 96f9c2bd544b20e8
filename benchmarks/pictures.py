"""The manual's pictures, from simulated EEG. Linux only; those of pages need Chromium or Chrome.

python -m benchmarks.pictures [FOLDER]
"""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFont
from rich.console import Console
from rich.terminal_theme import MONOKAI

from app.commands.menu import menu_page
from app.engine.messages import Leaders, Status
from app.flows.wizard import result_page, signal_page
from app.operator.glance import Glance, Typed
from app.operator.view import panel
from app.report.page import write_report
from app.report.results import Results
from app.report.results_page import PAGE, write_results
from app.screens.display import Display
from app.screens.views import Board
from app.study.day import phrase_page
from app.writing.language import Language
from app.writing.speller import Speller
from benchmarks.harness import isolated
from benchmarks.rig_diagram import rig_diagram
from benchmarks.support.streams import Stream
from benchmarks.support.studies import Run
from calibration.acquisition.quality import Scope, assess
from calibration.evaluation.assessment import assess_profile
from calibration.recordings.session import read_run, read_session
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, Person
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders.trials import IDLE
from paradigms import load_paradigm
from run import virtual_display
from stimuli.lettering import font
from stimuli.systems import WindowOptions

SIZE = 960, 540
BROWSERS = "chromium", "chromium-browser", "google-chrome"


def browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def calibration(folder):
    """The session of two blocks on 12 targets."""
    order = np.random.default_rng(0)
    targets = [int(t) for _ in range(2) for t in (*order.permutation(12), IDLE)]
    stream = Stream(load_paradigm("jfpm12"), targets)
    stream.montage = replace(stream.montage, stream="ssvep-speller-participant")
    session = read_session(stream.record(folder / "recording.xdf", subject="S01"))
    del session.settings["started"]
    return session


def assessment_of(session, folder):
    trials, data = session.trials(), DataFolder(folder)
    Person.named(data, "S01").add(CALIBRATED, "first", trials, session.notes())
    setup = Setup(session.paradigm, 60.0, 0.0, "S01")
    setup = replace(setup, sample_rate=trials.sample_rate, onset=trials.onset, simulated=True)
    trainer = Trainer.from_folder(data, setup, print)
    return assess_profile(trainer, trials.channels, (), lambda *_: None)[0]


def status_of(session):
    """Two seconds of rest, with one electrode loose and one dead."""
    names, rate = session.montage.names, session.montage.sample_rate
    eeg = session.montage.pick(session.eeg.values[round(rate) : round(3 * rate)].T.astype(float))
    eeg[names.index("PO5")] += 70 * np.sin(2 * np.pi * 50 * np.arange(eeg.shape[1]) / rate)
    eeg[names.index("O2")] = 0
    return Status(True, tuple(assess(eeg, names, rate)), Scope.of(eeg, rate))


def keyboard(display, name, text):
    paradigm, words = load_paradigm(name), Language("en")
    display.use(paradigm, 1.0)
    speller = Speller(paradigm, "writer", words.letters, words, ["Yes."], text)
    status = display.texts("general.simulated")
    return Board(
        speller.labels(),
        text,
        suggestions=speller.suggestions(),
        active=speller.active(),
        status=status,
    )


def screenshot(display, view, seconds=None):
    display.draw(view, seconds)
    return frame_of(display)


def steering(display):
    """The keys and the robot of examples/steering.py."""
    from psychopy import visual

    display.use(load_paradigm("jfpm4"))
    keys = display.flicker
    keys.pos = SIZE[1] * np.array([(0, 0.35), (0.5, 0), (0, -0.35), (-0.5, 0)])
    keys.size = 0.2 * SIZE[1]
    keys.labels = "↑→↓←"
    keys.draw_at(0.05)
    visual.Circle(
        keys.win, radius=0.03, pos=(0.09, 0.03), units="height", fillColor="orange"
    ).draw()
    return frame_of(display)


def operators_view(session):
    """As a terminal shows it, cell by cell."""
    right = Typed("h", 0.98, "profile", True)
    glance = Glance(
        title="pilot · P01 · day 1 of 1",
        step="3 of 3: dynamic, phrase 1 of 1",
        progress="1 selection in 2 trials",
        stream="ssvep-speller-participant, 250 Hz",
        decoder="transfer+ (1 block, no sources)",
        status=status_of(session),
        odds=Leaders(((8, 0.81), (0, 0.07), (16, 0.02)), no_key=0.09),
        labels=tuple("abcdefghijklmnopq"),
        latest=(Typed(None, None, None, False), right),
        text="h",
        goal="hi",
        frames=412,
    )
    console = Console(width=96, color_system="standard")
    lines = console.render_lines(panel(glance))
    face = ImageFont.truetype(Path(font(16).path).with_name("DejaVuSansMono.ttf"), 16)
    image = Image.new("RGB", (980, 19 * len(lines) + 20), "black")
    draw = ImageDraw.Draw(image)
    for row, line in enumerate(lines):
        cells = [(each, segment.style) for segment in line for each in segment.text]
        for column, (character, style) in enumerate(cells):
            draw.text((10 + 10 * column, 10 + 19 * row), character, ink_of(style), face)
    return image


def ink_of(style):
    if style and style.color:
        return tuple(style.color.get_truecolor(MONOKAI))
    return "grey" if style and style.dim else "white"


def frame_of(display):
    from pyglet import gl

    pixels = np.empty((SIZE[1], SIZE[0], 4), dtype=np.uint8)
    gl.glReadPixels(0, 0, *SIZE, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
    display.flip()
    return Image.fromarray(pixels[::-1, :, :3])


def screens(session, folder):
    display = Display(WindowOptions(size=SIZE, vsync=False))
    say = display.texts
    try:
        pages = {
            "menu": replace(menu_page(say), focus=0),
            "signal": signal_page(say, status_of(session)),
            "study": replace(
                phrase_page(say, "hi", has_cues=False), step=say("study.step", number=3, count=3)
            ),
            "result": result_page(say, assessment_of(session, folder), ()),
        }
        pictures = {name: screenshot(display, page) for name, page in pages.items()}
        for picture, name, seconds in (("speller", "jfpm40", 0.3), ("groups", "jfpm12", None)):
            board = keyboard(display, name, "I would like a cup of ")
            pictures[picture] = screenshot(display, board, seconds)
        return pictures | {"steering": steering(display)}
    finally:
        display.close()


def report(session, folder):
    write_report(session, folder / "report.html")
    return in_a_browser(folder / "report.html")


def results(folder):
    """Three people, from faint to strong, copy a phrase with a short window and with a long one."""
    data = DataFolder(folder / "study")
    found = Results("windows")
    run = Run("the quick brown fox", paradigm="jfpm40", study="windows")
    for number, response in enumerate((3, 5, 7), 1):
        person = replace(run, subject=f"S{number:02}", seed=number, response=response)
        for condition, window in (("short", 0.8), ("long", 1.6)):
            found.add(read_run(replace(person, condition=condition, window=window).record(data)))
    write_results(found, folder)
    return in_a_browser(folder / PAGE)


def in_a_browser(page):
    """With the page's second half beside its first."""
    folder = page.parent
    command = [browser(), "--headless", "--hide-scrollbars", "--window-size=800,3000"]
    command += [f"--user-data-dir={folder / 'browser'}", f"--screenshot={folder / 'report.png'}"]
    # The page is one file, so the browser is given no network. As root it has no sandbox to use.
    command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    subprocess.run([*command, page.as_uri()], check=True, capture_output=True, timeout=300)
    with Image.open(folder / "report.png") as file:
        image = file.convert("RGB")
    height = ImageChops.invert(image).getbbox()[3] + 20
    blank = np.flatnonzero(np.asarray(image).min(axis=(1, 2)) == 255)
    # Only the space above a heading is this tall.
    between_sections = blank[np.isin(blank + 30, blank) & (np.roll(blank, -30) == blank + 30)]
    cut = int(between_sections[np.abs(between_sections - height / 2).argmin()])
    both = Image.new("RGB", (2 * image.width, max(cut, height - cut) + 20), "white")
    both.paste(image.crop((0, 0, image.width, cut)))
    both.paste(image.crop((0, cut, image.width, height)), (image.width, 0))
    return both.resize((1100, round(1100 * both.height / both.width)), Image.Resampling.LANCZOS)


def make(out):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        session = calibration(folder)
        pictures = screens(session, folder) | {
            "rig": rig_diagram(),
            "operator": operators_view(session),
        }
        if browser():
            pictures["report"] = report(session, folder)
            pictures["results"] = results(folder)
        else:
            print("Install Chromium to make report.png and results.png too.", file=sys.stderr)
    out.mkdir(parents=True, exist_ok=True)
    for name, picture in pictures.items():
        few_colours = picture.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        few_colours.save(out / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with isolated(), virtual_display() as os.environ["DISPLAY"]:
        make(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs")
