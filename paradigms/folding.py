"""Fitting more keys than there are targets into a tree of groups."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

# A key's position in the list, or a group of further branches.
Branch = int | tuple["Branch", ...]
# Costs are compared to this many decimals, so that ties break alike on every computer.
COST_DECIMALS = 9


class _Split(NamedTuple):
    """A division of some keys into runs: its expected selections, and where each run ends."""

    cost: float
    ends: tuple[int, ...]


def fold(weights: Sequence[float], top_room: int, group_room: int) -> tuple[Branch, ...]:
    """The tree with the fewest expected selections, among those that keep the keys in order.

    `weights` says how often each key is used. The top has at most `top_room` branches, and each
    group at most `group_room`. A group costs one selection for each use of any key below it.
    """

    @cache
    def cost_of_run(first: int, stop: int) -> float:
        if stop - first == 1:
            return 0
        return sum(weights[first:stop]) + best_split(first, stop, group_room).cost

    @cache
    def best_split(first: int, stop: int, room: int) -> _Split:
        if stop - first <= room:
            return _Split(0, tuple(range(first + 1, stop + 1)))
        if room == 1:
            return _Split(cost_of_run(first, stop), (stop,))
        splits = []
        for end in range(first + 1, stop):
            rest = best_split(end, stop, room - 1)
            cost = round(cost_of_run(first, end) + rest.cost, COST_DECIMALS)
            splits.append(_Split(cost, (end, *rest.ends)))
        return min(splits)

    def branches(first: int, stop: int, room: int) -> tuple[Branch, ...]:
        found: list[Branch] = []
        for end in best_split(first, stop, room).ends:
            if end - first == 1:
                found.append(first)
            else:
                found.append(branches(first, end, group_room))
            first = end
        return tuple(found)

    return branches(0, len(weights), top_room)
