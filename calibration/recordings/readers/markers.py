"""Which targets markers stand for, and which of them were passed over."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from calibration.acquisition.roles import MARKER_NAME
from calibration.recordings.readers.own_exports import ONSET
from calibration.recordings.readers.values import Marker, as_text
from decoders.trials import IDLE
from paradigms import Paradigm, SpellerError

MOST_LISTED = 200
MOST_PASSED_OVER = 8
# Markers this close are one, which came by two ways.
SAME_SECONDS = 0.05
NUMBER = re.compile(r"[-+]?\d+\.?\d*")
ENDING = re.compile(r"(?i)(?<![a-z])(end(ed)?|stop(ped)?|off(set)?)(?![a-z])|(?-i:End|Stop|Off)\b")

# By `SequenceMatcher`, a misspelt word is at least this like the right one.
ALIKE_RATIO = 0.75
USUAL_COLUMNS = ("", "trial_type", "type", "value")

# Markers, each with the target that it stands for.
Meant = list[tuple[Marker, int]]
# For each of the texts in --markers, the markers that fit it.
Fits = dict[str, list[Marker]]


class NoSuchMarker(SpellerError):
    """The texts that were given, if any, do not say which markers begin a flicker."""


class _Place(NamedTuple):
    """Where texts are found: in a column, and there as whole markers or within longer ones.

    The `frame` is empty for whole markers. Otherwise it is any word before the text, and a star.
    """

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
        evident = {text: _self_evident(text, paradigm) for text in {each.text for each in markers}}
        meant = [(each, target) for each in markers if (target := evident[each.text]) is not None]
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


def plain_pairs(texts: set[str], paradigm: Paradigm) -> list[str]:
    """TEXT=TARGET for labels that are the targets' frequencies, or all their numbers."""
    if texts - {"-1"} == {str(target) for target in range(len(paradigm.targets))}:
        return [f"{text}={text}" for text in texts]
    targets = {text: target_named(f"{text}Hz", paradigm) for text in texts - {"0", "-1"}}
    if None in targets.values():
        return []
    return [f"{text}={target}" for text, target in targets.items()]


def taken_apart(markers: Sequence[Marker]) -> list[Marker]:
    """A recorder joins markers of one moment into one text. They also come singly."""
    kinds = {(marker.column, marker.text) for marker in markers}
    pieces = {(column, text): _pieces(text, column, kinds) for column, text in kinds}
    return [
        marker._replace(text=piece)
        for marker in markers
        for piece in pieces[marker.column, marker.text]
    ]


def _pieces(text: str, column: str, kinds: set[tuple[str, str]]) -> list[str]:
    is_json = re.search(r'[{}"]', text)
    if is_json:
        return [text]
    if re.fullmatch(r"\d{3,}(:\d{3,})+", text):
        # As OpenViBE joins its codes.
        return text.split(":")
    # The second signs also occur within one marker, so then every piece must come singly too.
    for joint, enough in ((r"[;|\n\t]", any), (r"[:,+/ ]", all)):
        pieces = [piece.strip() for piece in re.split(joint, text) if piece.strip()]
        if len(pieces) > 1 and enough((column, piece) in kinds for piece in pieces):
            return pieces
    return [text]


def listing(markers: Sequence[Marker]) -> str:
    """With counts. Numbers that never come twice, such as times within a text, are masked."""
    columns = {marker.column for marker in markers}
    texts = [_with_column(marker) if len(columns) > 1 else marker.text for marker in markers]
    counts = Counter(texts)
    if len(counts) > 12 and len(counts) > len(texts) / 2:
        counts = Counter(re.sub(r"(?<![\w.])\d*\.\d{3,}|(?<=: )\d+", "#", text) for text in texts)
    common = dict(counts.most_common(MOST_LISTED))
    lines = [f"\n  {count:5} × {text[:100]}" for text, count in sorted(common.items())]
    if len(counts) > len(common):
        lines.append(f"\n  and {len(counts) - len(common)} rarer ones")
    return "Its markers are:" + "".join(lines)


