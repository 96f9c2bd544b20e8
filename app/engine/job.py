"""What the engine does with the EEG beside recording it."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from app.engine.amplifier import Amplifier
from app.engine.messages import Notice
from calibration.recordings.session import rig_notes
from calibration.store.folder import DataFolder
from calibration.store.people import Person
from calibration.training.recovery import recover_calibrations
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from paradigms import SpellerError


class Job:
    """Slow work goes to `worker`, so that the recording never waits for it."""

    def __init__(
        self, amplifier: Amplifier, data: DataFolder, setup: Setup, send: Callable[[object], None]
    ) -> None:
        self.amplifier = amplifier
        self.data = data
        self.send = send
        self.setup = replace(
            setup,
            sample_rate=amplifier.montage.sample_rate,
            onset=amplifier.timeline.lead,
            simulated=amplifier.input.participant == "simulated",
        )
        self.worker = ThreadPoolExecutor(max_workers=1)
        self.person = Person.named(data, setup.subject) if setup.subject else None
        self.notes = rig_notes(
            setup.refresh_hz, setup.lag_seconds, amplifier.montage, self.setup.simulated
        )
        self._said: set[str] = set()
        if self.person:
            with self.survivable("An unfinished calibration was not recovered"):
                recover_calibrations(data, self.person, self.notify)

    def handle(self, message: object) -> None:
        raise NotImplementedError

    def step(self) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Called once the recording is closed."""

    def notify(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.send(Notice(text))

    @contextlib.contextmanager
    def survivable(self, cost: str) -> Iterator[None]:
        """Nobody is cut off for a fault that they can go on without. They are told its `cost`."""
        try:
            yield
        except SpellerError as error:
            self.notify(f"{cost}. {error}")
        except Exception as error:
            self.notify(f"{cost} ({error!r}).")

    def trainer(self) -> Trainer:
        return Trainer.from_folder(self.data, self.setup, self.notify)

    def require_usable_channels(self) -> tuple[str, ...]:
        usable = self.amplifier.usable_channels()
        if not usable:
            states = ", ".join(f"{e.name} {e.state}" for e in self.amplifier.electrodes())
            raise SpellerError(
                f"No electrode is usable ({states}). Check the cap and its reference."
            )
        return usable
