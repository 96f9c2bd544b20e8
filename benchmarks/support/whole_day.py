"""A day of use: continuous EEG at rest, with a modelled response added while a key is watched.

The constants are plausible and not measured, so nothing in the speller may lean on them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from benchmarks.support.sittings import adapting
from calibration.evaluation.rehearsal import rehearse
from decoders import Trials
from decoders.stopping.rule import Rule
from decoders.trials import IDLE

SITES = {"O1": 1.0, "Oz": 1.0, "O2": 0.9, "POz": 0.9, "PO3": 0.7, "PO4": 0.7, "Pz": 0.45}
OTHER_SITES = 0.3
HARMONIC_SIZES = np.array([1, 0.5, 0.25, 0.1])
SEARCH_SECONDS, SEARCH_SPREAD, GAIN_SPREAD, RISE_SECONDS = 0.8, 0.4, 0.2, 0.08
ALPHA_HZ, OPEN_ALPHA, SENSOR_MICROVOLTS = (7.5, 13), 1 / 3, 1.5
# The speller has heard this much EEG by the time that writing begins.
SETTLING_SECONDS = 8.0
CUED_TRIAL_SECONDS = 2.8
ALWAYS, NEVER = (-np.inf, np.inf), (np.inf, np.inf)


class Person:
    """`eeg` is (channel, sample) with closed eyes. Outside the span `closed`, alpha is a third.

    `microvolts` is the fundamental's amplitude at O1.
    """

    def __init__(self, eeg, sample_rate, channels, paradigm, closed=NEVER, microvolts=2.0, seed=0):
        self.sample_rate, self.channels, self.paradigm = sample_rate, tuple(channels), paradigm
        self.closed, self.onset = closed, round(0.5 * sample_rate)
        self.random = np.random.default_rng(seed)
        self._latency = self.random.uniform(0.12, 0.15)
        self._phases = self.random.uniform(0, 2 * np.pi, len(HARMONIC_SIZES))
        self.pattern = microvolts * np.array([SITES.get(name, OTHER_SITES) for name in channels])
        # A low-passed recording would leave the high harmonics in an empty band.
        eeg = eeg + SENSOR_MICROVOLTS * self.random.standard_normal(eeg.shape)
        band = signal.butter(2, ALPHA_HZ, "bandpass", fs=sample_rate, output="sos")
        time = np.arange(eeg.shape[-1]) / sample_rate
        shut = (time - closed[0]).clip(0, 1) - (time - closed[1] + 1).clip(0, 1)
        self.eeg = eeg - (1 - OPEN_ALPHA) * (1 - shut) * signal.sosfiltfilt(band, eeg)
        self.seconds = time[-1]

    def trial(self, onset_seconds, samples, target=None, arrival_seconds=0.0):
        first = round(onset_seconds * self.sample_rate) - self.onset
        eeg = self.eeg[:, first : first + samples]
        if target is None:
            return eeg
        time = (np.arange(samples) - self.onset) / self.sample_rate - self._latency
        risen = ((time - max(0, arrival_seconds)) / RISE_SECONDS).clip(0, 1)
        gain = self.random.lognormal(0, GAIN_SPREAD)
        return eeg + np.outer(gain * self.pattern, risen * self._wave(target, time))

    def block(self):
        """One cued trial of each key, as far as the EEG lasts."""
        count = int((self.seconds - 3) / CUED_TRIAL_SECONDS)
        targets = self.random.permutation(len(self.paradigm.targets))[:count]
        samples = self.onset + round(2.14 * self.sample_rate)
        eeg = [self.trial(1 + CUED_TRIAL_SECONDS * n, samples, t) for n, t in enumerate(targets)]
        return self.as_trials(eeg, targets)

    def as_trials(self, eeg, targets):
        rig = self.sample_rate, self.onset, self.channels, self.paradigm.name, self.paradigm
        return Trials(np.array(eeg), np.array(targets), np.zeros(len(eeg), int), *rig)

    def _wave(self, target, time):
        paradigm, orders = self.paradigm, np.arange(1, len(HARMONIC_SIZES) + 1)
        hz, phases = paradigm.frequencies[target], paradigm.phases[target]
        if paradigm.code_seconds:
            slot, time = np.divmod(
                time.clip(0, paradigm.code_seconds - 1e-9), paradigm.slot_seconds
            )
            angles = [2 * np.pi * hz[slot.astype(int)] * time + phases[slot.astype(int)]]
        else:
            angles = 2 * np.pi * np.outer(hz, time) + phases[:, np.newaxis]
        waves = [
            np.sin(np.outer(angle, orders) + self._phases) @ HARMONIC_SIZES for angle in angles
        ]
        return np.sum(waves, axis=0) / np.sqrt(len(waves))


@dataclass(frozen=True)
class Day:
    """For each trial: when it ended, the key that was meant, and the key that was typed, or -1."""

    seconds: np.ndarray
    meant: np.ndarray
    typed: np.ndarray

    def between(self, first, last):
        kept = (first < self.seconds) & (self.seconds <= last)
        return Day(self.seconds[kept], self.meant[kept], self.typed[kept])

    @property
    def right(self):
        return int(np.sum((self.typed != IDLE) & (self.typed == self.meant)))

    @property
    def wrong(self):
        return int(np.sum((self.typed != IDLE) & (self.meant != IDLE))) - self.right

    @property
    def false(self):
        return int(np.sum((self.typed != IDLE) & (self.meant == IDLE)))


def prepared(person, profile=(), sources=(), rule=None, notify=None):
    like = person.as_trials([person.trial(1, round(5 * person.sample_rate))], [0])
    rule = rule or Rule(cued=False)
    return adapting(person.paradigm, like, profile, sources, rule, notify=notify)


def spell(person, adaptation=None, start_seconds=SETTLING_SECONDS):
    """Random keys while the eyes are open. The gaze stays on each until something is typed.

    A wrong key is deleted at no cost. A false one is not, since nobody sees it.
    """
    adaptation, random = adaptation or prepared(person), person.random
    adaptation.selector.observe(person.eeg[:, : round(start_seconds * person.sample_rate)])
    goal, arrival, rows, meant = None, None, [], None

    def search(now):
        key = int(random.integers(len(person.paradigm.targets)))
        return key, now + SEARCH_SECONDS * random.lognormal(0, SEARCH_SPREAD)

    def eeg_from(onset, samples):
        nonlocal meant
        closes, opens = person.closed
        # The writer leaves off a second before the eyes close, and may begin again in mid-trial.
        meant = None if closes - 1 <= onset < opens - 4 else goal
        found = max(arrival, opens + SEARCH_SECONDS) if onset >= closes - 1 else arrival
        return person.trial(onset, samples, meant, found - onset)

    goal, arrival = search(start_seconds)
    for now, decision in rehearse(adaptation, eeg_from, start_seconds, person.seconds - 5):
        if person.closed[0] < now < person.closed[1] and meant is not None:
            meant = meant if now < person.closed[0] + 4 else None
        rows.append([now, *(IDLE if key is None else key for key in (meant, decision.target))])
        if decision.target is not None:
            adaptation.deleted([len(rows) - 1] * (meant not in (None, decision.target)))
            goal, arrival = search(now)
    return Day(*np.transpose(rows))
