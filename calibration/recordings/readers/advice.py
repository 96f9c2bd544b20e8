"""A guess at which of a file's markers begin a flicker, for the command line in an error."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from calibration.acquisition.roles import MARKER_NAME
from calibration.recordings.readers.markers import ENDING, NoSuchMarker, listing, target_named
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.onsets import spoils
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.own_exports import is_own_export
from calibration.recordings.readers.values import Marker
from paradigms import Paradigm

# "8p57" is how 8.57 is written in a name.
NUMBER = re.compile(r"\d+(?:[.p]\d+)?")
REST = re.compile(r"(?i)(?<![a-z])(rest|idle|baseline)")
LONGEST_TEXT = 30
FLICKER_HZ = (4, 100)
# Markers of targets come about equally often: none more than so many times as often as another.
MOST_IMBALANCE = 1.7


@contextlib.contextmanager
def advising(markers: Sequence[Marker], options: ImportOptions) -> Iterator[Paradigm]:
    """Gives the paradigm. If that or the markers' meaning is missing, the error suggests them."""
    if options.paradigm is None:
        cause = "It does not say what flickered. Pass --frequencies or --paradigm"
        if options.target is None:
            cause += ", and --markers TEXT=TARGET for each marker that begins a target's flicker"
        raise needing_markers(f"{cause}.", markers, options)
    try:
        yield options.paradigm
    except NoSuchMarker as error:
        raise needing_markers(str(error), markers, options) from error


def needing_markers(cause: str, markers: Sequence[Marker], options: ImportOptions) -> NeedsOptions:
    if options.target is not None:
        return NeedsOptions(cause, frequencies=["HZ", "HZ"])
    if not markers:
        said = (
            "It has no markers. Name their file with --events, or their column with "
            "--label-column. If each file holds one target, write FILE=TARGET and pass --split."
        )
        if options.paradigm is None:
            said += " Pass --frequencies or --paradigm too."
        return NeedsOptions(said, target=[])
    if options.paradigm is None and is_own_export(markers):
        said = "It is an export of this speller, whose markers name their targets."
        return NeedsOptions(f"{said} Pass the session's --paradigm.", paradigm=["NAME"])
    said = f"{cause} {listing(markers)}"
    paradigm = options.paradigm
    groups = [(column, group) for column, counts in _names(markers) for group in _alike(counts)]
    if not groups:
        return NeedsOptions(said)
    column, counts = max(groups, key=lambda pair: _promise(pair[0], pair[1], paradigm))
    names = sorted(counts, key=lambda name: (_number(name) or 0, name))
    hz = frequencies_in(names)
    likely = {}
    if paradigm is None:
        likely["frequencies"] = [f"{each:g}" for each in hz] or ["HZ"] * len(names)
    targets = _by_frequency(names, paradigm) or range(len(paradigm.targets if paradigm else names))
    if len({marker.column for marker in markers}) > 1 and column:
        names = [f"{column}:{name}" if NUMBER.fullmatch(name) else name for name in names]
    likely["markers"] = [f"{name}={target}" for name, target in zip(names, targets, strict=False)]
    return NeedsOptions(said, **likely)


def _names(markers: Sequence[Marker]) -> Iterator[tuple[str, Counter[str]]]:
    """For each column, how often each short text comes, or each word within a long one."""
    columns: dict[str, Counter[str]] = defaultdict(Counter)
    for marker in markers:
        if not spoils(marker) and not ENDING.search(marker.text) and not REST.search(marker.text):
            long = len(marker.text) > LONGEST_TEXT or "{" in marker.text
            words = set(re.findall(r"[^\W\d][\w.]*", marker.text)) if long else [marker.text]
            columns[marker.column].update(word for word in words)
    yield from columns.items()


def _alike(counts: Counter[str]) -> Iterator[dict[str, int]]:
    """Groups of names that differ only in a number, or have none, and come about equally often."""
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for name, count in counts.items():
        shape = NUMBER.sub("#", "".join(name.split())) if NUMBER.search(name) else ""
        families[shape][name] = count
    for family in families.values():
        for usual in set(family.values()):
            group = {
                name: count
                for name, count in family.items()
                if usual <= count <= MOST_IMBALANCE * usual
            }
            if len(group) > 1:
                yield group


def _promise(column: str, counts: dict[str, int], paradigm: Paradigm | None) -> tuple[int, ...]:
    """How likely a group is to be the targets' markers, with the strongest sign first."""
    names = list(counts)
    return (
        bool(_by_frequency(names, paradigm)),
        bool(paradigm and len(names) == len(paradigm.targets)),
        min(counts.values()) > 1,
        bool(frequencies_in(names)),
        bool(MARKER_NAME.search(f"{column} {names[0]}")),
        len(names),
    )


def _number(name: str) -> float | None:
    found = NUMBER.findall(name)
    return float(found[0].replace("p", ".")) if len(found) == 1 else None


def frequencies_in(names: Sequence[str]) -> list[float]:
    """The names' numbers, if those could be flicker and are not just codes in a row."""
    lowest, highest = FLICKER_HZ
    numbers = [number for number in map(_number, names) if number and lowest <= number < highest]
    in_a_row = sorted(numbers) == [min(numbers, default=0) + n for n in range(len(numbers))]
    return numbers if len(numbers) == len(names) and not in_a_row else []


def _by_frequency(names: Sequence[str], paradigm: Paradigm | None) -> list[int]:
    if paradigm is None:
        return []
    targets = [target_named(f"{_number(name)}Hz", paradigm) for name in names]
    return [] if None in targets else [target for target in targets if target is not None]
