"""A person's stored trials, brought onto today's channels, rate and screen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from calibration.labels.odds import is_mislabelled
from calibration.store.people import (
    CALIBRATED,
    LEARNED,
    MOST_LEARNED_TRIALS,
    Person,
    Run,
    adapted,
    shared_channels,
)
from calibration.training.setup import Setup
from calibration.training.vetting import on_one_time_axis
from decoders import Trials
from decoders.trials import joined
from paradigms import SpellerError

# Two measurements of one screen's refresh rate differ by less than this.
SAME_SCREEN_SHARE = 0.02


@dataclass(frozen=True)
class Profile:
    """`runs` are calibrations, and `learned` the selections of earlier sessions; oldest first."""

    setup: Setup
    notify: Callable[[str], None]
    runs: Sequence[Run] = ()
    learned: Sequence[Run] = ()

    @classmethod
    def stored(cls, person: Person, setup: Setup, notify: Callable[[str], None]) -> "Profile":
        def read(kind: str) -> list[Run]:
            runs = replace(person, notify=notify).runs(kind, setup.paradigm)
            if setup.only_runs:
                runs = [run for run in runs if run.path.stem in setup.only_runs]
            for run in runs:
                if "misfit" in run.notes:
                    notify(f"{run.path.name} is not used. {run.notes['misfit']}")
            runs = [run for run in runs if "misfit" not in run.notes]
            fitting = [run for run in runs if setup.simulated or not run.notes.get("simulated")]
            if len(fitting) < len(runs):
                notify("What was recorded under this name from the simulator is not used.")
            return fitting

        return cls(setup, notify, read(CALIBRATED), read(LEARNED))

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
            self.notify(f"The profile is used without {', '.join(missing)}.")
        return shared

    def days(self, channels: Sequence[str]) -> tuple[Trials | None, Trials | None]:
        """The calibration and the latest learned selections, with every day at the same delay."""
        setup = self.setup
        calibrated = [run for run in self._fitting(self.runs, channels) if self._believed(run)]
        learned = self._fitting(self.learned, channels) if setup.can_learn else []
        while sum(len(run.trials) for run in learned[1:]) >= MOST_LEARNED_TRIALS:
            del learned[0]
        runs = [*calibrated, *learned]
        if learned:
            # Runs are named by their time.
            runs.sort(key=lambda run: run.path.name)
        days = [
            adapted([run], channels, setup.sample_rate, setup.onset, setup.lag_seconds)
            for run in runs
        ]
        # The days' delays are found with the usual filter bank, whatever the run asks for.
        days = on_one_time_axis(days, replace(setup.factory(channels), bands=None))

        def pooled(kind: Sequence[Run]) -> Trials | None:
            parts = [
                day for day, run in zip(days, runs, strict=True) if any(run is r for r in kind)
            ]
            return joined(parts) if parts else None

        return pooled(calibrated), pooled(learned)

    def _believed(self, run: Run) -> bool:
        mislabelled = is_mislabelled(run.trials, self.setup.paradigm)
        if mislabelled:
            self.notify(
                f"The labels of {run.path.name} do not fit its EEG, so it is not used. "
                "Import it again with the right paradigm, or calibrate."
            )
        return not mislabelled

    def _fitting(self, runs: Sequence[Run], channels: Sequence[str]) -> list[Run]:
        today_hz = self.setup.refresh_hz
        runs = [run for run in runs if len(shared_channels(run, channels)) == len(channels)]
        runs = [run for run in runs if run.notes.get("locked", True) == self.locked]
        for hz in {run.notes.get("refresh_hz", today_hz) for run in runs}:
            if abs(hz / today_hz - 1) > SAME_SCREEN_SHARE:
                self.notify(
                    f"The profile was made on a screen of {hz:.0f} Hz, and this one runs at "
                    f"{today_hz:.0f} Hz. It is used, but a new block would do better."
                )
        return runs
