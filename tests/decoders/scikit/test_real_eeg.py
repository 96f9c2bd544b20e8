"""`Classifier` on real recordings. benchmarks/classifier.py prints the figures."""

import numpy as np
import pytest
from moabb.evaluations import CrossSubjectEvaluation, WithinSessionEvaluation

from benchmarks.classifier import INTERVAL, calibration_error, held_out
from benchmarks.support.recordings import six_people
from decoders import Classifier, make_decoder
from examples.moabb_evaluation import Recordings, evaluate
from paradigms import load_paradigm

pytestmark = pytest.mark.slow


def test_it_decides_each_trial_as_the_decoder_alone_does():
    for person in six_people("nakanishi")[:2]:
        training, rig = person.select(person.block < 2), {"sample_rate": person.sample_rate}
        alone = make_decoder("transfer+", load_paradigm("jfpm12"), **rig)
        eeg = person.eeg[person.block >= 2, :, : alone.samples(0.3)]
        both = alone, Classifier(paradigm="jfpm12", **rig)
        assert np.array_equal(*(e.fit(training.eeg, training.target).predict(eeg) for e in both))


def first_blocks(person):
    """One fold: two blocks to train on, and the other three to test."""
    return [(person.block < 2, person.block >= 2)]


def test_measured_phases_cost_under_three_points_and_probabilities_are_calibrated():
    measured, told = (
        np.hstack(
            [
                held_out(Classifier(paradigm=name), p, first_blocks(p))
                for p in six_people("nakanishi")
            ]
        )
        for name in (None, "jfpm12")
    )
    assert measured[0].mean() > told[0].mean() - 0.03 > 0.9
    assert calibration_error(*measured) < 0.05 and calibration_error(*told) < 0.05


def test_flicker_that_was_not_locked_gets_no_phases():
    for person in six_people("exoskeleton"):
        labels = np.array([13, 17, 21, -1])[person.target]
        classifier = Classifier(sample_rate=person.sample_rate).fit(person.eeg, labels)
        assert not classifier.decoder_.paradigm.phase_locked


@pytest.mark.filterwarnings("ignore::h5py.h5py_warnings.H5pyDeprecationWarning")
@pytest.mark.parametrize(
    ("kind", "count", "floor"),
    [(WithinSessionEvaluation, 2, 0.93), (CrossSubjectEvaluation, 6, 0.7)],
)
def test_moabb_evaluates_it(kind, count, floor, tmp_path, monkeypatch):
    for variable in ("MNE_DATA", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    people = six_people("nakanishi")[:count]
    scores = evaluate(kind, Recordings(people, INTERVAL), {"ours": Classifier()})
    assert len(scores) == count and scores["score"].mean() > floor
