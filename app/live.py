"""Starting and ending the window, the outlets and the engine of a live run."""

import contextlib
import sys
from collections.abc import Iterator

from app.engine.link import Engine, running_engine
from app.extras import require_extra
from app.flows.options import LiveOptions
from app.flows.stage import Interrupted, Stage
from app.operator.link import Operator, attending_operator
from app.screens.display import Display
from app.terminal import stop_requests
from stimuli.lsl_scope import set_scope
from stimuli.outlets import Outlets
from stimuli.systems import WindowOptions
from stimuli.trigger_box import TriggerBox, open_box


def open_display(options: LiveOptions, outlets: Outlets | None = None) -> Display:
    window = WindowOptions(
        options.screen,
        options.size,
        vsync=not options.no_vsync,
        paced_hz=options.refresh,
        takes_focus=not options.send_keys,
    )
    return Display(window, options.texts.language, outlets)


class LiveRun:
    """The engine starts first, so that it can look for the amplifier while the window opens."""

    def __init__(self, options: LiveOptions, run: str | None, stack: contextlib.ExitStack) -> None:
        self._options = options
        self._stack = stack
        self._interrupted = stack.enter_context(stop_requests())
        self._outlets = Outlets(run, _trigger_box(options.trigger))
        stack.callback(self._outlets.close)
        self._operator: Operator = stack.enter_context(attending_operator(not options.json))
        self.engine: Engine = stack.enter_context(
            running_engine(options.folder, options.local, self._operator.notify)
        )

    def open_stage(self) -> Stage:
        display = open_display(self._options, self._outlets)
        self._stack.callback(display.close)
        return Stage(display, self.engine, self._operator, self._options.yes, self._interrupted)


@contextlib.contextmanager
def live_run(options: LiveOptions, run: str | None = None) -> Iterator[LiveRun]:
    """Esc or Ctrl-C inside ends the block quietly. On the way out, the recording is closed."""
    set_scope(options.local)
    with contextlib.ExitStack() as stack, contextlib.suppress(Interrupted):
        yield LiveRun(options, run, stack)


def _trigger_box(given: str | None) -> TriggerBox | None:
    if not given:
        return None
    if sys.platform == "linux" and given.lower().startswith("parallel:"):
        require_extra("parallel", "parallel", "A parallel port")
    return open_box(given)
