"""Every decoder in scikit-learn's tools, on arrays and on Epochs."""

import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from benchmarks.support.epochs import epochs_of
from benchmarks.support.synthetic import simulated_blocks
from decoders import Classifier, make_decoder
from decoders.registry import DECODERS, ZERO_PHASE
from paradigms import SpellerError, load_paradigm, make_paradigm

PARADIGM = load_paradigm("jfpm12")
HZ = PARADIGM.frequencies[:, 0]
EVERY_DECODER = [
    pytest.param(name, marks=[pytest.mark.slow] * ("tcnn" in name))
    for name in (*DECODERS, *ZERO_PHASE)
]


@cache
def person(seed=0):
    return simulated_blocks(PARADIGM, 3, seconds=1.0, seed=seed, response=9)


def split():
    return person().select(person().block < 2), person().select(person().block == 2)


def on_arrays(*decoder, **options):
    rig = {"sample_rate": 250, "onset": person().onset, "paradigm": "jfpm12"}
    return Classifier(*decoder, **rig | options)


@pytest.mark.parametrize("name", EVERY_DECODER)
def test_each_decoder_decides_as_it_does_alone_and_survives_clone_and_pickle(name, monkeypatch):
    if "tcnn" in name:
        monkeypatch.setattr("decoders.published.network.BATCH", 16)
    (training, test), options = split(), {"steps": 5} if "tcnn" in name else {}
    told = {"sources": [person(1)], "channels": training.channels}
    classifier = clone(on_arrays(name, options=options, **told)).fit(training.eeg, training.target)
    classifier = pickle.loads(pickle.dumps(classifier))
    alone = make_decoder(name, PARADIGM, 250, onset=training.onset, **told, **options)
    alone.fit(training.eeg, training.target)
    assert np.allclose(classifier.decision_function(test.eeg), alone.decision_function(test.eeg))
    assert np.array_equal(classifier.predict(test.eeg), alone.predict(test.eeg))
    probabilities = classifier.predict_proba(test.eeg)
    assert np.allclose(probabilities.sum(axis=1), 1)
    assert np.array_equal(probabilities.argmax(axis=1), alone.predict(test.eeg))


@pytest.mark.parametrize("paradigm", [None, "jfpm12", PARADIGM])
@pytest.mark.parametrize("label", [float, np.float32, "{:g}".format, "{:.2f} Hz".format])
def test_labels_may_be_frequencies(label, paradigm):
    (training, test), labels = split(), np.array([label(hz) for hz in HZ])
    classifier = on_arrays(paradigm=paradigm).fit(training.eeg, labels[training.target])
    assert classifier.classes_.tolist() == sorted(labels)
    assert classifier.score(test.eeg, labels[test.target]) == 1
    best = classifier.classes_[classifier.decision_function(test.eeg).argmax(axis=1)]
    assert np.array_equal(best, labels[test.target])


def test_measured_phases_are_the_flickers_up_to_a_latency():
    trials = person()
    found = on_arrays(paradigm=None).fit(trials.eeg, HZ[trials.target]).decoder_.paradigm
    turns = np.exp(1j * (found.phases[:, 0] - PARADIGM.phases[HZ.argsort(), 0]))
    delays = np.exp(2j * np.pi * np.outer(np.linspace(-0.05, 0.05, 101), np.sort(HZ)))
    assert np.abs(delays @ turns).max() / len(HZ) > 0.97


def test_one_block_is_enough_to_measure_phases():
    first, rest = person().select(person().block == 0), person().select(person().block > 0)
    classifier = on_arrays(paradigm=None, window_seconds=0.5).fit(first.eeg, HZ[first.target])
    assert classifier.decoder_.paradigm.phase_locked
    assert classifier.score(rest.eeg, HZ[rest.target]) > 0.9


def test_flicker_that_is_not_locked_gets_no_phases():
    trials, starts = person(), np.random.default_rng(0).integers(0, 28, len(person()))
    eeg = np.array([each[:, n : n + 380] for each, n in zip(trials.eeg, starts, strict=True)])
    classifier = on_arrays(paradigm=None).fit(eeg, HZ[trials.target])
    assert not classifier.decoder_.paradigm.phase_locked


def test_whole_numbers_are_targets_as_integers_and_frequencies_otherwise():
    trials = simulated_blocks(make_paradigm(range(8, 16), [0, 0.5, 1, 1.5] * 2), 1, seconds=1.0)
    for labels in (trials.target + 8.0, (trials.target + 8).astype(str)):
        decoder = on_arrays("fbcca", paradigm="jfpm40").fit(trials.eeg, labels).decoder_
        assert decoder.paradigm.frequencies[:2, 0].tolist() == [8, 9]
    decoder = on_arrays("fbcca", paradigm="jfpm40").fit(trials.eeg, trials.target + 8).decoder_
    assert decoder.paradigm.frequencies[:2, 0].tolist() == [8.2, 9.2]


