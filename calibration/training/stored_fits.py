"""Fits that take too long to make at each start, kept with a mark of what they were made from."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from calibration.store.damage import if_readable, on_standard_error
from calibration.store.files import read_arrays, write_arrays
from calibration.store.folder import safe_name
from calibration.store.people import Person, fingerprints
from decoders import Decoder, Trials
from paradigms import Paradigm, SpellerError


def fit_path(
    person: Person, paradigm: Paradigm, name: str, window_seconds: float | None = None
) -> Path:
    window = f"_{window_seconds:g}s" if window_seconds else ""
    return person.folder / "networks" / f"{safe_name(paradigm.name)}_{name}{window}.npz"


def fit_once(
    path: Path, decoder: Decoder, material: Sequence[Trials], fit: Callable[[], None]
) -> None:
    """Restore `decoder` if it was stored for this `material`; otherwise `fit` and store it."""
    # The marks that are stored are of microvolts.
    prints = sorted(each for trials in material for each in fingerprints(trials, scale=1))
    mark = np.frombuffer(b"".join(prints) + repr(decoder.channels).encode(), dtype=np.uint8)
    stored = if_readable(path, read_arrays, on_standard_error) or {}
    if np.array_equal(stored.get("mark", ()), mark):
        decoder.restore(stored)
        return
    fit()
    try:
        write_arrays(path, {"mark": mark, **decoder.arrays()})
    except SpellerError as error:
        on_standard_error(f"{decoder.name} will have to be trained again. {error}")
