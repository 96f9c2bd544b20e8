"""The steps of a person's day, with the conditions in a counterbalanced order."""

import hashlib
import json
from dataclasses import dataclass

from app.study.conditions import Condition
from app.study.file import DIGEST_LENGTH, Study


@dataclass(frozen=True)
class Step:
    """The phrase of that number from 0, or with None the calibration that `condition` needs.

    Its `key` follows what it shows, and so outlasts a change that adds or moves other steps.
    """

    day: int
    condition: Condition
    phrase_number: int | None
    key: str
    contrast: float


def balanced_order(conditions: int, person: int, day: int) -> list[int]:
    """A row of a Williams design: the next for each person, and for each of their days.

    In any so many rows as there are conditions, each comes first once. Over all the rows, each also
    follows each other equally often, which for an odd number takes the mirror images too.
    """
    zigzag = [(place + 1) // 2 if place % 2 else -place // 2 for place in range(conditions)]
    rows = [[(first + step) % conditions for step in zigzag] for first in range(conditions)]
    if conditions % 2:
        rows += sorted(row[::-1] for row in rows)
    return rows[(person - 1 + day - 1) % len(rows)]


def conditions_of(study: Study, person: int, day: int) -> list[Condition]:
    return [study.conditions[n] for n in balanced_order(len(study.conditions), person, day)]


def steps_of(study: Study, person: int, day: int) -> list[Step]:
    """`person` and `day` count from 1. A paradigm is calibrated just before it is first used."""
    steps = []
    calibrated = set()
    for condition in conditions_of(study, person, day):
        key = _key_of(condition.paradigm.to_table())
        if study.calibration_blocks and key not in calibrated:
            calibrated.add(key)
            steps.append(Step(day, condition, None, key, _calibration_contrast(study, condition)))
        for number, phrase in enumerate(study.phrases):
            repetition = study.phrases[:number].count(phrase)
            key = _key_of([condition.name, phrase, repetition])
            steps.append(Step(day, condition, number, key, condition.options.live.contrast))
    return steps


def _calibration_contrast(study: Study, first: Condition) -> float:
    """The highest that this paradigm has, so that a profile does not depend on the order."""
    sharing = [each for each in study.conditions if each.paradigm == first.paradigm]
    return max(each.options.live.contrast for each in sharing)


def _key_of(shown: object) -> str:
    return hashlib.sha256(json.dumps(shown).encode()).hexdigest()[:DIGEST_LENGTH]
