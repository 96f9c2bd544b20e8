"""Cross-validated accuracy and information transfer rate for one person."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.base import LATENCY_SECONDS, Decoder, NotEnoughCalibration
from decoders.linalg import Array
from decoders.selector import Rule, Selector, can_stop_early
from decoders.trials import IDLE, Trials
from paradigms import SpellerError

GAZE_SHIFT_SECONDS = 0.5
CALIBRATION_SECONDS = 2.0
# Masks of the training and the test trials.
Fold = tuple[Array, Array]


def bits_per_minute(targets: int, accuracy: float, seconds_each: float) -> float:
    """Wolpaw's information transfer rate; zero at chance and below."""
    if accuracy <= 1 / targets:
        return 0.0
    bits = math.log2(targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (targets - 1))
    return bits * 60 / seconds_each


@dataclass(frozen=True)
class Outcome:
    """For each tested trial: what was watched, what was chosen (-1 is nothing), and when."""

    watched: Array
    chosen: Array
    window_seconds: Array
    probability: Array
    targets: int

    @property
    def accuracy(self) -> float:
        """Over the trials in which a target was watched. Choosing nothing is an error."""
        return float((self.chosen == self.watched)[self.watched != IDLE].mean())

    @property
    def mean_seconds(self) -> float:
        return float(self.window_seconds[self.watched != IDLE].mean())

    @property
    def itr(self) -> float:
        each = self.mean_seconds + LATENCY_SECONDS + GAZE_SHIFT_SECONDS
        return bits_per_minute(self.targets, self.accuracy, each)

    @property
    def idle_selected(self) -> float | None:
        """The share of idle trials that chose something; None if there were none."""
        idle = self.chosen[self.watched == IDLE]
        return float((idle != IDLE).mean()) if idle.size else None


def block_folds(trials: Trials, train_blocks: int) -> Iterator[Fold]:
    """Each block is tested, trained on those that follow it."""
    blocks = np.unique(trials.block)
    if train_blocks >= len(blocks):
        raise NotEnoughCalibration(
            f"Training on {train_blocks} blocks and testing on another needs {train_blocks + 1}, "
            f"and there are {len(blocks)}. Train on fewer blocks."
        )
    for index, block in enumerate(blocks):
        training = np.roll(blocks, -index - 1)[:train_blocks]
        yield np.isin(trials.block, training), trials.block == block


def full_blocks(trials: Trials) -> Array:
    """The blocks that were not broken off early."""
    blocks, sizes = np.unique(trials.block, return_counts=True)
    return blocks[sizes >= 0.75 * sizes.max()]


def honest_folds(trials: Trials, most: int = 4) -> list[Fold]:
    """Leaves out each of the last full blocks in turn; with only one, a share of its targets."""
    if len(blocks := full_blocks(trials)) > 1:
        return [(trials.block != block, trials.block == block) for block in blocks[-most:]]
    fold = np.unique(trials.target, return_inverse=True)[1] % most
    return [(fold != index, fold == index) for index in np.unique(fold)]


def cross_validate(
    decoder: Decoder, trials: Trials, folds: Iterable[Fold], rules: Sequence[Rule]
) -> list[Outcome]:
    """One outcome for each rule. The decoder sees no test trial, and no sample after a decision."""
    recorded = (trials.eeg.shape[-1] - decoder.first_sample) / decoder.sample_rate
    fixed = [rule.window_seconds for rule in rules if rule.window_seconds]
    if decoder.samples(max(fixed, default=0)) > trials.eeg.shape[-1]:
        raise SpellerError(
            f"The trials hold {recorded:.2f} s after the visual latency, less than the window of "
            f"{max(fixed):g} s. Use a shorter window."
        )
    rows: list[list[tuple[float, ...]]] = [[] for _ in rules]
    for training, testing in folds:
        fitted_seconds = None
        for rule, found in zip(rules, rows, strict=True):
            # What a rule trains on must not depend on which other rules were asked for.
            seconds = max(CALIBRATION_SECONDS, rule.window_seconds or 0)
            calibration = trials.select(training).cut(decoder.samples(seconds))
            if seconds != fitted_seconds and (len(calibration) or not decoder.arrays()):
                decoder.fit(calibration.eeg, calibration.target)
                decoder.start_uncalibrated(len(trials.channels))
                fitted_seconds = seconds
            if rule.window_seconds is None and not can_stop_early(decoder):
                raise NotEnoughCalibration(
                    f"{decoder.name} cannot tell targets that differ in phase alone, so it is "
                    "never sure. Give a window in seconds."
                )
            rule = replace(rule, longest_seconds=min(rule.longest_seconds, recorded))
            selector = Selector(decoder, rule).calibrate(calibration)
            for eeg, watched in zip(trials.eeg[testing], trials.target[testing], strict=True):
                verdict = selector.decide(eeg)
                chosen = IDLE if verdict.target is None else verdict.target
                found.append(
                    (watched, chosen, verdict.window_seconds, verdict.probability or np.nan)
                )
    tables = [np.array(found).T for found in rows]
    targets = len(decoder.paradigm.targets)
    return [Outcome(t[0].astype(int), t[1].astype(int), t[2], t[3], targets) for t in tables]
