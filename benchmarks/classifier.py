"""`decoders.Classifier` on real EEG: with measured phases, and in MOABB's evaluations.

python -m benchmarks.classifier [phases moabb]
"""

import logging
import warnings

import mne
import numpy as np

from app.terminal import table
from benchmarks.harness import run_parts
from benchmarks.support.epochs import epochs_of
from benchmarks.support.recordings import six_people
from calibration.evaluation.folds import block_folds
from decoders import Classifier

# A second of EEG, after the visual latency.
INTERVAL = [0.14, 1.14]


def held_out(classifier, person, blocks=2, end=INTERVAL[1]):
    """For each trial: whether it is right, and the probability that was claimed."""
    epochs, right, claimed = epochs_of(person).crop(tmax=end, verbose="error"), [], []
    names = {code: name for name, code in epochs.event_id.items()}
    labels = np.array([names[code] for code in epochs.events[:, 2]])
    for training, testing in block_folds(person, blocks):
        probabilities = classifier.fit(epochs[training]).predict_proba(epochs[testing])
        right += list(classifier.classes_[probabilities.argmax(axis=1)] == labels[testing])
        claimed += list(probabilities.max(axis=1))
    return np.array(right), np.array(claimed)


def calibration_error(right, claimed):
    """The expected calibration error, over ten bins of equal width."""
    bins = (10 * claimed).astype(int).clip(max=9)
    return np.abs(np.bincount(bins, right - claimed)).sum() / len(right)


def phases():
    """Percent on `nakanishi` at 1 s, after two blocks; each block is tested in turn."""
    rows = []
    for classifier in (Classifier(), Classifier(paradigm="jfpm12"), Classifier("fbcca")):
        right, claimed = np.hstack([held_out(classifier, p) for p in six_people("nakanishi")])
        figures = right.mean(), claimed.mean(), calibration_error(right, claimed)
        rows.append([repr(classifier), *(f"{100 * each:.1f}" for each in figures)])
    print(table(["classifier", "accuracy", "mean probability", "calibration error"], rows))


def moabb():
    """Percent on `nakanishi` at 1 s, by MOABB's evaluations, beside MOABB's own pipelines."""
    from moabb import pipelines
    from moabb.evaluations import CrossSubjectEvaluation, WithinSessionEvaluation

    from examples.moabb_evaluation import Recordings, evaluate

    logging.getLogger("moabb").setLevel(logging.ERROR)
    dataset = Recordings(six_people("nakanishi"), INTERVAL)
    theirs = "CCA", "eCCA", "MsetCCA", "TRCA", "TDCA"
    compared = {"Classifier()": Classifier()}
    compared |= {f"SSVEP_{name}()": getattr(pipelines, f"SSVEP_{name}")() for name in theirs}
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        scores = [
            evaluate(kind, dataset, compared).groupby("pipeline")["score"]
            for kind in (WithinSessionEvaluation, CrossSubjectEvaluation)
        ]
    rows = [
        [name, *(f"{100 * s.mean()[name]:.1f} ± {100 * s.sem()[name]:.1f}" for s in scores)]
        for name in compared
    ]
    print(table(["pipeline", "within session", "cross-subject"], rows))


if __name__ == "__main__":
    run_parts(phases, moabb)
