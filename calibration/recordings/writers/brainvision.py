"""BrainVision's three files, a stretch at a time. pybv needs ten times the samples' size."""

from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from calibration.recordings.writers.channels import ELECTRODE_KINDS

PIECE_SAMPLES = 20_000


def write_brainvision(raw: mne.io.BaseRaw, header: Path) -> None:
    """Electrodes in microvolts and the other channels as they came, in single precision."""
    in_microvolts = np.isin(raw.get_channel_types(), ELECTRODE_KINDS)
    _write_samples(raw, in_microvolts, header.with_suffix(".eeg"))
    _write_header(raw, in_microvolts, header)
    _write_markers(raw, header.with_suffix(".vmrk"))


def _write_samples(raw: mne.io.BaseRaw, in_microvolts: NDArray[np.bool_], path: Path) -> None:
    scale = np.where(in_microvolts, 1e6, 1)
    with path.open("wb") as file:
        for first in range(0, raw.n_times, PIECE_SAMPLES):
            piece = raw.get_data(start=first, stop=first + PIECE_SAMPLES).T * scale
            file.write(piece.astype("<f4").tobytes())


def _write_header(raw: mne.io.BaseRaw, in_microvolts: NDArray[np.bool_], path: Path) -> None:
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *_common_infos(path),
        f"MarkerFile={path.with_suffix('.vmrk').name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(raw.ch_names)}",
        f"SamplingInterval={1e6 / raw.info['sfreq']!r}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
    ]
    for row, name in enumerate(raw.ch_names):
        unit = "µV" if in_microvolts[row] else "n/a"
        lines.append(f"Ch{row + 1}={_escaped(name)},,1,{unit}")
    _write_lines(path, lines)


def _write_markers(raw: mne.io.BaseRaw, path: Path) -> None:
    rate = raw.info["sfreq"]
    markers = []
    if started := raw.info["meas_date"]:
        markers.append(f"New Segment,,1,1,0,{started:%Y%m%d%H%M%S%f}")
    for annotation in raw.annotations:
        # BrainVision counts samples from 1.
        position = round(annotation["onset"] * rate) + 1
        length = max(1, round(annotation["duration"] * rate))
        markers.append(f"Comment,{_escaped(annotation['description'])},{position},{length},0")
    lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *_common_infos(path),
        "",
        "[Marker Infos]",
    ]
    lines += [f"Mk{number}={marker}" for number, marker in enumerate(markers, 1)]
    _write_lines(path, lines)


def _common_infos(path: Path) -> list[str]:
    return ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={path.with_suffix('.eeg').name}"]


def _escaped(text: str) -> str:
    return text.replace(",", r"\1")


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
