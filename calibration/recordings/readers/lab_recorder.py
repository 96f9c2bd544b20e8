"""An XDF file that another program's experiment made."""

from dataclasses import replace

import numpy as np

from calibration.acquisition.devices import may_be_unicorn
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.time_axis import time_axis_of
from calibration.recordings.readers.triggers import TRIGGER_NAME
from calibration.recordings.readers.values import ImportOptions, Marker, Recording, as_text
from calibration.recordings.xdf.reader import XdfFile, XdfStream


def recording_of(file: XdfFile, options: ImportOptions) -> Recording:
    eeg = _eeg_stream(file, options.stream)
    time_axis = time_axis_of(
        len(eeg.times), eeg.times, rate=options.rate, nominal=eeg.nominal_rate, unit=1
    )
    markers = [
        Marker(time, text, f"{stream.name}{f'.{column + 1}' * (len(row) > 1)}")
        for stream in map(_at_changes, [each for each in file.streams if each is not eeg])
        if _has_markers(stream)
        for time, row in zip(time_axis.clock.times_of(stream.times), stream.values, strict=True)
        for column, value in enumerate(row)
        if (text := as_text(value))
    ]
    return Recording(eeg.values, time_axis, eeg.channels, markers, file.skipped)


def _at_changes(stream: XdfStream) -> XdfStream:
    """A trigger line that is sampled steadily says something only when it changes."""
    named = TRIGGER_NAME.search(f"{stream.name} {stream.kind}")
    if stream.channel_format == "string" or not stream.nominal_rate or not named:
        return stream
    new = np.append(True, (stream.values[1:] != stream.values[:-1]).any(axis=1))
    return replace(stream, nominal_rate=0, values=stream.values[new], times=stream.times[new])


def _has_markers(stream: XdfStream) -> bool:
    if stream.channel_format == "string":
        return True
    # A stream of no regular rate may also be EEG whose driver declares none.
    seconds = stream.times[-1] - stream.times[0]
    return not stream.nominal_rate and len(stream.times) <= 20 * (seconds + 1)


def _eeg_stream(file: XdfFile, name: str | None) -> XdfStream:
    """By its name or its number."""
    numeric = [s for s in file.streams if s.channel_format != "string" and len(s.times) > 20]
    fitting = [s for s in numeric if (s.name == name if name else s.kind.lower() in ("eeg", "exg"))]
    if not fitting and not name:
        fitting = [s for s in numeric if may_be_unicorn(s.kind, len(s.values[0]))]
    fitting = fitting or [s for number, s in enumerate(numeric, 1) if str(number) == name]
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
