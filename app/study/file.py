"""A study file, read and checked whole."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from app.study.conditions import Condition, ConditionReader, Sitting
from app.study.source import StudySource
from calibration.store.folder import is_name
from calibration.store.people import CALIBRATED, Person
from decoders.abilities import UsesSources
from decoders.registry import decoder_class
from decoders.trials import IDLE
from paradigms import Paradigm, SpellerError
from paradigms.arrays import Array
from paradigms.errors import counted, suggestion
from paradigms.subsets import spread_targets
from paradigms.text_files import read_text

# Each number with its kind, its range and its default.
NUMBERS: dict[str, tuple[type, float, float, float | None]] = {
    "days": (int, 1, 365, 1),
    "calibration_blocks": (int, 0, 50, 1),
    "calibration_targets": (int, 1, 1024, None),
    "calibration_seconds": (float, 0.5, 10, None),
    "break_seconds": (float, 0, 3600, 0),
}
KEYS = "name", "phrases", "conditions", *NUMBERS
DIGEST_LENGTH = 12


@dataclass(frozen=True)
class Study:
    """`digest` changes with all that the file means, and not with its comments or its layout."""

    name: str
    phrases: tuple[str, ...]
    conditions: tuple[Condition, ...]
    digest: str
    days: int
    calibration_blocks: int
    calibration_targets: int | None
    calibration_seconds: float | None
    break_seconds: float


def read_study(path: Path, sitting: Sitting, notify: Callable[[str], None]) -> Study:
    source = StudySource(path)
    for key in source.table:
        if key not in KEYS:
            advice = f"{suggestion(key, KEYS)} Options of spell go under [conditions.NAME]."
            raise source.fault((key,), f'unknown key "{key}". {advice}')
    name = source.table.get("name")
    if not isinstance(name, str) or not is_name(name):
        raise source.fault(("name",), 'the study needs a name. Write name = "comfort" at the top.')
    numbers = {key: _number(source, key) for key in NUMBERS}
    phrases = _phrases(source)
    tables = source.table.get("conditions")
    if not isinstance(tables, dict) or not tables:
        message = "the study needs a condition. Add a table such as [conditions.usual]."
        raise source.fault(("conditions",), message)
    conditions = tuple(
        ConditionReader(source, each, sitting).read(phrases, notify) for each in tables
    )
    meaning = [name.strip(), phrases, numbers, list(tables), tables]
    meaning.append([read_text(file) for each in conditions for file in each.files])
    digest = hashlib.sha256(json.dumps(meaning, sort_keys=True, default=str).encode()).hexdigest()
    study = Study(name.strip(), phrases, conditions, digest[:DIGEST_LENGTH], **numbers)
    person = Person.named(sitting.live.folder, sitting.subject)
    for condition in conditions:
        with source.blaming("conditions", condition.name, "decoder"):
            _require_calibration(study, condition, person)
    return study


def _require_calibration(study: Study, condition: Condition, person: Person) -> None:
    name = condition.options.decoding.decoder
    if name is None:
        return
    decoder = decoder_class(name)
    counts = _trials_by_target(study, condition.paradigm, person)
    if counts.min() < decoder.trials_per_target:
        raise SpellerError(
            f"{name} needs {counted(decoder.trials_per_target, 'trial')} of every target. Write "
            f"calibration_blocks = {decoder.trials_per_target} at the top, with no "
            "calibration_targets."
        )
    can_use_sources = issubclass(decoder, UsesSources)
    if decoder.needs_calibration and not can_use_sources and not counts.any():
        raise SpellerError(f"{name} needs a calibration. Write calibration_blocks = 1 at the top.")


def _trials_by_target(study: Study, paradigm: Paradigm, person: Person) -> Array:
    """What the person's profile will hold after the next calibration."""
    counts = np.zeros(len(paradigm.targets), int)
    counts[list(spread_targets(paradigm, study.calibration_targets))] = study.calibration_blocks
    for run in person.runs(CALIBRATED, paradigm):
        targets = run.trials.target
        counts += np.bincount(targets[targets != IDLE], minlength=len(counts))
    return counts


def _number(source: StudySource, key: str) -> Any:
    kind, least, most, default = NUMBERS[key]
    if key not in source.table:
        return default
    value = source.table[key]
    is_of_kind = type(value) is int or type(value) is kind
    if not is_of_kind or not least <= value <= most:
        noun = "whole number" if kind is int else "number"
        raise source.fault(
            (key,), f"{key} must be a {noun} from {least} to {most}, with no quotes."
        )
    return value


def _phrases(source: StudySource) -> tuple[str, ...]:
    phrases = source.table.get("phrases")
    are_texts = isinstance(phrases, list) and all(isinstance(each, str) for each in phrases)
    if not phrases or not are_texts or not all(phrases):
        raise source.fault(
            ("phrases",),
            'the study needs a list of phrases, none of them empty. Write phrases = ["one", "two"] '
            "above the first [conditions] table.",
        )
    return tuple(phrases)
