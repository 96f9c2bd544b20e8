"""An XDF file that another program's experiment made."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibration.acquisition.devices import may_be_unicorn
from calibration.acquisition.roles import MARKER_NAME
from calibration.recordings.readers.clock import Clock
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import time_axis_of
from calibration.recordings.readers.values import Marker, Recording, as_text
from calibration.recordings.xdf.reader import XdfFile, XdfStream

MOST_MARKERS_A_SECOND = 20
FEWEST_SAMPLES = 20


def recording_of(file: XdfFile, options: ImportOptions) -> Recording:
    eeg = _eeg_stream(file, options.stream)
    time_axis = time_axis_of(
        len(eeg.times), eeg.times, rate=options.rate, nominal=eeg.nominal_rate, unit=1
    )
    markers: list[Marker] = []
    for stream in file.streams:
        if stream is not eeg:
            markers += _markers_in(_at_changes(stream), time_axis.clock)
    return Recording(eeg.values, time_axis, eeg.channels, markers, file.skipped)


def _markers_in(stream: XdfStream, clock: Clock) -> Iterator[Marker]:
    """Their column is the stream's name, with the channel's number if it has several."""
    if not _has_markers(stream):
        return
    for time, row in zip(clock.times_of(stream.times), stream.values, strict=True):
        for number, value in enumerate(row, 1):
            column = f"{stream.name}.{number}" if len(row) > 1 else stream.name
            if text := as_text(value):
                yield Marker(time, text, column)


def _at_changes(stream: XdfStream) -> XdfStream:
    """A trigger line that is sampled steadily says something only when it changes."""
    named = MARKER_NAME.search(f"{stream.name} {stream.kind}")
    if stream.channel_format == "string" or not stream.nominal_rate or not named:
        return stream
    new = np.append(True, (stream.values[1:] != stream.values[:-1]).any(axis=1))
    return replace(stream, nominal_rate=0, values=stream.values[new], times=stream.times[new])


def _has_markers(stream: XdfStream) -> bool:
    if stream.channel_format == "string":
        return True
    # A stream of no regular rate may also be EEG whose driver declares none.
    seconds = stream.times[-1] - stream.times[0]
    return not stream.nominal_rate and len(stream.times) <= MOST_MARKERS_A_SECOND * (seconds + 1)


def _eeg_stream(file: XdfFile, name: str | None) -> XdfStream:
    """By its name or its number."""
    numeric = [
        each
        for each in file.streams
        if each.channel_format != "string" and len(each.times) > FEWEST_SAMPLES
    ]
    if name:
        fitting = [each for each in numeric if each.name == name]
        if not fitting:
            fitting = [each for number, each in enumerate(numeric, 1) if str(number) == name]
    else:
        fitting = [each for each in numeric if each.kind.lower() in ("eeg", "exg")]
        if not fitting:
            fitting = [each for each in numeric if may_be_unicorn(each.kind, len(each.values[0]))]
    if len(fitting) != 1:
        lines = [
            f'\n  --stream {number}   for "{s.name}" ({s.kind}, {len(s.values[0])} channels)'
            for number, s in enumerate(numeric, 1)
        ]
        found = f"Pass one of:{''.join(lines)}" if lines else "None has enough samples."
        largest = max(fitting or numeric, key=lambda s: s.values.size, default=None)
        likely = {"stream": [str(numeric.index(largest) + 1)]} if largest else {}
        raise NeedsOptions(f"{len(fitting)} streams could be the EEG. {found}", **likely)
    return fitting[0]
