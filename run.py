"""Set up .venv on first use, then run ssvep-speller in it.

"run.py test" runs the tests, and "run.py install GROUP" adds a group of requirements.lock.

Any Python from 3.8 on may start this. It has no "#!" line, by which the py of Windows would look
for python3 on the PATH and could find the Microsoft Store's stub.
"""

import contextlib
import ctypes.util
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
PIP = (PYTHON, "-m", "pip", "install", "--no-compile", "--no-warn-conflicts", "--no-input")
LINES_SHOWN = 25
CORES = min(4, os.cpu_count() or 1)
VERSIONS = ((3, 11), (3, 12))
# Tests in real time mostly wait, so they get workers of their own beside one for each core.
LIVE_LANES = 2
SIDE_BY_SIDE = ("-n", str(CORES + LIVE_LANES), "--dist", "loadgroup", "--no-loadscope-reorder")
TEST_GROUPS = ("boards", "torch", "cluster", "moabb", "dev")
# It fails in an environment whose Python is gone or unsuitable, or that has lost its packages.
PROBE = (
    "import sys, importlib.util as u; "
    f"sys.exit(sys.version_info[:2] not in {VERSIONS} or not all(map(u.find_spec, sys.argv[1:])))"
)
# Debian's packages, each with a program or a library that shows it is there.
DISPLAY_PACKAGES = {
    "xvfb": "Xvfb",
    "libgl1": "GL",
    "libglu1-mesa": "GLU",
    "libglx-mesa0": "GLX_mesa",
    "libfontconfig1": "fontconfig",
}
TEST_PACKAGES = {"xdotool": "xdotool", "espeak-ng": "espeak-ng", "xterm": "xterm"}


def say(text, end="\n"):
    """Set-up talks on standard error, which leaves standard output to --json."""
    print(text, end=end, file=sys.stderr, flush=True)


def start(command, output, **options):
    words = [str(word) for word in command]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.STDOUT}
    return subprocess.Popen(words, **pipes, **options)


def finish(processes):
    """Their exit statuses. A terminal shows the seconds meanwhile, and nothing afterwards."""
    seconds = 0
    try:
        for process in processes:
            while process.poll() is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(timeout=1)
                seconds += 1
                if sys.stderr.isatty():
                    say(f"      {seconds} s", end="\r")
    finally:
        # After Ctrl-C, nothing may still write into a .venv that is being taken back.
        for process in processes:
            process.kill()
            process.wait()
        if sys.stderr.isatty():
            say(" " * 16, end="\r")
    return [process.returncode for process in processes]


def call(command, failure, **options):
    """The command's output is kept in a file, and shown, only if it fails."""
    with tempfile.TemporaryFile() as output:
        if finish([start(command, output, **options)]) == [0]:
            return
        output.seek(0)
        printed = output.read()
    with tempfile.NamedTemporaryFile(prefix="ssvep-speller-", suffix=".log", delete=False) as log:
        log.write(printed)
    say("\n".join(printed.decode(errors="replace").splitlines()[-LINES_SHOWN:]))
    sys.exit(f"\n{failure}\nThe whole output is in {log.name}")


def is_in_venv(path):
    return VENV.resolve() in (Path(path).resolve(), *Path(path).resolve().parents)


def suitable_python():
    if sys.version_info[:2] in VERSIONS:
        # This Python may be the one in .venv, which is about to be replaced.
        return [getattr(sys, "_base_executable", sys.executable)]
    folders = [folder for folder in os.get_exec_path() if not is_in_venv(folder)]
    for major, minor in reversed(VERSIONS):
        for name, *options in ([f"python{major}.{minor}"], ["py", f"-{major}.{minor}"]):
            # A name may be a stub or a shim that does not work, and hide a later one that does.
            for found in filter(None, (shutil.which(name, path=folder) for folder in folders)):
                if passes_probe([found, *options]):
                    return [found, *options]
    sys.exit(
        f"This is Python {sys.version_info[0]}.{sys.version_info[1]}. PsychoPy needs Python 3.11 "
        "or 3.12, and neither was found. Install one of them, and run this again."
    )


def pins():
    """The requirements of each group in the lock file."""
    groups, group = {}, []
    for line in LOCK.read_text(encoding="utf-8").splitlines():
        if line.startswith("# [") and line.endswith("]"):
            group = groups[line[3:-1]] = []
        elif line and not line.startswith("#"):
            group.append(line)
    return groups


def has(*modules):
    return passes_probe([PYTHON], *modules)


def passes_probe(python, *modules):
    try:
        probe = subprocess.run([*python, "-I", "-c", PROBE, *modules], capture_output=True)
    except OSError:
        return False
    return probe.returncode == 0


def pip(*words):
    call(
        [*PIP, *words],
        "The installation failed; pip's reasons are above. It needs a 64-bit Python, and the "
        "network or an index in pip's settings. Fix that, and run this again.",
        cwd=ROOT,
    )


def install_as_listed(wanted):
    """Into a new .venv. One pip keeps only one core busy, so several share the list."""
    exactly, builder = ["--no-deps", "--only-binary", ":all:"], "setuptools=="
    others = [pin for pin in wanted if not pin.startswith(builder)]
    options = [*exactly, "--ignore-installed", "--progress-bar", "off"]
    shares = [others[first::CORES] for first in range(CORES)]
    say("[2/3] Installing the libraries")
    running = [start([*PIP, *options, *share], subprocess.DEVNULL) for share in shares]
    # A share that failed is tried once more, alone, and then gives its reasons.
    for share, failed in zip(shares, finish(running)):
        if failed:
            pip(*options, *share)
    pip(*exactly, *(pin for pin in wanted if pin.startswith(builder)))
    say("[3/3] Installing ssvep-speller")
    pip("--no-deps", "--no-build-isolation", "--editable", ".")
    put_project_on_path()


