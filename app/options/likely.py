"""The command line that is likely to work, for a file that needs more options."""

import contextlib
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from app.options.files import FileFlags
from calibration.labels.check import LabelCheck, check_labels
from calibration.recordings.readers.advice import frequencies_in
from calibration.recordings.readers.markers import target_named
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.onsets import WINDOW_SECONDS
from calibration.recordings.reading import read_file
from calibration.store.trials_file import paradigm_of
from paradigms import Paradigm, SpellerError

PLACEHOLDERS = {"HZ", "FILE", "NAME"}

Flags = dict[str, Sequence[str]]


@contextlib.contextmanager
def advising(command: str, flags: FileFlags, *own_words: str) -> Iterator[None]:
    """Adds that line to the error. `own_words` are those of the command's own options."""
    try:
        yield
    except NeedsOptions as error:
        said = str(error)
        likely = dict(error.likely)
        files = [str(path) for path in flags.files]
        if "target" in likely:
            files, likely = _one_for_each_target(flags)
            said = "The files have no markers, so each may hold one target."
        elif error.path in flags.files:
            # `import` takes each file on its own, and the others may need other options.
            if command == "import":
                files = [str(error.path)]
            if "--rest" not in own_words:
                likely = _tried(error.path, flags, likely)
        if not likely:
            raise
        words = ["ssvep-speller", command, *files, *own_words]
        for flag, values in (_given(flags) | likely).items():
            words += [f"--{flag.replace('_', '-')}", *values]
        lines = [said, _heading(words), f"  {typed(words)}"]
        if "markers" in likely:
            lines.append("Targets count from 0. Check that each marker has the right one.")
        raise SpellerError("\n".join(lines)) from error


def _heading(words: Sequence[str]) -> str:
    blanks = sorted(PLACEHOLDERS.intersection(words))
    if blanks:
        return f"This is likely to work, with your own values for {' and '.join(blanks)}:"
    return "This is likely to work:"


def reordered(pairs: Sequence[str], check: LabelCheck, paradigm: Paradigm) -> list[str]:
    """Each TEXT=TARGET with the target that its trials respond to."""
    mended = []
    for pair in pairs:
        text, _, name = pair.rpartition("=")
        target = target_named(name, paradigm) or 0
        mended.append(f"{text}={check.order[target]}" if target in check.order else pair)
    return mended


def typed(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))


def _tried(path: Path, flags: FileFlags, likely: Flags) -> Flags:
    """The file is read with those options, which may show that it needs more, or another order."""
    if not likely or any(PLACEHOLDERS.intersection(values) for values in likely.values()):
        return likely
    try:
        trials = read_file(path, flags.with_flags(likely).import_options()).trials
        paradigm = paradigm_of(trials)
        check = check_labels(trials, paradigm, with_rates=False)
    except NeedsOptions as error:
        new = {name: values for name, values in error.likely.items() if name not in likely}
        return _tried(path, flags, likely | new) if new and "target" not in new else likely
    except SpellerError:
        return likely
    names = [pair.rpartition("=")[0].rpartition(":")[2] for pair in likely.get("markers", ())]
    if "frequencies" in likely and names and all(map(str.isdigit, names)) and not check.fits:
        # Whole numbers are codes, unless the EEG responds at them.
        return likely | {"frequencies": ["HZ"] * len(names)}
    pairs = reordered(likely.get("markers", ()), check, paradigm)
    return likely | {"markers": pairs} if pairs else likely


def _one_for_each_target(flags: FileFlags) -> tuple[list[str], Flags]:
    """Several files with no markers are likely to be that."""
    if len(flags.files) < 2 or flags.markers or flags.reading["label_column"]:
        return [], {}
    named_hz = frequencies_in([path.stem for path in flags.files])
    if named_hz:
        files = [f"{path}={hz:g}Hz" for hz, path in sorted(zip(named_hz, flags.files, strict=True))]
        frequencies = [f"{hz:g}" for hz in sorted(named_hz)]
    else:
        files = [f"{path}={target}" for target, path in enumerate(flags.files)]
        frequencies = ["HZ"] * len(files)
    likely: Flags = {"split": [f"{flags.reading['split'] or WINDOW_SECONDS:g}"]}
    if not flags.paradigm and not flags.frequencies:
        likely["frequencies"] = frequencies
    return files, likely


def _given(flags: FileFlags) -> Flags:
    """Those that the user typed, as words again."""
    values = {
        name: value for name, value in vars(flags).items() if name not in ("files", "reading")
    }
    given: Flags = {}
    for flag, value in {**values, **flags.reading}.items():
        if value is True:
            given[flag] = []
        elif isinstance(value, tuple | list):
            given[flag] = [_word(each) for each in value]
        elif value or (flag == "onset" and value == 0):
            given[flag] = [_word(value)]
    return given


def _word(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _quoted(word: str) -> str:
    """In double quotes where they are safe, since every shell knows those."""
    if re.fullmatch(r"[\w./:=+@-]+(,[\w.]+)*", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!%]|\\\\|\\$', word) else f'"{word}"'
