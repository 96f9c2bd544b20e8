import numpy as np
import pytest

from paradigms import SpellerError
from stimuli.clock import FrameClock, Refresh, require_vsync


def flips(hz, count=120, missed=(), jitter=0.0002):
    refreshes = np.delete(np.arange(count), missed)
    return 100 + refreshes / hz + np.random.default_rng(0).normal(0, jitter, len(refreshes))


@pytest.mark.parametrize("hz", [59.94, 60, 75, 100, 144, 240])
def test_the_rate_is_measured_through_missed_refreshes(hz):
    refresh = Refresh.of(flips(hz, missed=[20, 21, 22, 70]))
    assert refresh.hz == pytest.approx(hz, rel=3e-4)
    assert refresh.late_share == pytest.approx(4 / 119)
    require_vsync(refresh, refresh)


def test_a_burst_of_missed_refreshes_shifts_no_later_frame():
    clock = FrameClock(60)
    for time in flips(60, 30, missed=[10, 11, 12]):
        clock.flipped(time)
    assert (clock.upcoming(time + 0.002), clock.late_frames, clock.frames) == (30, 3, 27)
    assert clock.upcoming(time + 2.5 / 60) == 32


def test_a_halved_rate_counts_as_late_frames():
    clock = FrameClock(60)
    for time in flips(30, 60):
        clock.flipped(time)
    assert (clock.refresh, clock.late_frames) == (118, 59)


@pytest.mark.parametrize(("plain", "delayed"), [(900, 900), (200, 150)])
def test_a_screen_without_sync_is_refused(plain, delayed):
    with pytest.raises(SpellerError, match=r"Vertical sync is off.*--no-vsync"):
        require_vsync(Refresh.of(flips(plain, jitter=0)), Refresh.of(flips(delayed, jitter=0)))


def test_a_wandering_rate_is_refused():
    wandering = Refresh.of(np.cumsum(np.random.default_rng(0).uniform(0.008, 0.02, 90)))
    with pytest.raises(SpellerError, match="variable refresh"):
        require_vsync(wandering, wandering)
