"""EEG from the simulated participant, without a window or LSL, and as fast as it can be made."""

import numpy as np

from app.participant.visual import Light, Physiology, SimulatedBrain
from decoders import Trials


def simulated_trials(paradigm, targets, seconds=2.0, sample_rate=250.0, **physiology):
    """Half a second of rest, then flicker at 60 Hz. Each round through the targets is a block."""
    light = Light()
    brain = SimulatedBrain(Physiology(**physiology), sample_rate, light)
    onset, samples = round(0.5 * sample_rate), round((seconds + 0.65) * sample_rate)
    refreshes = np.arange(round(seconds * 60))
    luminance = paradigm.luminance(refreshes / 60).reshape(len(refreshes), -1)
    eeg = []
    for number, target in enumerate(targets):
        times = (number * samples + np.arange(samples)) / sample_rate
        for refresh in refreshes:
            light.add(times[onset] + refresh / 60, luminance[refresh])
        light.add(times[onset] + seconds, np.full_like(luminance[0], 0.2))
        brain.gaze = None if target < 0 else int(target)
        eeg.append(brain.samples(times))
    blocks = np.arange(len(eeg)) // len(set(targets))
    labels = np.array(targets), blocks, sample_rate, onset, brain.channels
    return Trials(np.array(eeg), *labels, paradigm.name, paradigm)


def simulated_blocks(paradigm, blocks, **options):
    return simulated_trials(paradigm, list(range(len(paradigm.targets))) * blocks, **options)
