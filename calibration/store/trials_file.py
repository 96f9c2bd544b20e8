"""One person's trials as an .npz file. docs/files.md describes it."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.labels import clean_labels
from calibration.limits import MAX_CHANNELS, MAX_SAMPLE_RATE_HZ
from calibration.store.damage import Damaged
from calibration.store.files import read_arrays, write_arrays
from decoders import Trials
from paradigms import Paradigm, SpellerError, load_paradigm
from paradigms.loading import MAX_TARGETS, paradigm_from_table, paradigm_names

FIELDS = ("eeg", "target", "block", "sample_rate", "onset", "channels", "paradigm")


def read_trials_file(path: str | os.PathLike[str]) -> tuple[Trials, dict[str, Any]]:
    """The trials, and the notes that were stored with them."""
    arrays = read_arrays(Path(path))
    if missing := [name for name in FIELDS if name not in arrays]:
        raise Damaged(
            f"{path} is not a trials file: it lacks {', '.join(missing)}.",
            f"Give an .npz with {', '.join(FIELDS)}.",
        )
    try:
        notes = dict(json.loads(arrays["notes"].item())) if "notes" in arrays else {}
        return _checked(arrays), notes
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise Damaged(
            f"{path} is a faulty trials file: {error}", "Fix or make it again."
        ) from error


def write_trials_file(path: Path, trials: Trials, notes: Mapping[str, Any] | None = None) -> None:
    arrays = {name: getattr(trials, name) for name in FIELDS}
    arrays["eeg"] = trials.eeg.astype(np.float32, copy=False)
    if trials.certainty is not None:
        arrays["certainty"], arrays["arrival_seconds"] = trials.guessed()
    if trials.definition:
        arrays["paradigm_table"] = json.dumps(trials.definition.to_table())
    if notes:
        arrays["notes"] = json.dumps(notes)
    try:
        _checked({name: np.asarray(value) for name, value in arrays.items()})
    except ValueError as error:
        raise SpellerError(f"{path} is not written, since it could not be read: {error}") from error
    write_arrays(path, arrays)


def paradigm_of(trials: Trials, given: Paradigm | None = None) -> Paradigm:
    """The paradigm that trials were recorded under; `given` is the user's word on it."""
    built_in = load_paradigm(trials.paradigm) if trials.paradigm in paradigm_names() else None
    paradigm = given or trials.definition or built_in
    if paradigm is None:
        raise SpellerError(
            f'The trials are of paradigm "{trials.paradigm}", which is not built in. '
            "Pass its TOML file with --paradigm."
        )
    known = trials.definition or built_in
    if known and known.name != paradigm.name and not known.same_flicker(paradigm):
        raise SpellerError(
            f'The trials were recorded with "{known.name}", not "{paradigm.name}". '
            "Keep to one paradigm, or leave --paradigm out."
        )
    if trials.target.max() >= len(paradigm.targets):
        raise SpellerError(
            f'The trials have target {trials.target.max()}, and "{paradigm.name}" has only '
            f"{len(paradigm.targets)} targets. Pass the right --paradigm."
        )
    return paradigm


def _checked(arrays: Mapping[str, NDArray]) -> Trials:
    eeg = arrays["eeg"]
    target = _whole(arrays["target"])
    block = _whole(arrays["block"])
    if eeg.ndim != 3 or eeg.dtype.kind not in "fiu" or not eeg.size:
        raise ValueError(
            f"eeg is {eeg.dtype} {eeg.shape}, not numbers as (trial, channel, sample)."
        )
    channels = [str(name) for name in arrays["channels"].astype(str).ravel()]
    rate = float(arrays["sample_rate"].item())
    onset = _whole(arrays["onset"]).item()
    if not len(target) == len(block) == len(eeg):
        raise ValueError("target and block need one value for each trial.")
    if len(channels) != eeg.shape[1]:
        raise ValueError("channels needs one name for each channel.")
    if len(channels) > MAX_CHANNELS:
        raise ValueError(f"it has over {MAX_CHANNELS} channels.")
    if target.min() < -1 or target.max() >= MAX_TARGETS:
        raise ValueError(f"targets run from -1 to {MAX_TARGETS - 1}.")
    if not 1 <= rate <= MAX_SAMPLE_RATE_HZ:
        raise ValueError(f"sample_rate runs from 1 to {MAX_SAMPLE_RATE_HZ} Hz.")
    if not 0 <= onset < eeg.shape[2]:
        raise ValueError("onset lies outside the trials.")
    table = arrays.get("paradigm_table")
    return Trials(
        eeg=eeg if eeg.dtype in (np.float32, np.float64) else eeg.astype(np.float32),
        target=target,
        block=block,
        sample_rate=rate,
        onset=onset,
        channels=clean_labels(channels, len(channels)),
        paradigm=arrays["paradigm"].astype(str).item(),
        definition=None if table is None else paradigm_from_table(json.loads(table.item())),
        certainty=_by_trial(arrays, "certainty", len(eeg)),
        arrival_seconds=_by_trial(arrays, "arrival_seconds", len(eeg)),
    )


def _by_trial(arrays: Mapping[str, NDArray], name: str, count: int) -> NDArray[np.float64] | None:
    values = arrays[name].astype(float).ravel() if name in arrays else None
    if values is not None and (len(values) != count or not (values >= 0).all()):
        raise ValueError(f"{name} needs one number, 0 or more, for each trial.")
    return values


def _whole(values: NDArray) -> NDArray[np.int64]:
    if values.dtype.kind not in "fiu" or not np.isfinite(values).all() or (values % 1).any():
        raise ValueError("target, block and onset must be whole numbers.")
    return values.ravel().astype(np.int64)
