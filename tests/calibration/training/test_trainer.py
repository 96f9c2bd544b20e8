from dataclasses import replace

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration.evaluation.assessment import assess_profile
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, LEARNED, Person
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders import Decoder
from decoders.registry import DECODERS
from decoders.stopping.rule import Rule
from decoders.transfer_plus import decoder as transfer_plus
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")


@pytest.fixture
def data(cli):
    return DataFolder(cli.data)


def store(data, name, trials=None, kind=CALIBRATED, run="run", **notes):
    trials = trials or simulated_blocks(PARADIGM, 2)
    return Person.named(data, name).add(kind, run, trials, notes)


def trainer(data, notices=None, paradigm=PARADIGM, rate=250, simulated=False, **setup):
    rig = {"sample_rate": rate, "onset": round(rate / 2), "simulated": simulated}
    setup = Setup(paradigm, **{"refresh_hz": 60, "lag_seconds": 0, "subject": "me"} | rig | setup)
    return Trainer.from_folder(data, setup, (notices if notices is not None else []).append)


CHANNELS = simulated_blocks(PARADIGM, 1, seconds=0.1).channels


def test_nobody_is_their_own_source_and_anybody_can_be_left_out(cli, data):
    store(data, "Me"), store(data, "my copy")
    for seed, name in enumerate(["a", "b", "c", "d"], start=1):
        store(data, name, simulated_blocks(PARADIGM, 1, seed=seed))
    store(data, "robot", simulated_blocks(PARADIGM, 1, seed=8), simulated=True)
    store(data, "other paradigm", simulated_blocks(load_paradigm("am6"), 1, seed=9))
    assert len(trainer(data).sources) == 4
    cli("people", "a", "--no-source"), cli("people", "B", "--remove")
    assert len(trainer(data, leave_out=("c",)).sources) == 1


def test_a_damaged_file_of_a_source_or_of_the_profile_is_named_and_the_rest_is_used(data):
    for seed, name in enumerate(["me", "other"]):
        store(data, name, simulated_blocks(PARADIGM, 1, seed=seed))
        store(data, name, run=f"bad-{name}").write_bytes(b"rubbish")
    found = trainer(data, notices := [])
    assert (len(found.profile.runs), len(found.sources)) == (1, 1)
    assert "bad-me.npz is damaged" in notices[0] and "bad-other.npz is damaged" in notices[1]


def test_the_decoder_follows_what_is_stored(cli, data):
    def chosen(**setup):
        trained = trainer(data, **setup).train(CHANNELS)
        return trained.selector.decoder.name, trained.basis

    assert chosen() == ("fbcca", "no profile")
    with pytest.raises(SpellerError, match="needs a profile"):
        chosen(decoder="etrca")
    store(data, "other", simulated_blocks(PARADIGM, 2, seed=1))
    assert chosen() == ("transfer+", "no profile, 1 source")
    store(data, "me"), store(data, "me", simulated_blocks(PARADIGM, 1, seconds=0.6), LEARNED)
    assert chosen() == ("transfer+", "2 blocks, 4 learned selections, 1 source")
    assert chosen(decoder="transfer", sources=False) == ("transfer", "2 blocks, no sources")
    assert chosen(rule=Rule(continuous=True))[0] == "fbcca"
    assert chosen(paradigm=load_paradigm("jfpm12")) == ("fbcca", "no profile")
    cli("people", "me", "--forget-learned")
    assert chosen() == ("transfer+", "2 blocks, 1 source")


def test_the_sources_are_fitted_once_and_again_when_they_change_or_the_cache_is_lost(
    data, monkeypatch
):
    fit, fits = transfer_plus.pooled, []
    monkeypatch.setattr(transfer_plus, "pooled", lambda *given: fits.append(1) or fit(*given))
    eeg = simulated_blocks(PARADIGM, 1).eeg

    def scores(**setup):
        return trainer(data, **setup).train(CHANNELS).selector.decoder.decision_function(eeg)

    store(data, "a", simulated_blocks(PARADIGM, 1, seed=1))
    first = scores()
    assert np.allclose(scores(refresh_hz=60.01), first, atol=0.01) and len(fits) == 1
    for path in data.cache.iterdir():
        path.write_text("rubbish")
    assert np.array_equal(scores(), first) and len(fits) == 2
    store(data, "b", simulated_blocks(PARADIGM, 1, seed=2))
    assert not np.allclose(scores(), first, atol=0.01)


