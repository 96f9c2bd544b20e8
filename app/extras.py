"""Libraries that few people need, installed when they are first asked for."""

import importlib
import os
import subprocess
import sys
from importlib.util import find_spec

from paradigms import SpellerError
from paradigms.extras import not_installed


def require_extra(module: str, group: str, purpose: str) -> None:
    """Only an environment that run.py made is ours to change."""
    if not find_spec(module) and (launcher := os.environ.get("SSVEP_SPELLER_LAUNCHER")):
        subprocess.run([sys.executable, launcher, "install", group], stdin=subprocess.DEVNULL)
        importlib.invalidate_caches()
    if not find_spec(module):
        raise SpellerError(not_installed(purpose, module, group))
