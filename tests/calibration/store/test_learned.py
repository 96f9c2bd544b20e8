"""Learned trials keep all that teaches, and nothing of their order. All EEG is simulated."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import spearmanr

from benchmarks.support.streams import Stream
from benchmarks.support.synthetic import simulated_blocks
from calibration.store.folder import DataFolder
from calibration.store.people import LEARNED, MOST_LEARNED_RUNS, Person, adapted
from calibration.store.trials_file import read_trials_file, write_trials_file
from decoders import Trials, make_decoder
from decoders.trials import recorded_lengths
from paradigms import load_paradigm

COUNT, RATE, LEAD, PERIOD = 40, 250, 125, 330


@pytest.fixture
def person(cli):
    person = Person.named(DataFolder(cli.data), "me")
    person.register()
    return person


def typed():
    """Cut from one drifting recording, so close that they overlap. Trial n has target n."""
    random, time = np.random.default_rng(0), np.arange((COUNT + 1) * PERIOD) / RATE
    recording = random.normal(0, 5, (3, len(time))) + 9000 * np.exp(-time / 100)
    recording += time * np.sin(2 * np.pi * 50 * time)
    eeg = np.full((COUNT, 3, LEAD + 300), np.nan, np.float32)
    for number, length in enumerate(LEAD + random.integers(240, 300, COUNT)):
        eeg[number, :, :length] = recording[:, number * PERIOD :][:, :length]
    labels = np.arange(COUNT), np.arange(COUNT), RATE, LEAD, ("O1", "Oz", "O2"), "jfpm40"
    return Trials(eeg, *labels, None, random.uniform(0.9, 1, COUNT), random.random(COUNT))


def by_this_release(person, cli):
    return person.add(LEARNED, "day", typed(), {"refresh_hz": 60})


def by_an_earlier_release(person, cli):
    write_trials_file(path := person.folder / LEARNED / "day.npz", typed(), {"refresh_hz": 60})
    assert cli("people")["people"][0]["learned"] == COUNT
    return path


every_origin = pytest.mark.parametrize("store", [by_this_release, by_an_earlier_release])


@every_origin
def test_no_array_and_no_samples_give_the_order(cli, person, store):
    stored, _ = read_trials_file(store(person, cli))
    eeg, time = stored.eeg[:, 0, :240].astype(float), np.arange(240) / RATE
    clocks = {
        "place": np.arange(COUNT),
        "offset": np.nanmean(stored.eeg[:, 0], axis=-1),
        "slope": eeg @ (time - time.mean()),
        "mains": np.abs(eeg @ np.exp(2j * np.pi * 50 * time)),
    }
    assert len(set(stored.block)) == 1
    # By chance, a shuffle gets this far less than once in a million times.
    assert [n for n, each in clocks.items() if abs(spearmanr(each, stored.target)[0]) > 0.75] == []
    slopes = np.nan_to_num(np.diff(stored.eeg[:, 0]))
    stretches = np.lib.stride_tricks.sliding_window_view(slopes, 40, axis=-1)
    for number, beginning in enumerate(slopes[:, :40]):
        distances = np.abs(np.delete(stretches, number, axis=0) - beginning).mean(axis=-1)
        assert distances.min() > 2.5 and stored.onset == 0


@every_origin
def test_every_trial_keeps_its_label_length_and_response(cli, person, store):
    path, before = store(person, cli), typed()
    stored, notes = read_trials_file(path)
    stored = stored.select(np.argsort(stored.target))
    for name in ("target", "certainty", "arrival_seconds"):
        assert np.array_equal(getattr(stored, name), getattr(before, name))
    lengths = [recorded_lengths(each.eeg) - each.onset for each in (stored, before)]
    assert np.array_equal(*lengths) and notes["refresh_hz"] == 60
    first = [np.diff(each.eeg[0, 0, each.onset :][:240]) for each in (stored, before)]
    assert np.corrcoef(*first)[0, 1] > 0.95
    written = path.read_bytes()
    cli("people")
    assert path.read_bytes() == written


def test_a_sample_that_is_no_number_costs_no_other(person):
    trials = typed()
    trials.eeg[:, 0, LEAD + 100], trials.eeg[:, 1] = np.inf, np.nan
    stored, _ = read_trials_file(person.add(LEARNED, "day", trials, {}))
    assert np.isfinite(stored.eeg).sum() == np.isfinite(trials.eeg[..., LEAD:]).sum()
    assert np.nanmax(np.abs(stored.eeg)) < 50


@pytest.mark.parametrize("through", [None, "npz"])
def test_a_spelling_session_that_is_imported_loses_its_order_too(cli, tmp_path, through):
    targets = np.random.default_rng(0).permutation(np.arange(20) % 12).tolist()
    stream = Stream(load_paradigm("jfpm12"), targets, 125.0)
    file = stream.record(tmp_path / "run" / "recording.xdf", "copy", "me", "x" * 20)
    if through:
        cli("export", file, "--to", through, "--out", file := tmp_path / f"a.{through}")
    (row,) = cli("import", file)["imported"]
    stored, _ = read_trials_file(row["file"])
    assert stored.target.tolist() != targets and sorted(stored.target) == sorted(targets)
    assert stored.onset == 0 and cli("import", file)["imported"][0]["status"] == "there already"


@pytest.mark.parametrize("version", ["version1", "rule2"])
def test_released_profiles_lose_their_order_and_no_trial(cli, version):
    shutil.copytree(Path(__file__).parents[2] / "fixtures" / version, cli.data)
    (path,) = cli.data.glob("people/*/learned/*.npz")
    before, _ = read_trials_file(path)
    cli("people")
    after, _ = read_trials_file(path)
    assert len(set(before.block)) > 1 and len(set(after.block)) == 1
    assert sorted(after.target) == sorted(before.target)


def test_a_decoder_learns_from_them_under_strong_mains_and_a_lag(person):
    paradigm = load_paradigm("jfpm12")
    taught, unseen = (simulated_blocks(paradigm, 2, seconds=0.7, seed=0) for _ in range(2))
    taught, unseen = taught.select(taught.block == 0), unseen.select(unseen.block == 1)
    hum = 300 * np.sin(2 * np.pi * 50 * np.arange(taught.eeg.shape[-1]) / 250)
    # These were cut at the light, 40 ms after the flip, and today's lag is not known.
    late = replace(taught, eeg=taught.eeg + hum + 5000, onset=taught.onset + 10)
    person.add(LEARNED, "day", late, {"lag_seconds": 0.04})
    trials = adapted(person.runs(LEARNED), taught.channels, 250, taught.onset, 0.0)
    decoder = make_decoder("transfer+", paradigm, 250, onset=taught.onset)
    assert np.array_equal(decoder.fit(trials.eeg, trials.target).predict(unseen.eeg), unseen.target)


def test_runs_too_old_to_be_used_are_pruned_but_never_the_one_at_hand(person):
    few = typed().select(slice(2))
    for number in [*range(10, 15 + MOST_LEARNED_RUNS), 1]:
        person.add(LEARNED, f"day{number:02}", few, {})
    names = sorted(path.stem for path in person.folder.glob("learned/*.npz"))
    assert len(names) == MOST_LEARNED_RUNS and names[:2] == ["day01", "day16"]
