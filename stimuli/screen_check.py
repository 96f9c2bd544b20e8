"""Measuring a screen by its flips, and proving that they keep to its refresh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from paradigms import SpellerError

FASTEST_SCREEN_HZ = 560
WARM_UP_SECONDS = 0.15
ATTEMPTS = 3
# The mean cosine of the flips' phases on the refresh: 1 is exact, and 0 is no rhythm.
LEAST_COHERENCE = 0.5
# After each hitch, so many flips refill a swap queue, and so many show the phase.
HITCHES = 8
REFILLING_FLIPS = 3
JUDGED_FLIPS = 3
# Flips that wait for nothing agree in phase by chance. Sync must beat that by so many deviations.
CHANCE_DEVIATIONS = 3.4
# A flip that follows another within this share of the usual interval did not block.
UNBLOCKED_SHARE = 0.2
# In periods. A flip that lies further from its refresh is left out of the fit of the rate.
FURTHEST_FITTED = 0.35
# The flips keep to a rate if they do so at least this well, as a share of the best.
RHYTHM_SHARE = 0.8
NO_VSYNC = "pass --no-vsync to pace by the clock"
UNSYNCED = (
    "Vertical sync is off: {}. Turn vertical sync on in the graphics driver's settings (and "
    "variable refresh off), or {otherwise}, with less exact timing."
)
OTHER_RATE = (
    "Vertical sync is off, or follows another monitor: {:.0f} frames a second went to a screen of "
    "{:.0f} Hz. In a window, the compositor sets the pace, so use the full screen or give all "
    "monitors one rate. Otherwise turn vertical sync on in the graphics driver's settings, or "
    "{otherwise}, with less exact timing."
)
# Windows states 59 Hz for 59.94.
STATED_RATE_TOLERANCE = 0.03
WANDERING = (
    "The refresh rate wanders around {:.0f} Hz. Turn variable refresh (G-Sync, FreeSync, "
    "ProMotion) off and vertical sync on, or {otherwise}."
)


class Screen(Protocol):
    def now(self) -> float: ...

    def flip(self) -> float: ...


@dataclass(frozen=True)
class Refresh:
    """`late_share` counts missed refreshes."""

    hz: float
    jitter_ms: float
    late_share: float
    coherence: float

    @classmethod
    def of(cls, flip_times: Sequence[float]) -> "Refresh":
        times = np.subtract(flip_times, flip_times[0])
        intervals = np.sort(np.diff(times))
        # Weighted by time, since flips that do not block are many and brief.
        usual = intervals[np.searchsorted(np.cumsum(intervals), times[-1] / 2)]
        if usual * FASTEST_SCREEN_HZ < 1:
            return cls(float(1 / usual), 0.0, 0.0, 0.0)
        times = times[np.diff(times, prepend=0) > UNBLOCKED_SHARE * usual]
        hz = _fitted(times, _rhythm(times[:200], usual))
        turns = _turns(times, hz)
        refreshes = np.round(turns)
        late = 1 - len(times) / (refreshes[-1] - refreshes[0] + 1)
        jitter_ms = 1000 * np.std(turns - refreshes) / hz
        coherence = abs(_phasors(times, hz).mean())
        return cls(float(hz), float(jitter_ms), max(0.0, float(late)), float(coherence))


def measure_synced(
    screen: Screen,
    draw: Callable[[], None],
    seconds: float,
    stated_hz: float | None = None,
    otherwise: str = NO_VSYNC,
) -> Refresh:
    """The refresh while `draw` runs in every frame. Refuses a screen without sync.

    `stated_hz` is the system's own word, if it has one.
    """
    agreements: list[float] = []
    for _ in range(ATTEMPTS):
        flip_for(screen, draw, WARM_UP_SECONDS)
        plain = flip_for(screen, draw, seconds)
        refresh = Refresh.of(plain)
        if refresh.hz > FASTEST_SCREEN_HZ:
            found = f"frames were shown at {refresh.hz:.0f} Hz"
            fault = UNSYNCED.format(found, otherwise=otherwise)
        elif refresh.coherence < LEAST_COHERENCE:
            fault = WANDERING.format(refresh.hz, otherwise=otherwise)
        elif stated_hz and not _shows_every_frame(stated_hz, refresh.hz):
            fault = OTHER_RATE.format(refresh.hz, stated_hz, otherwise=otherwise)
        else:
            later = _after_hitches(screen, draw, refresh.hz)
            agreements += _phase_agreements(later, refresh.hz)
            if _is_beyond_chance(agreements):
                return replace(refresh, hz=_fitted(np.append(plain, later) - plain[0], refresh.hz))
            found = "a late frame put off all the frames after it"
            fault = UNSYNCED.format(found, otherwise=otherwise)
    raise SpellerError(fault)


def keeps_to(screen: Screen, draw: Callable[[], None], hz: float) -> bool:
    """Whether the flips wait for a refresh of about that rate."""
    agreements: list[float] = []
    for _ in range(ATTEMPTS):
        flips = _after_hitches(screen, draw, hz)
        agreements += _phase_agreements(flips, hz)
        periods = hz * np.median(np.diff(flips, axis=1))
        if periods > 1 - STATED_RATE_TOLERANCE and _is_beyond_chance(agreements):
            return True
    return False


def flip_for(screen: Screen, draw: Callable[[], None], seconds: float) -> list[float]:
    times: list[float] = []
    while len(times) < 8 or times[-1] - times[0] < seconds:
        draw()
        times.append(screen.flip())
    return times


def _shows_every_frame(monitor_hz: float, frames_hz: float) -> bool:
    """Whether each frame lasts a whole number of the monitor's refreshes."""
    refreshes = monitor_hz / frames_hz
    return abs(refreshes - round(refreshes)) < STATED_RATE_TOLERANCE * refreshes


