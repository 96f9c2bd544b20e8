"""How good a calibration is, by cross-validation, and what to do next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.acquisition.quality import GOOD, Electrode
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import Fold, full_blocks, honest_folds
from calibration.training.trainer import Trainer
from decoders.registry import default_decoder
from decoders.stopping.rule import GAP_SECONDS, Rule
from decoders.trials import IDLE, Trials, repetitions

GOOD_ENOUGH = 0.85
FEWEST_TRIALS = 3
# A trained decoder this far below a calibration-free one has been misled by the markers.
BROKEN_LOCK_GAP = 0.3
# So few keys of one block say too little about the others for a failure to mean anything.
FEW_KEYS = 10


@dataclass(frozen=True)
class Assessment:
    """`accuracy` is at the trials' full length; the speed is that of dynamic stopping.

    With `is_enough`, spelling comes next, and not another block. `is_locked` says that the
    responses kept step with the markers.
    """

    blocks: int
    decoder: str
    accuracy: float | None
    seconds_each: float | None
    itr: float | None
    method: str
    advice: str
    is_enough: bool
    report: Path | None = None
    is_locked: bool = True


def assess_profile(
    trainer: Trainer,
    usable: Sequence[str],
    electrodes: Sequence[Electrode],
    report: Callable[[float, str], None],
) -> tuple[Assessment, bool]:
    """The assessment, and whether the responses kept step with the markers."""
    paradigm = trainer.setup.paradigm
    channels = trainer.profile.channels(usable)
    name = default_decoder(paradigm)
    trials = trainer.stored(channels)[0]
    blocks = len(np.unique(trials.block)) if trials else 0
    if trials is None or (trials.target != IDLE).sum() < FEWEST_TRIALS:
        method = "Too few trials to judge."
        advice = "Add a block."
        return Assessment(blocks, name, None, None, None, method, advice, is_enough=False), True
    trials = trials.whole()
    decoder = trainer.decoder(name, channels)
    seconds = (trials.eeg.shape[-1] - decoder.first_sample) / decoder.sample_rate
    folds = honest_folds(trials)

    def with_progress() -> Iterator[Fold]:
        for index, fold in enumerate(folds):
            report(0.1 + 0.7 * index / len(folds), "Training and testing")
            yield fold

    rules = [Rule(seconds), Rule(longest_seconds=paradigm.code_seconds or seconds)]
    # Tracking hides a broken phase lock, which the templates' own score shows.
    rules.append(Rule(seconds, by_score=True))
    fixed, dynamic, untracked = cross_validate(decoder, trials, with_progress(), rules)
    method = _method(trials, seconds, decoder.learns())
    telling = len(full_blocks(trials)) > 1 or len(np.unique(trials.target)) > FEW_KEYS
    if decoder.learns() and paradigm.phase_locked and telling:
        plain = default_decoder(paradigm, has_data=False)
        free = cross_validate(trainer.decoder(plain, channels), trials, folds, rules[:1])[0]
        if free.accuracy - untracked.accuracy >= BROKEN_LOCK_GAP:
            advice = (
                f"The phase lock is broken: {plain} reaches {free.accuracy:.0%} accuracy, the "
                f"trained decoder {untracked.accuracy:.0%}. Spelling will use {plain}. "
                'Look at the amplifier\'s time stamps with "check".'
            )
            assessment = Assessment(
                blocks=blocks,
                decoder=plain,
                accuracy=free.accuracy,
                seconds_each=seconds,
                itr=free.itr_with_gap(GAP_SECONDS),
                method=method,
                advice=advice,
                # More blocks cannot mend the time stamps.
                is_enough=True,
                is_locked=False,
            )
            return assessment, False
    is_enough = bool(fixed.accuracy >= GOOD_ENOUGH)
    assessment = Assessment(
        blocks=blocks,
        decoder=name,
        accuracy=fixed.accuracy,
        seconds_each=dynamic.mean_seconds,
        itr=dynamic.itr_with_gap(GAP_SECONDS),
        method=method,
        advice=_advice(is_enough, electrodes),
        is_enough=is_enough,
    )
    return assessment, True


def _method(trials: Trials, seconds: float, trained: bool) -> str:
    if not trained:
        return f"This decoder needs no training, so each {seconds:.1f} s trial was simply decoded."
    if len(full_blocks(trials)) > 1:
        return f"Each tested block was left out of the training ({seconds:.1f} s trials)."
    if repetitions(trials.target[trials.target != IDLE]).any():
        return (
            "Each trial was left out of the training, which kept other trials of the same key "
            f"({seconds:.1f} s trials). With one full block, that is a rough estimate."
        )
    return (
        "With one block, each key was tested by a decoder trained on other keys only "
        f"({seconds:.1f} s trials). That is a rough estimate, and tends to be low."
    )


def _advice(is_enough: bool, electrodes: Sequence[Electrode]) -> str:
    poor = ", ".join(f"{each.name} ({each.state})" for each in electrodes if each.state != GOOD)
    if is_enough:
        return "Start spelling." + (f" Mending {poor} may make it faster." if poor else "")
    return f"Fix {poor}, then add a block." if poor else "Add a block."
