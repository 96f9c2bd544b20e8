"""The steps that come before any flicker: the screen, the stream, and the warning."""

from dataclasses import dataclass, field
from typing import Any

from app.engine import messages
from app.engine.link import Engine
from app.flows.choosing import choose_channels
from app.flows.forms import LIST_HINTS, choose
from app.flows.stage import Stage
from app.screens.views import Board, Page, Row
from app.texts import Texts
from calibration.acquisition import streams
from calibration.acquisition.board import BoardOptions
from calibration.store.rig import Rig
from paradigms import Paradigm, SpellerError, events
from stimuli.clock import Grid
from stimuli.screen_check import Refresh

CONNECT_SECONDS = 60.0
SLOWEST_MONITOR_HZ = 55.0


@dataclass(frozen=True)
class StreamOptions:
    """`ask` offers a list when several streams fit, where otherwise that is an error."""

    name: str | None = None
    wait_seconds: float = 10.0
    channels: messages.ChannelOptions = field(default_factory=messages.ChannelOptions)
    board: BoardOptions | None = None
    ask: bool = False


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


def start_looking(engine: Engine, options: StreamOptions) -> None:
    if not options.board:
        engine.send(messages.Find(options.name, options.wait_seconds))


def measure_screen(stage: Stage, paradigm: Paradigm, rig: Rig, seconds: float = 0.8) -> Refresh:
    """Measure under the load of this paradigm's keys, at rest, and refuse an unfit screen."""
    display = stage.display
    display.use(paradigm, rig.gamma)
    board = Board(("·",) * len(paradigm.targets), prompt=stage.texts("opening.measuring"))
    refresh = display.window.measure(lambda: display.draw(board), seconds)
    require_fast_screen(stage, paradigm, refresh.hz)
    stage.grid = Grid(refresh.hz)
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


def start_connecting(
    stage: Stage, engine: Engine, options: StreamOptions, kind: str, step: str = ""
) -> None:
    """After `start_looking`."""
    if options.board:
        engine.send(messages.Connect(options.board, kind, options.channels))
        return
    say = stage.texts
    looking = Page(say("opening.looking"), step=step, hints=("stop",))
    found = stage.wait(
        lambda: looking, lambda: engine.take(messages.Found), options.wait_seconds + CONNECT_SECONDS
    )
    offered = [
        s
        for s in found.streams
        if s.numeric and (options.name is None or s.answers_to(options.name))
    ]
    is_plain = len(offered) == 1 and offered[0].answers_to(options.name)
    if options.ask and not stage.unattended and offered and (step or not is_plain):
        offered.sort(key=lambda stream: (not stream.is_eeg, not stream.answers_to(None)))
        rows = tuple(
            Row(
                s.name,
                say(
                    "opening.stream",
                    kind=s.kind,
                    channels=s.channels,
                    hz=f"{s.nominal_rate:g}",
                    host=s.host,
                ),
            )
            for s in offered
        )
        page = Page(say("opening.which"), rows=rows, step=step, hints=(*LIST_HINTS, "stop"))
        stream = offered[choose(stage, page)]
    else:
        stream = streams.choose(found.streams, options.name, options.wait_seconds)
    engine.send(messages.Connect(stream, kind, options.channels))


def connected(stage: Stage, engine: Engine, step: str = "") -> messages.Connected:
    page = Page(stage.texts("opening.listening"), step=step, hints=("stop",))
    connection = stage.wait(lambda: page, lambda: engine.take(messages.Connected), CONNECT_SECONDS)
    if not connection.is_choosing:
        return connection
    engine.send(choose_channels(stage, engine, page))
    return connected(stage, engine, step)


def rig_in_use(stage: Stage, rig: Rig, connection: messages.Connected) -> Rig:
    return rig.as_used(stage.display.window.options.size is None, connection.montage.stream)


def run_fields(
    stage: Stage, paradigm: Paradigm, rig: Rig, connection: messages.Connected, **more: Any
) -> dict[str, Any]:
    """What `block_start` says, so that any recording of the markers explains itself."""
    assert stage.triggers is not None
    window = stage.display.window
    return {
        "version": events.FORMAT_VERSION,
        "run": stage.triggers.run,
        "started": connection.session.name[:17],
        "paradigm": paradigm.to_table(),
        "display": {
            "refresh_hz": stage.refresh_hz,
            "size": window.size,
            "screen": window.options.screen,
            "full_screen": window.options.size is None,
            "vsync": window.options.vsync,
            "contrast": stage.display.contrast,
            "gamma": rig.gamma,
            "lag_seconds": rig.lag_seconds,
        },
        "eeg": connection.montage.to_table(),
        "participant": connection.participant,
        **more,
    }


def await_listeners(stage: Stage, view: Page | Board) -> None:
    """The outlets are open for a while before the first marker, so that nobody misses it."""
    assert stage.triggers is not None
    while stage.show(view) < stage.triggers.ready_at:
        pass
