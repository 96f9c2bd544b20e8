"""Steer a robot by looking at one of four arrows. Esc ends."""

from psychopy import event, visual

from app import Session
from stimuli import Flicker

STEPS = [(0, 0.03), (0.03, 0), (0, -0.03), (-0.03, 0)]
PLACES = [(0, 0.35), (0.5, 0), (0, -0.35), (-0.5, 0)]

win = visual.Window((640, 360), units="height", color="black", checkTiming=False)
robot = visual.Circle(win, radius=0.03, fillColor="orange")
keys = Flicker(win, "jfpm4", pos=PLACES, size=0.2, labels="↑→↓←", refresh_hz=60)

with Session(keys, subject="S01") as session:
    keys.start()
    moves = 0
    while moves < 20 and not event.getKeys(["escape"]):
        selection = session.poll()
        if selection and selection.target is not None:
            print(selection.target, round(selection.probability, 2), flush=True)
            robot.pos += STEPS[selection.target]
            moves += 1
        keys.draw()
        robot.draw()
        win.flip()
win.close()
