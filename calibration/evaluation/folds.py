"""Which trials train a decoder, and which test it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from decoders.base import NotEnoughCalibration
from decoders.trials import Trials, repetitions
from paradigms.arrays import Array

# A block with less than this share of the largest one's trials was broken off.
FULL_SHARE = 0.75

# Masks of the training and the test trials.
Fold = tuple[Array, Array]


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
    return blocks[sizes >= FULL_SHARE * sizes.max()]


def honest_folds(trials: Trials, most: int = 4) -> list[Fold]:
    """Leaves out each of the last full blocks in turn; with only one, a share of its trials.

    A target's repetitions fall into different shares, so that it is tested as calibrated wherever
    it has another trial.
    """
    blocks = full_blocks(trials)
    if len(blocks) > 1:
        return [(trials.block != block, trials.block == block) for block in blocks[-most:]]
    fold = (np.unique(trials.target, return_inverse=True)[1] + repetitions(trials.target)) % most
    return [(fold != index, fold == index) for index in np.unique(fold)]


def across_targets(
    trials: Trials, folds: Iterable[Fold], known: Sequence[int], tests_known: bool
) -> Iterator[Fold]:
    """Trains on the `known` targets alone. Wang, in section IV.D, tests only the others."""
    is_known = np.isin(trials.target, known)
    tested = ~is_known | tests_known
    return ((training & is_known, testing & tested) for training, testing in folds)