def test_a_rehearsal_with_the_simulator_does_not_train_a_real_person(data):
    store(data, "me", simulated=True)
    assert trainer(data).train(CHANNELS).selector.decoder.name == "fbcca"


@pytest.mark.slow
def test_a_trained_network_is_kept_and_then_serves_continuous_control(data, monkeypatch):
    from decoders.published import network

    store(data, "me")
    train, calls = network.train, []
    monkeypatch.setattr(network, "BATCH", 16)
    monkeypatch.setattr(network, "train", lambda *a: calls.append(a) or train(*a[:-1], 2))
    trainer(data, decoder="fb-tcnn").train(CHANNELS)
    assert (
        trainer(data, rule=Rule(continuous=True)).train(CHANNELS).selector.decoder.name == "fb-tcnn"
    )
    assert len(calls) == 1


def test_a_profile_adapts_to_another_rate_montage_and_screen_or_is_refused_by_name(data):
    store(data, "me", refresh_hz=144, lag_seconds=0.0)
    notices, usable = [], ["O2", "Oz", "Cz", "O1", "POz"]
    selector = trainer(data, notices, rate=500, lag_seconds=0.02).train(usable).selector
    test = simulated_blocks(PARADIGM, 2, sample_rate=500.0).with_channels(selector.decoder.channels)
    # The same screen, now known to lag: trials are cut 20 ms later than they were.
    assert [selector.decide(eeg[:, 10:]).target for eeg in test.eeg] == test.target.tolist()
    assert "without Pz" in notices[0] and "144 Hz" in notices[1]
    with pytest.raises(SpellerError, match=r"made with Pz.*offers ch1"):
        trainer(data).train(["ch1", "ch2"])


@pytest.mark.parametrize("broken", [False, True])
def test_a_broken_phase_lock_is_seen_and_spelling_falls_back(data, broken):
    paradigm = load_paradigm("jfpm12")
    trials = simulated_blocks(paradigm, 2)
    shifts = np.random.default_rng(0).integers(0, 40, len(trials)) * broken
    trials = replace(
        trials,
        eeg=np.array([np.roll(eeg, n, axis=-1) for eeg, n in zip(trials.eeg, shifts, strict=True)]),
    )
    store(data, "me", trials)
    assessment, locked = assess_profile(
        trainer(data, paradigm=paradigm), CHANNELS, (), lambda *_: None
    )
    assert (locked, "phase lock" in assessment.advice, assessment.accuracy > 0.9) == (
        not broken,
        broken,
        True,
    )
    store(data, "me", trials, locked=locked)
    assert (
        trainer(data, paradigm=paradigm).train(CHANNELS).selector.decoder.name == assessment.decoder
    )


class Borrower(Decoder):
    """A toy that answers with the number of its sources, whatever the EEG."""

    name = "borrower"
    uses_sources = True

    def _fit(self, eeg, targets):
        self.answer_ = np.array(len(self.sources))

    def _score(self, trial):
        return np.eye(4)[self.answer_]


def test_a_new_decoder_gets_sources_by_saying_that_it_uses_them(cli, data, monkeypatch):
    monkeypatch.setitem(DECODERS, "borrower", Borrower)
    people = [simulated_blocks(PARADIGM, 2, seed=seed) for seed in range(3)]
    people[0] = people[0].select(people[0].target == 2)
    me, *others = (store(data, *pair) for pair in zip(("me", "a", "b"), people, strict=True))
    trained = trainer(data, decoder="borrower").train(CHANNELS)
    assert trained.basis == "2 blocks, 2 sources"
    assert trained.selector.decoder.predict(people[0].eeg).tolist() == [2, 2]

    def accuracy(*sources):
        words = "evaluate", me, "--decoder", "borrower", "--jobs", 1, "--sources", *sources
        return cli(*words)["results"][0]["accuracy"]

    assert (accuracy(*others), accuracy(*others, "--draw-sources", 1)) == (1, 0)
