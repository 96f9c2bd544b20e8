"""Checking stored trials against their own EEG, before they are believed."""

import hashlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from calibration.training.factory import DecoderFactory
from decoders import Trials
from decoders.evidence import PROFILE
from decoders.frequencies import Frequencies
from decoders.registry import default_decoder
from decoders.signal.linalg import Array, log_sum
from decoders.signal.memo import Memo
from decoders.stopping.rule import RULE_VERSION, Rule
from decoders.stopping.selector import Selector
from decoders.trials import IDLE, joined, recorded_lengths
from paradigms import Paradigm

MOST_TRIALS = 24
LONGEST_SECONDS = 2.0
# Even with true labels, this share of the trials was spent looking elsewhere.
STRAY_SHARE = 0.1
# Labels are false when the EEG is this many times likelier without them.
FALSE_ODDS = 100.0
# Past these odds for the labels, no further trial is looked at. False ones hardly get there.
SETTLED_ODDS, FEWEST_TRIALS = 1e4, 8
# A day is moved only if it fits this many times better so.
MOVED_ODDS = 20.0
NOTICEABLE_CAUTION = 0.7

# In an evaluation, each person is a source for all the others.
_judged = Memo()


def mark_of(parts: Sequence[Trials], settings: object) -> str:
    """A name for what is worked out from these trials under those settings."""
    digest = hashlib.sha256(repr((RULE_VERSION, settings)).encode())
    for each in parts:
        rig = each.sample_rate, each.onset, each.channels, each.eeg.shape
        digest.update(repr(rig).encode() + each.target.tobytes())
        digest.update(each.eeg[..., ::16].tobytes())
    return digest.hexdigest()


def free_odds(
    trials: Trials, paradigm: Paradigm, most: int = MOST_TRIALS
) -> Iterator[tuple[int, Array]]:
    """The label and the calibration-free (target,) log-odds of some of the trials."""
    decoder = DecoderFactory.for_trials(trials, paradigm, 60.0).make(
        default_decoder(paradigm, has_data=False)
    )
    seconds = paradigm.code_seconds or LONGEST_SECONDS
    free = Frequencies(decoder.preprocessing, seconds, decoder.harmonics, decoder.joins_frequencies)
    for eeg, target in _some(trials.cut(decoder.samples(seconds)), decoder.samples(0.2), most):
        trial = decoder.filtered(eeg)
        odds = free.follower()(trial).keys[0, 0]
        free.observe(trial, int(odds.argmax()))
        yield target, odds


def label_odds(trials: Trials, paradigm: Paradigm) -> float:
    """The log-odds that the responses' frequencies follow the labels, and not some other order."""
    total = 0.0
    for count, (target, odds) in enumerate(free_odds(trials, paradigm), 1):
        any_key = log_sum(odds) - np.log(len(odds))
        labelled = np.logaddexp(
            np.log(1 - STRAY_SHARE) + odds[target], np.log(STRAY_SHARE) + any_key
        )
        total += np.logaddexp(labelled, 0) - np.logaddexp(any_key, 0)
        if count >= FEWEST_TRIALS and total > np.log(SETTLED_ODDS):
            break
    return float(total)


def is_mislabelled(trials: Trials, paradigm: Paradigm) -> bool:
    """Templates of such trials would explain the EEG well, and type the wrong keys."""
    odds = _judged(mark_of([trials], paradigm), lambda: label_odds(trials, paradigm))
    return bool(odds < -np.log(FALSE_ODDS))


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
    if false := len(sources) - len(believed):
        notify(
            f"The labels of {false} of {len(sources)} source subjects do not fit the EEG: not used."
        )
    return believed


def was_watched(idle: Trials, cued: Trials | None, factory: DecoderFactory) -> bool:
    """Whether a key was watched in an idle trial, judged by the `cued` trials before it."""
    decoder = factory.make(default_decoder(factory.paradigm))
    if decoder.learns_online:
        decoder.learn(cued, None)
    selector = Selector(decoder, Rule(longest_seconds=factory.paradigm.code_seconds or 4))
    return selector.calibrate(joined([cued, idle]) if cued else idle).passed_over > 0


def idle_remark(selector: Selector) -> str:
    """What the person should know of a calibration's idle trials; empty if they were sound."""
    remarks = []
    if count := selector.passed_over:
        remarks.append(f"There was an SSVEP in {count} of the idle trials, so those are not used.")
    if selector.caution > NOTICEABLE_CAUTION:
        remarks.append("The idle trials hold a faint SSVEP, so each selection takes longer.")
    return " ".join(remarks)


def on_one_time_axis(days: list[Trials], factory: DecoderFactory) -> list[Trials]:
    """Each day's trials moved to the delay of the last day, by their fit to the fullest day."""
    paradigm = factory.paradigm
    if len(days) < 2 or paradigm.coding != "single" or not paradigm.phase_locked:
        return days
    fullest = max(days, key=lambda day: recorded_lengths(day.eeg[day.target != IDLE]).sum())
    decoder = factory.make(default_decoder(paradigm)).learn(fullest, None)
    if (evidence := decoder.evidence().get(PROFILE)) is None:
        return days

    def delay_of(day: Trials) -> float:
        fit = np.log(MOVED_ODDS) * (evidence.delays_seconds == 0)
        for eeg, target in _some(day, decoder.samples(0.1)):
            odds = evidence.follower()(decoder.filtered(eeg)).keys[0, :, target]
            fit = fit + np.logaddexp(odds, 0)
        return float(evidence.delays_seconds[fit.argmax()])

    delays = [0.0 if day is fullest else delay_of(day) for day in days]
    return [day.advanced(delay - delays[-1]) for day, delay in zip(days, delays, strict=True)]


def _some(trials: Trials, shortest: int, most: int = MOST_TRIALS) -> list[tuple[Array, int]]:
    """A few of the trials in which a target was watched, each (channel, sample)."""
    ends = recorded_lengths(trials.eeg)
    usable = np.flatnonzero((trials.target != IDLE) & (ends >= shortest))
    some = np.random.default_rng(0).permutation(usable)[:most]
    return [(trials.eeg[i, :, : ends[i]], int(trials.target[i])) for i in some]
