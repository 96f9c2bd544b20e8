"""Recursive filters run a block of samples at a time, which turns them into matrix products.

It equals `scipy.signal.lfilter` to rounding. `python -m benchmarks.speed filters` times the two.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from paradigms.arrays import Array

BLOCK, MOST_BLOCKS = 32, 64


class BlockFilter(NamedTuple):
    """Several filters of one order. Each matrix is (filter, what goes in, what comes out).

    A block's output is its own `response`, plus `from_state` of the state that it starts in.
    A block adds `to_state` to the state, and `carry` takes that to every later block.
    """

    response: Array
    to_state: Array
    carry: Array
    from_state: Array

    @classmethod
    def of(cls, coefficients: list[tuple[Array, Array]]) -> Self:
        each = [_matrices(numerator, denominator) for numerator, denominator in coefficients]
        return cls(*map(np.array, zip(*each, strict=True)))

    def reversed(self) -> "BlockFilter":
        """The same filters, run from the last sample to the first. That is their transpose."""
        parts = self.response, self.from_state, self.carry, self.to_state
        return BlockFilter(*(np.ascontiguousarray(part.mT) for part in parts))

    def __call__(self, signals: Array) -> Array:
        """(filter, row, sample) from (filter or 1, row, sample), in up to `MOST_BLOCKS` blocks."""
        (filters, order, _), (_, rows, samples) = self.from_state.shape, signals.shape
        blocks, states = signals.reshape(len(signals), -1, BLOCK), order * samples // BLOCK
        added = (blocks @ self.to_state).reshape(filters, rows, states)
        starting = (added @ self.carry[:, :states, :states]).reshape(filters, -1, order)
        output = blocks @ self.response
        output += starting @ self.from_state
        return output.reshape(filters, rows, samples)


def _matrices(numerator: Array, denominator: Array) -> tuple[Array, Array, Array, Array]:
    """They are read off the filter's answers to each single sample, and to each single state."""
    order = len(denominator) - 1
    response, to_state = scipy.signal.lfilter(
        numerator, denominator, np.eye(BLOCK), zi=np.zeros((BLOCK, order))
    )
    from_state, step = scipy.signal.lfilter(
        numerator, denominator, np.zeros((order, BLOCK)), zi=np.eye(order)
    )
    powers = [np.zeros_like(step), np.eye(order)]
    while len(powers) < MOST_BLOCKS:
        # Numbers that fade to nearly nothing are slow to multiply.
        powers.append(powers[-1] @ step * (np.abs(powers[-1]).max() > 1e-20))
    later = (np.arange(MOST_BLOCKS) - np.arange(MOST_BLOCKS)[:, np.newaxis]).clip(min=0)
    carry = np.array(powers)[later].swapaxes(1, 2).reshape(MOST_BLOCKS * order, -1)
    return response, to_state, carry, from_state
