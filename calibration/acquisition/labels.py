"""Channels' names: cleaned, given anew by the user, and looked up."""

import re
from collections.abc import Mapping, Sequence

from calibration.acquisition.devices import NAMED_BIOSEMI_CAPS, biosemi_cap_rows, cap_layout
from paradigms import SpellerError
from paradigms.errors import suggestion

ELECTRODE = re.compile(
    r"(?<![a-z0-9])(fp|af|fc|ft|cp|tp|po|cb|f|c|t|p|o|i)(z|10|[1-9])(?![a-z0-9])", re.IGNORECASE
)
NOT_EEG = re.compile(
    r"trig|trg|stim|stat|marker|event|count|packet|sample|index|time|acc|gyro|aux|batt|valid|imp"
    r"|eog|ecg|ekg|emg|photo|diode|misc|^[xyz]$"
    r"|other|analog|digital|not used|label|class|target|^sti\b|unnamed",
    re.IGNORECASE,
)


def clean_labels(labels: Sequence[str], count: int) -> tuple[str, ...]:
    """A distinct name for each channel: "EEG OZ-REF" becomes "Oz", and a missing label "ch3"."""
    names: list[str] = []
    for row in range(count):
        label = " ".join(labels[row].split()) if row < len(labels) else ""
        found = ELECTRODE.search(re.sub(r"(?i)^eeg", "", label))
        if found and not NOT_EEG.search(label):
            label = found[1].upper().replace("FP", "Fp") + found[2].lower()
        label = label or f"ch{row + 1}"
        while label.lower() in (name.lower() for name in names):
            label = f"{label}-{row + 1}"
        names.append(label)
    return tuple(names)


def renamings(given: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """From names in the channels' order, or as OLD=NEW. A hyphen leaves a channel as it is.

    The name of a standard BioSemi cap stands for all of its electrodes' names.
    """
    if len(given) == 1 and given[0].lower() in NAMED_BIOSEMI_CAPS:
        return _names_of_cap(given[0].lower(), labels)
    if len(given) > len(labels):
        raise SpellerError(
            f"{len(given)} labels were given for {len(labels)} channels. Give fewer."
        )
    found = {}
    for label, text in zip(labels, given, strict=False):
        old, pair, new = text.rpartition("=")
        if new not in ("", "-"):
            found[labels[channel_row(old, labels)] if pair else label] = new
    names = [found.get(label, label).lower() for label in labels]
    if twice := [new for new in found.values() if names.count(new.lower()) > 1]:
        raise SpellerError(f'Two channels would be called "{twice[0]}". Give each its own label.')
    return found


def _names_of_cap(cap: str, labels: Sequence[str]) -> dict[str, str]:
    names = list(cap_layout(cap))
    rows = biosemi_cap_rows(labels)
    if len(rows) < len(names):
        raise SpellerError(
            f"{cap} needs {len(names)} channels that are called A1, A2 and so on. Give the name "
            "of each channel instead."
        )
    return {labels[row]: name for row, name in zip(rows, names, strict=False)}


def renamed(
    described: Sequence[tuple[str, str, str]], count: int, names: Mapping[str, str]
) -> list[tuple[str, str, str]]:
    """The (label, unit, type) rows under the user's names, which also overrule the type."""
    rows = [*described, *[("", "", "")] * count][:count]
    labels = clean_labels([label for label, _, _ in rows], count)
    return [
        (names[label], unit, "") if label in names else (label, unit, kind)
        for label, (_, unit, kind) in zip(labels, rows, strict=True)
    ]


def channel_row(name: str, labels: Sequence[str]) -> int:
    """The row of a channel given by its label, or by its number from 1."""
    known = [label.lower() for label in labels]
    for spelling in (name.lower(), clean_labels([name], 1)[0].lower()):
        if spelling in known:
            return known.index(spelling)
    if name.isdecimal() and 1 <= int(name) <= len(labels):
        return int(name) - 1
    raise SpellerError(f'The stream has no channel "{name}". {suggestion(name, labels)}')
