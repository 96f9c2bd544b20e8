"""A fitted decoder and its stopping rule, stored as plain arrays."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from calibration.store.files import read_arrays, write_arrays
from decoders import Decoder, make_decoder
from decoders.signal.linalg import Array
from decoders.stopping.rule import RULE_VERSION, Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError
from paradigms.loading import paradigm_from_table


def model_path(folder: Path, number: int) -> Path:
    return folder / f"decoder-{number:03}.npz"


def save_selector(path: Path, selector: Selector, first: Decoder | None = None) -> None:
    """Arrays that are as in a session's `first` decoder, such as the sources', are only named."""
    decoder, earlier = selector.decoder, first.arrays() if first else {}
    settings = decoder.settings() | {"paradigm": decoder.paradigm.to_table(), "name": decoder.name}
    arrays = decoder.arrays() | selector.arrays()
    shared = [name for name in earlier if np.array_equal(earlier[name], arrays.get(name, ()))]
    described = json.dumps({"decoder": settings, "rule": asdict(selector.rule), "shared": shared})
    write_arrays(path, {"settings": described} | {n: arrays[n] for n in arrays if n not in shared})


class StoredSelector(NamedTuple):
    """`settings` are the arguments of `make_decoder`."""

    settings: dict[str, Any]
    rule: Rule
    arrays: Mapping[str, Array]

    def restored(self) -> Selector:
        """Only for today's version of the rule."""
        decoder = make_decoder(**self.settings).restore(self.arrays)
        return Selector(decoder, self.rule).restore(self.arrays)


def read_selector(path: Path) -> StoredSelector:
    arrays = read_arrays(path)
    described = json.loads(arrays["settings"].item())
    if described["shared"]:
        earlier = read_arrays(model_path(path.parent, 0))
        arrays |= {name: earlier[name] for name in described["shared"]}
    settings, stated = described["decoder"], {"version": 1} | described["rule"]
    if stated["version"] > RULE_VERSION:
        raise SpellerError(f"{path} was decided by a later stopping rule. Update ssvep-speller.")
    settings["paradigm"] = paradigm_from_table(settings["paradigm"])
    return StoredSelector(settings, Rule(**stated), arrays)
