"""A script's keyword arguments, checked by the parser of `spell`, whose options they are."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.arguments import spell_arguments
from app.options.freezing import frozen
from app.session.connecting import AmplifierOptions
from app.session.decoding import DecodingOptions
from paradigms import SpellerError
from paradigms.errors import suggestion

DECODING = "decoder", "alone", "window", "confidence", "longest", "gap", "continuous", "learn"
SOURCES = "no_sources", "leave_out"
AMPLIFIER = "board", "address", "master_board", "labels", "channels", "units", "wait", "onsets"
NAMES = "subject", "stream", "data", "local", "trigger", *DECODING, *SOURCES, *AMPLIFIER


@dataclass(frozen=True)
class ScriptOptions:
    decoding: DecodingOptions
    amplifier: AmplifierOptions
    data: Path | None
    local: bool
    trigger: str | None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "ScriptOptions":
        for name in given:
            if name not in NAMES:
                raise SpellerError(f'Session has no option "{name}". {suggestion(name, NAMES)}')
        plain = {
            name: os.fspath(value) if isinstance(value, os.PathLike) else value
            for name, value in given.items()
        }
        return frozen(cls, spell_arguments(plain))
