"""A fitted decoder and its stopping rule, stored as plain arrays."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from calibration.store.files import read_arrays, write_arrays
from decoders import make_decoder
from decoders.stopping.rule import RULE_VERSION, Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError
from paradigms.arrays import Array
from paradigms.loading import paradigm_from_table


def model_path(folder: Path, number: int) -> Path:
    return folder / f"decoder-{number:03}.npz"


def save_selector(
    path: Path,
    selector: Selector,
    stored_in: Mapping[str, int] | None = None,
    continues: bool = False,
) -> None:
    """`stored_in` names the arrays that an earlier decoder of the session has, and its number."""
    decoder = selector.decoder
    stored_in = stored_in or {}
    settings = decoder.settings() | {"paradigm": decoder.paradigm.to_table(), "name": decoder.name}
    described = {
        "decoder": settings,
        "rule": asdict(selector.rule),
        "stored_in": stored_in,
        "continues": continues,
    }
    every_array = decoder.arrays() | selector.arrays()
    arrays = {name: array for name, array in every_array.items() if name not in stored_in}
    write_arrays(path, {"settings": json.dumps(described)} | arrays, compressed=True)


class SessionDecoders:
    """Stores a session's decoders in turn, and each of their arrays once.

    A later one is saved before it takes over what was tracked, which a replay works out again.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._first_in: dict[tuple[object, ...], int] = {}
        self.stored_bytes = 0

    def save(self, number: int, selector: Selector) -> None:
        marks = {name: _mark(name, array) for name, array in selector.decoder.arrays().items()}
        # A number is used again if its decoder never came into use.
        self._first_in = {mark: n for mark, n in self._first_in.items() if n < number}
        stored_in = {name: self._first_in[m] for name, m in marks.items() if m in self._first_in}
        path = model_path(self._folder, number)
        save_selector(path, selector, stored_in, continues=number > 0)
        self._first_in = dict.fromkeys(marks.values(), number) | self._first_in
        self.stored_bytes += path.stat().st_size


def _mark(name: str, values: Array) -> tuple[object, ...]:
    array = np.asarray(values)
    return name, array.shape, array.dtype.str, hashlib.sha256(array.tobytes()).digest()


class StoredSelector(NamedTuple):
    """`settings` are the arguments of `make_decoder`.

    One that `continues` goes on with what the selector before it had tracked.
    """

    settings: dict[str, Any]
    rule: Rule
    arrays: Mapping[str, Array]
    continues: bool

    def restored(self) -> Selector:
        """Not for the rules in `decoders.earlier`."""
        decoder = make_decoder(**self.settings).restore(self.arrays)
        return Selector(decoder, self.rule).restore(self.arrays)


def read_selector(path: Path) -> StoredSelector:
    arrays = read_arrays(path)
    described = json.loads(arrays["settings"].item())
    # Releases up to 1.1 shared arrays with the first decoder alone.
    shared = dict.fromkeys(described.get("shared", ()), 0) | described.get("stored_in", {})
    earlier = {n: read_arrays(model_path(path.parent, int(n))) for n in set(shared.values())}
    arrays |= {name: earlier[number][name] for name, number in shared.items()}
    settings = described["decoder"]
    stated = {"version": 1} | described["rule"]
    if stated["version"] > RULE_VERSION:
        raise SpellerError(f"{path} was decided by a later stopping rule. Update ssvep-speller.")
    settings["paradigm"] = paradigm_from_table(settings["paradigm"])
    return StoredSelector(settings, Rule(**stated), arrays, described.get("continues", False))
