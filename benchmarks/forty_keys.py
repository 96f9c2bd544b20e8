"""The scorecard's tasks on the default paradigm, of which there is no whole real recording."""

import numpy as np
from scipy.interpolate import CubicSpline

from app.participant.visual import Physiology
from benchmarks.support.population import Viewer, spread_keys
from benchmarks.support.recordings import recording, with_lines
from calibration import dynamic_stopping, read_trials
from calibration.evaluation.cohort import Member
from calibration.evaluation.experiment import Limits, at_rest
from calibration.recordings.reading import read_continuous
from decoders import Trials
from decoders.stopping.rule import LISTENING_SECONDS, Rule
from decoders.trials import joined
from paradigms import load_paradigm

JFPM12, JFPM40 = load_paradigm("jfpm12"), load_paradigm("jfpm40")
CALIBRATED_KEYS = (0, 8, 16, 40)
WRITING_SECONDS = 100
LATENCY_SECONDS = 0.135


def cued(label, tested, profile):
    name = "transfer+" if profile else "fbcca"
    outcome = dynamic_stopping(name, tested, calibration=profile[0] if profile else None)
    stated = np.nansum(1 - outcome.probability) / len(tested)
    return {
        f"{label}: right, %": 100 * outcome.accuracy,
        f"{label}: wrong, %": 100 * outcome.wrong,
        f"{label}: stated wrong, %": 100 * stated,
        f"{label}: window, s": outcome.mean_seconds,
    }


def free(label, typed):
    return {
        f"{label}: right, keys": typed.right,
        f"{label}: wrong, keys": typed.wrong,
        f"{label}: stated wrong, keys": typed.stated_wrong,
    }


def population(number):
    """A simulated person, cued and then writing, after each kind of calibration."""
    found = {}
    for count in CALIBRATED_KEYS:
        viewer = Viewer(JFPM40, Physiology.of_person(number))
        tested = viewer.cued(np.random.default_rng(number).permutation(40), 4.0)
        profile = viewer.calibration(count)
        found |= cued(f"population, {count} keys, cued", tested, profile)
        found |= free(f"population, {count} keys, free", viewer.write(profile, WRITING_SECONDS))
    return found


def _stretched(person, block, targets, seconds):
    """Each key is the trial of the nearest real frequency, stretched to its own and its phase."""
    real_hz, rate = JFPM12.frequencies[:, 0], person.sample_rate
    recorded, time = np.arange(person.eeg.shape[-1]) / rate, np.arange(seconds * rate) / rate
    eeg = []
    for target in targets:
        hz = JFPM40.frequencies[target, 0]
        nearest = np.abs(np.log(real_hz / hz)).argmin()
        turns = (JFPM40.phases[target, 0] - JFPM12.phases[nearest, 0]) / (2 * np.pi) % 1
        taken = LATENCY_SECONDS + (hz * (time - LATENCY_SECONDS) + turns) / real_hz[nearest]
        trial = person.eeg[(person.block == block) & (person.target == nearest)][0]
        eeg.append(CubicSpline(recorded, trial, axis=1)(np.abs(taken)))
    rig = rate, 0, person.channels, JFPM40.name, JFPM40
    return Trials(np.array(eeg), np.array(targets), np.zeros(len(eeg), int), *rig)


def stretched(number, counts=CALIBRATED_KEYS):
    """Real responses to 12 frequencies, stretched in time to the 40. Two blocks are tested."""
    person = read_trials(recording(f"data/nakanishi/p{number}.npz"))
    random, found = np.random.default_rng(number), {}
    tested = joined([_stretched(person, b, random.permutation(40), 3.14) for b in (3, 4)])
    for count in counts:
        keys = random.permutation(spread_keys(JFPM40, count))
        profile = [_stretched(person, 1, keys, 2.14)] if count else []
        found |= cued(f"stretched, {count} keys, cued", tested, profile)
    return found


def awake(number):
    """Raw EEG with open eyes: at rest, with lines added, and under a faint, plain response."""
    eeg = read_continuous(recording(f"data/awake/p{number}.edf"))
    found = _false_keys("awake", eeg)
    for hz, microvolts in (((12.0, 24.0), 1.0), ((16.7, 33.4), 2.0), ((13.4,), 5.0)):
        lined = with_lines(eeg, hz, microvolts, seed=number)
        found |= _false_keys(f"awake, {microvolts:g} µV at {hz[0]:g} Hz", lined)
    for count in CALIBRATED_KEYS:
        viewer = Viewer(JFPM40, Physiology(response=6.0, harmonics=0.1, seed=number), eeg)
        typed = viewer.write(viewer.calibration(count), 2 * WRITING_SECONDS)
        found |= free(f"awake, faint, {count} keys, free", typed)
    return found


def lines(number):
    """Rest, from an amplifier that adds steady lines."""
    return _false_keys("lines", read_continuous(recording(f"data/lines/p{number:02}.edf")))


def _false_keys(label, eeg):
    (outcome,) = at_rest(None, JFPM40, Member("", None, eeg, {}), [], [], [Rule()], Limits(), print)
    minutes = (eeg.eeg.shape[-1] / eeg.sample_rate - LISTENING_SECONDS) / 60
    return {f"rest, {label}: false keys, /10 min": 10 * outcome.selections / minutes}
