"""Bare arrays, in .npy, .npz and .mat files, whose axes the user names."""

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.roles import RISING_SHARE, Role, role_by_rise
from calibration.recordings.readers.event_files import unnamed, with_columns, with_events
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.time_axis import holds_times, time_axis_of
from calibration.recordings.readers.triggers import columns_of
from calibration.recordings.readers.values import Epochs, Recording, as_text, require_within_limits
from paradigms import Paradigm, SpellerError

AXES = ("block", "trial", "target", "channel", "sample")
JUDGED_ROWS = 1000
AXIS_SYNONYMS = {"time": "sample", "epoch": "trial", "class": "target", "clas": "target"}
RATE_NAME = re.compile(
    r"(^|\.)(srate|fs|sfreq|fsample|sr|(sample_?|sampling_?)?rate)$", re.IGNORECASE
)
TIME_NAME = re.compile(r"(^|\.)(t|ts|times?|time_?stamps?)$", re.IGNORECASE)


def read_npy(path: Path, options: ImportOptions) -> Recording | Epochs:
    return from_array({path.stem: _mapped(path)}, options)


def stated_rate(variables: Mapping[str, Any]) -> float | None:
    for name, value in variables.items():
        if RATE_NAME.search(name):
            number = np.asarray(value)
            if number.size == 1 and number.dtype.kind in "fiu":
                return float(number.item())
    return None