def _with_column(marker: Marker) -> str:
    return f"{marker.column}:{marker.text}" if marker.column else marker.text


def _parsed(pair: str, paradigm: Paradigm) -> tuple[str, int]:
    text, _, name = pair.rpartition("=")
    target = target_named(name, paradigm)
    if not text.strip() or target is None:
        raise SpellerError(
            f'"{pair}" will not do for --markers. Write TEXT=TARGET, with a target from 0 to '
            f'{len(paradigm.targets) - 1} or "idle".'
        )
    return text, target


def _matched(markers: Sequence[Marker], wanted: dict[str, int]) -> Meant:
    """Each text is taken from one place: the one that fits the most of them.

    Small numbers turn up in many columns, so one that this place lacks is not sought elsewhere.
    """
    offers = _fits_by_place(markers, wanted)
    numbers = {text for text in wanted if NUMBER.fullmatch(text)}
    unmatched = set(wanted)
    meant: Meant = []
    while offers:
        best = _best_place(offers, wanted, len(unmatched))
        taken = set(offers[best])
        meant += _with_targets(offers[best], wanted)
        unmatched -= taken
        has_most_numbers = len(taken & numbers) > len(numbers) / 2
        remaining = {}
        for place, fits in offers.items():
            sought = unmatched
            if taken & numbers and (place.column != best.column or has_most_numbers):
                sought = unmatched - numbers
            if sought & fits.keys():
                remaining[place] = {text: each for text, each in fits.items() if text in sought}
        offers = remaining
    if unmatched:
        text = next(text for text in wanted if text in unmatched)
        others_were_found = text in numbers and not numbers <= unmatched
        where = " where the other numbers are" if others_were_found else ""
        raise NoSuchMarker(f"No marker holds {text!r}{where}. Check --markers.")
    return meant


def _fits_by_place(markers: Sequence[Marker], wanted: Iterable[str]) -> dict[_Place, Fits]:
    by_column: dict[str, dict[str, list[Marker]]] = defaultdict(lambda: defaultdict(list))
    for marker in markers:
        by_column[marker.column][marker.text].append(marker)
    fits: dict[_Place, Fits] = defaultdict(lambda: defaultdict(list))
    for column, by_text in by_column.items():
        for part in wanted:
            for text, frame in _fitting(part, column, by_text):
                fits[_Place(column, frame)][part] += by_text[text]
    return fits


def _best_place(offers: dict[_Place, Fits], wanted: dict[str, int], unmatched: int) -> _Place:
    """If another is as good, the two must agree."""

    def rank(place: _Place) -> tuple[int, ...]:
        texts = len(offers[place])
        has_most_texts = texts > unmatched / 2
        is_named = bool(MARKER_NAME.search(place.column)) or place.column.lower() in USUAL_COLUMNS
        is_whole = not place.frame
        follows_a_telling_word = bool(MARKER_NAME.search(place.frame))
        return has_most_texts, is_named, texts, is_whole, follows_a_telling_word

    meant = {place: _with_targets(fits, wanted) for place, fits in offers.items()}
    best = max(offers, key=lambda place: (rank(place), len(meant[place])))
    for rival in offers:
        if rival != best and rank(rival) == rank(best) and len(meant[rival]) > len(meant[best]) / 2:
            _require_agreement(meant[best], meant[rival])
    return best


def _require_agreement(ours: Meant, theirs: Meant) -> None:
    def moment(marker: Marker) -> float:
        return round(marker.time / SAME_SECONDS, 0)

    by_moment = {moment(marker): (marker, target) for marker, target in ours}
    for marker, target in theirs:
        own_marker, own_target = by_moment.get(moment(marker), (marker, target))
        if own_target != target:
            raise clash(own_marker, marker)


def clash(one: Marker, other: Marker) -> SpellerError:
    return SpellerError(
        f"The markers {_with_column(one)!r} and {_with_column(other)!r} come together and mean "
        "different targets. Write --markers with longer texts, or with the column's name as in "
        "those two."
    )


