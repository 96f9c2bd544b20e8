"""Choosing and fitting the decoder for a person, from their profile and the sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calibration.labels.odds import believed_sources
from calibration.store.folder import DataFolder
from calibration.store.people import MOST_LEARNED_TRIALS, Person, source_library
from calibration.training.profile import Profile
from calibration.training.setup import Setup
from calibration.training.source_cache import SourceCache
from calibration.training.stored_fits import fit_once, fit_path
from decoders import Decoder, Trials, make_decoder
from decoders.abilities import LearnsOnline, Network, UsesSources
from decoders.base import NotEnoughCalibration
from decoders.registry import continuous_decoder, decoder_class, default_decoder
from decoders.stopping.pace import Pace
from decoders.stopping.rule import CALIBRATION_SECONDS, Rule, can_stop_early
from decoders.stopping.selector import Selector
from decoders.trials import joined
from paradigms import SpellerError
from paradigms.errors import counted


@dataclass(frozen=True)
class Trained:
    """`basis` says in words what the decoder learned from."""

    selector: Selector
    basis: str


class Today(NamedTuple):
    """This session's selections: on a time axis of their own, and on that of the profile."""

    alone: Trials | None = None
    pooled: Trials | None = None


class Trainer:
    """With a `person`, fits that are slow to make are kept in their folder."""

    def __init__(
        self,
        profile: Profile,
        sources: Sequence[Trials] = (),
        person: Person | None = None,
        cache: SourceCache | None = None,
    ) -> None:
        self.profile = profile
        self._person = person
        self._cache = cache
        self.setup = profile.setup
        self._notify = profile.notify
        self.sources = believed_sources(
            sources, self.setup.paradigm, self._notify, cache.mislabelled if cache else None
        )
        self._pace_seconds = person.pace(self.setup.pace_key) if person else None
        self._stored: dict[tuple[str, ...], tuple[Trials | None, Trials | None]] = {}
        self._decoders: dict[tuple[str, tuple[str, ...]], Decoder] = {}

    @classmethod
    def from_folder(
        cls, data: DataFolder, setup: Setup, notify: Callable[[str], None]
    ) -> "Trainer":
        person = Person.named(data, setup.subject) if setup.subject else None
        profile = Profile.stored(person, setup, notify) if person else Profile(setup, notify)
        sources: list[Trials] = []
        if setup.sources and issubclass(decoder_class(setup.decoder_name), UsesSources):
            left_out = list(setup.leave_out)
            if setup.subject:
                left_out.append(setup.subject)
            sources, problems = source_library(
                data, setup.paradigm, left_out, profile.runs, setup.simulated, setup.lag_seconds
            )
            for problem in problems:
                notify(problem)
        return cls(profile, sources, person, SourceCache(data.cache, setup.paradigm))

    def decoder(self, name: str, channels: Sequence[str]) -> Decoder:
        """One of each is kept, since it remembers what it learned from the sources."""
        setup = self.setup
        key = (name, tuple(channels))
        if key not in self._decoders:
            factory = setup.factory(channels, self.sources)
            self._decoders[key] = factory.make(name, setup.rule.window_seconds)
            if self._cache and self.sources:
                self._cache.fill(self._decoders[key])
        return self._decoders[key]

    def stored(self, channels: Sequence[str]) -> tuple[Trials | None, Trials | None]:
        """The profile's calibration and learned selections, which are prepared once."""
        key = tuple(channels)
        if key not in self._stored:
            self._stored[key] = self.profile.days(channels)
        return self._stored[key]

    def channels(self, usable: Sequence[str]) -> list[str]:
        """Those that are decoded."""
        learns = decoder_class(self.setup.decoder_name).learns()
        return self.profile.channels(usable) if learns else list(usable)

    def train(self, usable: Sequence[str], today: Today | None = None) -> Trained:
        setup = self.setup
        today = today or Today()
        channels = self.channels(usable)
        calibration, earlier = self.stored(channels)
        name = setup.decoder or self._default(bool(calibration or earlier or today.alone))
        fitting = self.decoder(name, channels)
        if isinstance(fitting, LearnsOnline):
            fitting.learn(*_to_learn(channels, calibration, earlier, today))
            fitting.start_uncalibrated(len(channels))
        elif fitting.learns():
            self._fit(fitting, calibration.whole() if calibration else None)
        if fitting.learns() and not fitting.is_fitted:
            if setup.rule.alone:
                raise SpellerError(
                    f'{name} has no calibration for "{setup.paradigm.name}", and with --alone '
                    'nothing stands in for it. Run "calibrate" and pass its --subject.'
                )
            fitting = self.decoder(default_decoder(setup.paradigm, has_data=False), channels)
        # The selector gets a copy, so that the next fit cannot disturb a trial under way.
        decoder = make_decoder(fitting.name, **fitting.settings()).restore(fitting.arrays())
        selector = Selector(decoder, self._rule(decoder), Pace(self._pace_seconds))
        learned = 0
        if isinstance(fitting, LearnsOnline):
            learned = min(len(earlier or ()) + len(today.pooled or ()), MOST_LEARNED_TRIALS)
        return Trained(selector, self._basis(fitting, calibration, learned))

    def _default(self, has_trials: bool) -> str:
        paradigm = self.setup.paradigm
        locked = self.profile.locked
        plain = default_decoder(paradigm, has_data=False)
        network = continuous_decoder()
        if self.setup.rule.continuous:
            stored = self._person and fit_path(self._person, paradigm, network).exists()
            return network if stored else plain
        if not locked:
            self._notify(f"The last calibration found the phase lock broken, so {plain} is used.")
        return default_decoder(paradigm, locked and (has_trials or bool(self.sources)))

    def _fit(self, decoder: Decoder, own: Trials | None) -> None:
        def fit() -> None:
            if own:
                decoder.fit(own.eeg, own.target)
            try:
                decoder.start_uncalibrated(len(decoder.channels or ()))
            except NotEnoughCalibration as error:
                raise SpellerError(
                    f'{decoder.name} needs a profile for "{decoder.paradigm.name}". Run '
                    '"calibrate" and pass its --subject, or leave --decoder out.'
                ) from error

        if isinstance(decoder, Network) and self._person:
            window = self.setup.rule.window_seconds
            path = fit_path(self._person, decoder.paradigm, decoder.name, window)
            fit_once(path, decoder, [own] if own else self.sources, fit)
        else:
            fit()

    def _rule(self, decoder: Decoder) -> Rule:
        rule = self.setup.rule
        code_seconds = self.setup.paradigm.code_seconds
        if rule.window_seconds is None and not can_stop_early(decoder):
            self._notify(
                f"{decoder.name} cannot tell all these targets apart, so it never stops early."
            )
            return replace(rule, window_seconds=CALIBRATION_SECONDS)
        shortest = decoder.shortest_seconds
        longest = min(decoder.longest_seconds, code_seconds or np.inf)
        if rule.window_seconds and not shortest <= rule.window_seconds <= longest + 1e-3:
            raise SpellerError(
                f"{decoder.name} takes windows from {shortest:g} to {longest:.3g} s here. "
                "Pass such a --window."
            )
        return replace(rule, longest_seconds=code_seconds) if code_seconds else rule

    def _basis(self, decoder: Decoder, calibration: Trials | None, learned: int) -> str:
        if not decoder.is_fitted:
            return "no profile" if self._person and not self.profile.runs else "no calibration"
        blocks = len(np.unique(calibration.block)) if calibration else 0
        parts = [counted(blocks, "block") if blocks else "no profile"]
        if learned:
            parts.append(counted(learned, "learned selection"))
        if isinstance(decoder, UsesSources):
            used = decoder.has_sources
            parts.append(counted(len(self.sources), "source") if used else "no sources")
        return ", ".join(parts)


def _to_learn(
    channels: Sequence[str], calibration: Trials | None, earlier: Trials | None, today: Today
) -> tuple[Trials | None, Trials | None]:
    """The profile with the latest selections in it, and today's alone."""
    alone, pooled = (each and each.with_channels(channels) for each in today)
    selections = [part for part in (earlier, pooled) if part]
    latest = joined(selections).select(slice(-MOST_LEARNED_TRIALS, None)) if selections else None
    parts = [part for part in (calibration, latest) if part]
    profile = joined(parts) if calibration or earlier else None
    return profile, alone
