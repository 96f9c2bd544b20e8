"""What `evaluate` does for one person, as functions for a researcher's own scripts."""

import copy
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from calibration.evaluation import cross_validation
from calibration.evaluation.cohort import Member
from calibration.evaluation.experiment import Limits, over_folds
from calibration.evaluation.folds import Fold, block_folds
from calibration.evaluation.outcome import Outcome, bits_per_minute
from calibration.store.trials_file import paradigm_of
from decoders import Decoder, Trials
from decoders.stopping.rule import DEFAULT_CONFIDENCE, LONGEST_SECONDS, Rule
from decoders.trials import joined
from paradigms import SpellerError


def cross_validate(
    decoder: str | Decoder,
    trials: Trials,
    *,
    train_blocks: int | None = None,
    window_seconds: float | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    sources: Sequence[Trials] = (),
) -> Outcome:
    """Test each block in turn, after training on the `train_blocks` that follow it (all others).

    Trials are decided at `window_seconds`, or with None by dynamic stopping at `confidence`.
    `decoder` is a name, which gets the `sources`, or a `Decoder`, which is left as it is. The
    outcome's (trial,) arrays are in the order of the blocks. As in `evaluate`, the screen is that
    of `trials.refresh_hz`, and a source whose labels do not fit its EEG is left out with a warning.

    >>> from paradigms import make_paradigm
    >>> paradigm = make_paradigm([9, 11, 13], phases=[0, 0.5, 1])
    >>> target, block = np.tile([0, 1, 2], 2), np.repeat([0, 1], 3)
    >>> light = paradigm.luminance(np.arange(500) / 250)[:, target, 0].T
    >>> eeg = 10 * light[:, None] + np.random.default_rng(0).normal(size=(6, 2, 500))
    >>> trials = Trials(eeg, target, block, 250, 0, ("O1", "O2"), paradigm.name, paradigm)
    >>> outcome = cross_validate("fbcca", trials, window_seconds=1.0)
    >>> outcome.chosen.tolist(), outcome.accuracy, round(outcome.itr)
    ([0, 1, 2, 0, 1, 2], 1.0, 58)
    """
    blocks = len(np.unique(trials.block)) - 1 if train_blocks is None else train_blocks
    if blocks < 0:
        raise SpellerError(f"There are {blocks} blocks to train on. Give trials, and 0 or more.")
    rule = Rule(window_seconds, confidence)
    return _outcome(decoder, trials, block_folds(trials, blocks), rule, sources)


def dynamic_stopping(
    decoder: str | Decoder,
    trials: Trials,
    *,
    calibration: Trials | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    longest_seconds: float = LONGEST_SECONDS,
    sources: Sequence[Trials] = (),
) -> Outcome:
    """Decide each trial as if it were arriving, once a target has probability `confidence`.

    The decoder is fitted on `calibration`, if that is given. No label of `trials` reaches it. The
    outcome's (trial,) arrays are in the order of the trials. With no calibration, the first trial
    is its own background and is more often undecided. See also `cross_validate`.

    >>> from paradigms import make_paradigm
    >>> paradigm, target = make_paradigm([9, 11, 13], phases=[0, 0.5, 1]), np.array([2, 0])
    >>> seen = paradigm.luminance((np.arange(1000) / 250 - 1.14).clip(min=0))[:, target, 0].T
    >>> eeg = 3 * seen[:, None] ** 3 + np.random.default_rng(0).normal(size=(2, 2, 1000))
    >>> trials = Trials(eeg, target, 0 * target, 250, 250, ("O1", "O2"), paradigm.name, paradigm)
    >>> outcome = dynamic_stopping("fbcca", trials)
    >>> outcome.chosen.tolist(), outcome.window_seconds.shape
    ([2, 0], (2,))
    """
    tested = np.ones(len(trials), bool)
    if calibration is not None:
        if _in_words(calibration) != _in_words(trials):
            raise SpellerError(
                f"The calibration has {_in_words(calibration)}, and the trials have "
                f"{_in_words(trials)}. Read both with the same options."
            )
        tested = np.arange(len(calibration) + len(trials)) >= len(calibration)
        longest_seconds = min(longest_seconds, _held_seconds(trials))
        trials = replace(joined([calibration, trials]), refresh_hz=trials.refresh_hz)
    rule = Rule(None, confidence, longest_seconds)
    return _outcome(decoder, trials, [(~tested, tested)], rule, sources)


def itr(targets: int, accuracy: float, seconds: float) -> float:
    """Wolpaw's information transfer rate in bit/min, for selections that take `seconds` in all.

    `accuracy` is from 0 to 1. At chance and below, the rate is 0.

    >>> round(itr(40, 0.9, 1.5), 1)
    173.0
    """
    if not (targets >= 2 and 0 <= accuracy <= 1 and seconds > 0):
        raise SpellerError(
            f"There is no ITR for {targets} targets, an accuracy of {accuracy} and {seconds} s. "
            "Give 2 targets or more, an accuracy from 0 to 1, and a time above 0."
        )
    return bits_per_minute(targets, accuracy, seconds)


def _outcome(
    decoder: str | Decoder,
    trials: Trials,
    folds: Iterable[Fold],
    rule: Rule,
    sources: Sequence[Trials],
) -> Outcome:
    seconds = rule.longest_seconds if rule.window_seconds is None else rule.window_seconds
    if not (0.5 <= rule.confidence < 1 and seconds > 0):
        raise SpellerError(
            f"A confidence of {rule.confidence} and a window of {seconds} s make no rule. Give a "
            "probability from 0.5 to below 1, and a time above 0."
        )
    if not isinstance(decoder, str):
        own = _own_copy(decoder, trials, sources)
        return cross_validation.cross_validate(own, trials, folds, [rule])[0]
    paradigm = paradigm_of(trials)
    if not all(source.belongs_to(paradigm) for source in sources):
        raise SpellerError(f'A source was not recorded on "{paradigm.name}". Leave it out.')
    person = Member("The trials", None, trials, {})
    remarks: list[str] = []
    (outcome,) = over_folds(
        decoder, paradigm, person, sources, list(folds), [rule], Limits(), remarks.append
    )
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return outcome


def _own_copy(decoder: Decoder, trials: Trials, sources: Sequence[Trials]) -> Decoder:
    if not isinstance(decoder, Decoder) or sources:
        raise SpellerError(
            "Give a decoder's name, or a Decoder from make_decoder, which has its sources already."
        )
    if (decoder.sample_rate, decoder.onset) != (trials.sample_rate, trials.onset):
        raise SpellerError(
            f"The decoder was made for {decoder.sample_rate:g} Hz and an onset at sample "
            f"{decoder.onset}, and the trials have {_in_words(trials)}. Make it with theirs."
        )
    if not trials.belongs_to(decoder.paradigm):
        raise SpellerError(
            f'The trials are of "{trials.paradigm}", and the decoder is for other flicker. '
            "Make it with their paradigm."
        )
    return copy.deepcopy(decoder)


def _in_words(trials: Trials) -> str:
    channels = " ".join(trials.channels)
    return f"{trials.paradigm}, {trials.sample_rate:g} Hz, onset {trials.onset}, {channels}"


def _held_seconds(trials: Trials) -> float:
    """Joined to a longer calibration, trials are filled up with what was never recorded."""
    return cross_validation.within_trials(Rule(longest_seconds=np.inf), trials).longest_seconds
