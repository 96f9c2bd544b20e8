"""A simulated visual system. It knows only the light that reaches it, never a target's code."""

from collections import deque
from dataclasses import dataclass

import numpy as np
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
            harmonics=float(np.clip(random.uniform(-0.3, 1.2), 0, 1)),
            conduction_seconds=CONDUCTION_SECONDS + random.uniform(-0.02, 0.02),
            alpha_shift_hz=random.uniform(-1.2, 1.2),
        )


class Light:
    """What the screen has shown lately: each frame holds from its flip until the next."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, Array]] = deque(maxlen=512)

    def add(self, time: float, values: Array) -> None:
        if self._frames and len(values) != len(self._frames[-1][1]):
            self.clear()
        self._frames.append((time, values))

    def clear(self) -> None:
        self._frames.clear()

    def mean(self, columns: list[int], times: Array, width: float) -> Array:
        """(column, time): the mean light over `width` seconds around each time."""
        while len(self._frames) > 1 and self._frames[1][0] < times[0] - 0.5:
            self._frames.popleft()
        if not self._frames or max(columns) >= len(self._frames[0][1]):
            return np.zeros((len(columns), len(times)))
        flips = np.array([time for time, _ in self._frames])
        edges = np.append(flips, max(flips[-1], times[-1]) + 1)
        shown = np.array([values[columns] for _, values in self._frames]).T
        totals = np.pad(np.cumsum(shown * np.diff(edges), axis=1), ((0, 0), (1, 0)))
        ends = [
            [np.interp(times + side * width / 2, edges, total) for total in totals]
            for side in (-1, 1)
        ]
        return (np.array(ends[1]) - np.array(ends[0])) / width


class Filter:
    """A causal filter that carries its state from one chunk of (row, sample) to the next."""

    def __init__(self, sections: Array, rows: int) -> None:
        self._sections, self._state = sections, np.zeros((len(sections), rows, 2))
        impulse = signal.sosfilt(sections, signal.unit_impulse(20_000))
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
        self.sample_rate = sample_rate = background.sample_rate if background else sample_rate
        self.channels = background.channels if background else CHANNELS
        self._physiology, self._light, self._behaviour = physiology, light, behaviour or Behaviour()
        self._background, self._played = background, 0
        sizes = dict(zip(CHANNELS, RESPONSE_PATTERN, strict=True))
        self._pattern = np.array([[sizes.get(name, OTHER_SITES)] for name in self.channels])
        self._delay = physiology.conduction_seconds + lag_seconds
        self._random = np.random.default_rng(physiology.seed)
        self._mixing = np.eye(9) * 0.5 + self._random.normal(0.2, 0.15, (9, 9))
        self._mixing /= np.linalg.norm(self._mixing, axis=1, keepdims=True)
        band = (2, min(30, 0.4 * sample_rate))
        self._cortex = Filter(signal.butter(1, band, "bandpass", fs=sample_rate, output="sos"), 1)
        # Poles and zeros that alternate by a factor of two fall off as 1/f in power.
        poles, zeros = (
            np.exp(-2 * np.pi * hz * 4.0 ** np.arange(4) / sample_rate) for hz in (1, 2)
        )
        self._pink = Filter(signal.zpk2sos(zeros, poles, 1), 9)
        alpha_hz = np.add((9.3, 11), physiology.alpha_shift_hz)
        self._alpha = Filter(
            signal.butter(2, alpha_hz, "bandpass", fs=sample_rate, output="sos"), 1
        )
        self._muscle = Filter(
            signal.butter(2, 20, "highpass", fs=sample_rate, output="sos"), len(self.channels)
        )
        self.gaze: int | None = None
        self.wander_seconds, self.began = 0.0, np.inf

    def samples(self, times: Array) -> Array:
        """(channel, sample) in microvolts. Times must follow on from the last call's."""
        seconds = times - self.began
        drive = self._drive(times) * self._behaviour.sees(seconds - self._delay)
        response = self._physiology.response * self._pattern * self._cortex(drive[np.newaxis])
        eeg = response + self._noise(times) + self._behaviour.blink(seconds)
        if (muscle := self._behaviour.muscle(seconds)).any():
            eeg += muscle * self._muscle(self._random.standard_normal(eeg.shape))
        return eeg

    def _drive(self, times: Array) -> Array:
        if self.gaze is None:
            return np.zeros(len(times))
        cells, seen_at = (
            [2 * self.gaze, 2 * self.gaze + 1],
            times - self._delay - self.wander_seconds,
        )
        contrast = 2 * self._light.mean(cells, seen_at, 1 / self.sample_rate) - 1
        pooled = contrast.mean(axis=0)
        # Each patch of retina is a little nonlinear, and so is the pooling of the patches.
        bent = 0.4 * (contrast**2).mean(axis=0) + 0.6 * pooled**2 + 0.6 * pooled**3
        # Three quarters of a sine's cube is the sine itself, which would add to the fundamental.
        harmonics = self._physiology.harmonics
        return (pooled + harmonics * bent) / (1 + harmonics * 0.6 * 0.75)

    def _noise(self, times: Array) -> Array:
        if self._background:
            # At its end a recording turns round, which leaves no step.
            last, first = self._background.eeg.shape[-1] - 1, self._played
            self._played += len(times)
            turned = np.abs((np.arange(first, self._played) + last) % (2 * last) - last)
            return self._background.eeg[0][:, turned].astype(float)
        sizes, white = self._physiology, self._random.standard_normal((len(times), 10)).T
        alpha = self._alpha(white[9:]) * self._behaviour.alpha_gain(times - self.began)
        return (
            sizes.noise * self._mixing @ self._pink(white[:9]) / self._pink.noise_gain
            + sizes.alpha * ALPHA_PATTERN[:, np.newaxis] * alpha / self._alpha.noise_gain
            + sizes.mains * np.sqrt(2) * np.sin(2 * np.pi * sizes.mains_hz * times)
        )
