"""Names that every `Decoder` of releases 1.0 and 1.1 had, for programs that use or set them.

Today's code asks `abilities` instead.
"""

from abc import ABC, ABCMeta
from collections.abc import Callable, Mapping
from typing import Any

from decoders.abilities import (
    JoinsFrequencies,
    LearnsOnline,
    Network,
    TransfersBetweenTargets,
    UsesSources,
)
from decoders.trials import Trials
from paradigms.arrays import Array


class Flag:
    """A property that can be read on the class too, and that a subclass may set to a value."""

    def __init__(self, of_class: Callable[[Any], bool]) -> None:
        self._of_class = of_class

    def __get__(self, decoder: object, kind: type) -> bool:
        return self._of_class(kind)


class AbilityFlag(Flag):
    """True of the decoders that have the `ability`."""

    def __init__(self, ability: ABCMeta) -> None:
        super().__init__(lambda kind: issubclass(kind, ability))
        self.ability = ability


class JoinsFrequenciesFlag(AbilityFlag):
    """The option `zero_phase` switches this ability off in a single decoder."""

    def __get__(self, decoder: object, kind: type) -> bool:
        return super().__get__(decoder, kind) and not getattr(decoder, "zero_phase", False)


class ReleasedNames(ABC):  # noqa: B024
    """The base of `Decoder`. A subclass that sets an ability's flag gets that ability."""

    uses_sources = AbilityFlag(UsesSources)
    learns_online = AbilityFlag(LearnsOnline)
    takes_short_trials = AbilityFlag(LearnsOnline)
    slow_to_train = AbilityFlag(Network)
    trains_for_window = AbilityFlag(Network)
    transfers_between_targets = AbilityFlag(TransfersBetweenTargets)
    confirms_selections = AbilityFlag(JoinsFrequencies)
    joins_frequencies = JoinsFrequenciesFlag(JoinsFrequencies)
    tells_idle = Flag(lambda kind: not issubclass(kind, Network))
    suits_continuous_flicker = Flag(lambda kind: not (kind.needs_onset or kind.learns_online))
    bands = 5
    harmonics = 5
    zero_phase = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, flag in vars(ReleasedNames).items():
            if isinstance(flag, AbilityFlag) and vars(cls).get(name):
                flag.ability.register(cls)

    @property
    def has_sources(self: Any) -> bool:
        return bool(self.uses_sources and self.is_fitted and self.sources)

    def learn(self: Any, profile: Trials | None, today: Trials | None) -> Any:
        trials = profile or today
        if trials:
            self.fit(trials.eeg, trials.target)
        return self

    def fit_cleaned(self: Any, eeg: Array, targets: Array) -> Any:
        self._fit(eeg, targets)
        return self

    def learned_from_sources(self, channels: int) -> dict[str, Array]:
        return {}

    def restore_sources(self, arrays: Mapping[str, Array], channels: int) -> None:
        return None
