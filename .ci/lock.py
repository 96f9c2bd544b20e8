"""Prove that requirements.lock is whole on each system that we support.

Each pin has a wheel there, and all that those wheels require is pinned. The package index tells
both, so any system can be checked from any other.
"""

import re
import sys
from concurrent.futures import ThreadPoolExecutor
from configparser import ConfigParser
from dataclasses import dataclass
from email import message_from_bytes
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urljoin
from zipfile import ZipFile

from packaging import tags
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename
from pip._internal.commands import create_command
from pip._internal.network.lazy_wheel import LazyZipOverHTTP

sys.path.insert(0, str(Path(__file__).parents[1]))
import run

# These must install with no compiler. Another group may lack a wheel on some system.
WHEEL_GROUPS = ("spell", "boards", "sklearn", "moabb")
# What the group "spell" is for, beside the project's own requirements.
INCLUDED_EXTRAS = ("keys", "speech")
# Needed, though no wheel says so: run.py builds with the first, and PsychoPy imports the second.
UNDECLARED = ("setuptools", "json_tricks")
# Required, and left out on purpose.
LEFT_OUT = {
    # For its Builder, sound, video, eye trackers and data files.
    "psychopy": """
        astunparse beautifulsoup4 distro esprima ffpyplayer gevent imageio* jedi meshpy moviepy
        msgpack-numpy opencv-python openpyxl psutil psychtoolbox pyarrow pyobjc pyparallel
        pyobjc-framework-scriptingbridge pypiwin32 pyqt6 python-vlc pywinhook pyzmq questplus
        sound* tables ujson websockets xmlschema zeroconf zope-*""",
    # For a microphone.
    "pocketsphinx": "sounddevice",
    # For Linux without X11. It needs a compiler.
    "pynput": "evdev",
    # Bundles, of which the parts that it uses are pinned.
    "pyttsx3": "pyobjc pypiwin32",
    # For a GPU. pip chooses them.
    "torch": "cuda-* nvidia-* triton",
}
METADATA = re.compile(r"[^/]+\.dist-info/METADATA")
GLIBC = [f"manylinux_2_{minor}_x86_64" for minor in range(28, 4, -1)]
GLIBC += ["manylinux2014_x86_64", "manylinux1_x86_64"]
MACHINES = {
    "Windows x64": ("Windows", "win32", "AMD64", ["win_amd64"]),
    "macOS 13 on Intel": ("Darwin", "darwin", "x86_64", [*tags.mac_platforms((13, 0), "x86_64")]),
    "macOS 13 on Apple silicon": (
        "Darwin",
        "darwin",
        "arm64",
        [*tags.mac_platforms((13, 0), "arm64")],
    ),
    "Linux x64": ("Linux", "linux", "x86_64", GLIBC),
}


@dataclass(frozen=True, eq=False)
class System:
    """`environment` answers a requirement's marker, and `tags` are the wheels that it takes."""

    name: str
    environment: dict
    tags: frozenset

    def wants(self, requirement, extra=""):
        marker = requirement.marker
        return marker is None or marker.evaluate(self.environment | {"extra": extra})


def systems():
    for name, (system, platform, machine, platforms) in MACHINES.items():
        for python in run.VERSIONS:
            version = "{}.{}".format(*python)
            abi = "cp{}{}".format(*python)
            environment = {
                "os_name": "nt" if system == "Windows" else "posix",
                "platform_system": system,
                "sys_platform": platform,
                "platform_machine": machine,
                "python_version": version,
                "python_full_version": f"{version}.9",
            }
            taken = {*tags.cpython_tags(python, [abi], platforms)}
            taken |= {*tags.compatible_tags(python, abi, platforms)}
            yield System(f"{name}, Python {version}", environment, frozenset(taken))


@cache
def index():
    """pip's own session and address, so that its index, proxy and certificates apply."""
    command = create_command("download")
    options, _ = command.parse_args([])
    return command._build_session(options), options.index_url.rstrip("/")


def name_of(requirement):
    return canonicalize_name(requirement.name)


def version_of(pin):
    return next(iter(pin.specifier)).version


