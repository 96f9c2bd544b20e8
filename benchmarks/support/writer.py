"""A model writer: human eyes on recorded EEG, choosing random keys on a controlled clock."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from app.participant.eyes import Eyes, Sight
from app.participant.outlet import watching
from app.participant.replay import ReplayedBrain


@dataclass
class Written:
    """`surest_wrong` is the highest probability that was stated for a wrong key."""

    right: int = 0
    wrong: int = 0
    seconds: float = 0.0
    surest_wrong: float = 0.0

    @property
    def meant(self):
        return self.right / max(1, self.right + self.wrong)

    @property
    def net_speed(self):
        """Right less wrong selections, a minute."""
        return 60 * (self.right - self.wrong) / self.seconds


def write(adaptation, trials, search_seconds, selections, slowness=1.0, seed=0, sights=None):
    """The speller sets the gap, and is never told what was meant. A wrong key is deleted.

    `sights` are what there is to look at before each selection, if not the keys alone.
    """
    paradigm, rate = adaptation.selector.decoder.paradigm, trials.sample_rate
    brain, eyes = ReplayedBrain(trials, paradigm), Eyes(search_seconds, seed, slowness)
    random, count = np.random.default_rng(seed), len(paradigm.targets)
    sights, written, chosen = cycle(sights or [Sight(count)]), Written(), None
    eyes.search(0.0, int(random.integers(count)), next(sights))
    for number in range(4 * selections):
        selector = adaptation.selector
        onset = written.seconds + (gap := selector.gap_seconds)
        times = onset + (np.arange(selector.checkpoints[-1]) - trials.onset) / rate
        brain.gaze = eyes.at(onset)
        brain.begin(onset, calibrating=False)
        selector.begin(None, None if chosen is None else gap)
        eeg = np.empty((len(trials.channels), 0))
        for samples in selector.checkpoints:
            eeg = np.hstack([eeg, watching(brain, eyes, times[eeg.shape[-1] : samples])])
            if decision := selector.classify(eeg):
                break
        adaptation.add(number, eeg, decision)
        written.seconds, chosen = times[eeg.shape[-1] - 1], decision.target
        if chosen == eyes.goal:
            written.right += 1
        elif chosen is not None:
            written.wrong += 1
            written.surest_wrong = max(written.surest_wrong, decision.probability or 0)
        if written.right + written.wrong == selections:
            break
        if chosen is not None:
            adaptation.deleted([number] * (chosen != eyes.goal) * adaptation.learns)
            eyes.search(written.seconds, int(random.integers(count)), next(sights))
        adaptation.learn_if_due()
    return written
