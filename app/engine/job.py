"""What the engine does with the EEG beside recording it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from app.engine.amplifier import Amplifier
from app.engine.messages import Notice, Setup
from app.engine.training import Trainer, recover_calibrations
from calibration.store.folder import DataFolder
from calibration.store.people import Person
from paradigms import SpellerError


class Job:
    """Slow work goes to `worker`, so that the recording never waits for it."""

    def __init__(
        self, amplifier: Amplifier, data: DataFolder, setup: Setup, send: Callable[[object], None]
    ) -> None:
        self.amplifier, self.data, self.setup, self.send = amplifier, data, setup, send
        self.worker = ThreadPoolExecutor(max_workers=1)
        self.person = Person.named(data, setup.subject) if setup.subject else None
        self.notes = {
            "refresh_hz": setup.refresh_hz,
            "lag_seconds": setup.lag_seconds,
            "simulated": amplifier.inlet.participant == "simulated",
        }
        self._said: set[str] = set()
        if self.person:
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

    def trainer(self) -> Trainer:
        rate, onset = self.amplifier.montage.sample_rate, self.amplifier.timeline.lead
        return Trainer(
            self.data, self.setup, rate, onset, bool(self.notes["simulated"]), self.notify
        )

    def require_usable_channels(self) -> tuple[str, ...]:
        if not (usable := self.amplifier.usable_channels()):
            states = ", ".join(f"{e.name} {e.state}" for e in self.amplifier.electrodes())
            raise SpellerError(
                f"No electrode is usable ({states}). Check the cap and its reference."
            )
        return usable
