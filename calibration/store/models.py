"""A fitted decoder and its stopping rule, stored as plain arrays."""

import json
from dataclasses import asdict
from pathlib import Path

from calibration.store.files import read_arrays, write_arrays
from decoders import Decoder, make_decoder
from decoders.selector import Rule, Selector
from paradigms import SpellerError
from paradigms.loading import paradigm_from_table


def save_selector(path: Path, selector: Selector) -> None:
    decoder = selector.decoder
    settings = decoder.settings() | {"paradigm": decoder.paradigm.to_table(), "name": decoder.name}
    described = json.dumps({"decoder": settings, "rule": asdict(selector.rule)})
    write_arrays(path, {"settings": described, **decoder.arrays(), **selector.arrays()})


def load_selector(path: Path) -> Selector:
    arrays = read_arrays(path)
    try:
        described = json.loads(arrays["settings"].item())
        settings = described["decoder"]
        settings["paradigm"] = paradigm_from_table(settings["paradigm"])
        decoder: Decoder = make_decoder(**settings).restore(arrays)
        return Selector(decoder, Rule(**described["rule"])).restore(arrays)
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise SpellerError(
            f"{path} is not a stored decoder ({error}). Use an intact copy."
        ) from error
