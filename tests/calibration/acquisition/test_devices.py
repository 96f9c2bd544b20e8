"""Streams as makers' drivers send them. All EEG is simulated."""

import uuid
from dataclasses import replace
from types import SimpleNamespace

import mne
import numpy as np
import pylsl
import pytest

from app.engine.channels import read_montage
from app.participant.visual import Light, Physiology, SimulatedBrain
from benchmarks.support.commands import wait_for
from calibration.acquisition.eeg_input import Chunk
from calibration.acquisition.inlet import EegInlet
from calibration.acquisition.labels import renamings
from calibration.acquisition.large_caps import PROPOSED, needs_choice, propose
from calibration.acquisition.montage import Montage, make_montage
from calibration.acquisition.streams import Stream, choose, look_for
from calibration.recordings.reading import read_continuous
from calibration.recordings.recorder import Recorder
from calibration.store.folder import DataFolder
from paradigms import SpellerError

RATE = 250.0
SAMPLES = 5000


def noise(channels, seed=0):
    return np.random.default_rng(seed).normal(0, 8, (channels, SAMPLES))


def biosemi(electrodes):
    cap = [f"{'ABCDEFGH'[n // 32]}{n % 32 + 1}" for n in range(electrodes)]
    described = [("Trig1", "", "Trigger")]
    described += [(label, "microvolts", "EEG") for label in cap]
    described += [(f"EX{n}", "microvolts", "EXG") for n in range(1, 9)]
    described += [(f"AUX{n}", "microvolts", "") for n in range(1, 17)]
    values = noise(len(described))
    return make_montage("BioSemi", RATE, described, values), values


def unicorn():
    """The gyroscope is as large as the EEG."""
    sensors = np.vstack([noise(3) / 1000, noise(3, seed=1) / 5, np.full(SAMPLES, 93.3)])
    return np.vstack([noise(8) + 200_000, sensors, np.arange(SAMPLES), np.ones(SAMPLES)])


@pytest.mark.parametrize("electrodes", [16, 32, 64, 128, 256])
def test_no_auxiliary_input_of_a_biosemi_is_taken_for_an_electrode(electrodes):
    montage, _ = biosemi(electrodes)
    assert montage.eeg == tuple(range(1, electrodes + 9))


@pytest.mark.parametrize(
    ("electrodes", "oz", "o1"), [(32, "A16", "A15"), (64, "A29", "A27"), (128, "A23", "A15")]
)
def test_a_biosemi_cap_is_proposed_by_its_layout(electrodes, oz, o1):
    montage, values = biosemi(electrodes)
    proposed = montage.with_used(propose(montage, values)).names
    assert needs_choice(montage) and len(proposed) == PROPOSED
    assert {oz, o1} < set(proposed)


def test_a_biosemi_cap_is_named_by_one_word():
    labels = biosemi(64)[0].labels
    names = renamings(["BioSemi64"], labels)
    assert list(names.values()) == mne.channels.make_standard_montage("biosemi64").ch_names
    assert (names["A29"], names["B32"]) == ("Oz", "O2")
    with pytest.raises(SpellerError, match="needs 64 channels"):
        renamings(["biosemi64"], biosemi(32)[0].labels)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("channels", [64, 256])
def test_the_electrodes_with_alpha_are_proposed_wherever_they_are_wired(channels, seed):
    brain = SimulatedBrain(Physiology(seed=seed), RATE, Light())
    values = noise(channels, seed)[:, :1500]
    visual = np.random.default_rng(seed).choice(channels, 9, replace=False)
    values[visual] = brain.samples(np.arange(1500) / RATE)
    values[visual[0]] *= 50
    proposed = propose(make_montage("cap", RATE, [], values), values)
    assert visual[0] not in proposed and len(set(visual[1:]) & set(proposed)) >= 7


def test_a_unicorn_is_found_and_its_first_eight_channels_are_decoded():
    headset = Stream("UN-2021.05.36", "Data", 17, RATE, "", "", "a", True)
    tracker = replace(headset, name="gaze", channels=6, uid="b")
    amplifier = replace(headset, name="obci", kind="EEG", channels=8, uid="c")
    assert choose([tracker, headset], None, 8) == headset
    assert choose([headset, amplifier], None, 8) == amplifier
    montage = make_montage(headset.name, RATE, [], unicorn())
    assert montage.used == montage.eeg == tuple(range(8))
    assert (montage.microvolts, montage.units_known) == (1, True)


def test_seventeen_electrodes_are_no_unicorn():
    assert len(make_montage("cap", RATE, [], noise(17)).used) == 17


def brainamp(name):
    info = pylsl.StreamInfo(name, "EEG", 3, RATE, "int16", name)
    channels = info.desc().append_child("channels")
    for label, factor in (("O1", "0.100000"), ("Oz", "0.5"), ("O2", "")):
        channel = channels.append_child("channel")
        channel.append_child_value("label", label).append_child_value("unit", "microvolts")
        channel.append_child_value("scaling_factor", factor)
    return info


@pytest.mark.slow
def test_a_brainamps_counts_are_scaled_channel_by_channel():
    outlet = pylsl.StreamOutlet(brainamp(name := uuid.uuid4().hex))
    found = wait_for(lambda: look_for(lambda stream: stream.name == name, 2))
    inlet = EegInlet(found[choose(list(found), name, 2)])
    counts = noise(3) * [[10], [2], [1]]
    montage = make_montage(name, RATE, inlet.described, counts)
    stored = Montage.from_table(montage.to_table())
    assert np.allclose(stored.pick(counts), noise(3)) and outlet.have_consumers()
    told = make_montage(name, RATE, inlet.described, counts, units="uV")
    assert np.array_equal(told.pick(counts), counts)


def recorded(path, header, values, channel_format):
    recorder = Recorder(path, header, channel_format)
    times = 1000 + np.arange(SAMPLES) / RATE
    recorder.eeg(Chunk(values.T, times, times, None))
    recorder.close()
    return read_continuous(path)


def test_and_so_they_are_from_a_file(tmp_path):
    counts = (noise(3) * [[100], [20], [10]]).astype(np.int16)
    trials = recorded(tmp_path / "a.xdf", brainamp("amplifier").as_xml(), counts, "int16")
    assert np.allclose(trials.eeg[0], counts * [[0.1], [0.5], [1]])


def test_a_unicorns_recording_gives_its_eight_electrodes(tmp_path):
    header = pylsl.StreamInfo("UN-2021.05.36", "Data", 17, RATE, "double64", "a").as_xml()
    trials = recorded(tmp_path / "a.xdf", header, unicorn(), "double64")
    assert np.allclose(trials.eeg[0], unicorn()[:8])


@pytest.mark.parametrize("counter_label", ["", "Sample Index"])
def test_live_labels_pass_over_a_counter_and_count_an_electrode_without_gel(
    tmp_path, counter_label
):
    eeg = noise(3) * [[1], [0], [1]]
    values = np.vstack([np.arange(SAMPLES) % 256, eeg, noise(1, seed=1) / 1000])
    stream = Stream("amplifier", "EEG", 5, RATE, "", "", "a", True)
    amplifier = SimpleNamespace(stream=stream, described=[(counter_label, "", "")], counter=None)
    times = np.arange(SAMPLES) / RATE
    options = SimpleNamespace(labels=("O1", "Oz", "O2"), decoded=None, units=None, onsets=None)
    chunks = [Chunk(values.T, times, times, None)]
    montage = read_montage(amplifier, chunks, RATE, DataFolder(tmp_path), options)
    assert montage.names == ("O1", "Oz", "O2") and np.array_equal(montage.pick(values), eeg)
