"""A simulated visual system. It knows only the light that reaches it, never a target's code."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from app.participant.behaviour import Behaviour
from decoders import Trials
from paradigms.arrays import Array

CHANNELS = ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")
RESPONSE_PATTERN = np.array([0.25, 0.45, 0.6, 0.8, 0.6, 0.45, 0.85, 1.0, 0.85])
ALPHA_PATTERN = np.array([0.9, 0.8, 0.9, 1.0, 0.9, 0.8, 0.7, 0.7, 0.7])
# At any other site, the response is this much of that at Oz.
OTHER_SITES = 0.3
# The response's filter adds about 0.015 s to this.
CONDUCTION_SECONDS = 0.12
# The population's sizes in microvolts. They are plausible, and not measured.
RESPONSE_RANGE = (0.8, 10.0)
ALPHA_RANGE = (1.0, 6.0)
# This is drawn and then clipped to 0 and 1, so that many people have no harmonics at all.
HARMONICS_RANGE = (-0.3, 1.2)
CONDUCTION_RANGE_SECONDS = (-0.02, 0.02)
ALPHA_SHIFT_RANGE_HZ = (-1.2, 1.2)
ALPHA_BAND_HZ = (9.3, 11)
RESPONSE_BAND_HZ = (2, 30)
HIGHEST_SHARE_OF_RATE = 0.4
MUSCLE_ABOVE_HZ = 20
# Each channel has this much of a noise source of its own, and about this much of every other.
OWN_NOISE = 0.5
SHARED_NOISE = 0.2
SHARED_NOISE_SPREAD = 0.15
# The nonlinearity: the square within each patch of retina, and the square and cube of their mean.
PATCH_SQUARE = 0.4
POOLED_SQUARE = 0.6
POOLED_CUBE = 0.6
# Three quarters of a sine's cube is the sine itself, which would add to the fundamental.
SINE_IN_CUBE = 0.75
MOST_FRAMES = 512
FRAMES_KEPT_SECONDS = 0.5
IMPULSE_SAMPLES = 20_000


@dataclass(frozen=True)
class Physiology:
    """Sizes in microvolts: the response's amplitude at Oz, and the RMS of the rest.

    `harmonics` is 0 for a linear visual system, and 1 for one that is rich in them.
    """

    response: float = 6.0
    noise: float = 6.0
    alpha: float = 3.0
    mains: float = 2.0
    mains_hz: float = 50.0
    seed: int = 0
    harmonics: float = 1.0
    conduction_seconds: float = CONDUCTION_SECONDS
    alpha_shift_hz: float = 0.0

    @classmethod
    def of_person(cls, seed: int) -> "Physiology":
        """Person 0 is the one above. The others are drawn from a population."""
        if seed == 0:
            return cls()
        random = np.random.default_rng([seed, 1])
        return cls(
            response=float(np.exp(random.uniform(*np.log(RESPONSE_RANGE)))),
            alpha=random.uniform(*ALPHA_RANGE),
            seed=seed,
            harmonics=float(np.clip(random.uniform(*HARMONICS_RANGE), 0, 1)),
            conduction_seconds=CONDUCTION_SECONDS + random.uniform(*CONDUCTION_RANGE_SECONDS),
            alpha_shift_hz=random.uniform(*ALPHA_SHIFT_RANGE_HZ),
        )


class Light:
    """What the screen has shown lately: each frame holds from its flip until the next."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, Array]] = deque(maxlen=MOST_FRAMES)

    def add(self, time: float, values: Array) -> None:
        """A frame that was flipped then: the light of two cells of each key."""
        if self._frames and len(values) != len(self._frames[-1][1]):
            self.clear()
        self._frames.append((time, values))

    def clear(self) -> None:
        self._frames.clear()

    def mean(self, columns: list[int], times: Array, width: float) -> Array:
        """(column, time): the mean light over `width` seconds around each time."""
        while len(self._frames) > 1 and self._frames[1][0] < times[0] - FRAMES_KEPT_SECONDS:
            self._frames.popleft()
        if not self._frames or max(columns) >= len(self._frames[0][1]):
            return np.zeros((len(columns), len(times)))
        flips = np.array([time for time, _ in self._frames])
        edges = np.append(flips, max(flips[-1], times[-1]) + 1)
        shown = np.array([values[columns] for _, values in self._frames]).T
        # (column, edge): all the light up to each edge.
        totals = np.pad(np.cumsum(shown * np.diff(edges), axis=1), ((0, 0), (1, 0)))
        until_start = np.array([np.interp(times - width / 2, edges, total) for total in totals])
        until_end = np.array([np.interp(times + width / 2, edges, total) for total in totals])
        return (until_end - until_start) / width


class Filter:
    """A causal filter that carries its state from one chunk of (row, sample) to the next."""

    def __init__(self, sections: Array, rows: int) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), rows, 2))
        impulse = signal.sosfilt(sections, signal.unit_impulse(IMPULSE_SAMPLES))
        self.noise_gain = float(np.linalg.norm(impulse))

    def __call__(self, values: Array) -> Array:
        filtered, self._state = signal.sosfilt(self._sections, values, zi=self._state)
        return filtered


