"""The live loop in a real window at 960x540, with the simulated participant. Linux only.

python -m benchmarks.live [drawing script letter frames operator dropped twins start]
"""

import os
import re
import subprocess
import sys
import time

import numpy as np
import psutil

from benchmarks.harness import median_ms, run_parts
from benchmarks.support.commands import Running, summary_of
from benchmarks.support.desktop import wait_for_page
from benchmarks.support.terminal import Terminal
from paradigms import load_paradigm
from paradigms.loading import paradigm_names
from run import virtual_display
from stimuli.screen_check import Refresh, flip_for

WINDOW = "--size", "960x540", "--no-vsync", "--yes"
TEXT = "pack my box with five dozen liquor jugs " * 9


def drawing():
    """CPU time to submit one frame of 160 labelled keys."""
    from app.screens.display import Display
    from app.screens.views import Board
    from stimuli.systems import WindowOptions

    display = Display(WindowOptions(size=(960, 540), vsync=False))
    paradigm = load_paradigm("mfsc160")
    from psychopy import visual

    display.use(paradigm)
    board = Board(tuple(map(str, range(160))))
    window = display.window.win
    places = [(x + w / 2 - 480, 270 - y - h / 2, w, h) for x, y, w, h in display.flicker.rects]
    faces = [visual.Rect(window, w, h, pos=(x, y)) for x, y, w, h in places]
    labels = [
        visual.TextStim(window, str(n), pos=place[:2], height=14) for n, place in enumerate(places)
    ]

    def one_by_one():
        for face, label, grey in zip(faces, labels, paradigm.luminance(0.3)[:, 0], strict=True):
            face.fillColor = 2 * grey - 1
            face.draw()
            label.draw()

    def cpu_ms(draw):
        spans = []
        for _ in range(40):
            began = time.thread_time()
            draw()
            spans.append(time.thread_time() - began)
            window.flip()
        return 1000 * np.median(spans)

    theirs, ours = cpu_ms(one_by_one), cpu_ms(lambda: display.draw(board, 0.3))
    print(f"{ours:.2f} ms; a Rect and a TextStim a key {theirs:.1f} ms, {theirs / ours:.0f} times")
    bare = Refresh.of(flip_for(display.window, lambda: None, 30))
    print(f"an empty window, for comparison: {bare.late_share:.2%} late frames")
    display.close()


def script():
    """CPU time of `Flicker.draw` and `Session.poll` in a frame of 40 labelled keys."""
    from psychopy import visual

    from app import Session
    from stimuli import Flicker

    win = visual.Window((960, 540), checkTiming=False)
    labels = [str(number) for number in range(40)]
    keys = Flicker(win, "jfpm40", labels=labels, refresh_hz=60)
    with Running("simulate"), keys, Session(keys) as session:
        keys.start()
        for name, is_simulated in (("with a person", False), ("read back for simulate", True)):
            keys.timing.outlets.simulated = is_simulated
            spans = []
            for _ in range(900):
                began = time.thread_time()
                session.poll()
                keys.draw()
                spans.append(1000 * (time.thread_time() - began))
                win.flip()
            print(f"{name}: mean {np.mean(spans):.2f} ms, 99 % {np.percentile(spans, 99):.2f}")
    win.close()


def letter():
    """The display's share of the time to the letter: CPU time from a decision to its flip."""
    from app.engine import messages
    from app.flows.tasks import Task
    from app.screens.display import Display
    from app.writing.planning import plan
    from benchmarks.support import gallery
    from stimuli.systems import WindowOptions

    display = Display(WindowOptions(size=(960, 540), vsync=False))

    class Timed(gallery.Audience):
        began = None

        def receive(self):
            if isinstance(message := super().receive(), messages.Decided):
                self.began = time.thread_time()
            return message

        def draw(self, view):
            super().draw(view)
            # Frames in which nothing changes cost the same either way, and are left out.
            if view is not self.painted:
                display.draw(view)
                if self.began:
                    self.spans.append(time.thread_time() - self.began)
                self.began = None
                self.painted = view
                display.flip()

    for name in paradigm_names():
        display.use(load_paradigm(name), 1.0)
        speller = gallery.speller_in("en", name)
        timed = Timed("en", [gallery.decided(t) for t in plan(speller, TEXT[:39])])
        timed.spans = []
        timed.painted = None
        run = timed.spelling(speller, Task(), gallery.READY)
        timed.sees(lambda _, run=run: run.run())
        median, most = 1000 * np.percentile(timed.spans, [50, 100])
        print(f"{name}: median {median:.1f} ms, at most {most:.1f} ms")
    display.close()


def frames():
    """Late frames over 30 s of typing, and the time from the last sample to the letter."""
    for name, *more in [*([name] for name in paradigm_names()), ["jfpm40", "--learn"]]:
        psutil.cpu_times_percent()
        typing = "--text", TEXT, "--seconds", 30, "--gap", 0.3
        found = summary_of("demo", "--paradigm", name, *typing, *more, *WINDOW)
        late, stolen = found["late_frames"] / found["frames"], psutil.cpu_times_percent().steal
        print(f"{name} {' '.join(more)}: {late:.2%} of {found['frames']} frames late")
        print(f"  feedback {found['feedback_ms']} ms; {found['accuracy']:.0%} correct")
        print(f"  the host took {stolen} % of the processors", flush=True)


def operator():
    """Late frames over 20 s of typing with the operator's view and without, in turns."""
    words = "demo", "--text", TEXT, "--seconds", 20, "--gap", 0.3, *WINDOW
    for _ in range(2):
        plain = summary_of(*words)
        with Terminal(*words) as terminal:
            frames, late = re.search(r"(\d+) of flicker, (\d+) late", terminal.finish()).groups()
        print(f"without: {plain['late_frames']} of {plain['frames']}; with: {late} of {frames}")


def copied(*options, participant=()):
    with Running("simulate", *participant):
        return summary_of("spell", "--gap", 0.2, *options, *WINDOW)


def dropped():
    """120 keys at a fixed 1 s, with no refreshes and with 2 % dropped on purpose."""
    for share in (0, 0.02):
        found = copied("--copy", TEXT[:120], "--window", 1, "--drop-frames", share)
        print(f"{found['late_frames'] / found['frames']:.1%} late: {found['accuracy']:.1%} correct")


def twins():
    """The twin targets of am6, at a fixed 1.5 s."""
    for decoder in ("pdcca+", "fbcca"):
        found = copied(
            "--paradigm", "am6", "--copy", TEXT[:20], "--window", 1.5, "--decoder", decoder
        )
        print(f"{decoder}: {found['accuracy']:.0%} of {found['trials']}")


def start():
    """Seconds until --help has answered, and until a window is up."""
    asking = [sys.executable, "-m", "app", "--help"]
    print(f"--help: {median_ms(lambda: subprocess.check_output(asking), 5) / 1000:.2f}")
    for words in ((), ("spell",), ("demo",)):
        began = time.perf_counter()
        with Running(*words, *WINDOW):
            wait_for_page(".*SSVEP speller")
            print(f"{' '.join(words) or 'menu'}: {time.perf_counter() - began:.1f}")


if __name__ == "__main__":
    with virtual_display() as os.environ["DISPLAY"]:
        run_parts(drawing, script, letter, frames, operator, dropped, twins, start)
