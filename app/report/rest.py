"""The results of `evaluate --rest`: how often EEG at rest would type."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from app.report.results import Row
from app.terminal import table
from calibration.evaluation.outcome import Outcome
from calibration.recordings.writers.epoched import write_table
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
        write_table(draft, COLUMNS, [[row[name] for name in COLUMNS] for row in rows])


def in_words(rows: Sequence[Row]) -> str:
    header = [*(name.replace("_", " ") for name in COLUMNS[:-2]), "false keys", "in 10 minutes"]
    lines = [
        [round(v, 1) if isinstance(v := row[n], float) else v for n in COLUMNS] for row in rows
    ]
    people = dict.fromkeys(name for row in rows for name in row["false_by_person"])
    counts = [[name, *(row["false_by_person"].get(name, "") for row in rows)] for name in people]
    by_person = table(["false keys by person", *(f"row {n + 1}" for n in range(len(rows)))], counts)
    return "\n\n".join([table(header, lines), *[by_person] * (len(people) > 1)])
