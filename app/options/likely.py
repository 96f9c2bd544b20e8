"""The command line that is likely to work, for a file that needs more options."""

import contextlib
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from app.options.files import FileFlags
from calibration.labels.check import LabelCheck, check_labels
from calibration.recordings.readers.advice import frequencies_in
from calibration.recordings.readers.markers import target_named
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.reading import read_file
from calibration.store.trials_file import paradigm_of
from paradigms import Paradigm, SpellerError

PLACEHOLDERS = {"HZ", "FILE", "NAME"}

Flags = dict[str, Sequence[str]]


@contextlib.contextmanager
def advising(command: str, options: FileFlags, *more: str) -> Iterator[None]:
    """Adds that line to the error. `more` are the words of the command's own options."""
    try:
        yield
    except NeedsOptions as error:
        said = str(error)
        likely = dict(error.likely)
        files = [*map(str, options.files)]
        if "target" in likely:
            files, likely = _one_for_each_target(options)
            said = "The files have no markers, so each may hold one target."
        elif error.path in options.files:
            files = files if command == "evaluate" else [str(error.path)]
            likely = _tried(error.path, options, likely) if "--rest" not in more else likely
        if not likely:
            raise
        words = ["ssvep-speller", command, *files, *more]
        for flag, values in (_given(options) | likely).items():
            words += [f"--{flag.replace('_', '-')}", *values]
        blanks = " and ".join(sorted(PLACEHOLDERS.intersection(words)))
        todo = f", with your own values for {blanks}" * bool(blanks)
        order = "\nTargets count from 0. Check that each marker has the right one."
        raise SpellerError(
            f"{said}\nThis is likely to work{todo}:\n  {typed(words)}"
            + order * ("markers" in likely)
        ) from error


def reordered(pairs: Sequence[str], check: LabelCheck, paradigm: Paradigm) -> list[str]:
    """Each TEXT=TARGET with the target that its trials respond to."""
    targets = [(pair, target_named(pair.rpartition("=")[2], paradigm) or 0) for pair in pairs]
    return [
        f"{pair.rpartition('=')[0]}={check.order[target]}" if target in check.order else pair
        for pair, target in targets
    ]


def typed(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))


def _tried(path: Path, options: FileFlags, likely: Flags) -> Flags:
    """The file is read with those options, which may show that it needs more, or another order."""
    if not likely or any(PLACEHOLDERS.intersection(values) for values in likely.values()):
        return likely
    changes: dict[str, Any] = {
        name: tuple(values) if name in ("markers", "axes") else values[0]
        for name, values in likely.items()
    }
    if "frequencies" in likely:
        changes["frequencies"] = tuple(map(float, likely["frequencies"]))
    try:
        import_options = replace(options, **changes).import_options()
        trials = read_file(path, import_options).trials
        check = check_labels(trials, paradigm := paradigm_of(trials), with_rates=False)
    except NeedsOptions as error:
        new = {name: values for name, values in error.likely.items() if name not in likely}
        return _tried(path, options, likely | new) if new and "target" not in new else likely
    except SpellerError:
        return likely
    names = [pair.rpartition("=")[0].rpartition(":")[2] for pair in likely.get("markers", ())]
    if "frequencies" in likely and names and all(map(str.isdigit, names)) and not check.fits:
        # Whole numbers are codes, unless the EEG responds at them.
        return likely | {"frequencies": ["HZ"] * len(names)}
    pairs = reordered(likely.get("markers", ()), check, paradigm)
    return likely | {"markers": pairs} if pairs else likely


def _one_for_each_target(options: FileFlags) -> tuple[list[str], Flags]:
    """Several files with no markers are likely to be that."""
    paths = options.files
    hz = frequencies_in([path.stem for path in options.files])
    if len(paths) < 2 or options.markers or options.label_column:
        return [], {}
    paths = tuple(path for _, path in sorted(zip(hz, paths, strict=True))) if hz else paths
    likely: Flags = {"split": [f"{options.split or 2:g}"]}
    if not options.paradigm and not options.frequencies:
        likely["frequencies"] = [f"{each:g}" for each in sorted(hz)] or ["HZ"] * len(paths)
    targets = [f"{each:g}Hz" for each in sorted(hz)] or range(len(paths))
    return [f"{path}={target}" for path, target in zip(paths, targets, strict=True)], likely


def _given(options: FileFlags) -> Flags:
    given: Flags = {}
    for name in (field.name for field in fields(options) if field.name != "files"):
        value = getattr(options, name)
        if value or (name == "onset" and value == 0):
            values = value if isinstance(value, tuple) else () if value is True else (value,)
            given[name] = [
                f"{each:.10g}" if isinstance(each, float) else str(each) for each in values
            ]
    return given


def _quoted(word: str) -> str:
    """In double quotes where they are safe, since every shell knows those."""
    if re.fullmatch(r"[\w./:=+@-]+(,[\w.]+)*", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!%]|\\\\|\\$', word) else f'"{word}"'
