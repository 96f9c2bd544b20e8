import contextlib
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from app.flows.opening import measure_screen
from benchmarks.support.gallery import Audience
from calibration.store.rig import Rig
from paradigms import SpellerError, load_paradigm
from stimuli.screen_check import Refresh, flip_for, keeps_to, measure_synced
from stimuli.surface import Surface
from stimuli.systems import WindowOptions
from tests.support.monitor import Monitor

pytestmark = pytest.mark.slow

RATES = (59.94, 75, 144, 240, 480)


def passes(monitor, **options):
    try:
        return measure_synced(monitor, monitor.draw, 0.8, **options)
    except SpellerError:
        return None


@pytest.mark.parametrize("hz", RATES)
def test_healthy_screens_pass_at_their_true_rate(hz):
    kinds = product((0.02, 0.1), (0, 0.05, 0.3), (0, 0.03), (0, 1, 2), range(2))
    found = [passes(Monitor(hz, *kind[:-1], seed=seed)) for seed, kind in enumerate(kinds)]
    assert sum(refresh is None for refresh in found) <= 0.01 * len(found)
    assert [refresh.hz for refresh in found if refresh] == pytest.approx(
        [hz] * sum(map(bool, found)), rel=1.5e-3
    )


@pytest.mark.parametrize("sync", [False, "capped"])
def test_no_screen_without_sync_passes(sync):
    # Without sync, a model of 12 Hz draws at 60 frames a second.
    rates = RATES if sync else (12, 29, *RATES[:3])
    kinds = product(rates, (0, 0.002, 0.02, 0.1), range(3))
    assert not any(passes(Monitor(hz, jitter, sync=sync, seed=seed)) for hz, jitter, seed in kinds)


def test_flips_that_each_hitch_shifts_at_random_do_not_pass_by_chance():
    def restless(seed):
        monitor = Monitor(60, sync="capped")
        random = np.random.default_rng(seed)
        shown = [0.0]

        def draw():
            if monitor.time - shown[0] > 0.5 / 60:
                monitor.time += random.uniform(0, 1 / 60)

        def flip():
            shown[0] = monitor.flip()
            return shown[0]

        return SimpleNamespace(now=monitor.now, flip=flip, draw=draw)

    assert not any(passes(restless(seed)) for seed in range(100))


def test_each_refusal_names_its_remedy():
    for monitor, stated_hz in ((Monitor(60, sync="capped"), None), (Monitor(120), 60)):
        with pytest.raises(SpellerError, match=r"Vertical sync is off.*--no-vsync"):
            measure_synced(monitor, monitor.draw, 0.8, stated_hz)
    wandering = Monitor(60, sync=False)

    def draw_unevenly(random=np.random.default_rng(0)):  # noqa: B008
        wandering.time += random.uniform(0.008, 0.025)

    with pytest.raises(SpellerError, match="variable refresh"):
        measure_synced(wandering, draw_unevenly, 0.8)


def test_flips_that_do_not_block_at_first_do_not_change_the_rate():
    assert Refresh.of([*np.arange(50) / 1000, *np.arange(4, 52) / 60]).hz == pytest.approx(60)


def test_the_rate_is_measured_when_most_frames_are_late():
    monitor = Monitor(60, missed=0.6)
    refresh = Refresh.of(flip_for(monitor, monitor.draw, 3))
    assert (refresh.hz, refresh.late_share) == pytest.approx((60, 0.6 / 1.6), abs=0.05)


@pytest.mark.parametrize(("compositor_hz", "stated_hz"), [(144, 60), (75, 60), (60, 144)])
def test_frames_that_follow_another_monitor_are_refused(compositor_hz, stated_hz):
    monitor = Monitor(compositor_hz)
    with pytest.raises(SpellerError, match=r"another monitor.*use the full screen"):
        measure_synced(monitor, monitor.draw, 0.8, stated_hz)


@pytest.mark.parametrize(("hz", "stated_hz"), [(59.94, 59), (59.94, 60), (143.9, 144), (60, 120)])
def test_a_stated_rate_that_shows_every_frame_passes(hz, stated_hz):
    assert passes(Monitor(hz), stated_hz=stated_hz)


@pytest.mark.parametrize(("rate", "is_refused"), [(60, True), (144, False), (1, False)])
def test_windows_is_asked_for_the_monitors_rate(monkeypatch, rate, is_refused):
    monitor = Monitor(144)
    screen = SimpleNamespace(get_mode=lambda: SimpleNamespace(rate=rate))
    handle = SimpleNamespace(screen=screen)
    backend = SimpleNamespace(swapBuffers=None)
    window = Surface(SimpleNamespace(frameBufferSize=(8, 8), winHandle=handle, backend=backend))
    window.now, window.flip = monitor.now, monitor.flip
    monkeypatch.setattr("stimuli.surface.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(SpellerError) if is_refused else contextlib.nullcontext():
        assert window.measure(monitor.draw, 1, "").hz == pytest.approx(144, rel=0.01)


def test_a_slow_screen_is_named_as_the_cause():
    audience = Audience("en")
    audience.options = WindowOptions()
    audience.use = lambda *_: Refresh(8.1, 0.1, 0.0, 1.0)
    with pytest.raises(SpellerError, match=r"screen shows only 8.1 .*--no-vsync"):
        measure_screen(audience.stage, load_paradigm("jfpm40"), Rig())


@pytest.mark.parametrize(
    ("monitor", "keeps"),
    [
        (Monitor(59.94), True),
        (Monitor(60, jitter=0.03, missed=0.05, queue=2), True),
        (Monitor(144), False),
        (Monitor(60, sync=False), False),
        (Monitor(60, sync="capped"), False),
    ],
)
def test_a_window_is_known_to_keep_to_a_given_rate_or_not(monitor, keeps):
    assert keeps_to(monitor, monitor.draw, 60) == keeps