def from_array(variables: Mapping[str, Any], options: ImportOptions) -> Recording | Epochs:
    arrays = {
        name: value
        for name, value in variables.items()
        if getattr(value, "ndim", 0) > 1 and value.dtype.kind in "fiu"
    }
    name = options.variable or max(arrays, key=lambda each: arrays[each].size, default="")
    rate = options.rate or stated_rate(variables)
    vectors = dict(_vectors(variables))
    axes = [_axis(word) for word in options.axes]
    # A continuous recording may have its times with it.
    is_continuous = name in arrays and arrays[name].ndim == 2 and {*axes} <= {"channel", "sample"}
    may_have_rate = bool(rate) or is_continuous
    if name not in arrays or not options.axes or not may_have_rate:
        raise _needing_axes(variables, arrays, vectors, options, may_have_rate)
    array = _in_order_of_axes(name, arrays[name], axes)
    channels = array.shape[-2]
    require_within_limits(channels, array.size // max(1, channels), rate or 1)
    if array.ndim == 2 or not rate:
        return _continuous(np.array(array.T), variables, rate, options)
    values = np.array(array).reshape(-1, *array.shape[-2:])
    onset = options.onset or 0
    if "target" not in axes:
        return Epochs.with_labels(values, rate, onset, _trial_texts(vectors, options, len(values)))
    count = array.shape[-3]
    if options.paradigm and not options.markers and count != len(options.paradigm.targets):
        raise SpellerError(
            f'The target axis has {count} entries, and "{options.paradigm.name}" has '
            f"{len(options.paradigm.targets)} targets. Check --axes and --paradigm."
        )
    blocks, targets = np.divmod(np.arange(len(values)), count)
    return Epochs.with_labels(
        values, rate, onset, [str(target) for target in targets], blocks=blocks
    )


def _in_order_of_axes(name: str, array: NDArray, axes: list[str]) -> NDArray:
    """With the axes that it has in the order of `AXES`. A lone channel gets its axis back."""
    shape = array.shape
    if "channel" not in axes and len(axes) == array.ndim:
        # MATLAB cannot keep a last axis of length 1.
        array = array[..., np.newaxis]
        axes = [*axes, "channel"]
    if not len(set(axes)) == len(axes) == array.ndim or "sample" not in axes:
        raise SpellerError(
            f"{name} has the shape {shape}. Name each axis once in --axes, from "
            f"{', '.join(AXES)}; the last is needed."
        )
    return array.transpose([axes.index(axis) for axis in AXES if axis in axes])


def _continuous(
    values: NDArray, variables: Mapping[str, Any], rate: float | None, options: ImportOptions
) -> Recording:
    """A variable with a value for each sample is like a column of a table."""
    by_sample = {name: cells for name, cells in _vectors(variables) if len(cells) == len(values)}
    named = [
        cells
        for name, cells in by_sample.items()
        if TIME_NAME.search(name) and cells.dtype != object
    ]
    rises = [(role_by_rise(cells[:JUDGED_ROWS]), cells) for cells in values.T]
    rising = [
        cells.astype(float) for role, cells in rises if role is Role.TIME and _ticks_often(cells)
    ]
    stamps = next(filter(holds_times, named + rising), None)
    counter = next((cells.astype(float) for role, cells in rises if role is Role.COUNTER), None)
    recording = Recording(values, time_axis_of(len(values), stamps, counter, rate=rate), [])
    recording = replace(recording, columns=[*columns_of(recording), *by_sample.items()])
    if not options.events or options.events in by_sample:
        return recording
    return _with_named_events(recording, options.events, variables)


def _ticks_often(cells: NDArray) -> bool:
    """A row of codes may only ever rise too, but not with nearly every sample."""
    return bool(np.mean(np.diff(cells[:JUDGED_ROWS].astype(float)) > 0) > RISING_SHARE)


def _with_named_events(recording: Recording, given: str, variables: Mapping[str, Any]) -> Recording:
    """--events is a file, a variable that holds a table, or POSITIONS,CODES."""
    names = [name.strip() for name in given.split(",")]
    if Path(given).is_file() or (len(names) == 1 and given not in variables):
        return with_events(recording, Path(given), instead=True)
    if len(names) == 1 and np.ndim(variables[given]) == 2:
        table = np.asarray(variables[given]).astype(float)
        cells = list(table.T if table.shape[0] > table.shape[1] else table)
        columns = [("position", cells[0]), *unnamed(cells)[1:]]
        return with_columns(recording, columns, given, instead=True)
    vectors = dict(_vectors(variables))
    found = [vectors[name] for name in names if name in vectors]
    if len(found) != 2 or len(found[0]) != len(found[1]) or found[0].dtype == object:
        raise NeedsOptions(
            f"It holds: {_held(variables)}. Give --events POSITIONS,CODES: two variables of one "
            "length, with each event's sample and its code.",
            **_likely_events(vectors, len(recording.values)),
        )
    columns = [("position", found[0]), ("code", found[1])]
    return with_columns(recording, columns, names[0], instead=True)


def _vectors(variables: Mapping[str, Any]) -> Iterator[tuple[str, NDArray]]:
    """Those with one axis, as floats or as texts."""
    for name, value in variables.items():
        if isinstance(value, list) and all(np.ndim(each) == 0 for each in value):
            value = np.array(value)
        if isinstance(value, np.ndarray) and value.size == max(value.shape, default=0) > 1:
            if value.dtype.kind in "fiub":
                yield name, value.ravel().astype(np.float32 if value.dtype == "f4" else float)
            else:
                yield name, np.array([as_text(each) for each in value.ravel()], object)


def _held(variables: Mapping[str, Any]) -> str:
    """Each one's name and shape."""
    listed = []
    for name, value in variables.items():
        shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
        listed.append(f"{name} {shape}" if shape else name)
    return ", ".join(listed)


def _needing_axes(
    variables: Mapping[str, Any],
    arrays: Mapping[str, NDArray],
    vectors: Mapping[str, NDArray],
    options: ImportOptions,
    has_rate: bool,
) -> NeedsOptions:
    said = (
        f"It holds: {_held(variables) or 'nothing'}. Say what that is with --variable, --axes "
        "(such as target,channel,sample,block), --rate, --onset, --labels and --paradigm."
    )
    if not arrays:
        return NeedsOptions(said)
    name = max(arrays, key=lambda each: (each == options.variable, arrays[each].size))
    shape = arrays[name].shape
    likely = {}
    if len(arrays) > 1 or options.variable:
        likely["variable"] = [name]
    vector_of_length = {len(cells): each for each, cells in vectors.items()}
    if len(shape) == 2:
        # One value for each channel would be a name. Labels come again and again.
        vector_of_length = {
            len(cells): each
            for each, cells in vectors.items()
            if 1 < len(set(cells)) <= len(cells) / 2
        }
    axes = _likely_axes(shape, vector_of_length, options.paradigm)
    if len(shape) <= 3 and "trial" in axes:
        likely["events"] = [vector_of_length[shape[axes.index("trial")]]]
        has_rate = bool(options.rate or stated_rate(variables))
    elif len(shape) == 2:
        likely |= _likely_events(vectors, max(shape))
    likely["axes"] = [",".join(options.axes or axes)]
    if not has_rate:
        likely["rate"] = ["HZ"]
    return NeedsOptions(said, **likely)


def _likely_axes(
    shape: tuple[int, ...], label_counts: Container[int], paradigm: Paradigm | None
) -> list[str]:
    """The longest holds the samples. One that is as long as a list of labels holds the trials."""
    names = {int(np.argmax(shape)): "sample"}

    def assign(name: str, sizes: Container[int]) -> bool:
        """To the longest of those axes that have no name yet, and one of these sizes."""
        free = [
            (size, axis) for axis, size in enumerate(shape) if axis not in names and size in sizes
        ]
        if free:
            names[max(free)[1]] = name
        return bool(free)

    has_trials = len(shape) <= 3 and assign("trial", label_counts)
    if len(shape) > 2 and not has_trials:
        assign("target", [len(paradigm.targets)] if paradigm else shape)
    for name in ("channel", "block", "trial"):
        assign(name, shape)
    return [names.get(axis, "block") for axis in range(len(shape))]


def _likely_events(vectors: Mapping[str, NDArray], samples: int) -> dict[str, list[str]]:
    """A variable that rises through the recording, and one of its length with a few values."""
    for name, places in vectors.items():
        if places.dtype != object and len(places) < samples / 10 and (np.diff(places) >= 0).all():
            for other, codes in vectors.items():
                alike = other != name and len(codes) == len(places)
                if alike and samples / 10 < places[-1] <= samples and len(set(codes)) > 1:
                    return {"events": [f"{name},{other}"]}
    return {}


def _axis(word: str) -> str:
    word = word.lower().removesuffix("s")
    word = AXIS_SYNONYMS.get(word, word)
    if word not in AXES:
        raise SpellerError(f'"{word}" is no axis. Give --axes from: {", ".join(AXES)}.')
    return word


def _trial_texts(variables: Mapping[str, NDArray], options: ImportOptions, count: int) -> list[str]:
    from calibration.recordings.readers.tables import read_table

    given = options.events or ""
    labels = np.empty(0)
    if options.target is not None:
        return [options.target] * count
    if given in variables:
        labels = np.ravel(variables[given])
    elif Path(given).is_file():
        path = Path(given)
        labels = np.ravel(_mapped(path) if path.suffix == ".npy" else read_table(path).columns[-1])
    if len(labels) != count:
        fitting = [name for name, cells in variables.items() if len(cells) == count]
        raise NeedsOptions(
            f"Each of its {count} trials needs a label, and {len(labels)} were found. "
            "Name their variable or their file with --events.",
            events=fitting[:1] or ["FILE"],
        )
    return [as_text(label) for label in labels]


def _mapped(path: Path) -> Any:
    """Nothing is read, or set aside, before its size has been checked."""
    try:
        return np.lib.format.open_memmap(path, "r")
    except (ValueError, EOFError, OverflowError) as error:
        raise SpellerError(
            f"{path.name} is no .npy file of plain numbers ({error}). Save it with no objects."
        ) from error
