"""Run the speller with Windows' own Python and wheels, under Wine, from a fresh clone of HEAD.

With no words it takes .ci/journey.py through each Python that we support, and then the tests that
are for Windows alone. Words are given to Python in the clone instead:

    .venv/bin/python .ci/wine.py --folder /tmp/wine -- run.py test -m "not slow"
    .venv/bin/python .ci/wine.py --folder /tmp/wine -- .ci/journey.py C:/work steer

It needs Wine, Xvfb, and micromamba for Python itself. docs/rig.md says what this leaves untried.
"""

import argparse
import contextlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
import run
from stimuli.lsl_scope import LOOPBACK

CLONE = "the spéller"
PACKAGES = ("wine", "wine64", "xvfb", "fonts-liberation")
RECORDINGS = Path(os.environ.get("SSVEP_RECORDINGS", run.ROOT.parent / "shared"))
TEST_TOOLS = ("pytest", "pytest-xdist", "hypothesis", "psutil")
WINDOWS_TESTS = ("-m", "pytest", "--on-screen", "-p", "no:cacheprovider", "tests/windows")
SITE_CUSTOMISATION = """
import _winapi
import ctypes
import os
import sys


def _parent_id():
    facts = (ctypes.c_size_t * 6)()
    process, ask = ctypes.c_void_p(-1), ctypes.WinDLL("ntdll").NtQueryInformationProcess
    ask(process, 0, facts, ctypes.sizeof(facts), None)
    return facts[5]


# Python 3.12 finds the system's version and a process's parent, and copies files, by functions
# that Wine 8 does not have.
sys.modules["_wmi"] = None
os.getppid = _parent_id
vars(_winapi).pop("CopyFile2", None)

# pyserial binds another such function as it is imported, and never calls it here.
_bind = ctypes.CDLL.__getattr__


def _bind_or_stand_in(library, name):
    if name == "CM_MapCrToWin32Err":
        return ctypes.WINFUNCTYPE(ctypes.c_ulong)(lambda: 0)
    return _bind(library, name)


ctypes.CDLL.__getattr__ = _bind_or_stand_in
"""


class Unavailable(Exception):
    """This computer cannot give what the run needs, which is no fault of the project's."""


def as_windows_path(path):
    return "Z:" + str(Path(path).absolute()).replace("/", "\\")


def require_programs():
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise Unavailable("Wine needs Linux on x86-64")
    if not shutil.which("micromamba"):
        raise Unavailable("micromamba, which installs Windows' Python, is missing")
    if not shutil.which("wine") and os.geteuid() == 0 and shutil.which("apt-get"):
        install = ["install", "-y", "--no-install-recommends", *PACKAGES]
        for words in (["update"], install):
            environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
            subprocess.run(["apt-get", *words], env=environment, capture_output=True)
    if not (shutil.which("wine") and shutil.which("Xvfb")):
        raise Unavailable(f"Wine is missing (sudo apt-get install {' '.join(PACKAGES)})")


