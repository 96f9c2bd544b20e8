"""From a classifier's trials to a fitted decoder, also with some of them held out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.abilities import UsesSources
from decoders.base import Decoder, NotEnoughCalibration
from decoders.scikit.phases import LineAmplitudes, measured_phases
from decoders.trials import IDLE, Trials
from paradigms import Paradigm
from paradigms.arrays import Array

# Each fold costs a fit, and more of them hardly change the one number that they are for.
FOLDS = 4


@dataclass(frozen=True)
class Training:
    """`make` takes a paradigm and `sources`. With `groups`, the `trials` are of other people.

    `lines_of` is there if the paradigm's phases are to be measured.
    """

    make: Callable[..., Decoder]
    paradigm: Paradigm
    trials: Trials
    groups: Array | None
    sources: Sequence[Trials]
    lines_of: Callable[[Trials], LineAmplitudes] | None = None

    def people(self) -> list[Trials]:
        """The trials by person, without the `sources`."""
        if self.groups is None:
            return [self.trials]
        return [self.trials.select(self.groups == group) for group in np.unique(self.groups)]

    def fitted(self) -> Decoder:
        people = self.people()
        paradigm = self.paradigm
        if self.lines_of:
            lines = [self.lines_of(person) for person in (*people, *self.sources)]
            paradigm = _with_phases(paradigm, measured_phases(lines))
        if self.groups is not None:
            decoder = self._with_sources(paradigm, [*people, *self.sources])
            if isinstance(decoder, UsesSources) and _is_ready(decoder, self.trials.eeg[:1]):
                return decoder
        # A decoder that cannot start from sources alone takes everybody for one person.
        return self._with_sources(paradigm, self.sources).fit(self.trials.eeg, self.trials.target)

    def held_out(self) -> Iterator[tuple[Decoder, Trials]]:
        """Trials in turn, with a decoder that has not seen them, nor their person if it can."""
        if self.groups is not None and len(np.unique(self.groups)) > 1:
            order = np.unique(self.groups, return_inverse=True)[1]
        else:
            # The trials of one target go to different folds.
            order = self.trials.target.argsort(kind="stable").argsort()
        for fold in np.unique(order % FOLDS):
            out = order % FOLDS == fold
            groups = None if self.groups is None else self.groups[~out]
            rest = replace(self, trials=self.trials.select(~out), groups=groups)
            yield rest.fitted(), self.trials.select(out & (self.trials.target != IDLE))

    def _with_sources(self, paradigm: Paradigm, sources: Sequence[Trials]) -> Decoder:
        return self.make(paradigm, sources=[replace(s, definition=paradigm) for s in sources])


def _with_phases(paradigm: Paradigm, radians: Array) -> Paradigm:
    """A paradigm keeps its phases in multiples of pi."""
    targets = [
        replace(target, phases=(phase / np.pi,))
        for target, phase in zip(paradigm.targets, radians.tolist(), strict=True)
    ]
    return replace(paradigm, targets=tuple(targets))


def _is_ready(decoder: Decoder, eeg: Array) -> bool:
    """Whether it can score with no trials of the person."""
    try:
        decoder.predict(eeg)
    except NotEnoughCalibration:
        return False
    return True