def put_project_on_path():
    """pip's editable install would lose to any folder called "decoders" beside a user's script.

    The path is relative, since Python reads this file in the system's code page.
    """
    for pattern in ("Lib/site-packages", "lib/python*/site-packages"):
        for folder in VENV.glob(pattern):
            (folder / "ssvep-speller.pth").write_text(os.path.relpath(ROOT, folder) + "\n")


def remove(path):
    if path.is_symlink() or path.is_file():
        path.unlink()
    shutil.rmtree(path, ignore_errors=True)


@contextlib.contextmanager
def replacing_venv():
    """Gives an empty .venv. The old one is moved aside whole, and comes back after a failure."""
    if sys.platform == "win32" and is_in_venv(sys.prefix):
        sys.exit(
            ".venv has to be made again, and Windows cannot replace the Python that is running. "
            'Close the speller, type "deactivate", and then "py run.py".'
        )
    old = VENV.with_name(".venv-old")
    try:
        remove(old)
        if os.path.lexists(VENV):
            VENV.rename(old)
        VENV.mkdir()
    except OSError as error:
        sys.exit(
            f"Cannot make .venv ({error}). Close every program that uses it, and see that you may "
            "write in this folder."
        )
    try:
        yield
    except BaseException:
        remove(VENV)
        with contextlib.suppress(OSError):
            old.rename(VENV)
        raise
    remove(old)


def set_up(*extras):
    """Install each group once for each state of the project's requirements."""
    groups = pins()
    if unknown := [name for name in extras if name not in groups]:
        sys.exit(f'There is no group "{unknown[0]}". Choose from: {", ".join(groups)}.')
    state = hashlib.sha256(LOCK.read_bytes() + (ROOT / "setup.cfg").read_bytes() + bytes(ROOT))
    marks = {name: VENV / f"ready-{state.hexdigest()[:16]}-{name}" for name in groups}
    earlier = [name for name in groups if any(VENV.glob(f"ready-*-{name}"))]
    if not marks["spell"].exists() or not has("pip", "numpy", "scipy", "psychopy", "pylsl", "app"):
        python = suitable_python()
        with replacing_venv():
            say("Setting up. This takes about a minute, once.\n[1/3] Making .venv")
            failure = "Cannot make .venv. Reinstall Python; Debian and Ubuntu need python3-venv."
            call([*python, "-m", "venv", "--clear", VENV], failure)
            install_as_listed(groups["spell"])
            marks["spell"].touch()
    for name in (*earlier, *extras):
        if not marks[name].exists():
            say(f"Installing the group {name} into .venv, once.")
            pip("--prefer-binary", "--constraint", LOCK.name, *groups[name])
            marks[name].touch()


def require_packages(packages):
    missing = [
        package
        for package, sign in packages.items()
        if not (shutil.which(sign) or ctypes.util.find_library(sign))
    ]
    if not missing:
        return
    advice = f"Some system packages are missing. Run: sudo apt-get install {' '.join(missing)}"
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        sys.exit(advice)
    say(f"Installing {', '.join(missing)}.")
    quiet = {"env": {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}}
    call(["apt-get", "update"], advice, **quiet)
    call(["apt-get", "install", "-y", *missing, "libgl1-mesa-dri"], advice, **quiet)


@contextlib.contextmanager
def virtual_display(size="960x540"):
    """Starts Xvfb on a free display number, and gives that display's name."""
    reading, writing = os.pipe()
    command = ["Xvfb", "-displayfd", str(writing), "-screen", "0", f"{size}x24"]
    server = subprocess.Popen(
        [*command, "-nolisten", "tcp", "-noreset"],
        pass_fds=[writing],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        os.close(writing)
        with os.fdopen(reading) as pipe:
            number = pipe.readline().strip()
        if not number:
            sys.exit("Xvfb did not start. Reinstall the xvfb package, or run this on a desktop.")
        yield f":{number}"
    finally:
        server.terminate()
        server.wait()


def run_in_venv(arguments, **options):
    """The program itself answers Ctrl-C, so that it can close its recording first."""
    process = subprocess.Popen([str(PYTHON), "-P", "-m", *arguments], **options)
    for kind in (signal.SIGINT, signal.SIGTERM) if os.name != "nt" else ():
        signal.signal(kind, lambda number, _: process.send_signal(number))
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            return process.wait()


def main(words):
    # The libraries are compiled as they are first imported, which must not happen at every start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if words[:1] == ["test"]:
        if sys.platform == "linux":
            require_packages({**DISPLAY_PACKAGES, **TEST_PACKAGES})
        set_up(*TEST_GROUPS)
        return run_in_venv(["pytest", *SIDE_BY_SIDE, *words[1:]], cwd=ROOT)
    if words[:1] == ["install"]:
        return set_up(*words[1:])
    set_up()
    # The program installs a further group through this script when it first needs one.
    os.environ["SSVEP_SPELLER_LAUNCHER"] = str(ROOT / "run.py")
    headless = sys.platform == "linux" and not os.environ.get("DISPLAY")
    if words[:1] != ["demo"] or not headless or {"-h", "--help"} & set(words):
        return run_in_venv(["app", *words])
    require_packages(DISPLAY_PACKAGES)
    say("There is no display, so the demo runs on a virtual one.")
    with virtual_display() as display:
        unattended = ["--size", "960x540", "--no-vsync", "--yes"]
        environment = {**os.environ, "DISPLAY": display}
        return run_in_venv(["app", "demo", *unattended, *words[1:]], env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