@cache
def wheels(pin):
    """The tags of each wheel of that version, by its address."""
    session, address = index()
    page = session.get(f"{address}/{name_of(pin)}/", timeout=60)
    page.raise_for_status()
    found = {}
    for link in re.findall(r'href="([^"#]+\.whl)', page.text):
        file = unquote(link.rpartition("/")[2])
        if f"-{version_of(pin)}-" in file:
            found[urljoin(page.url, link)] = parse_wheel_filename(file)[3]
    return found


@cache
def requirements_at(wheel_url):
    """Only the end of the wheel and its metadata are fetched."""
    with LazyZipOverHTTP(wheel_url, index()[0]) as file, ZipFile(file) as wheel:
        (name,) = [each for each in wheel.namelist() if METADATA.fullmatch(each)]
        metadata = message_from_bytes(wheel.read(name))
    return [Requirement(line) for line in metadata.get_all("Requires-Dist", [])]


@cache
def requirements_of(pin, system):
    """Those of the wheel that this system takes; None if there is no such wheel."""
    for url, offered in wheels(pin).items():
        if offered & system.tags:
            return requirements_at(url)
    return None


@cache
def asked_by_group():
    """What setup.cfg asks of each group of the lock."""
    settings = ConfigParser()
    settings.read(run.ROOT / "setup.cfg", encoding="utf-8")
    asked = dict(settings["options.extras_require"])
    included = [asked.pop(extra) for extra in INCLUDED_EXTRAS]
    asked["spell"] = "\n".join([settings["options"]["install_requires"], *included, *UNDECLARED])
    return {
        group: [Requirement(line) for line in lines.splitlines() if line]
        for group, lines in asked.items()
    }


@cache
def is_left_out(asker, name):
    return any(fnmatch(name, pattern) for pattern in LEFT_OUT.get(asker, "").split())


def gaps(group, pins, system):
    """What a group needs, directly or not, that these `pins` do not give."""
    pinned = {name_of(pin): pin for pin in pins}
    waiting = [("setup.cfg", each) for each in asked_by_group()[group] if system.wants(each)]
    followed = set()
    while waiting:
        asker, needed = waiting.pop()
        name = name_of(needed)
        if is_left_out(asker, name):
            continue
        pin = pinned.get(name)
        if pin is None or not needed.specifier.contains(version_of(pin), prereleases=True):
            yield f"[{group}] lacks {needed.name}{needed.specifier} for {asker}, on {system.name}."
            continue
        for extra in ("", *needed.extras):
            if (name, extra) not in followed:
                followed.add((name, extra))
                further = requirements_of(pin, system) or []
                waiting += [(name, each) for each in further if system.wants(each, extra)]


def all_gaps(lock, system):
    """The group "spell" is installed as it is listed. The others may use any group's pins."""
    lock = {group: [pin for pin in pins if system.wants(pin)] for group, pins in lock.items()}
    everything = [pin for pins in lock.values() for pin in pins]
    for group in asked_by_group():
        yield from gaps(group, lock["spell"] if group == "spell" else everything, system)


def missing_wheels(lock, system):
    for group in WHEEL_GROUPS:
        for pin in filter(system.wants, lock[group]):
            if requirements_of(pin, system) is None:
                yield f"{pin.name}{pin.specifier} has no wheel for {system.name}."


def unneeded_pins(lock, every_system):
    """A pin that can be taken out unnoticed is either of no use, or belongs in `UNDECLARED`."""
    for pin in {pin for pins in lock.values() for pin in pins}:
        without = {group: [each for each in pins if each != pin] for group, pins in lock.items()}
        if not any(any(all_gaps(without, system)) for system in systems_of(pin, every_system)):
            yield f"Nothing requires {pin}."


def systems_of(pin, every_system):
    return [system for system in every_system if system.wants(pin)]


def main():
    lock = {group: [*map(Requirement, lines)] for group, lines in run.pins().items()}
    pins = {pin for each in lock.values() for pin in each}
    every_system = list(systems())

    def look_up(pin):
        for system in systems_of(pin, every_system):
            requirements_of(pin, system)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(look_up, pins))
    faults = []
    for system in every_system:
        faults += [*missing_wheels(lock, system), *all_gaps(lock, system)]
    faults = faults or sorted(unneeded_pins(lock, every_system))
    print("\n".join(faults) or f"The {len(pins)} pins are whole on {', '.join(MACHINES)}.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