class SimulatedBrain:
    """A response with latency and harmonics, in 1/f noise, alpha and mains hum.

    A recorded `background`, one long trial, takes the place of those three. The `behaviour` counts
    from `began`.
    """

    def __init__(
        self,
        physiology: Physiology,
        sample_rate: float,
        light: Light,
        lag_seconds: float = 0.0,
        behaviour: Behaviour | None = None,
        background: Trials | None = None,
    ) -> None:
        self.sample_rate = background.sample_rate if background else sample_rate
        self.channels = background.channels if background else CHANNELS
        self.gaze: int | None = None
        self.wander_seconds = 0.0
        self.began = np.inf
        self._physiology = physiology
        self._light = light
        self._behaviour = behaviour or Behaviour()
        self._background = background
        self._played = 0
        sizes = dict(zip(CHANNELS, RESPONSE_PATTERN, strict=True))
        self._pattern = np.array([[sizes.get(name, OTHER_SITES)] for name in self.channels])
        self._delay = physiology.conduction_seconds + lag_seconds
        self._random = np.random.default_rng(physiology.seed)
        self._mixing = _noise_mixing(self._random)
        lowest_hz, highest_hz = RESPONSE_BAND_HZ
        highest = min(highest_hz, HIGHEST_SHARE_OF_RATE * self.sample_rate)
        alpha_hz = np.add(ALPHA_BAND_HZ, physiology.alpha_shift_hz)
        self._cortex = self._butterworth(1, (lowest_hz, highest), "bandpass")
        self._alpha = self._butterworth(2, alpha_hz, "bandpass")
        self._muscle = self._butterworth(2, MUSCLE_ABOVE_HZ, "highpass", len(self.channels))
        self._pink = _pink_filter(self.sample_rate)

    def samples(self, times: Array) -> Array:
        """(channel, sample) in microvolts. Times must follow on from the last call's."""
        seconds = times - self.began
        drive = self._drive(times) * self._behaviour.sees(seconds - self._delay)
        response = self._physiology.response * self._pattern * self._cortex(drive[np.newaxis])
        eeg = response + self._noise(times) + self._behaviour.blink(seconds)
        if (muscle := self._behaviour.muscle(seconds)).any():
            eeg += muscle * self._muscle(self._random.standard_normal(eeg.shape))
        return eeg

    def _butterworth(self, order: int, hz: ArrayLike, kind: str, rows: int = 1) -> Filter:
        return Filter(signal.butter(order, hz, kind, fs=self.sample_rate, output="sos"), rows)

    def _drive(self, times: Array) -> Array:
        """(sample,): what the light of the key under the gaze sends to the cortex."""
        if self.gaze is None:
            return np.zeros(len(times))
        cells = [2 * self.gaze, 2 * self.gaze + 1]
        seen_at = times - self._delay - self.wander_seconds
        contrast = 2 * self._light.mean(cells, seen_at, 1 / self.sample_rate) - 1
        pooled = contrast.mean(axis=0)
        in_patches = PATCH_SQUARE * (contrast**2).mean(axis=0)
        bent = in_patches + POOLED_SQUARE * pooled**2 + POOLED_CUBE * pooled**3
        harmonics = self._physiology.harmonics
        return (pooled + harmonics * bent) / (1 + harmonics * POOLED_CUBE * SINE_IN_CUBE)

    def _noise(self, times: Array) -> Array:
        if self._background:
            return self._next_of_recording(self._background.eeg[0], len(times))
        sizes = self._physiology
        # A source for each channel, and the last for alpha.
        white = self._random.standard_normal((len(times), len(CHANNELS) + 1)).T
        alpha = self._alpha(white[-1:]) * self._behaviour.alpha_gain(times - self.began)
        return (
            sizes.noise * self._mixing @ self._pink(white[:-1]) / self._pink.noise_gain
            + sizes.alpha * ALPHA_PATTERN[:, np.newaxis] * alpha / self._alpha.noise_gain
            + sizes.mains * np.sqrt(2) * np.sin(2 * np.pi * sizes.mains_hz * times)
        )

    def _next_of_recording(self, eeg: Array, count: int) -> Array:
        """At its end a recording turns round, which leaves no step."""
        last = eeg.shape[-1] - 1
        positions = self._played + np.arange(count)
        self._played += count
        there_and_back = np.abs((positions + last) % (2 * last) - last)
        return eeg[:, there_and_back].astype(float)


def _noise_mixing(random: np.random.Generator) -> Array:
    """(channel, source), with rows of length 1."""
    count = len(CHANNELS)
    shared = random.normal(SHARED_NOISE, SHARED_NOISE_SPREAD, (count, count))
    mixing = OWN_NOISE * np.eye(count) + shared
    return mixing / np.linalg.norm(mixing, axis=1, keepdims=True)


def _pink_filter(sample_rate: float) -> Filter:
    """Poles and zeros that alternate by a factor of two fall off as 1/f in power."""
    poles_hz = 4.0 ** np.arange(4)
    poles = np.exp(-2 * np.pi * poles_hz / sample_rate)
    zeros = np.exp(-2 * np.pi * 2 * poles_hz / sample_rate)
    return Filter(signal.zpk2sos(zeros, poles, 1), len(CHANNELS))
