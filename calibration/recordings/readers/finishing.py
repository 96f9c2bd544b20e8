"""What trials from a recording and from epochs both get: blocks, and an account of the file."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from calibration.recordings.readers.channels import Choice
from calibration.recordings.readers.values import FileTrials, Marker
from decoders import Trials
from decoders.trials import IDLE, repetitions

UNIT_NAMES = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}
MOST_NAMED = 20


def blocks_of(targets: NDArray[np.integer]) -> NDArray[np.integer]:
    """Each target's repetitions. Idle trials are spread over those, and open no block."""
    blocks = repetitions(targets)
    idle = targets == IDLE
    count = blocks[~idle].max(initial=0) + 1
    blocks[idle] = blocks[idle] * count // max(count, idle.sum())
    return blocks


def left_out_in_words(faults: Sequence[str], names: Sequence[str]) -> list[str]:
    """A sentence for each kind of fault. Both have an entry for each trial that was marked."""
    sentences = []
    for fault in dict.fromkeys(filter(None, faults)):
        faulty = [name for name, own in zip(names, faults, strict=True) if own == fault]
        some = ", ".join(faulty[:MOST_NAMED])
        if len(faulty) > MOST_NAMED:
            some += ", and so on"
        sentences.append(f"{len(faulty)} of {len(faults)} trials {fault} and are left out: {some}.")
    return sentences


def file_trials(
    trials: Trials,
    choice: Choice,
    faults: Sequence[str],
    unused: Sequence[Marker],
    remarks: list[str],
) -> FileTrials:
    """`faults` has an entry for each trial that was marked. `unused` markers began none."""
    remarks = list(remarks)
    size = f"{choice.montage.microvolts:g} µV"
    if not choice.montage.units_known:
        remarks.append(f"One unit is taken as {size}, by amplitude; --units overrides that.")
    broken = int(np.sum(_partly_missing(trials)))
    if broken:
        remarks.append(f"In {broken} trials, some channel is not a number.")
    if flat := _flat_channels(trials):
        remarks.append(f"Stored, but never changing: {', '.join(flat)}. --channels picks others.")
    # A trigger line that falls back to 0 marks nothing.
    texts = [marker.text for marker in unused if not (marker.held and marker.text == "0")]
    return FileTrials(
        trials,
        remarks=remarks,
        unit=UNIT_NAMES.get(choice.montage.microvolts, size),
        left_out=tuple(number for number, fault in enumerate(faults, 1) if fault),
        columns=choice.columns,
        unused_markers=dict(Counter(texts).most_common()),
    )


def _flat_channels(trials: Trials) -> list[str]:
    """An input that is switched off is stored once it has been given an electrode's name."""
    changes = np.abs(np.diff(trials.eeg)) > 0
    return [name for row, name in enumerate(trials.channels) if not changes[:, row].any()]


def _partly_missing(trials: Trials) -> NDArray[np.bool_]:
    """A trial that ended early lacks all of its channels there."""
    known = np.isfinite(trials.eeg[..., trials.onset :])
    return (known.any(axis=1) & ~known.all(axis=1)).any(axis=1)
