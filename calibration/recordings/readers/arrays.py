"""Bare arrays, in .npy, .npz and .mat files, whose axes the user names."""

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.recordings.readers.event_files import unnamed, with_columns, with_events
from calibration.recordings.readers.needs import NeedsOptions
from calibration.recordings.readers.time_axis import holds_times, time_axis_of
from calibration.recordings.readers.triggers import columns_of
from calibration.recordings.readers.values import (
    Epochs,
    ImportOptions,
    Recording,
    as_text,
    require_within_limits,
)
from paradigms import SpellerError

AXES = ("block", "trial", "target", "channel", "sample")
RATE_NAMES: tuple[str, ...] = ("srate", "fs", "sfreq", "sample_rate", "sampling_rate", "rate")
RATE_NAMES += ("samplerate", "samplingrate", "fsample", "sr")
TIME_NAME = re.compile(r"(^|\.)(t|ts|times?|time_?stamps?)$", re.IGNORECASE)


def read_npy(path: Path, options: ImportOptions) -> Recording | Epochs:
    return from_array({path.stem: _mapped(path)}, options)


def stated_rate(variables: Mapping[str, Any]) -> float | None:
    values = (
        np.asarray(v) for name, v in variables.items() if name.lower().split(".")[-1] in RATE_NAMES
    )
    return next((float(v.item()) for v in values if v.size == 1 and v.dtype.kind in "fiu"), None)


def from_array(variables: Mapping[str, Any], options: ImportOptions) -> Recording | Epochs:
    arrays = {
        n: v for n, v in variables.items() if getattr(v, "ndim", 0) > 1 and v.dtype.kind in "fiu"
    }
    name = options.variable or max(arrays, key=lambda each: arrays[each].size, default="")
    rate = options.rate or stated_rate(variables)
    vectors = dict(_vectors(variables))
    # A continuous recording may have its times with it.
    timed = name in arrays and arrays[name].ndim == 2
    if name not in arrays or not options.axes or not (rate or timed):
        raise _needing_axes(variables, arrays, vectors, options, bool(rate or timed))
    array = arrays[name]
    axes = [_axis(each) for each in options.axes]
    if len(set(axes)) != array.ndim or len(axes) != array.ndim or not {*AXES[3:]} <= {*axes}:
        raise SpellerError(
            f"{name} has the shape {array.shape}. Name each axis once in --axes, from "
            f"{', '.join(AXES)}; the last two are needed."
        )
    array = array.transpose([axes.index(axis) for axis in AXES if axis in axes])
    channels = array.shape[-2]
    require_within_limits(channels, array.size // max(1, channels), rate or 1)
    if array.ndim == 2 or not rate:
        return _continuous(np.array(array.T), variables, rate, options)
    values = np.array(array).reshape(-1, *array.shape[-2:])
    onset = options.onset or 0
    if "target" not in axes:
        return Epochs(values, rate, onset, [], _trial_texts(vectors, options, len(values)))
    count = array.shape[-3]
    if options.paradigm and not options.markers and count != len(options.paradigm.targets):
        raise SpellerError(
            f'The target axis has {count} entries, and "{options.paradigm.name}" has '
            f"{len(options.paradigm.targets)} targets. Check --axes and --paradigm."
        )
    blocks, targets = np.divmod(np.arange(len(values)), count)
    return Epochs(values, rate, onset, [], [str(target) for target in targets], blocks)


def _continuous(
    values: NDArray, variables: Mapping[str, Any], rate: float | None, options: ImportOptions
) -> Recording:
    """A variable with a value for each sample is like a column of a table."""
    vectors = dict(_vectors(variables))
    along = {name: cells for name, cells in vectors.items() if len(cells) == len(values)}
    times = [c for name, c in along.items() if TIME_NAME.search(name) and c.dtype != object]
    rising = [
        c.astype(float) for c in values.T if np.mean(np.diff(c[:1000].astype(float)) > 0) > 0.99
    ]
    stamps = next(filter(holds_times, times + rising), None)
    recording = Recording(values, time_axis_of(len(values), stamps, rate=rate), [])
    recording = replace(recording, columns=[*columns_of(recording), *along.items()])
    given = options.events
    if not given or given in along:
        return recording
    names = [name.strip() for name in given.split(",")]
    if Path(given).is_file() or (len(names) == 1 and given not in variables):
        return with_events(recording, Path(given), instead=True)
    if len(names) == 1 and (table := np.asarray(variables[given])).ndim == 2:
        cells = list((table.T if table.shape[0] > table.shape[1] else table).astype(float))
        columns = [("position", cells[0]), *unnamed(cells)[1:]]
        return with_columns(recording, columns, given, instead=True)
    found = [vectors[name] for name in names if name in vectors]
    if len(found) != 2 or len(found[0]) != len(found[1]) or found[0].dtype == object:
        raise NeedsOptions(
            f"It holds: {_held(variables)}. Give --events POSITIONS,CODES: two variables of one "
            "length, with each event's sample and its code.",
            **_likely_events(vectors, len(values)),
        )
    return with_columns(recording, [("position", found[0]), ("code", found[1])], names[0], True)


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
    shapes = (
        (len(v),) if isinstance(v, list) else getattr(v, "shape", "") for v in variables.values()
    )
    return ", ".join(f"{n} {s or ''}".strip() for n, s in zip(variables, shapes, strict=True))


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
    name = max(arrays, key=lambda n: (n == options.variable, arrays[n].size), default=None)
    if name is None:
        return NeedsOptions(said)
    shape = arrays[name].shape
    lengths = {len(cells): n for n, cells in vectors.items()}
    likely = {"variable": [name]} if len(arrays) > 1 or options.variable else {}
    axes = {int(np.argmax(shape)): "sample"}
    targets = options.paradigm and options.paradigm.targets

    def assign(axis: str, sizes: Container[int]) -> list[int]:
        """To the longest of those axes that have no name yet, and one of these sizes."""
        free = sorted((size, n) for n, size in enumerate(shape) if n not in axes and size in sizes)
        axes.update((n, axis) for _, n in free[-1:])
        return [size for size, _ in free[-1:]]

    if len(shape) == 2:
        likely |= _likely_events(vectors, max(shape))
    elif len(shape) == 3 and (trials := assign("trial", lengths)):
        likely["events"] = [lengths[trials[0]]]
    else:
        assign("target", [len(targets)] if targets else shape)
    for axis in ("channel", "block", "trial"):
        assign(axis, shape)
    likely["axes"] = [",".join(options.axes or (axes.get(n, "block") for n in range(len(shape))))]
    return NeedsOptions(said, **likely, **({} if has_rate else {"rate": ["HZ"]}))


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
    word = {"time": "sample", "epoch": "trial", "class": "target", "clas": "target"}.get(word, word)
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
