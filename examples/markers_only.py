"""Cued flicker and its markers, with no decoding: record them and the EEG with LabRecorder."""

import random

from psychopy import visual

from stimuli import Flicker

win = visual.Window((640, 360), color="black", checkTiming=False)


def show(seconds):
    for _ in range(round(seconds * keys.refresh_hz)):
        keys.draw()
        win.flip()


with Flicker(win, "jfpm4", refresh_hz=60) as keys:
    input("Start LabRecorder, and then press Enter. ")
    for target in random.sample(range(4), 4):
        keys.cue(target)
        show(0.8)
        keys.start()
        show(2)
        keys.stop()
        show(0.3)
win.close()