class Windows:
    """One version of Python, with a Wine prefix and a clone of its own."""

    def __init__(self, folder, version, display):
        self._home, self._version = folder / version, version
        self._python = self._home / "python"
        self._clone = self._home / CLONE
        self._lsl_settings = self._home / "lsl_api.cfg"
        libraries = self._python, self._python / "Library/bin"
        self._environment = os.environ | {
            "DISPLAY": display,
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(self._home / "prefix"),
            "WINEDEBUG": "-all",
            # Wine would offer to download the first two, and wait in its debugger after a crash.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=",
            "WINEPATH": ";".join(map(as_windows_path, libraries)),
            "LSLAPICFG": as_windows_path(self._lsl_settings),
            "SSVEP_RECORDINGS": as_windows_path(RECORDINGS),
            "PIP_FIND_LINKS": "",
        }
        if certificates := os.environ.get("PIP_CERT"):
            self._environment["PIP_CERT"] = as_windows_path(certificates)

    def prepare(self):
        if not (self._python / "Lib/sitecustomize.py").exists():
            self._install()
        self._environment["WINEDLLOVERRIDES"] += ";ucrtbase=n,b"
        self._keep_lsl_on_loopback()
        shutil.rmtree(self._home / "données du labo", ignore_errors=True)
        self._call("git", "init", "-q", self._clone)
        git = "git", "-C", self._clone, "-c", "core.autocrlf=true"
        self._call(*git, "fetch", "-q", run.ROOT, "HEAD")
        self._call(*git, "checkout", "-q", "--force", "FETCH_HEAD")

    def journey(self, *steps):
        self.python(".ci/journey.py", as_windows_path(self._home), *steps)

    def python(self, *words, in_venv=False):
        """Microsoft's C runtime works under Wine only with pipes as streams."""
        folder = self._clone / ".venv/Scripts" if in_venv else self._python
        with subprocess.Popen(
            ["wine", folder / "python.exe", *words],
            cwd=self._clone,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as process:
            process.stdin.close()
            copiers = [subprocess.Popen("cat", stdin=s) for s in (process.stdout, process.stderr)]
            status = process.wait()
        # Wine's own services hold the pipes open.
        self.close()
        for copier in copiers:
            copier.wait()
        if status:
            sys.exit(f"Python {self._version} under Wine failed: {' '.join(words)}")

    def close(self):
        """Ends the programs of this prefix, and no others."""
        subprocess.run(["wineserver", "--kill"], env=self._environment)

    def _install(self):
        create = "create", "-y", "-q", "-p", self._python, "--platform", "win-64"
        try:
            self._call("micromamba", *create, "-c", "conda-forge", f"python={self._version}")
        except subprocess.CalledProcessError as error:
            raise Unavailable(f"micromamba did not get Python {self._version}") from error
        self._call("wine", "winecfg", "-v", "win10")
        self._call("wineserver", "--wait")
        # NumPy needs functions of Microsoft's C runtime that the one in Wine 8 lacks.
        runtime = self._home / "prefix/drive_c/windows/system32/ucrtbase.dll"
        runtime.unlink()
        shutil.copy(self._python / runtime.name, runtime)
        (self._python / "Lib/sitecustomize.py").write_text(SITE_CUSTOMISATION)

    def _keep_lsl_on_loopback(self):
        sections = LOOPBACK | {"lab": LOOPBACK["lab"] | {"SessionID": uuid.uuid4().hex}}
        lines = []
        for name, settings in sections.items():
            lines += [f"[{name}]", *(f"{key} = {value}" for key, value in settings.items())]
        self._lsl_settings.write_text("\n".join(lines) + "\n")

    def _call(self, *words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(words, env=self._environment, check=True, **quiet)


def side_by_side(step, every_python):
    with ThreadPoolExecutor() as pool:
        list(pool.map(step, every_python))


def prove(every_python):
    """What flickers has the processor to itself. The tests come last, so that what they install
    cannot hide a gap in the lock.
    """
    side_by_side(lambda windows: windows.journey("menu"), every_python)
    for windows in every_python:
        windows.journey("demo", "calibrate_and_spell")
    side_by_side(lambda windows: windows.journey("export"), every_python)
    windows = every_python[-1]
    install = "-m", "pip", "install", "-q", "--no-compile", "--no-warn-conflicts"
    windows.python(*install, "-c", run.LOCK.name, *TEST_TOOLS, in_venv=True)
    windows.python(*WINDOWS_TESTS, in_venv=True)


def main():
    versions = ["{}.{}".format(*version) for version in run.VERSIONS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="for Python")
    parser.add_argument("--python", choices=versions, help="only this one")
    parser.add_argument("--folder", type=Path, help="keep everything here, for the next run")
    options = parser.parse_args()
    if options.python or options.words:
        versions = [options.python or versions[0]]
    began = time.monotonic()
    require_programs()
    with contextlib.ExitStack() as stack:
        folder = options.folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        every_python = []
        for version in versions:
            display = stack.enter_context(run.virtual_display("1280x720"))
            windows = Windows(folder.absolute(), version, display)
            stack.callback(windows.close)
            windows.prepare()
            every_python.append(windows)
        if options.words:
            every_python[0].python(*options.words)
        else:
            prove(every_python)
    print(f"Python {' and '.join(versions)} under Wine passed in {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    try:
        main()
    except Unavailable as reason:
        print(f"Windows was not tried: {reason}.")
