"""The results of `evaluate`: as rows, as a table in words, and as files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.terminal import table
from calibration.evaluation.outcome import Outcome
from calibration.recordings.writers.epoched import write_table
from calibration.store.staging import staged
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.trials import IDLE

Row = dict[str, Any]
COLUMNS = (
    *("decoder", "window", "train_blocks", "accuracy", "itr", "people", "seconds"),
    *("idle_selected", "wrong", "undecided", "calibrated_targets", "standard_error", "gap_seconds"),
    *("accuracy_calibrated", "accuracy_others"),
)


def figures_of(outcomes: Mapping[str, Outcome], dynamic: bool, gap_seconds: float) -> Row:
    """Each figure is worked out for each person, and then averaged."""

    def mean(figure: str) -> float:
        return float(np.mean([getattr(outcome, figure) for outcome in outcomes.values()]))

    right = [outcome.accuracy for outcome in outcomes.values()]
    error = float(np.std(right, ddof=1) / len(right) ** 0.5) if len(right) > 1 else None
    idle = [o.idle_selected for o in outcomes.values() if o.idle_selected is not None and dynamic]
    return {
        **{figure: mean(figure) for figure in ("accuracy", "wrong", "undecided")},
        "itr": float(np.mean([each.itr_with_gap(gap_seconds) for each in outcomes.values()])),
        "gap_seconds": gap_seconds,
        "standard_error": error,
        "people": len(outcomes),
        "seconds": mean("mean_seconds"),
        "idle_selected": float(np.mean(idle)) if idle else None,
        "accuracy_by_person": {person: outcome.accuracy for person, outcome in outcomes.items()},
        "wrong_by_person": {person: outcome.wrong for person, outcome in outcomes.items()},
    }


def accuracy_by_calibration(outcomes: Mapping[str, Outcome], known: Sequence[int] | None) -> Row:
    """On the `known` targets, which were calibrated, and on the others. None if none was tested."""
    calibrated, others = [], []
    for outcome in outcomes.values() if known else ():
        right = outcome.chosen == outcome.watched
        is_known = np.isin(outcome.watched, known or ())
        is_other = ~is_known & (outcome.watched != IDLE)
        if is_known.any():
            calibrated.append(right[is_known].mean())
        if is_other.any():
            others.append(right[is_other].mean())
    return {
        "accuracy_calibrated": float(np.mean(calibrated)) if calibrated else None,
        "accuracy_others": float(np.mean(others)) if others else None,
    }


def write_files(
    rows: Sequence[Row], outcomes: Sequence[Sequence[Outcome]], csv: Path | None, plot: Path | None
) -> None:
    """`outcomes` are those of each row. The confusion matrix is that of the highest ITR."""
    if csv:
        with staged(csv) as draft:
            write_table(draft, COLUMNS, [[row[name] for name in COLUMNS] for row in rows])
    if plot:
        from app.report.figures import performance_and_confusion

        with staged(plot) as draft:
            best = max(range(len(rows)), key=lambda index: rows[index]["itr"])
            performance_and_confusion(rows, rows[best], outcomes[best]).savefig(draft, dpi=150)


def in_words(rows: Sequence[Row]) -> str:
    """A column that is empty throughout is left out."""
    cells = [_cells(row) for row in rows]
    header = [name for name in cells[0] if any(line[name] != "" for line in cells)]
    parts = [table(header, [[line[name] for name in header] for line in cells])]
    people = list(dict.fromkeys(name for row in rows for name in row["accuracy_by_person"]))
    if len(people) > 1:
        shares = [[row["accuracy_by_person"].get(name) for row in rows] for name in people]
        lines = [
            [name, *("" if s is None else f"{s:.1%}" for s in each)]
            for name, each in zip(people, shares, strict=True)
        ]
        parts.append(
            table(["accuracy by person", *(f"row {n + 1}" for n in range(len(rows)))], lines)
        )
    gap = f"{LATENCY_SECONDS} s of latency, and a gap of {rows[0]['gap_seconds']:g} s"
    return "\n\n".join([*parts, f"The ITR counts the window, {gap} (--gap)."])


def _cells(row: Row) -> dict[str, object]:
    dynamic = row["window"] == "dynamic"
    return {
        "decoder": row["decoder"],
        "window": f"dynamic, {row['seconds']:.2f} s" if dynamic else f"{row['window']:g} s",
        "train blocks": row["train_blocks"],
        "calibrated targets": row["calibrated_targets"] or "",
        "accuracy": f"{row['accuracy']:.1%}",
        "on those": _percent(row["accuracy_calibrated"]),
        "on the others": _percent(row["accuracy_others"]),
        "standard error": _percent(row["standard_error"]),
        "wrong": f"{row['wrong']:.1%}",
        "undecided": f"{row['undecided']:.1%}" if dynamic else "",
        "bit/min": f"{row['itr']:.1f}",
        "people": row["people"],
        "idle selected": _percent(row["idle_selected"]),
    }


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"
