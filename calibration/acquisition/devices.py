"""What is known of amplifiers whose streams do not say what their channels are."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# g.tec's Unicorn sends 8 channels of EEG, then acceleration, gyroscope, battery, counter, validity.
UNICORN_CHANNELS = 17
UNICORN_ELECTRODES = 8
UNICORN_COUNTER = 15
UNICORN_STREAM_TYPE = "data"
MUSE_ELECTRODES = {"TP9", "AF7", "AF8", "TP10"}
# BioSemi names an electrode by its ribbon cable and its place on that: A1 to A32, B1, and so on.
BIOSEMI_ELECTRODE = re.compile(r"[A-H]\d\d?")
BIOSEMI_CAP_SIZES = (16, 32, 64, 128, 160, 256)
# The larger caps have no names in the 10-10 system.
NAMED_BIOSEMI_CAPS = ("biosemi16", "biosemi32", "biosemi64")
VISUAL_SITES = ("Pz", "PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")


def may_be_unicorn(stream_type: str, channels: int) -> bool:
    return stream_type.lower() == UNICORN_STREAM_TYPE and channels == UNICORN_CHANNELS


def is_unicorn(labels: Sequence[str], values: NDArray[np.float64]) -> bool:
    """By its number of channels and the place of its counter, in (channel, sample) values."""
    unnamed = [f"ch{row + 1}" for row in range(UNICORN_ELECTRODES, UNICORN_CHANNELS)]
    if list(labels[UNICORN_ELECTRODES:]) != unnamed:
        return False
    return bool(np.median(np.diff(values[UNICORN_COUNTER])) == 1)


def spare_electrode_rows(labels: Sequence[str]) -> list[int]:
    """A Muse's auxiliary inputs take an electrode. Other amplifiers' are for other sensors."""
    pattern = r"(right|left) ?aux|^aux" if set(labels) >= MUSE_ELECTRODES else r"(right|left) ?aux"
    return [row for row, label in enumerate(labels) if re.search(pattern, label, re.IGNORECASE)]


def biosemi_cap_rows(labels: Sequence[str]) -> list[int]:
    """The rows of a standard BioSemi cap; none if these labels are not of one."""
    rows = [row for row, label in enumerate(labels) if BIOSEMI_ELECTRODE.fullmatch(label)]
    in_order = [
        f"{'ABCDEFGH'[place // 32]}{place % 32 + 1}" for place in range(min(len(rows), 256))
    ]
    is_cap = len(rows) in BIOSEMI_CAP_SIZES and [labels[row] for row in rows] == in_order
    return rows if is_cap else []


def biosemi_visual_rows(labels: Sequence[str]) -> list[int]:
    """The electrodes of a standard BioSemi cap that lie nearest to the `VISUAL_SITES`."""
    rows = biosemi_cap_rows(labels)
    if not rows:
        return []
    places = np.array(list(cap_layout(f"biosemi{len(rows)}").values()))
    sites = cap_layout("biosemi64")
    nearest = {np.linalg.norm(places - sites[name], axis=1).argmin() for name in VISUAL_SITES}
    return [rows[place] for place in sorted(nearest)]


def cap_layout(name: str) -> dict[str, NDArray[np.float64]]:
    """Each electrode's position, in the order of the amplifier's channels."""
    from mne.channels import make_standard_montage

    return dict(make_standard_montage(name).get_positions()["ch_pos"])
