"""Starting and ending the window, the outlets and the engine of a live run."""

import contextlib
import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from stimuli.triggers import Triggers

from app.argument_types import names
from app.desktop.mirror import discard_typed_input
from app.engine.link import Engine
from app.engine.messages import ChannelOptions
from app.extras import require_extra
from app.flows.opening import StreamOptions, start_looking
from app.flows.stage import Interrupted, Stage
from app.paths import data_path
from app.processes import Child
from app.screens.display import Display
from app.terminal import stop_requests, warn
from app.texts import ENGLISH, Texts, texts_in
from calibration.acquisition.board import BoardOptions, board_id
from calibration.acquisition.units import parse_units
from calibration.store.folder import DataFolder
from paradigms import SpellerError
from stimuli.lsl_scope import set_scope
from stimuli.systems import WindowOptions
from stimuli.trigger_box import open_box

SHORTEST_TIMED_GAP_SECONDS = 0.3


@dataclass(frozen=True)
class LiveOptions:
    """What every command that opens a window is told."""

    data: Path | None
    yes: bool
    local: bool
    screen: int
    size: tuple[int, int] | None
    no_vsync: bool
    refresh: float
    contrast: float = 1.0
    send_keys: bool = False
    trigger: str | None = None
    onsets: str | None = None
    language: str | None = None

    @property
    def texts(self) -> Texts:
        return texts_in(ENGLISH if self.language is None else self.language)

    @property
    def folder(self) -> DataFolder:
        return DataFolder(data_path(self.data))


@dataclass(frozen=True)
class AmplifierOptions:
    """The flags that choose an amplifier, as they were given."""

    stream: str | None
    board: str | None
    address: str | None
    master_board: str | None
    labels: tuple[str, ...] | None
    channels: tuple[str, ...] | None
    units: str | None
    wait: float
    onsets: str | None = None
    gap: float | None = None


def open_display(options: LiveOptions) -> Display:
    vsync, takes_focus = not options.no_vsync, not options.send_keys
    window = WindowOptions(options.screen, options.size, vsync, options.refresh, takes_focus)
    return Display(window, options.contrast, options.texts.language)


def stream_options(options: AmplifierOptions, ask: bool = False) -> StreamOptions:
    if options.units:
        parse_units(options.units)
    board = None
    if options.board:
        if options.stream:
            raise SpellerError("--board and --stream each name the amplifier. Give one of them.")
        require_extra("brainflow", "boards", "--board")
        board_id(options.board)
        board = BoardOptions(options.board, options.address, options.master_board)
    elif options.address or options.master_board:
        raise SpellerError("--address and --master-board are for a board. Pass --board too.")
    onsets = options.onsets
    if onsets and (options.gap or SHORTEST_TIMED_GAP_SECONDS) < SHORTEST_TIMED_GAP_SECONDS:
        raise SpellerError(
            "So soon after the last trial, a channel cannot show the onset. "
            f"With --onsets, pass a --gap of {SHORTEST_TIMED_GAP_SECONDS} or more."
        )
    given = names(options.channels) or None, options.units, names(options.labels) or None
    return StreamOptions(options.stream, options.wait, ChannelOptions(*given, onsets), board, ask)


@contextlib.contextmanager
def live_run(
    options: LiveOptions, stream: StreamOptions | None = None, run: str | None = None
) -> Iterator[tuple[Stage, Engine]]:
    """Esc or Ctrl-C inside ends the block quietly. On the way out, the recording is closed."""
    set_scope(options.local)
    with contextlib.ExitStack() as stack:
        interrupted = stack.enter_context(stop_requests())
        if sys.platform == "linux" and (options.trigger or "").lower().startswith("parallel:"):
            require_extra("parallel", "parallel", "A parallel port")
        box = (
            stack.enter_context(contextlib.closing(open_box(options.trigger)))
            if options.trigger
            else None
        )
        triggers = Triggers(run)
        stack.callback(triggers.close)
        child = Child("app.engine.service.serve", options.local, options.folder)
        stack.callback(child.close)
        engine = Engine(child.pipe, warn)
        if stream:
            # The search runs while the window opens.
            start_looking(engine, stream)
        stack.callback(engine.stop)
        display = open_display(options)
        stack.callback(display.window.close)
        stage = Stage(display, triggers, engine, options.yes, interrupted)
        stage.box, stage.lights_patch = box, bool(options.onsets)
        stack.callback(stage.send_flips)
        # Otherwise the collector walks all of PsychoPy now and then, which takes several frames.
        gc.freeze()
        with contextlib.suppress(Interrupted):
            yield stage, engine


def passed_on(options: LiveOptions, opens_window: bool = True) -> list[str]:
    """The options that a command started from this one inherits."""
    words = [f"--data={options.folder.root}"]
    if opens_window:
        words += [f"--screen={options.screen}", f"--refresh={options.refresh}"]
        words += ["--size={}x{}".format(*options.size)] if options.size else []
        words += ["--no-vsync"] * options.no_vsync + ["--local"] * options.local
        words += ["--yes"] * options.yes
        words += [f"--language={options.language}"] if options.language else []
    return words


def run_fresh(words: list[str]) -> subprocess.CompletedProcess[str]:
    """Run a command in processes of its own, since liblsl reads its scope only once."""
    command = [sys.executable, "-P", "-m", "app", *words]
    with stop_requests(), contextlib.ExitStack() as stack:
        if "--send-keys" in words:
            # The command cannot do this itself, since its input is not the terminal.
            stack.callback(discard_typed_input)
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            # Otherwise Windows would write errors in its ANSI code page.
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
        )
