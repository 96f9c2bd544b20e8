"""The results of `evaluate`: as rows, as a table in words, and as files."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.terminal import table
from calibration.evaluation.outcome import Outcome
from calibration.recordings.writers.tables import write_table
from calibration.store.staging import staged
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.trials import IDLE

Row = dict[str, Any]
COLUMNS = (
    "decoder", "window", "train_blocks", "accuracy", "itr", "people", "seconds", "idle_selected",
    "wrong", "undecided", "calibrated_targets", "standard_error", "gap_seconds",
    "accuracy_calibrated", "accuracy_others",
)  # fmt: skip


def figures_of(outcomes: Mapping[str, Outcome], dynamic: bool, gap_seconds: float) -> Row:
    """Each figure is worked out for each person, and then averaged."""
    people = list(outcomes.values())
    accuracies = [each.accuracy for each in people]
    idle_selected = [each.idle_selected for each in people if each.idle_selected is not None]
    return {
        "accuracy": _mean(accuracies),
        "wrong": _mean([each.wrong for each in people]),
        "undecided": _mean([each.undecided for each in people]),
        "itr": _mean([each.itr_with_gap(gap_seconds) for each in people]),
        "gap_seconds": gap_seconds,
        "standard_error": _standard_error(accuracies),
        "people": len(people),
        "seconds": _mean([each.mean_seconds for each in people]),
        # A fixed window selects in every trial, so the share would say nothing.
        "idle_selected": _mean(idle_selected) if dynamic else None,
        "accuracy_by_person": {person: outcome.accuracy for person, outcome in outcomes.items()},
        "wrong_by_person": {person: outcome.wrong for person, outcome in outcomes.items()},
    }


def accuracy_by_calibration(outcomes: Mapping[str, Outcome], known: Sequence[int] | None) -> Row:
    """On the `known` targets, which were calibrated, and on the others. None if none was tested."""
    if not known:
        return {"accuracy_calibrated": None, "accuracy_others": None}
    calibrated = []
    others = []
    for outcome in outcomes.values():
        right = outcome.chosen == outcome.watched
        is_known = np.isin(outcome.watched, known)
        is_other = ~is_known & (outcome.watched != IDLE)
        if is_known.any():
            calibrated.append(right[is_known].mean())
        if is_other.any():
            others.append(right[is_other].mean())
    return {"accuracy_calibrated": _mean(calibrated), "accuracy_others": _mean(others)}


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _standard_error(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    return float(np.std(values, ddof=1) / len(values) ** 0.5)


def write_files(
    rows: Sequence[Row], outcomes: Sequence[Sequence[Outcome]], csv: Path | None, plot: Path | None
) -> None:
    """`outcomes` are those of each row. The confusion matrix is that of the highest ITR."""
    if csv:
        with staged(csv) as draft:
            write_table(draft, COLUMNS, rows)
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
    by_row = [row["accuracy_by_person"] for row in rows]
    parts += table_by_person("accuracy by person", by_row, _percent)
    gap = f"{LATENCY_SECONDS} s of latency, and a gap of {rows[0]['gap_seconds']:g} s"
    parts.append(f"The ITR counts the window, {gap} (--gap).")
    return "\n\n".join(parts)


def table_by_person(
    title: str, by_row: Sequence[Mapping[str, Any]], worded: Callable[[Any], str]
) -> list[str]:
    """A table with a column for each row of the results; or none, if there is only one person."""
    people = dict.fromkeys(name for figures in by_row for name in figures)
    if len(people) < 2:
        return []
    header = [title, *(f"row {number + 1}" for number in range(len(by_row)))]
    lines = []
    for name in people:
        cells = [worded(figures[name]) if name in figures else "" for figures in by_row]
        lines.append([name, *cells])
    return [table(header, lines)]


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
