"""Which targets markers stand for, and which of them were passed over."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from calibration.recordings.readers.own_exports import ONSET
from calibration.recordings.readers.triggers import TRIGGER_NAME
from calibration.recordings.readers.values import Marker, as_text
from decoders.trials import IDLE
from paradigms import Paradigm, SpellerError

MOST_LISTED = 200
MOST_PASSED_OVER = 8
# Markers this close are one, which came by two ways.
SAME_SECONDS = 0.05
NUMBER = re.compile(r"[-+]?\d+\.?\d*")
ENDING = re.compile(r"(?i)(?<![a-z])(end(ed)?|stop(ped)?|off(set)?)(?![a-z])|(?-i:End|Stop|Off)\b")

Meant = list[tuple[Marker, int]]


class NoSuchMarker(SpellerError):
    """The texts that were given, if any, do not say which markers begin a flicker."""


class _Place(NamedTuple):
    """Where texts are found: in a column, as whole markers or after some word within them."""

    column: str
    frame: str


def meanings(
    markers: Sequence[Marker], pairs: Sequence[str], paradigm: Paradigm
) -> tuple[Meant, list[str]]:
    """The markers that stand for a target, with it; and remarks on those that nearly do.

    With no `pairs`, those that name their own target count.
    """
    if pairs:
        wanted = dict(_parsed(pair, paradigm) for pair in pairs)
        meant = _matched(markers, wanted)
    else:
        wanted = {}
        own = {text: _self_evident(text, paradigm) for text in _texts(markers)}
        meant = [(m, target) for m in markers if (target := own[m.text]) is not None]
    if not meant:
        raise NoSuchMarker(
            "Pass --markers TEXT=TARGET for each marker that begins a target's flicker."
        )
    return meant, _passed_over(markers, meant, wanted)


def target_named(text: str, paradigm: Paradigm) -> int | None:
    """By its number, as "idle", or by a frequency that no other has, as in "9.25Hz"."""
    known = {str(target): target for target in range(IDLE, len(paradigm.targets))} | {"idle": IDLE}
    if found := re.fullmatch(r"(\d+\.?\d*)hz", _plain(text)):
        alike = np.flatnonzero((np.abs(paradigm.frequencies - float(found[1])) < 0.01).all(axis=1))
        return int(alike[0]) if len(alike) == 1 else None
    return known.get(_plain(text))


def taken_apart(markers: Sequence[Marker]) -> list[Marker]:
    """A recorder joins markers of one moment into one text. They also come singly."""
    single = {(marker.column, marker.text) for marker in markers}

    def parts(column: str, text: str) -> list[str]:
        if re.search(r'[{}"]', text):
            return [text]
        if re.fullmatch(r"\d{3,}(:\d{3,})+", text):
            # As OpenViBE joins its codes.
            return text.split(":")
        for joint, enough in ((r"[;|\n\t]", any), (r"[:,+/ ]", all)):
            pieces = [piece.strip() for piece in re.split(joint, text) if piece.strip()]
            if len(pieces) > 1 and enough((column, piece) in single for piece in pieces):
                return pieces
        return [text]

    pieces = {kind: parts(*kind) for kind in single}
    return [m._replace(text=piece) for m in markers for piece in pieces[m.column, m.text]]


def listing(markers: Sequence[Marker]) -> str:
    """With counts. Numbers that never come twice, such as times within a text, are masked."""
    columns = {marker.column for marker in markers}
    texts = [f"{m.column}:{m.text}" if m.column and len(columns) > 1 else m.text for m in markers]
    counts = Counter(texts)
    if len(counts) > 12 and len(counts) > len(texts) / 2:
        counts = Counter(re.sub(r"(?<![\w.])\d*\.\d{3,}|(?<=: )\d+", "#", text) for text in texts)
    common = dict(counts.most_common(MOST_LISTED))
    lines = [f"\n  {count:5} × {text[:100]}" for text, count in sorted(common.items())]
    more = f"\n  and {len(counts) - len(lines)} rarer ones" * (len(counts) > len(lines))
    return f"Its markers are:{''.join(lines)}{more}"


def _parsed(pair: str, paradigm: Paradigm) -> tuple[str, int]:
    text, _, name = pair.rpartition("=")
    if not text.strip() or (target := target_named(name, paradigm)) is None:
        raise SpellerError(
            f'"{pair}" will not do for --markers. Write TEXT=TARGET, with a target from 0 to '
            f'{len(paradigm.targets) - 1} or "idle".'
        )
    return text, target


def _matched(markers: Sequence[Marker], wanted: dict[str, int]) -> Meant:
    """Each text is taken from one source: the one that fits the most of them.

    Small numbers turn up in many columns, so one that this source lacks is not sought elsewhere.
    """
    by_column: dict[str, dict[str, list[Marker]]] = defaultdict(lambda: defaultdict(list))
    for marker in markers:
        by_column[marker.column][marker.text].append(marker)
    fits: dict[_Place, dict[str, list[Marker]]] = defaultdict(lambda: defaultdict(list))
    for column, by_text in by_column.items():
        for part in wanted:
            for text, frame in _fitting(part, column, by_text):
                fits[_Place(column, frame)][part] += by_text[text]
    left = set(wanted)
    numbers = {part for part in wanted if NUMBER.fullmatch(part)}
    meant: Meant = []
    while offers := {s: found for s, each in fits.items() if (found := _among(each, left))}:
        best = _best(offers, wanted, left)
        meant += _with_targets(offers[best], wanted)
        left -= offers[best].keys()
        if taken := numbers & offers[best].keys():
            for source, each in fits.items():
                if source.column != best.column or len(taken) > len(numbers) / 2:
                    fits[source] = _among(each, each.keys() - numbers)
    for part in (part for part in wanted if part in left):
        beside = " where the other numbers are" * (part in numbers and not numbers <= left)
        raise NoSuchMarker(f"No marker holds {part!r}{beside}. Check --markers.")
    return meant


def _among(found: dict[str, list[Marker]], parts: set[str]) -> dict[str, list[Marker]]:
    return {part: markers for part, markers in found.items() if part in parts}


def _best(
    offers: dict[_Place, dict[str, list[Marker]]], wanted: dict[str, int], left: set[str]
) -> _Place:
    def rank(source: _Place) -> tuple[int, ...]:
        column, frame, parts = *source, len(offers[source])
        named = TRIGGER_NAME.search(column) or column.lower() in ("", "trial_type", "type", "value")
        return (
            parts > len(left) / 2,
            bool(named),
            parts,
            not frame,
            bool(TRIGGER_NAME.search(frame)),
        )

    sizes = {source: sum(map(len, found.values())) for source, found in offers.items()}
    best = max(offers, key=lambda source: (rank(source), sizes[source]))
    ours = {round(m.time / SAME_SECONDS, 0): (m, t) for m, t in _with_targets(offers[best], wanted)}
    for rival in offers:
        if rival != best and rank(rival) == rank(best) and sizes[rival] > sizes[best] / 2:
            for marker, target in ((m, wanted[p]) for p, ms in offers[rival].items() for m in ms):
                own, own_target = ours.get(round(marker.time / SAME_SECONDS, 0), (marker, target))
                if own_target != target:
                    raise clash(own, marker)
    return best


def clash(one: Marker, other: Marker) -> SpellerError:
    names = [":".join(filter(None, (marker.column, marker.text))) for marker in (one, other)]
    return SpellerError(
        f"The markers {names[0]!r} and {names[1]!r} come together and mean different targets. "
        "Write --markers with longer texts, or with the column's name as in those two."
    )


def _with_targets(found: dict[str, list[Marker]], wanted: dict[str, int]) -> Meant:
    return [(marker, wanted[part]) for part, markers in found.items() for marker in markers]


def _fitting(part: str, column: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    """(text, frame): whole texts if any fit, and else those that hold it.

    The frame of a number is the word before it, which tells "Stimulus/S 1" from "Response/R 1".
    """
    head = f"{_plain(column)}:"
    plain = _plain(part)
    if column and plain.startswith(head) and plain not in {*map(_plain, texts), head}:
        part = part.split(":", head.count(":"))[-1].strip()
    whole = [text for text in texts if text == part]
    whole += [t for t in texts if t != part and _plain(t) == _plain(part)] * (
        not whole or bool(NUMBER.fullmatch(part))
    )
    if whole:
        return [(text, "") for text in whole]
    for as_word in (True, False):
        inside = _inside(part, as_word)
        if found := [(text, each) for text in texts for each in inside.finditer(text)]:
            starts = [pair for pair in found if not ENDING.search(inside.sub(" ", pair[0]))]
            return [*dict.fromkeys((text, _frame(part, each)) for text, each in starts or found)]
    return []


def _frame(part: str, found: re.Match[str]) -> str:
    if not NUMBER.fullmatch(part):
        return "*"
    words = re.findall(r"[^\W\d](?:[^\W\d]|/)*", found.string[: found.start()])
    return f"{''.join(words[-1:]).casefold()}*"


def _inside(part: str, as_word: bool) -> re.Pattern[str]:
    """ "1" is never a part of "11", "1.5" or "-1". BrainVision pads its numbers with spaces."""
    signs = "".join(part.split())
    before = (
        r"(?<!\d)(?<!\d\.)(?<!^-)(?<!\W-)" if signs[0].isdigit() else r"(?<![^\W\d_])" * as_word
    )
    after = r"(?!\.?\d)" if signs[-1].isdigit() else r"(?![^\W\d_])" * as_word
    return re.compile(before + r"\s*".join(map(re.escape, signs)) + after, re.IGNORECASE)


def _plain(text: str) -> str:
    text = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    return as_text(float(text)) if NUMBER.fullmatch(text) and len(text) < 13 else text


def _texts(markers: Iterable[Marker]) -> set[str]:
    return {marker.text for marker in markers}


def _self_evident(text: str, paradigm: Paradigm) -> int | None:
    """As our exports write it, or as a frequency with its unit."""
    if found := ONSET.search(text):
        return target_named(found[1], paradigm)
    return target_named(text, paradigm) if _plain(text).endswith("hz") else None


def _passed_over(markers: Sequence[Marker], meant: Meant, wanted: Iterable[str]) -> list[str]:
    """Those that resemble one in use, unless they come at the same moment as one."""
    used = {(marker.column, marker.text) for marker, _ in meant}
    times = np.sort([marker.time for marker, _ in meant])
    shapes = {(column, _shape(text)) for column, text in used}
    patterns = [_inside(part, as_word=False) for part in wanted]
    words = [_plain(part) for part in wanted]

    def resembles(column: str, text: str) -> bool:
        if any(pattern.search(text) for pattern in patterns):
            return not ENDING.search(text) or not any(column == own for own, _ in used)
        near = (SequenceMatcher(None, word, _plain(text)) for word in words if word.isalpha())
        return text != "0" and (
            (column, _shape(text)) in shapes or any(each.ratio() >= 0.75 for each in near)
        )

    others = Counter(
        (marker.column, marker.text)
        for marker in markers
        if (marker.column, marker.text) not in used
        and not np.diff(np.searchsorted(times, marker.time + SAME_SECONDS * np.array([-1, 1])))
    )
    alike = [(kind, count) for kind, count in others.most_common() if resembles(*kind)]
    if not alike:
        return []
    own = {column for column, _ in used}
    names = [
        f"{count} × {(text if column in own else f'{column}:{text}')[:60]!r}"
        for (column, text), count in alike[:MOST_PASSED_OVER]
    ]
    more = f", and {len(alike) - len(names)} more" * (len(alike) > len(names))
    return [
        f"These markers resemble those in use, and are passed over: {', '.join(names)}{more}. "
        "Add any that begin a flicker to --markers."
    ]


def _shape(text: str) -> str:
    return NUMBER.sub("#", _plain(text)).strip(".,;:!_-")
