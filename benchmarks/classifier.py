"""`decoders.Classifier` on real EEG: with measured phases, and in MOABB's evaluations.

python -m benchmarks.classifier [phases more_trials moabb]
"""

import logging
import warnings
from itertools import combinations

import mne
import numpy as np
from scipy.stats import binomtest

from app.terminal import table
from benchmarks.harness import each, run_parts
from benchmarks.support.epochs import epochs_of
from benchmarks.support.recordings import six_people
from calibration.evaluation.folds import block_folds
from decoders import Classifier
from decoders.epochs import event_names

# A second of EEG, after the visual latency.
INTERVAL = [0.14, 1.14]
# From one block of 12 to all five but the tested trials, most finely just after the first block.
TRAINING_TRIALS = (12, 13, 14, 16, 18, 24, 25, 36, 48, 56)


def held_out(classifier, person, folds=None):
    """For each trial: whether it is right, and the probability that was claimed."""
    epochs = epochs_of(person).crop(tmax=INTERVAL[1], verbose="error")
    labels = np.array(event_names(epochs))
    right = []
    claimed = []
    for training, testing in folds or block_folds(person, 2):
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


def right_after(person, count):
    """Whether each trial is right, after training on `count` others, from the next block on."""
    person = person.select(np.lexsort((person.target, person.block)))
    epochs = epochs_of(person).crop(tmax=INTERVAL[1], verbose="error")
    labels = np.array(event_names(epochs))
    tested_at_once = min(12, len(person) - count)
    right = []
    for first in range(0, len(person), tested_at_once):
        order = np.roll(np.arange(len(person)), -first)
        tested, others = np.split(order, [tested_at_once])
        classifier = Classifier().fit(epochs[others[:count]])
        right += list(classifier.predict(epochs[tested]) == labels[tested])
    return np.array(right)


def chance_of_loss(fewer, more):
    """McNemar's exact test, one-sided: how often chance loses so many of the same trials."""
    lost = int(np.sum(fewer & ~more))
    gained = int(np.sum(~fewer & more))
    return binomtest(lost, lost + gained, alternative="greater").pvalue if lost else 1.0


def more_trials():
    """Percent on `nakanishi` at 1 s, by the number of training trials. More must never cost."""

    def by_count(person):
        return [right_after(person, count) for count in TRAINING_TRIALS]

    people = each(by_count, six_people("nakanishi"))
    found = {f"p{number}": right for number, right in enumerate(people, 1)}
    found["all"] = np.hstack(people)
    rows = []
    for name, right in found.items():
        pairs = list(combinations(right, 2))
        loss = max(0, *(fewer.mean() - more.mean() for fewer, more in pairs))
        chance = min(chance_of_loss(*pair) for pair in pairs)
        percent = [f"{100 * value:.1f}" for value in (*np.mean(right, axis=1), loss)]
        rows.append([name, *percent, f"{chance:.3f}"])
    print(table(["person", *map(str, TRAINING_TRIALS), "largest loss", "least p"], rows))
    print(f"Each least p is of {len(pairs)} comparisons, and is not corrected for that.")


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
    run_parts(phases, more_trials, moabb)
