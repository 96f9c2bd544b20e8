"""The page on which the operator chooses which electrodes of a large cap to decode."""

from app.engine import messages
from app.flows.stage import Stage
from app.screens.views import Cell, Cells, Page
from app.session.connecting import PROPOSING_SECONDS
from calibration.acquisition.large_caps import MOST_DECODED

WAITING_SECONDS = 60.0


class ChannelChoice:
    """It follows the engine's proposal until the operator changes something."""

    def __init__(self, cap: messages.Cap) -> None:
        self.cap = cap
        self._own: set[str] | None = None
        self._focus = 0
        # Electrodes come in bundles of eight, so these keep a bundle in one row.
        self._columns = 8 if len(cap.electrodes) <= 96 else 16

    @property
    def labels(self) -> tuple[str, ...]:
        chosen = self.cap.proposed if self._own is None else self._own
        return tuple(each.name for each in self.cap.electrodes if each.name in chosen)

    @property
    def is_valid(self) -> bool:
        return 1 <= len(self.labels) <= MOST_DECODED

    def press(self, key: str) -> None:
        steps = {"left": -1, "right": 1, "tab": 1, "up": -self._columns, "down": self._columns}
        self._focus = (self._focus + steps.get(key, 0)) % len(self.cap.electrodes)
        is_click = key.startswith("cell ")
        if is_click:
            self._focus = int(key.removeprefix("cell "))
        if is_click or key == " ":
            self._own = set(self.labels) ^ {self.cap.electrodes[self._focus].name}

    def cells(self) -> Cells:
        chosen = set(self.labels)
        cells = (Cell(each.name, each.state, each.name in chosen) for each in self.cap.electrodes)
        return Cells(tuple(cells), self._columns, self._focus)


def choose_channels(stage: Stage, waiting: Page) -> messages.UseChannels:
    engine = stage.engine
    say = stage.texts
    choice = ChannelChoice(stage.wait(lambda: waiting, lambda: engine.status.cap, WAITING_SECONDS))
    unattended_end = stage.flip_time + PROPOSING_SECONDS
    stage.take_keys()
    while True:
        count = say("channels.count", count=len(choice.labels), most=MOST_DECODED)
        page = Page(
            say("channels.title"),
            (f"{say('channels.advice')} {count}",),
            cells=choice.cells(),
            step=waiting.step,
            hints=("toggle", "go", "stop") if choice.is_valid else ("toggle", "stop"),
        )
        if stage.show(page) > unattended_end and stage.unattended:
            return messages.UseChannels(choice.labels, confirmed=False)
        for key in stage.take_keys():
            if key == "enter" and choice.is_valid:
                return messages.UseChannels(choice.labels, confirmed=True)
            choice.press(key)
        choice.cap = engine.status.cap or choice.cap