def test_two_of_the_targets_make_a_binary_classifier_and_idle_is_no_class():
    trials = person().select(np.isin(person().target, [0, 3, 7]))
    y = np.where(trials.target == 0, -1, trials.target)
    classifier = on_arrays("etrca").fit(trials.eeg, y)
    assert classifier.classes_.tolist() == [3, 7]
    assert np.array_equal(classifier.decision_function(trials.eeg[y > 0]) > 0, y[y > 0] == 7)


def test_a_paradigm_of_several_frequencies_takes_target_numbers():
    trials = simulated_blocks(load_paradigm("am6"), 2, seconds=2.0, response=15)
    classifier = on_arrays("pdcca+", paradigm="am6").fit(trials.eeg, trials.target)
    assert classifier.score(trials.eeg, trials.target) > 0.9


def test_epochs_bring_their_rate_channels_onset_unit_and_labels():
    training, test = split()
    epochs = epochs_of(training)
    trigger = mne.create_info(["STI"], 250, "stim")
    extra = mne.EpochsArray(np.ones_like(training.eeg[:, :1]), trigger, tmin=-0.5, verbose="error")
    epochs.add_channels([extra], force_update_info=True).info["bads"] = ["Pz"]
    classifier = Classifier(paradigm="jfpm12").fit(epochs)
    labels = np.array([f"{hz:g}" for hz in HZ])
    expected = on_arrays().fit(training.eeg[:, 1:], labels[training.target])
    reordered = epochs_of(test).reorder_channels(test.channels[::-1])
    scores = classifier.decision_function(reordered)
    assert np.allclose(scores, expected.decision_function(test.eeg[:, 1:]), rtol=1e-3, atol=0.01)
    assert classifier.score(reordered.crop(tmin=-0.1)) == 1
    with pytest.raises(SpellerError, match="lack Oz"):
        classifier.predict(reordered.copy().drop_channels("Oz"))
    with pytest.raises(SpellerError, match="begin later"):
        classifier.predict(reordered.copy().crop(tmin=0.3))
    with pytest.raises(SpellerError, match="125 Hz"):
        classifier.predict(reordered.resample(125))


@pytest.mark.parametrize(("cut", "clock"), [(0.1, 0), (0.4, 0), (0, 0.5)])
def test_epochs_may_begin_after_their_event(cut, clock):
    """The last are as MOABB's Wang2016, whose time 0 is the cue, half a second before flicker."""
    training, test = (epochs_of(part).crop(tmin=cut).shift_time(clock) for part in split())
    assert Classifier(paradigm="jfpm12").fit(training).score(test) > 0.9
    assert Classifier(paradigm="jfpm12").fit(training[:12]).score(test) > 0.9


def test_event_codes_are_explained_by_the_events_names():
    epochs = epochs_of(person())
    assert Classifier().fit(epochs, epochs.events[:, 2]).score(epochs, epochs.events[:, 2]) == 1


@pytest.mark.parametrize("paradigm", [None, "jfpm12"])
def test_moabbs_ordinals_are_refused_with_what_to_pass(paradigm):
    trials = person()
    ordinals = np.unique(HZ[trials.target].astype(str), return_inverse=True)[1]
    epochs = epochs_of(trials, names=[str(code) for code in range(1, 13)])
    for X in (trials.eeg, epochs):
        with pytest.raises(SpellerError, match="mne_labels=True"):
            on_arrays(paradigm=paradigm).fit(X, ordinals)


def test_events_that_are_named_by_their_codes_are_no_frequencies():
    epochs = epochs_of(person(), names=[str(code) for code in range(1, 13)])["5", "6", "7", "8"]
    with pytest.raises(SpellerError, match="requires y"):
        Classifier().fit(epochs)
    with pytest.raises(SpellerError, match="are codes"):
        Classifier().fit(epochs, epochs.events[:, 2] - 5)


def test_shuffled_labels_are_accepted_for_a_permutation_test():
    trials, generator = person(), np.random.default_rng(0)
    for _ in range(3):
        y = generator.permutation(trials.target)
        assert on_arrays("cca").fit(trials.eeg, y).score(trials.eeg, y) < 0.35


