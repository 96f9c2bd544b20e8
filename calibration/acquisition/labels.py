"""Channels' names: cleaned, given anew by the user, and looked up."""

import re
from collections.abc import Mapping, Sequence

from calibration.acquisition.channel import Channel, one_for_each
from calibration.acquisition.devices import NAMED_BIOSEMI_CAPS, biosemi_cap_rows, cap_layout
from calibration.acquisition.roles import ELECTRODE, Role, Verdict, role_by_name
from paradigms import SpellerError
from paradigms.errors import suggestion

UNCHANGED = ("", "-")


def clean_labels(labels: Sequence[str], count: int) -> tuple[str, ...]:
    """A distinct name for each channel: "EEG OZ-REF" becomes "Oz", and a missing label "ch3"."""
    names: list[str] = []
    for row in range(count):
        label = " ".join(labels[row].split()) if row < len(labels) else ""
        found = ELECTRODE.search(re.sub(r"(?i)^eeg", "", label))
        if found and not role_by_name(label):
            label = found[1].upper().replace("FP", "Fp") + found[2].lower()
        label = label or f"ch{row + 1}"
        while label.lower() in (name.lower() for name in names):
            label = f"{label}-{row + 1}"
        names.append(label)
    return tuple(names)


def renamings(
    given: Sequence[str], labels: Sequence[str], verdicts: Sequence[Verdict] | None = None
) -> dict[str, str]:
    """From names in the electrodes' order, or as OLD=NEW. A hyphen leaves one as it is.

    The name of a standard BioSemi cap stands for all of its electrodes' names. With no
    `verdicts`, every channel is an electrode.
    """
    if len(given) == 1 and given[0].lower() in NAMED_BIOSEMI_CAPS:
        return _names_of_cap(given[0].lower(), labels)
    verdicts = verdicts or [Verdict(Role.ELECTRODE)] * len(labels)
    # Among names in order, a pair takes up a place.
    in_order = ["-" if "=" in text else text for text in given]
    while in_order and "=" in given[len(in_order) - 1]:
        in_order.pop()
    found = _names_in_order(in_order, labels, verdicts)
    for text in given:
        old, is_pair, new = text.rpartition("=")
        if is_pair and new not in UNCHANGED:
            row = channel_row(old, labels)
            if verdicts[row].role in (Role.COUNTER, Role.TIME) and ELECTRODE.fullmatch(new):
                raise SpellerError(
                    f'"{labels[row]}" is a {verdicts[row].role}, and cannot be called {new}. '
                    "Give --labels for the electrodes alone."
                )
            found[labels[row]] = new
    names = [found.get(label, label).lower() for label in labels]
    for new in found.values():
        if names.count(new.lower()) > 1:
            raise SpellerError(f'Two channels would be called "{new}". Give each its own label.')
    return found


def _names_in_order(
    given: Sequence[str], labels: Sequence[str], verdicts: Sequence[Verdict]
) -> dict[str, str]:
    """The list may count the electrodes, or the inputs that are off too, or every channel.

    Those of these readings that are possible must agree.
    """
    is_electrode = [verdict.role in (Role.ELECTRODE, Role.BAD) for verdict in verdicts]
    electrodes = [row for row in range(len(labels)) if is_electrode[row]]
    inputs = [row for row in range(len(labels)) if is_electrode[row] or verdicts[row].may_be_input]
    orders = [electrodes, inputs]
    if _may_count_every_channel(given, verdicts, inputs):
        orders.append(list(range(len(labels))))
    readings: list[dict[str, str]] = []
    for rows in orders:
        names = {
            labels[row]: new for row, new in zip(rows, given, strict=False) if new not in UNCHANGED
        }
        if len(given) <= len(rows) and names not in readings:
            readings.append(names)
    if len(readings) == 1:
        return readings[0]
    others = [
        f"{labels[row]} ({verdicts[row].role})"
        for row in range(len(labels))
        if not is_electrode[row]
    ]
    found = f" These are no electrodes: {', '.join(others)}." if others else ""
    if not readings:
        raise SpellerError(
            f"{len(given)} labels were given for {len(electrodes)} electrodes.{found} "
            "Give fewer, or write each as OLD=NEW."
        )
    choices = [
        "  --labels " + " ".join(f'"{old}={new}"' for old, new in names.items())
        for names in readings
    ]
    raise SpellerError(
        "\n".join(
            [f"It is not clear which channels the labels are for.{found} Pass one of:", *choices]
        )
    )


def _may_count_every_channel(
    given: Sequence[str], verdicts: Sequence[Verdict], inputs: list[int]
) -> bool:
    """Not if a counter or the like would get an electrode's name. A full list may name an AUX."""
    for row, (new, verdict) in enumerate(zip(given, verdicts, strict=False)):
        is_named_aux = verdict.role is Role.SENSOR and len(given) == len(verdicts)
        if (
            row not in inputs
            and new not in UNCHANGED
            and not role_by_name(new)
            and not is_named_aux
        ):
            return False
    return True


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
) -> list[Channel]:
    """With cleaned labels, or the user's names. Those overrule any type but that of a bad one."""
    channels = one_for_each(described, count)
    labels = clean_labels([channel.label for channel in channels], count)
    named = []
    for label, channel in zip(labels, channels, strict=True):
        if label in names and channel.kind != Role.BAD:
            channel = channel._replace(kind="")
        named.append(channel._replace(label=names.get(label, label)))
    return named


def channel_row(name: str, labels: Sequence[str]) -> int:
    """The row of a channel given by its label, or by its number from 1."""
    known = [label.lower() for label in labels]
    for spelling in (name.lower(), clean_labels([name], 1)[0].lower()):
        if spelling in known:
            return known.index(spelling)
    if name.isdecimal() and 1 <= int(name) <= len(labels):
        return int(name) - 1
    raise SpellerError(f'The stream has no channel "{name}". {suggestion(name, labels)}')
