"""Under Wine, a test is skipped as it imports an extra that Wine cannot load."""

import ctypes
import subprocess
import sys
from importlib.machinery import ModuleSpec

import pytest

# Wine 8 lacks functions that PyTorch calls, and a DLL that MOABB's pydantic needs.
DOUBTFUL = ("torch", "moabb")


def is_wine():
    return sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version")


class SkipUnloadable:
    """A finder for `sys.meta_path`. It tries in another process, since a failure can abort."""

    def __init__(self):
        self._loads = {}

    def find_spec(self, name, *_):
        if name not in DOUBTFUL:
            return None
        if name not in self._loads:
            command = [sys.executable, "-c", f"import {name}"]
            self._loads[name] = (
                subprocess.run(command, input=b"", capture_output=True).returncode == 0
            )
        return None if self._loads[name] else ModuleSpec(name, self)

    def create_module(self, spec):
        pytest.skip(f"this Wine cannot load {spec.name}", allow_module_level=True)

    def exec_module(self, module):
        """Never reached."""