@pytest.mark.parametrize("paradigm", [None, "jfpm12"])
def test_groups_become_source_subjects(paradigm):
    others, me = [person(1), person(2)], person()
    eeg, y = np.vstack([p.eeg for p in others]), HZ[np.hstack([p.target for p in others])]
    classifier = on_arrays(paradigm=paradigm, window_seconds=0.4)
    classifier.fit(eeg, y, groups=np.repeat(["a", "b"], len(me)))
    free = on_arrays("fbcca", window_seconds=0.4).fit(eeg, y).score(me.eeg, HZ[me.target])
    assert len(classifier.decoder_.sources) == 2
    assert classifier.score(me.eeg, HZ[me.target]) > free + 0.2
    assert classifier.predict_proba(me.eeg).shape == (len(me), 12)


@pytest.mark.parametrize("name", ["transfer", "etrca"])
def test_a_decoder_that_cannot_start_from_sources_pools_the_groups(name):
    trials = person(1)
    grouped = on_arrays(name).fit(trials.eeg, trials.target, groups=trials.block)
    pooled = on_arrays(name).fit(trials.eeg, trials.target)
    assert np.allclose(*(each.decision_function(person().eeg[:3]) for each in (grouped, pooled)))


def test_sources_are_matched_by_flicker_and_never_by_order():
    (training, test), other = split(), person(1)
    backwards = replace(PARADIGM, name="backwards", targets=PARADIGM.targets[::-1])
    turned = replace(other, target=11 - other.target, paradigm="backwards", definition=backwards)
    scores = [
        on_arrays("transfer", sources=[source])
        .fit(training.eeg, training.target)
        .decision_function(test.eeg)
        for source in (other, turned)
    ]
    assert np.allclose(*scores)
    with pytest.raises(SpellerError, match="flicker differs"):
        on_arrays(sources=[replace(other, definition=make_paradigm(HZ, [1] * 12))]).fit(
            training.eeg, training.target
        )


def test_a_grid_search_over_a_pipeline_prefers_the_longer_window():
    trials, pipeline = person(), make_pipeline(FunctionTransformer(np.negative), on_arrays("fbcca"))
    grid = {"classifier__window_seconds": [0.1, 1.0]}
    search = GridSearchCV(pipeline, grid, cv=LeaveOneGroupOut())
    search.fit(trials.eeg, trials.target, groups=trials.block)
    assert search.best_params_ == {"classifier__window_seconds": 1.0} and search.best_score_ > 0.9


@pytest.mark.slow
def test_cross_validation_of_epochs_runs_in_two_processes():
    epochs, labels = epochs_of(person()), HZ[person().target].astype(str)
    assert cross_val_score(Classifier(), epochs, labels, cv=3, n_jobs=2).min() > 0.9


@pytest.mark.parametrize(
    ("options", "change", "words"),
    [
        ({"sample_rate": None}, lambda X, y: (X, y), "Pass sample_rate"),
        ({"decoder": "fbca"}, lambda X, y: (X, y), 'mean "fbcca"'),
        ({"decoder": len}, lambda X, y: (X, y), "subclass"),
        ({"channels": ["Oz"]}, lambda X, y: (X, y), "1 are expected"),
        ({"sources": ["p2.npz"]}, lambda X, y: (X, y), "read_trials"),
        ({"window_seconds": 3}, lambda X, y: (X, y), "hold 1.01 s"),
        ({}, lambda X, y: (X[:, 0], y), "trial, channel, sample"),
        ({}, lambda X, y: (X[..., np.newaxis], y), "FilterBankSSVEP"),
        ({"paradigm": None}, lambda X, y: (X[..., :100], HZ[y]), "Give at least"),
        ({}, lambda X, y: (X, y[1:]), "Give one each"),
        ({}, lambda X, y: (X, y + 1), "count from 0"),
        ({}, lambda X, y: (X, 0 * y), "two targets"),
        ({}, lambda X, y: (X, HZ[y] + 0.1), "nor frequencies"),
        ({}, lambda X, y: (X, np.where(y, HZ[y].astype(str), "rest")), '"rest"'),
    ],
)
def test_bad_input_is_named(options, change, words):
    X, y = change(person().eeg, person().target)
    with pytest.raises(SpellerError, match=words):
        on_arrays(**options).fit(X, y).predict(X)


def test_the_speller_needs_no_scikit_learn_and_the_classifier_says_how_to_get_it():
    program = (
        "import sys; sys.modules['sklearn'] = None\n"
        "import app.commands.spell, app.engine.service, app.session.script, calibration\n"
        "from decoders import *\n"
        "from decoders import Classifier"
    )
    errors = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "line 4" in errors and "run.py install sklearn" in errors
