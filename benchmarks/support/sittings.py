"""A person's trials through all that spelling adapts, and what can be wrong with them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from calibration.evaluation.cross_validation import within_trials
from calibration.evaluation.outcome import Outcome
from calibration.store.people import Run
from calibration.training.adaptation import Adaptation
from calibration.training.profile import Profile
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders.signal.noise import without_lines
from decoders.signal.references import sinusoids, spectral_lines
from decoders.stopping.rule import Rule
from decoders.trials import IDLE


def adapting(paradigm, like, profile=(), sources=(), rule=None, learn=True, notify=None):
    """For a rig `like` that of these trials. `profile` is a sequence of calibrations."""
    rig = {"sample_rate": like.sample_rate, "onset": like.onset}
    setup = Setup(paradigm, 60.0, 0.0, rule=within_trials(rule or Rule(), like), **rig)
    setup = setup.for_learning() if learn else setup
    runs = [Run(Path(f"day{number}"), trials, {}) for number, trials in enumerate(profile)]
    trainer = Trainer(Profile(setup, notify or (lambda _: None), runs), sources)
    return Adaptation(trainer, trainer.train(like.channels), like.channels, learn)


def in_turn(paradigm, trials, *help, **options):
    adaptation = adapting(paradigm, trials, *help, **options)
    decisions = [adaptation.decide(eeg) for eeg in trials.eeg]
    return Outcome.of(zip(trials.target, decisions, strict=True), len(paradigm.targets))


def shuffled(trials, seed=0):
    return trials.select(np.random.default_rng(seed).permutation(len(trials)))


def as_calibrated(person, blocks=2):
    """The first blocks, as long as the wizard records them."""
    samples = person.onset + round(2.14 * person.sample_rate)
    return person.select(person.block < blocks).cut(samples)


def delayed(trials, seconds, first=0):
    """From trial `first` on, the response comes that much later."""
    samples, eeg = trials.eeg.shape[-1], trials.eeg.copy()
    taken = np.abs(np.arange(samples) - round(seconds * trials.sample_rate))
    eeg[first:] = eeg[first:, :, np.minimum(taken, 2 * samples - 2 - taken)]
    return replace(trials, eeg=eeg)


def mislabelled(trials):
    return replace(trials, target=(trials.target + 5) % (trials.target.max() + 1))


def with_channels_permuted(trials):
    return replace(
        trials, eeg=trials.eeg[:, np.random.default_rng(1).permutation(len(trials.channels))]
    )


def with_rest(trials, paradigm, every=3):
    """Every so-manyth trial becomes one of rest: its own target's lines are regressed out."""
    hz, phases, _ = spectral_lines(paradigm, 60.0, 5)
    time = np.arange(trials.eeg.shape[-1]) / trials.sample_rate
    waves = sinusoids(hz, phases, time, trials.sample_rate)
    resting = np.arange(len(trials)) % every == every - 1
    eeg = trials.eeg.astype(float)
    eeg[resting] = without_lines(eeg[resting], trials.target[resting], waves)
    return replace(trials, eeg=eeg, target=np.where(resting, IDLE, trials.target))


def _spoiled(trials, noise):
    """`noise` is in multiples of the EEG's own size."""
    return replace(trials, eeg=trials.eeg + np.median(trials.eeg.std(axis=-1)) * noise)


def with_spikes(trials, each_second=2.0):
    """Steps of three samples, at 20 times the EEG's size, unequal across the electrodes."""
    random, (count, channels, samples) = np.random.default_rng(0), trials.eeg.shape
    begins = random.random((count, 1, samples)) < each_second / trials.sample_rate
    spikes = begins * random.normal(20, 10, (count, channels, samples))
    return _spoiled(trials, signal.lfilter(np.ones(3), 1, spikes))


def with_muscle(trials):
    """A quarter of a second in each, above 20 Hz, at 5 times the EEG's size."""
    random, (count, _, samples) = np.random.default_rng(0), trials.eeg.shape
    time = np.arange(samples) / trials.sample_rate + random.random((count, 1, 1))
    band = signal.butter(2, 20, "highpass", fs=trials.sample_rate, output="sos")
    noise = signal.sosfilt(band, random.normal(0, 5, trials.eeg.shape))
    return _spoiled(trials, noise * (time % 1 < 0.25))


def with_noisy_electrode(trials, size=2):
    noise = np.zeros(trials.eeg.shape)
    noise[:, -2] = np.random.default_rng(0).normal(0, size, noise[:, -2].shape)
    return _spoiled(trials, noise)
