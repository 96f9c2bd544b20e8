"""What only some decoders can do. A decoder inherits from those that it can, beside `Decoder`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

from decoders.trials import Trials
from paradigms.arrays import Array


class Ability(ABC):  # noqa: B024
    """The rest of the program knows a decoder by these, and never by its name."""


class UsesSources(Ability):
    """It has a use for other people's trials."""

    @property
    @abstractmethod
    def has_sources(self) -> bool:
        """Whether they went into the present fit."""


class PoolsSources(UsesSources):
    """A part of its fit depends on the sources alone, so that part can be kept between starts."""

    @abstractmethod
    def learned_from_sources(self, channels: int) -> dict[str, Array]:
        """That part, for a person with so many channels. It is made once."""

    @abstractmethod
    def restore_sources(self, arrays: Mapping[str, Array], channels: int) -> None:
        """Take it over from a decoder with the same settings and sources."""


class LearnsOnline(Ability):
    """It can be fitted again between trials, on selections of any length."""

    @abstractmethod
    def learn(self, profile: Trials | None, today: Trials | None) -> Self:
        """Fit anew. The `profile` has today's selections in it, and `today` has them alone."""


class Network(Ability):
    """It is trained for one length of window, which is its option `window_seconds`.

    That takes long, so the fit is stored. Its odds tell which key is watched, not whether any is.
    """


class TransfersBetweenTargets(Ability):
    """Its method is to serve targets that were not calibrated, and only those test it."""


class JoinsFrequencies(Ability):
    """A target's frequencies share their weights, so their phases count, unless `zero_phase`."""

    zero_phase: bool = False


def joins_frequencies(decoder: object) -> bool:
    return isinstance(decoder, JoinsFrequencies) and not decoder.zero_phase