def _with_targets(fits: Fits, wanted: dict[str, int]) -> Meant:
    return [(marker, wanted[text]) for text, markers in fits.items() for marker in markers]


def _fitting(part: str, column: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    """(text, frame): whole texts if any fit, and else those that hold it.

    The frame of a number is the word before it, which tells "Stimulus/S 1" from "Response/R 1".
    """
    part = _without_column(part, column, texts)
    whole = [text for text in texts if text == part]
    if not whole or NUMBER.fullmatch(part):
        whole += [text for text in texts if text != part and _plain(text) == _plain(part)]
    if whole:
        return [(text, "") for text in whole]
    for as_word in (True, False):
        inside = _inside(part, as_word)
        matches = [match for text in texts for match in inside.finditer(text)]
        beginnings = [
            match for match in matches if not ENDING.search(inside.sub(" ", match.string))
        ]
        if matches:
            fitting = [(match.string, _frame(part, match)) for match in beginnings or matches]
            return list(dict.fromkeys(fitting))
    return []


def _without_column(part: str, column: str, texts: Iterable[str]) -> str:
    """COLUMN:TEXT is TEXT in that column, unless a marker there reads just so."""
    head = f"{_plain(column)}:"
    plain = _plain(part)
    if column and plain.startswith(head) and plain not in {*map(_plain, texts), head}:
        return part.split(":", head.count(":"))[-1].strip()
    return part


def _frame(part: str, found: re.Match[str]) -> str:
    if not NUMBER.fullmatch(part):
        return "*"
    words = re.findall(r"[^\W\d](?:[^\W\d]|/)*", found.string[: found.start()])
    return f"{''.join(words[-1:]).casefold()}*"


def _inside(part: str, as_word: bool) -> re.Pattern[str]:
    """ "1" is never a part of "11", "1.5" or "-1". BrainVision pads its numbers with spaces."""
    signs = "".join(part.split())
    before = ""
    if signs[0].isdigit():
        before = r"(?<!\d)(?<!\d\.)(?<!^-)(?<!\W-)"
    elif as_word:
        before = r"(?<![^\W\d_])"
    after = ""
    if signs[-1].isdigit():
        after = r"(?!\.?\d)"
    elif as_word:
        after = r"(?![^\W\d_])"
    return re.compile(before + r"\s*".join(map(re.escape, signs)) + after, re.IGNORECASE)


def _plain(text: str) -> str:
    """In lower case and with no spaces, and "1.0" as "1"."""
    text = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    return as_text(float(text)) if NUMBER.fullmatch(text) and len(text) < 13 else text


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
        if text == "0":
            return False
        ratios = (
            SequenceMatcher(None, word, _plain(text)).ratio() for word in words if word.isalpha()
        )
        return (column, _shape(text)) in shapes or any(ratio >= ALIKE_RATIO for ratio in ratios)

    def comes_alone(marker: Marker) -> bool:
        first, stop = np.searchsorted(
            times, [marker.time - SAME_SECONDS, marker.time + SAME_SECONDS]
        )
        return bool(first == stop)

    others = Counter(
        (marker.column, marker.text)
        for marker in markers
        if (marker.column, marker.text) not in used and comes_alone(marker)
    )
    alike = [(kind, count) for kind, count in others.most_common() if resembles(*kind)]
    if not alike:
        return []
    own = {column for column, _ in used}
    names = [
        f"{count} × {(text if column in own else f'{column}:{text}')[:60]!r}"
        for (column, text), count in alike[:MOST_PASSED_OVER]
    ]
    if len(alike) > len(names):
        names.append(f"and {len(alike) - len(names)} more")
    return [
        f"These markers resemble those in use, and are passed over: {', '.join(names)}. "
        "Add any that begin a flicker to --markers."
    ]


def _shape(text: str) -> str:
    return NUMBER.sub("#", _plain(text)).strip(".,;:!_-")
