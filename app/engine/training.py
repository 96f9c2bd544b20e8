"""Choosing and fitting the decoder for a person, from whatever is stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from app.engine.messages import Setup
from calibration.session import read_session
from calibration.store.files import read_arrays, write_arrays
from calibration.store.folder import DataFolder, safe_name
from calibration.store.people import (
    CALIBRATED,
    LEARNED,
    MOST_LEARNED_TRIALS,
    Person,
    Run,
    adapted,
    fingerprints,
    shared_channels,
    source_library,
)
from decoders import Decoder, Trials, make_decoder
from decoders.evaluation import CALIBRATION_SECONDS
from decoders.registry import decoder_class, default_decoder
from decoders.selector import Rule, Selector, can_stop_early
from decoders.tcnn import FilterBankTCNN
from decoders.trials import joined
from paradigms import SpellerError

UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Trained:
    """`basis` says in words what the decoder learned from."""

    selector: Selector
    basis: str


def recover_calibrations(data: DataFolder, person: Person, notify: Callable[[str], None]) -> None:
    """Store the finished trials of any calibration that was killed before it could."""
    for note in sorted(person.folder.glob(f"{UNFINISHED}/*")):
        try:
            session = read_session(data.root / "sessions" / note.name)
            trials = session.trials()
        except SpellerError:
            pass
        else:
            person.add(CALIBRATED, note.name, trials, session.notes())
            notify(f"{len(trials)} trials were recovered from the unfinished session {note.name}.")
        note.unlink()


class Trainer:
    def __init__(
        self,
        data: DataFolder,
        setup: Setup,
        sample_rate: float,
        onset: int,
        simulated: bool,
        notify: Callable[[str], None],
    ) -> None:
        self.setup, self._rate, self._onset, self._notify = setup, sample_rate, onset, notify
        self.person = Person.named(data, setup.subject) if setup.subject else None
        self.runs, self._learned = (self._own(kind, simulated) for kind in (CALIBRATED, LEARNED))
        self.sources: list[Trials] = []
        if setup.sources and setup.paradigm.coding == "single":
            left_out = [*setup.leave_out, *([setup.subject] if setup.subject else [])]
            self.sources, problems = source_library(
                data, setup.paradigm, left_out, self.runs, simulated
            )
            for problem in problems:
                notify(problem)
        self._decoders: dict[tuple[str, tuple[str, ...]], Decoder] = {}

    @property
    def locked(self) -> bool:
        """False once a calibration has shown that responses do not keep step with the markers."""
        return not self.runs or self.runs[-1].notes.get("locked", True)

    def channels(self, usable: Sequence[str]) -> list[str]:
        """Those of the usable channels that the person's latest calibration also has."""
        if not self.runs:
            return list(usable)
        recorded = self.runs[-1].trials.channels
        shared = shared_channels(self.runs[-1], usable)
        if not shared:
            raise SpellerError(
                f'The profile of "{self.setup.subject}" was made with {", ".join(recorded)}, and '
                f"this stream offers {', '.join(usable)}. Calibrate again, or leave --subject out."
            )
        if missing := [name for name in recorded if name.lower() not in map(str.lower, shared)]:
            self._notify(f"The profile is used without {', '.join(missing)}.")
        return shared

    def calibration(self, channels: Sequence[str]) -> Trials | None:
        return self._adapted(self.runs, channels)

    def decoder(self, name: str, channels: Sequence[str]) -> Decoder:
        """One of each is kept, since it remembers what it learned from the sources."""
        key = name, tuple(channels)
        if key not in self._decoders:
            self._decoders[key] = make_decoder(
                name,
                self.setup.paradigm,
                self._rate,
                channels=channels,
                onset=self._onset,
                sources=self.sources,
                refresh_hz=self.setup.refresh_hz,
            )
        return self._decoders[key]

    def train(self, usable: Sequence[str], fresh: Trials | None = None) -> Trained:
        """`fresh` are the selections learned in this run."""
        asked = self.setup.decoder
        learns = asked is None or asked == "transfer+" or decoder_class(asked).needs_calibration
        learns = learns and (asked is not None or self.setup.paradigm.coding == "single")
        channels = self.channels(usable) if learns else list(usable)
        calibration = self.calibration(channels)
        own = self._with_learned(calibration, channels, fresh) if learns else calibration
        fitting = self.decoder(asked or self._default(own), channels)
        self._fit(fitting, own if learns else None)
        if not fitting.arrays() and fitting.name == "transfer+":
            fitting = self.decoder("fbcca", channels)
        # The selector gets a copy, so that the next fit cannot disturb a trial under way.
        decoder = make_decoder(fitting.name, **fitting.settings()).restore(fitting.arrays())
        selector = Selector(decoder, self._rule(decoder))
        if calibration:
            selector.calibrate(calibration)
        return Trained(selector, self._basis(decoder, calibration, own))

    def _own(self, kind: str, simulated: bool) -> list[Run]:
        runs = self.person.runs(kind, self.setup.paradigm) if self.person else []
        fitting = [run for run in runs if simulated or not run.notes.get("simulated")]
        if len(fitting) < len(runs):
            self._notify("What was recorded under this name from the simulator is not used.")
        return fitting

    def _default(self, own: Trials | None) -> str:
        if self.setup.rule.continuous:
            network = self._network_path("fb-tcnn")
            return "fb-tcnn" if network and network.exists() else "fbcca"
        if not self.locked:
            self._notify("The last calibration found the phase lock broken, so fbcca is used.")
        return default_decoder(self.setup.paradigm, self.locked and bool(own or self.sources))

    def _fit(self, decoder: Decoder, own: Trials | None) -> None:
        channels = len(decoder.channels or ())
        path = self._network_path(decoder.name) if isinstance(decoder, FilterBankTCNN) else None
        # A network takes long to train, so it is stored with a mark of what it was trained on.
        marks = (
            sorted(
                mark for trials in ([own] if own else self.sources) for mark in fingerprints(trials)
            )
            if path
            else []
        )
        mark = np.frombuffer(b"".join(marks) + repr(decoder.channels).encode(), dtype=np.uint8)
        if (
            path
            and path.exists()
            and np.array_equal((stored := read_arrays(path)).get("mark", ()), mark)
        ):
            decoder.restore(stored)
            return
        if own:
            decoder.fit(own.eeg, own.target)
        elif decoder.needs_calibration and not isinstance(decoder, FilterBankTCNN):
            raise SpellerError(
                f'{decoder.name} needs a profile for "{self.setup.paradigm.name}". Run "calibrate" '
                "and pass its --subject, or leave --decoder out."
            )
        decoder.start_uncalibrated(channels)
        if path:
            write_arrays(path, {"mark": mark, **decoder.arrays()})

    def _network_path(self, name: str) -> Path | None:
        file = f"{safe_name(self.setup.paradigm.name)}_{name}.npz"
        return self.person.folder / "networks" / file if self.person else None

    def _with_learned(
        self, calibration: Trials | None, channels: Sequence[str], fresh: Trials | None
    ) -> Trials | None:
        if self.setup.decoder not in (None, "transfer+") or self.setup.rule.continuous:
            return calibration.whole() if calibration else None
        parts = [self._adapted(self._learned, channels), fresh and fresh.with_channels(channels)]
        if not any(parts):
            return calibration
        learned = joined([part for part in parts if part]).select(slice(-MOST_LEARNED_TRIALS, None))
        return (
            joined([calibration, learned.cut(calibration.eeg.shape[-1])])
            if calibration
            else learned
        )

    def _adapted(self, runs: Sequence[Run], channels: Sequence[str]) -> Trials | None:
        runs = [run for run in runs if len(shared_channels(run, channels)) == len(channels)]
        runs = [run for run in runs if run.notes.get("locked", True) == self.locked]
        for hz in {run.notes.get("refresh_hz", self.setup.refresh_hz) for run in runs}:
            if abs(hz / self.setup.refresh_hz - 1) > 0.02:
                self._notify(
                    f"The profile was made on a screen of {hz:.0f} Hz, and this one runs at "
                    f"{self.setup.refresh_hz:.0f} Hz. It is used, but a new block would do better."
                )
        return (
            adapted(runs, channels, self._rate, self._onset, self.setup.lag_seconds)
            if runs
            else None
        )

    def _rule(self, decoder: Decoder) -> Rule:
        rule, code_seconds = self.setup.rule, self.setup.paradigm.code_seconds
        if rule.window_seconds is None and not can_stop_early(decoder):
            self._notify(
                f"{decoder.name} cannot tell all these targets apart, so it never stops early."
            )
            return replace(rule, window_seconds=CALIBRATION_SECONDS)
        longest = min(decoder.longest_seconds, code_seconds or np.inf)
        if (
            rule.window_seconds
            and not decoder.shortest_seconds <= rule.window_seconds <= longest + 1e-3
        ):
            raise SpellerError(
                f"{decoder.name} takes windows from {decoder.shortest_seconds:g} to {longest:.3g} "
                "s "
                "here. Pass such a --window."
            )
        return replace(rule, longest_seconds=code_seconds) if code_seconds else rule

    def _basis(self, decoder: Decoder, calibration: Trials | None, own: Trials | None) -> str:
        if not decoder.arrays():
            return "no profile" if self.person and not self.runs else "no calibration"
        blocks = len(np.unique(calibration.block)) if calibration else 0
        learned = len(own or ()) - len(calibration or ())
        parts = [counted(blocks, "block") if blocks else "no profile"]
        parts += [counted(learned, "learned selection")] if learned else []
        if decoder.name.startswith("transfer"):
            used = any(name.startswith(("sources_", "patterns_")) for name in decoder.arrays())
            parts.append(counted(len(self.sources), "source") if used else "no sources")
        return ", ".join(parts)


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"
