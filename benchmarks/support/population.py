"""A simulated person at the keys, on a controlled clock: calibrating, cued, and writing."""

from dataclasses import dataclass

import numpy as np

from app.participant.eyes import Eyes, Sight
from app.participant.outlet import watching
from app.participant.visual import Light, SimulatedBrain
from benchmarks.support.sittings import adapting
from calibration.evaluation.rehearsal import rehearse
from decoders import Trials
from decoders.stopping.rule import Rule
from decoders.trials import IDLE
from paradigms.subsets import spread_targets

REFRESH_HZ = 60
LEAD_SECONDS = 0.5
SETTLING_SECONDS = 8.0


@dataclass(frozen=True)
class Typed:
    """For each trial: the key that was meant, the one that was typed or -1, and its probability."""

    meant: np.ndarray
    chosen: np.ndarray
    probability: np.ndarray
    seconds: float

    @property
    def right(self):
        return int(np.sum(self.chosen == self.meant))

    @property
    def wrong(self):
        return int(np.sum(self.chosen != IDLE)) - self.right

    @property
    def stated_wrong(self):
        return float(np.sum(1 - self.probability[self.chosen != IDLE]))


def spread_keys(paradigm, count):
    return np.array(spread_targets(paradigm, count) if count else [], int)


class Viewer:
    """Every trial has new noise, or the next stretch of a recorded `background`."""

    def __init__(self, paradigm, physiology, background=None):
        self.paradigm, self._light = paradigm, Light()
        self._brain = SimulatedBrain(physiology, 250.0, self._light, background=background)
        self._rate = self._brain.sample_rate
        self._onset = round(LEAD_SECONDS * self._rate)
        self._random = np.random.default_rng(physiology.seed)
        self._seed, self._now = physiology.seed, 0.0

    def cued(self, targets, seconds):
        samples, eyes, eeg = self._onset + round((seconds + 0.14) * self._rate), Eyes(0), []
        for target in targets:
            eyes.fix(int(target))
            self._now += seconds + 1
            eeg.append(self._trial(self._now, samples, eyes))
        rig = self._rate, self._onset, self._brain.channels, self.paradigm.name, self.paradigm
        return Trials(np.array(eeg), np.array(targets), np.zeros(len(eeg), int), *rig)

    def calibration(self, count):
        """A list of one block of so many keys; empty for none."""
        keys = self._random.permutation(spread_keys(self.paradigm, count))
        return [self.cued(keys, 2.0)] if count else []

    def write(self, profile, seconds, search_seconds=0.8):
        """Random keys, with glances on the way. A wrong key is deleted at no cost."""
        adaptation = adapting(self.paradigm, self.cued([0], 4.1), profile, rule=Rule(cued=False))
        eyes, sight = Eyes(search_seconds, self._seed), Sight(len(self.paradigm.targets))
        self._brain.gaze = None
        start = self._now + 2 * SETTLING_SECONDS
        heard = start - np.arange(round(SETTLING_SECONDS * self._rate))[::-1] / self._rate
        adaptation.selector.observe(self._brain.samples(heard))
        eyes.search(start, int(self._random.integers(sight.targets)), sight)
        rows = []
        trials = rehearse(adaptation, lambda t, n: self._trial(t, n, eyes), start, start + seconds)
        for self._now, decision in trials:
            chosen = IDLE if decision.target is None else decision.target
            rows.append((eyes.goal, chosen, decision.probability or np.nan))
            if chosen != IDLE:
                adaptation.deleted([len(rows) - 1] * (chosen != eyes.goal))
                eyes.search(self._now, int(self._random.integers(sight.targets)), sight)
        return Typed(*np.transpose(rows), self._now - start)

    def _trial(self, onset_seconds, samples, eyes):
        """The flicker lasts as long as the trial, wherever that is decided."""
        times = onset_seconds + (np.arange(samples) - self._onset) / self._rate
        flips = np.arange(0, times[-1] - onset_seconds, 1 / REFRESH_HZ)
        luminance = self.paradigm.luminance(flips).reshape(len(flips), -1)
        self._light.clear()
        self._light.add(times[0] - 1, np.full_like(luminance[0], 0.2))
        for flip, values in zip(flips, luminance, strict=True):
            self._light.add(onset_seconds + flip, values)
        return watching(self._brain, eyes, times)
