"""The readers of `import`, for a researcher's own scripts."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from calibration.recordings import reading
from calibration.recordings.readers.options import ImportOptions
from calibration.store.trials_file import paradigm_of
from decoders import Trials
from paradigms import Paradigm, SpellerError, load_paradigm, make_paradigm


def read_trials(
    path: str | os.PathLike[str],
    *,
    paradigm: str | os.PathLike[str] | Paradigm | None = None,
    frequencies: ArrayLike | None = None,
    markers: Mapping[Any, int | str] | None = None,
    **options: Any,
) -> Trials:
    """One person's trials, with (trial, channel, sample) EEG, from any file that `import` reads.

    Trials files and sessions need no options. For other files they are those of `import`:
    `paradigm` or `frequencies`; `markers`, from each marker's text to its target or "idle"; and
    the others that docs/python.md lists. What `import` would remark on is a warning.

    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/eeg.npy", np.random.default_rng(0).normal(size=(3, 2, 500, 4)))
    ...     trials = read_trials(
    ...         f"{folder}/eeg.npy", frequencies=[9, 11, 13], rate=250, units="uV",
    ...         axes=["target", "channel", "sample", "block"], labels=["O1", "O2"],
    ...     )
    >>> trials.eeg.shape, trials.channels
    ((12, 2, 500), ('O1', 'O2'))
    """
    if frequencies is not None:
        if paradigm is not None:
            raise SpellerError("Both a paradigm and frequencies are given. Leave one out.")
        paradigm = make_paradigm(frequencies)
    elif not isinstance(paradigm, Paradigm | None):
        paradigm = load_paradigm(paradigm)
    pairs = tuple(f"{text}={target}" for text, target in dict(markers or {}).items())
    import_options = ImportOptions(paradigm, pairs).with_keywords(options)
    path = Path(path)
    foreign_suffixes = set(reading.READERS) - {".npz", ".xdf"}
    is_foreign = any(suffix.lower() in foreign_suffixes for suffix in path.suffixes[-2:])
    if import_options == ImportOptions() and not is_foreign:
        return reading.read_trials(path)
    found = reading.read_file(path, import_options)
    for remark in found.remarks:
        warnings.warn(f"{path.name}: {remark}", stacklevel=2)
    paradigm = paradigm_of(found.trials, paradigm)
    trials = reading.with_refresh_rate(found.trials, found.notes)
    return replace(trials, paradigm=paradigm.name, definition=paradigm)
