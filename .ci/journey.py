"""A new user's first day on Windows: set-up, demo, menu, calibration, spelling and export.

It starts everything through run.py, as they would, and needs only Python's own library. Its words
are a folder to work in, and the steps to take.
"""

import contextlib
import ctypes
import json
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))
from app.options.stored import EXPORT_FORMATS  # noqa: E402

WINDOW = ("--size", "640x360", "--no-vsync", "--local")
PERSON = ("--subject", "Zoë", "--paradigm", "jfpm4")
RECORDED = Path(os.environ.get("SSVEP_RECORDINGS", ROOT.parent / "shared"), "data/nakanishi/p4.npz")
MENU_TITLE = "What would you like to do? - SSVEP speller"
WM_CLOSE = 0x0010
PATIENCE_SECONDS = 600


@contextlib.contextmanager
def started(*words):
    command = [sys.executable, ROOT / "run.py", *map(str, words), "--json"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                family = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
                subprocess.run(family, capture_output=True)
                process.kill()


def summary_of(process):
    output, _ = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0, f"{process.args} failed"
    return json.loads(output)


def speller(*words):
    with started(*words) as process:
        return summary_of(process)


def demo():
    replay = ["--replay", RECORDED] if RECORDED.exists() else []
    summary = speller("demo", *replay, "--text", "hi", *WINDOW, "--yes")
    assert summary["text"] == "hi", summary
    return f"the {summary['participant']} participant typed {summary['text']!r}"


def menu():
    user32 = ctypes.windll.user32
    deadline = time.monotonic() + PATIENCE_SECONDS
    with started(*WINDOW) as process:
        while not (window := user32.FindWindowW(None, MENU_TITLE)):
            assert process.poll() is None and time.monotonic() < deadline, "it did not open"
            time.sleep(0.2)
        user32.PostMessageW(window, WM_CLOSE, 0, 0)
        assert summary_of(process) == {"ran": []}
    return "it opened and closed"


def calibrate_and_spell():
    with started("simulate", "--local", "--seconds", PATIENCE_SECONDS):
        brief = "--window", 1, "--gap", 0.3, "--idle", 1
        calibrated = speller("calibrate", *PERSON, *brief, *WINDOW, "--yes")
        assert Path(calibrated["report"]).exists(), calibrated
        spelled = speller("spell", *PERSON, "--copy", "a", *WINDOW, "--yes")
    assert spelled["basis"].startswith("1 block") and spelled["accuracy"] >= 0.75, spelled
    return f"{spelled['accuracy']:.0%} right from {spelled['basis']}"


def steer():
    """The example is run by the environment's own Python, as its manual page says."""
    python = ROOT / ".venv/Scripts/python.exe"
    with started("simulate", "--local", "--response", 12, "--seconds", PATIENCE_SECONDS):
        printed = subprocess.run(
            [python, ROOT / "examples/steering.py"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            timeout=PATIENCE_SECONDS,
            check=True,
        ).stdout
    targets = [int(target) for target in re.findall(rb"(?m)^(\d) ", printed)]
    right = sum(target == turn % 4 for turn, target in enumerate(targets))
    assert len(targets) == 20 and right >= 19, targets
    return f"{right} of 20 right"


def export():
    assert speller("redecode", "latest")["same"]
    folder = Path(os.environ["SSVEP_SPELLER_DATA"])
    for kind in EXPORT_FORMATS:
        out = folder / f"exporté_raw.{kind}"
        speller("export", "latest", "--to", kind, "--out", out)
        assert any(out.iterdir()) if out.is_dir() else out.stat().st_size, out
    return ", ".join(EXPORT_FORMATS)


def main(folder, *names):
    os.environ["SSVEP_SPELLER_DATA"] = str(Path(folder, "données du labo"))
    steps = {step.__name__: step for step in (menu, demo, steer, calibrate_and_spell, export)}
    for name in names or steps:
        began = time.monotonic()
        outcome = steps[name]()
        python = platform.python_version()
        print(f"{python} {name}: {outcome} ({time.monotonic() - began:.0f} s)", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
