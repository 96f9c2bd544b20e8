"""The steps that come before any flicker: the screen, the stream, and the warning."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from app.engine import messages
from app.flows.choosing import choose_channels
from app.flows.forms import LIST_HINTS, choose
from app.flows.stage import Stage
from app.screens.views import Page, Row
from app.session.connecting import Connecting, StreamOptions
from app.session.live import TRAINING_SECONDS
from app.texts import Texts
from calibration.acquisition import streams
from calibration.acquisition.streams import Stream
from calibration.store.rig import Rig
from paradigms import Paradigm, SpellerError
from stimuli.screen_check import Refresh

Value = TypeVar("Value")
SLOWEST_MONITOR_HZ = 55.0


class Attending:
    """A session's waits and questions, as pages in the window. `step` stands above their titles.

    With `asks`, several streams that fit are offered as a list, where otherwise that is an error.
    Inside the wizard, which has a `step` for it, even a single one is.
    """

    def __init__(self, stage: Stage, step: str = "", asks: bool = False) -> None:
        self._stage = stage
        self._step = step
        self._asks = asks and not stage.unattended

    def wait(self, doing: str, result: Callable[[], Value | None], limit_seconds: float) -> Value:
        page = self._page(doing)
        return self._stage.wait(lambda: page, result, limit_seconds)

    def choose_stream(self, found: Sequence[Stream], options: StreamOptions) -> Stream:
        offered = [each for each in found if each.numeric]
        if options.name is not None:
            offered = [each for each in offered if each.answers_to(options.name)]
        is_plain = len(offered) == 1 and offered[0].answers_to(options.name)
        if not (self._asks and offered) or (is_plain and not self._step):
            return streams.choose(list(found), options.name, options.wait_seconds)
        offered.sort(key=lambda stream: (not stream.is_eeg, not stream.answers_to(None)))
        say = self._stage.texts
        rows = tuple(Row(stream.name, _stream_in_words(say, stream)) for stream in offered)
        page = Page(say("opening.which"), rows=rows, step=self._step, hints=(*LIST_HINTS, "stop"))
        return offered[choose(self._stage, page)]

    def choose_channels(self) -> messages.UseChannels:
        return choose_channels(self._stage, self._page("opening.listening"))

    def _page(self, doing: str) -> Page:
        return Page(self._stage.texts(doing), step=self._step, hints=("stop",))


def warning_page(say: Texts) -> Page:
    paragraphs = say("warning.risk"), say("warning.who"), say("warning.stop")
    return Page(say("warning.title"), paragraphs, go="agree", warning=True)


def warn_of_flicker(stage: Stage) -> None:
    page = warning_page(stage.texts)
    stage.confirm(lambda: page)


def participant_in_words(say: Texts, participant: str) -> str:
    """Empty for a real one."""
    names = {"simulated": say("general.simulated"), "replayed": say("general.replayed")}
    return names.get(participant, participant)


def measure_screen(stage: Stage, paradigm: Paradigm, rig: Rig, contrast: float = 1.0) -> Refresh:
    """Measure under the load of this paradigm's keys, at rest, and refuse an unfit screen."""
    refresh = stage.display.use(paradigm, rig.gamma, contrast)
    require_fast_screen(stage, paradigm, refresh.hz)
    return refresh


def require_fast_screen(stage: Stage, paradigm: Paradigm, refresh_hz: float) -> None:
    """A paradigm that is too fast for a slow screen is the screen's fault."""
    try:
        paradigm.require_refresh(refresh_hz)
    except SpellerError as error:
        if refresh_hz >= SLOWEST_MONITOR_HZ or not stage.display.window.options.vsync:
            raise
        raise SpellerError(
            f"The screen shows only {refresh_hz:.1f} frames a second, too few for the flicker. It "
            "may be virtual or remote, or lack a graphics driver. Use a 60 Hz monitor, or pass "
            "--no-vsync and a small --size such as 640x360 to try the speller on this one."
        ) from error


def connect(stage: Stage, connecting: Connecting, attending: Attending) -> messages.Connected:
    """The screen must have been measured."""
    connection = connecting.finish(attending)
    montage = connection.montage
    stage.display.flash_onsets(montage.onsets is not None)
    stage.operator.update(stream=f"{montage.stream}, {montage.sample_rate:g} Hz")
    return connection


def end_session(stage: Stage) -> None:
    """Close the recording, and leave window and engine ready for another."""
    stage.engine.send(messages.EndSession())
    Attending(stage).wait(
        "opening.preparing", lambda: stage.engine.take(messages.SessionEnded), TRAINING_SECONDS
    )


def _stream_in_words(say: Texts, stream: Stream) -> str:
    hz = f"{stream.nominal_rate:g}"
    return say(
        "opening.stream", kind=stream.kind, channels=stream.channels, hz=hz, host=stream.host
    )
