from types import SimpleNamespace

import numpy as np
import pytest

from stimuli.clock import FrameClock, Grid
from stimuli.systems import ImpatientLink
from tests.support.monitor import Monitor


def run(monitor, grid, frames, clock=None):
    """The refresh that each frame was drawn for."""
    drawn = []
    for _ in range(frames):
        drawn.append(clock and clock.upcoming(monitor.now()))
        monitor.draw()
        passed = grid.flipped(monitor.flip())
        if clock:
            clock.flipped(passed)
    return drawn


@pytest.mark.slow
@pytest.mark.parametrize(("hz", "error"), [(59.94, 220e-6), (144, -1e-3), (480, 220e-6)])
def test_an_hour_of_jittery_stamps_at_a_rate_that_is_off_skips_nothing(hz, error):
    grid, frames = Grid(hz * (1 + error)), round(3600 * hz)
    stamps = (np.arange(frames) + np.random.default_rng(0).normal(0, 0.1, frames)) / hz
    clock = FrameClock(grid)
    for refresh, stamp in enumerate(stamps.tolist()):
        clock.flipped(grid.flipped(stamp))
        assert clock.upcoming(stamp + 0.1 / hz) == refresh + 1
    assert clock.late_frames == 0


def test_missed_refreshes_are_counted_and_shift_no_later_frame():
    monitor, grid = Monitor(60, jitter=0.05, missed=0.1), Grid(60)
    run(monitor, grid, 60)
    drawn = run(monitor, grid, 600, clock := FrameClock(grid))
    shown = np.subtract(monitor.shown[-600:], monitor.shown[-600])
    missed = np.diff(shown, prepend=-1) > 1
    assert clock.late_frames == missed.sum() > 30
    assert np.array_equal(np.array(drawn)[~missed], shown[~missed])


@pytest.mark.parametrize("hitch", [2.1, 2.3, 2.5, 2.7])
def test_with_queued_swaps_a_hitch_before_the_onset_does_not_shift_the_trial(hitch):
    monitor, grid = Monitor(60, queue=1), Grid(60)
    run(monitor, grid, 100)
    monitor.time += hitch / 60
    clock = FrameClock(grid)
    run(monitor, grid, 1, clock)
    onset, drawn = grid.time, run(monitor, grid, 30, clock)
    # A queue of one swap makes the light follow by one refresh, which is part of the lag.
    assert monitor.shown[-1] / 60 - drawn[-1] / 60 - onset == pytest.approx(1 / 60, abs=0.001)


def test_a_display_link_that_never_fires_is_not_waited_for():
    clock = Monitor(60)
    link = ImpatientLink(SimpleNamespace(), clock.now)
    link.frameLock = True
    assert link.frameLock
    clock.time += 0.2
    assert not link.frameLock
