"""Which stored trials are believed when a decoder is trained."""

import hashlib
from collections.abc import Callable, Sequence

import numpy as np

from calibration.labels.check import check_labels
from decoders import Trials
from decoders.signal.memo import Memo
from decoders.stopping.rule import RULE_VERSION
from decoders.trials import IDLE, recorded_lengths
from paradigms import Paradigm
from paradigms.arrays import Array

MOST_TRIALS = 24

# In an evaluation, each person is a source for all the others.
_judged = Memo()


def mark_of(parts: Sequence[Trials], settings: object) -> str:
    """A name for what is worked out from these trials under those settings."""
    digest = hashlib.sha256(repr((RULE_VERSION, settings)).encode())
    for each in parts:
        facts = each.sample_rate, each.onset, each.channels, each.eeg.shape
        digest.update(repr(facts).encode() + each.target.tobytes())
        digest.update(each.eeg[..., ::16].tobytes())
    return digest.hexdigest()


def is_mislabelled(trials: Trials, paradigm: Paradigm) -> bool:
    """Templates of such trials would explain the EEG well, and type the wrong keys."""
    mark = mark_of([trials], paradigm)
    return _judged(mark, lambda: check_labels(trials, paradigm, with_rates=False)).fits is False


def believed_sources(
    sources: Sequence[Trials],
    paradigm: Paradigm,
    notify: Callable[[str], None],
    judge: Callable[[Sequence[Trials]], list[bool]] | None = None,
) -> list[Trials]:
    """`judge` says which are mislabelled, if that need not be worked out again."""
    sources = [source for source in sources if source.belongs_to(paradigm)]
    doubts = judge(sources) if judge else [is_mislabelled(each, paradigm) for each in sources]
    believed = [source for source, doubt in zip(sources, doubts, strict=True) if not doubt]
    false = len(sources) - len(believed)
    if false:
        notify(
            f"The labels of {false} of {len(sources)} source subjects do not fit the EEG: not used."
        )
    return believed


def some_watched(trials: Trials, shortest: int, most: int = MOST_TRIALS) -> list[tuple[Array, int]]:
    """A few of the trials in which a target was watched, each (channel, sample)."""
    ends = recorded_lengths(trials.eeg)
    usable = np.flatnonzero((trials.target != IDLE) & (ends >= shortest))
    some = np.random.default_rng(0).permutation(usable)[:most]
    return [(trials.eeg[i, :, : ends[i]], int(trials.target[i])) for i in some]
