"""The results of `evaluate --rest`: how often EEG at rest would type."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from app.report.evaluation import Row, table_by_person
from app.terminal import table
from calibration.evaluation.outcome import Outcome
from calibration.recordings.writers.tables import write_table
from calibration.store.staging import staged
from decoders.stopping.rule import LISTENING_SECONDS

COLUMNS = ("decoder", "window", "train_blocks", "people", "minutes", "false", "false_in_10_minutes")


def figures_of(outcomes: Mapping[str, Outcome], minutes_by_person: Mapping[str, float]) -> Row:
    false = {person: outcome.selections for person, outcome in outcomes.items()}
    minutes = sum(minutes_by_person[person] for person in outcomes)
    # Nothing can be typed while the speller first listens.
    typing_minutes = minutes - len(outcomes) * LISTENING_SECONDS / 60
    return {
        "people": len(outcomes),
        "minutes": minutes,
        "false": sum(false.values()),
        "false_in_10_minutes": 10 * sum(false.values()) / typing_minutes,
        "false_by_person": false,
    }


def write_csv(rows: Sequence[Row], path: Path) -> None:
    with staged(path) as draft:
        write_table(draft, COLUMNS, rows)


def in_words(rows: Sequence[Row]) -> str:
    header = "decoder", "window", "train blocks", "people", "minutes", "false keys", "in 10 minutes"
    parts = [table(header, [[_rounded(row[name]) for name in COLUMNS] for row in rows])]
    by_row = [row["false_by_person"] for row in rows]
    parts += table_by_person("false keys by person", by_row, str)
    return "\n\n".join(parts)


def _rounded(cell: object) -> object:
    return round(cell, 1) if isinstance(cell, float) else cell
