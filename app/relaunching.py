"""One command starts another, in processes of its own, since liblsl reads its scope only once."""

import contextlib
import os
import subprocess
import sys

from app.desktop.mirror import discard_typed_input
from app.flows.options import LiveOptions
from app.operator.link import TERMINAL_VARIABLE
from app.terminal import stop_requests


def passed_on(options: LiveOptions, opens_window: bool = True) -> list[str]:
    """The options that a command started from this one inherits."""
    words = [f"--data={options.folder.root}"]
    if not opens_window:
        return words
    words += [f"--screen={options.screen}", f"--refresh={options.refresh}"]
    if options.size:
        words.append("--size={}x{}".format(*options.size))
    if options.language:
        words.append(f"--language={options.language}")
    switches = {"--no-vsync": options.no_vsync, "--local": options.local, "--yes": options.yes}
    return words + [flag for flag, is_on in switches.items() if is_on]


def run_fresh(words: list[str], shows_view: bool = True) -> subprocess.CompletedProcess[str]:
    """What the command prints is kept. With `shows_view`, the operator's view stays on screen."""
    # Otherwise Windows would write errors in its ANSI code page.
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    if shows_view and sys.stderr.isatty():
        environment[TERMINAL_VARIABLE] = "1"
    with stop_requests(), contextlib.ExitStack() as stack:
        if "--send-keys" in words:
            # The command cannot do this itself, since its input is not the terminal.
            stack.callback(discard_typed_input)
        return subprocess.run(
            [sys.executable, "-P", "-m", "app", *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=environment,
            encoding="utf-8",
            errors="replace",
        )