def _after_hitches(screen: Screen, draw: Callable[[], None], hz: float) -> NDArray[np.float64]:
    """(hitch, flip) times. The hitches' lengths go evenly round a period, after one of none."""
    times = []
    for hitch in range(HITCHES + 1):
        periods = 1 + hitch / HITCHES if hitch else 0
        end = screen.now() + periods / hz
        while screen.now() < end:
            pass
        for _ in range(REFILLING_FLIPS + JUDGED_FLIPS):
            draw()
            times.append(screen.flip())
    return np.reshape(times, (HITCHES + 1, -1))[:, REFILLING_FLIPS:]


def _phase_agreements(after_hitches: NDArray[np.float64], hz: float) -> list[float]:
    """The cosine of the shift that each hitch made. With sync, flips return to the refresh."""
    phases = np.angle(_phasors(after_hitches, hz).sum(axis=1))
    return list(np.cos(np.diff(phases)))


def _is_beyond_chance(agreements: Sequence[float]) -> bool:
    """Without sync the cosines cancel, each with a variance of a half."""
    chance_deviation = np.sqrt(len(agreements) / 2)
    return bool(sum(agreements) > CHANCE_DEVIATIONS * chance_deviation)


def _rhythm(times: NDArray[np.float64], usual: float) -> float:
    """The lowest rate that the flips keep to. It finds the refresh when many frames are late."""
    rates = np.arange(0.75 / usual, 2.3 / usual, 0.1 / max(np.ptp(times), usual))
    coherence = np.abs(_phasors(times, rates[:, np.newaxis]).mean(axis=1))
    return float(rates[np.argmax(coherence > RHYTHM_SHARE * coherence.max())])


def _fitted(times: NDArray[np.float64], rough_hz: float) -> float:
    """The rate near that one, by a line through the flips that lie on it."""
    close = rough_hz * np.linspace(0.98, 1.02, 401)
    hz = close[np.abs(_phasors(times, close[:, np.newaxis]).mean(axis=1)).argmax()]
    turns = _turns(times, hz)
    near = np.abs(turns - turns.round()) < FURTHEST_FITTED
    refreshes = turns[near].round()
    if len(set(refreshes)) <= 2:
        return float(hz)
    period, _ = np.polyfit(refreshes, times[near], 1)
    return float(1 / period)


def _turns(times: NDArray[np.float64], hz: float) -> NDArray[np.float64]:
    """Each flip in periods, where whole numbers are refreshes."""
    return hz * times - np.angle(_phasors(times, hz).mean()) / (2 * np.pi)


def _phasors(times: NDArray[np.float64], hz: float | NDArray) -> NDArray:
    return np.exp(2j * np.pi * hz * times)
