"""The part of `check` that flashes the corner for a photodiode."""

import random
from dataclasses import replace

from app.flows import opening
from app.flows.stage import Stage
from app.screens.views import Board, Page

FLASHES = 12
FLASH_SECONDS = 0.3
# The pauses vary, so that no rhythm can pass for the flashes.
PAUSE_SECONDS = (0.3, 0.45)
LAST_PAUSE_SECONDS = 0.5


def flash_patch(stage: Stage, labels: tuple[str, ...]) -> list[float]:
    """Returns the flips that lit the patch."""
    say = stage.texts
    stage.confirm(lambda: Page(say("photodiode.title"), (say("photodiode.place"),)))
    opening.warn_of_flicker(stage)
    dark = Board(labels, prompt=say("photodiode.measuring"), patch=False)
    lit = replace(dark, patch=True)
    outlets = stage.display.outlets
    if outlets:
        stage.hold(dark, outlets.ready_at - stage.flip_time)
    flashes = []
    for _ in range(FLASHES):
        stage.hold(dark, random.uniform(*PAUSE_SECONDS))
        flashes.append(stage.show(lit))
        stage.hold(lit, FLASH_SECONDS)
    stage.hold(dark, LAST_PAUSE_SECONDS)
    return flashes
