"""What the labels mean: targets of a paradigm, or frequencies. Codes are never taken for either."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from decoders.base import Decoder
from decoders.scikit.inputs import FOR_MOABB, Events
from decoders.trials import IDLE, Trials
from paradigms import Paradigm, SpellerError, make_paradigm
from paradigms.arrays import Array
from paradigms.matching import SAME_HZ

NUMBER = re.compile(r"\s*(-?\d+\.?\d*)\s*(hz)?\s*", re.IGNORECASE)
# Whole numbers that begin below this are a count, and no frequencies.
LOWEST_WHOLE_HZ = 4
# So many whole numbers in a row are likelier to be a count than frequencies, wherever they begin.
SUSPICIOUS_RUN = 4
# Target numbers are compared with the EEG on so many trials, cut to this length.
CHECKED_TRIALS = 64
CHECKED_SECONDS = 2.0
# Labels that were shuffled get so far once in 30,000 times or so.
MISLABELLED_Z = 4.0
# An error quotes so many of the labels.
QUOTED_LABELS = 4


@dataclass(frozen=True)
class Classes:
    """The distinct `labels`, sorted, and their `targets` in a `paradigm` that has no others.

    `meanings` are the labels themselves, or the names of the events whose codes they are.
    """

    labels: Array
    meanings: Array
    targets: Array
    paradigm: Paradigm
    by_frequency: bool

    @classmethod
    def of(cls, y: Array, events: Events | None, told: Paradigm | None) -> "Classes":
        """`y` is (trial,). Events that are named in Hz explain a y of codes."""
        watched = _numbers(y) != IDLE
        labels = np.unique(y[watched])
        if len(labels) < 2:
            raise SpellerError(f"y has {len(labels)} class. Give trials of two targets or more.")
        are_event_codes = events is not None and np.array_equal(_numbers(y), events.codes)
        are_codes = are_event_codes or _frequencies(labels) is None
        names = None
        if are_codes and events is not None and events.names is not None:
            names = _names_in_hz(y[watched], events.names[watched])
        meanings = labels if names is None else names
        paradigm, targets, by_frequency = _targets(meanings, told)
        if told is None:
            _warn_if_codes(meanings, are_event_codes)
        used = replace(paradigm, targets=tuple(paradigm.targets[t] for t in np.sort(targets)))
        return cls(labels, meanings, targets.argsort().argsort(), used, by_frequency)

    def targets_of(self, y: Array) -> Array:
        """(trial,) target numbers. A label that is no class is idle."""
        matches = y[:, np.newaxis] == self.labels
        return np.where(matches.any(axis=1), self.targets[matches.argmax(axis=1)], IDLE)

    def require_borne_out(self, trials: Trials, detector: Decoder) -> None:
        """Refuse target numbers that a calibration-free `detector` finds to be MOABB's codes.

        Those count through the frequencies sorted as texts, so that "10.25" comes before "9.25".
        """
        eeg = trials.eeg[..., : detector.samples(CHECKED_SECONDS)]
        # This also refuses trials that no decoder could use.
        detector.predict(eeg[:1])
        as_texts = np.argsort([f"{hz:g}" for hz in self.paradigm.frequencies[:, 0]], kind="stable")
        differs = (trials.target != IDLE) & (as_texts[trials.target] != trials.target)
        some = np.flatnonzero(differs)[np.argsort(trials.block[differs])][:CHECKED_TRIALS]
        if self.by_frequency or not some.size:
            return
        scores = detector.decision_function(eeg[some])
        labelled = trials.target[some]
        # A target that alpha favours in every trial says nothing of the labels.
        ranks = scores.argsort(axis=0).argsort(axis=0)
        rows = np.arange(len(some))
        lead = ranks[rows, as_texts[labelled]] - ranks[rows, labelled]
        if lead.sum() > MISLABELLED_Z * np.sqrt(np.sum(lead**2)):
            raise SpellerError(
                f'By the EEG, the labels are not the targets of "{self.paradigm.name}". They count '
                f"through its frequencies sorted as texts. Give frequencies as labels. {FOR_MOABB}"
            )


def _names_in_hz(y: Array, names: Array) -> Array | None:
    """The name of each distinct label, if it has one name, and all those are frequencies."""
    _, first, places = np.unique(y, return_index=True, return_inverse=True)
    by_label = names[first]
    if (by_label[places] == names).all() and _frequencies(by_label) is not None:
        return by_label
    return None


def _warn_if_codes(labels: Array, are_event_codes: bool) -> None:
    """With no paradigm and no names, nothing can tell event codes from whole numbers of hertz."""
    is_run = len(labels) >= SUSPICIOUS_RUN and (np.diff(_numbers(labels)) == 1).all()
    if labels.dtype.kind in "iu" and (are_event_codes or is_run):
        warnings.warn(
            f"The labels {_quoted(labels)} look like event codes, and are taken for frequencies. "
            'If they are codes, label each trial by its frequency, such as "9.25". If they are '
            "frequencies, give them as texts or floats.",
            stacklevel=4,
        )


def are_same(labels: Array, others: Array) -> Array:
    """(trial,). "9.25" is 9.25."""
    return (labels.astype(str) == others.astype(str)) | (_numbers(labels) == _numbers(others))


def _numbers(labels: Array) -> Array:
    """From numbers, or from texts like "9.25" and "9.25 Hz". NaN where a label is neither."""
    found = [NUMBER.fullmatch(str(label)) for label in labels]
    return np.array([float(each[1]) if each else np.nan for each in found])


def _frequencies(labels: Array) -> Array | None:
    """The labels in Hz, or None if they cannot be frequencies."""
    numbers = _numbers(labels)
    are_counts = (numbers == numbers.round()).all() and numbers.min() < LOWEST_WHOLE_HZ
    if are_counts or np.isnan(numbers).any():
        return None
    return numbers


def _targets(labels: Array, paradigm: Paradigm | None) -> tuple[Paradigm, Array, bool]:
    """For distinct labels: their paradigm, each one's target, and whether that is by frequency."""
    numbers = _numbers(labels)
    hz = _frequencies(labels)
    listed = _quoted(labels)
    odd = np.isnan(numbers)
    if odd.any():
        raise SpellerError(
            f'The label "{labels[odd][0]}" is neither a target number nor a frequency. Name '
            "each trial by one of those. Leave trials of rest out, or label them -1."
        )
    if paradigm is None:
        if hz is None:
            raise SpellerError(
                f"The labels {listed} are codes, and say nothing of the flicker. Give frequencies "
                f"as labels, or target numbers and a paradigm. {FOR_MOABB}"
            )
        return make_paradigm(np.sort(hz)), hz.argsort().argsort(), True
    are_targets = np.isin(numbers, range(len(paradigm.targets))).all()
    found = None if hz is None else _by_frequency(hz, paradigm)
    # On `jfpm40`, 8 to 15 are both. Integers then count targets, and texts and floats are in Hz.
    if found is not None and not (are_targets and labels.dtype.kind in "iu"):
        return paradigm, found, True
    if are_targets and len(set(numbers)) == len(labels):
        return paradigm, numbers.astype(int), False
    raise SpellerError(
        f'The labels {listed} are neither targets of "{paradigm.name}", which count from 0 to '
        f"{len(paradigm.targets) - 1}, nor frequencies of one target each. Check the paradigm."
    )


def _quoted(labels: Array) -> str:
    first = ", ".join(map(str, labels[:QUOTED_LABELS]))
    return f"{first}, ..." if len(labels) > QUOTED_LABELS else first


def _by_frequency(hz: Array, paradigm: Paradigm) -> Array | None:
    """The target of each frequency, or None unless each has one of its own."""
    matches = np.abs(hz[:, np.newaxis] - paradigm.frequencies[:, 0]) < SAME_HZ
    one_each = (matches.sum(axis=1) == 1).all() and matches.sum(axis=0).max() == 1
    return matches.argmax(axis=1) if one_each and paradigm.coding == "single" else None
