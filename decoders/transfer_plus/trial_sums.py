"""All that fitting templates needs of a person's trials."""

from typing import NamedTuple

from paradigms.arrays import Array


class TrialSums(NamedTuple):
    """Each target's whitened trials, weighted and added up.

    `sums` is (target, channel, sample), and `counts` (target, 1, sample) is the sum of the weights.
    It differs between samples, since trials differ in length and in when the gaze arrived.
    """

    sums: Array
    counts: Array

    @property
    def samples(self) -> int:
        return self.sums.shape[-1]

    @property
    def has_trials(self) -> Array:
        """(target,)."""
        return self.counts.sum(axis=(1, 2)) > 0

    def residual(self, templates: Array) -> Array:
        """What (target, channel, sample) templates leave of the sums. They may be longer."""
        return self.sums - self.counts * templates[..., : self.samples]
