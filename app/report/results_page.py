"""The results of many sessions: as a tidy table, as a page with plots, and in words."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app import terminal
from app.report.adapted import decider_in_words
from app.report.figures import BLUE, panels
from app.report.markup import heading, image, paragraph, table, write_page
from app.report.methods import methods_of
from app.report.results import COLUMNS, Results, Row
from calibration.recordings.writers.tables import write_table
from calibration.store.staging import staged
from paradigms.errors import counted

TABLE = "results.csv"
PAGE = "results.html"
PLUS_OR_MINUS = "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}"
NOT_NAMED = "not named"
# With more conditions than this, or with names that the plots' font may lack, they are numbered.
MOST_NAMED_TICKS = 3
LONGEST_TICK = 12


class Shown(NamedTuple):
    title: str
    scale: float
    decimals: int


SHOWN = {
    "accuracy": Shown("Accuracy (%)", 100, 1),
    "itr": Shown("ITR (bit/min)", 1, 1),
    "characters_per_minute": Shown("Characters a minute", 1, 1),
    "selection_seconds": Shown("Time of a selection (s)", 1, 2),
}
TITLES = [shown.title for shown in SHOWN.values()]


def write_results(results: Results, folder: Path) -> None:
    rows = [row | {"decided_by": _counts(row["decided_by"])} for row in results.rows()]
    with staged(folder / TABLE) as draft:
        write_table(draft, COLUMNS, rows)
    title = "Results" if results.study is None else f"Results of {results.study}"
    write_page(folder / PAGE, title, _sections(results))


def in_words(results: Results) -> str:
    tables = _person_lines(results), _condition_lines(results)
    parts = [terminal.table(header, lines) for header, *lines in tables]
    return "\n\n".join(parts + _left_out(results))


def _sections(results: Results) -> list[str]:
    conditions = results.by_condition()
    methods = methods_of(results)
    ticks = _ticks([mean["condition"] for mean in conditions])
    numbered = [f"{tick}: {title}." for title, tick in ticks.items() if tick != title]
    caption = ["Bars are means over people, and each grey line is a person.", *numbered]
    return [
        *map(paragraph, _left_out(results)),
        heading("By condition"),
        table(_condition_lines(results), "figures"),
        paragraph("The mean over people, ± its standard deviation."),
        image(_plot(results, ticks), "Each figure by condition and person"),
        paragraph(" ".join(caption)),
        heading("What decided the keys"),
        table(_decider_lines(conditions), "figures"),
        heading("By person"),
        table(_person_lines(results), "figures"),
        heading("Methods"),
        paragraph(methods.text),
        *map(paragraph, methods.references),
        heading("Each run"),
        table(_run_lines(results), "figures runs"),
    ]


def _left_out(results: Results) -> list[str]:
    lines = []
    if results.broken_off:
        lines.append(f"Left out: {counted(len(results.broken_off), 'phrase')} broken off.")
    if results.unreadable:
        lines.append(f"Left out: {counted(len(results.unreadable), 'session')} unreadable.")
    return lines


def _condition_lines(results: Results) -> list[list[str]]:
    lines = [["Condition", "People", "Runs", *TITLES]]
    for mean in results.by_condition():
        cells = []
        for figure in SHOWN:
            cell = _number(figure, mean[figure])
            if mean[f"{figure}_sd"] is not None:
                cell += PLUS_OR_MINUS + _number(figure, mean[f"{figure}_sd"])
            cells.append(cell)
        lines.append([mean["condition"], str(mean["people"]), str(mean["runs"]), *cells])
    return lines


def _person_lines(results: Results) -> list[list[str]]:
    lines = [["Person", "Condition", "Runs", *TITLES]]
    for mean in results.by_person():
        name = mean["subject"] or NOT_NAMED
        lines.append([name, mean["condition"], str(mean["runs"]), *_numbers(mean)])
    return lines


def _run_lines(results: Results) -> list[list[str]]:
    lines = [["Person", "Day", "Condition", "Phrase", *TITLES]]
    for row in results.rows():
        name = row["subject"] or NOT_NAMED
        condition = row["condition"] or row["mode"]
        lines.append([name, str(row["day"] or ""), condition, row["phrase"] or "", *_numbers(row)])
    return lines


def _decider_lines(conditions: list[Row]) -> list[list[str]]:
    lines = [["Condition", "Decided by", "Keys"]]
    for mean in conditions:
        keys = sum(mean["decided_by"].values())
        for name, count in mean["decided_by"].items():
            lines.append(
                [mean["condition"], decider_in_words(name), f"{count} ({count / keys:.0%})"]
            )
    return lines


def _numbers(row: Row) -> list[str]:
    return [_number(figure, row[figure]) for figure in SHOWN]


def _number(figure: str, value: float | None) -> str:
    shown = SHOWN[figure]
    return "" if value is None else f"{shown.scale * value:.{shown.decimals}f}"


def _counts(counts: Mapping[str, int]) -> str:
    return "; ".join(f"{name}: {count}" for name, count in counts.items())


def _ticks(conditions: list[str]) -> dict[str, str]:
    """What stands under each condition's bar."""
    are_plain = all(title.isascii() and len(title) <= LONGEST_TICK for title in conditions)
    if are_plain and len(conditions) <= MOST_NAMED_TICKS:
        return {title: title for title in conditions}
    return {title: str(number) for number, title in enumerate(conditions, 1)}


def _plot(results: Results, ticks: dict[str, str]) -> Figure:
    figure, all_axes = panels(len(SHOWN), height=3.2)
    conditions = results.by_condition()
    by_subject: dict[str | None, dict[str, Row]] = {}
    for mean in results.by_person():
        by_subject.setdefault(mean["subject"], {})[mean["condition"]] = mean
    for axes, name in zip(all_axes, SHOWN, strict=True):
        _draw_figure(axes, name, conditions, list(by_subject.values()))
        # A name with two dollar signs is no formula.
        axes.set_xticks(range(len(ticks)), list(ticks.values()), parse_math=False)
    return figure


def _draw_figure(
    axes: Axes, name: str, conditions: list[Row], people: list[dict[str, Row]]
) -> None:
    def heights(rows: list[Row]) -> np.ndarray:
        return SHOWN[name].scale * np.array([row.get(name) for row in rows], dtype=float)

    places = range(len(conditions))
    axes.bar(places, heights(conditions), width=0.6, color=BLUE, alpha=0.35)
    for means in people:
        own = [means.get(condition["condition"], {}) for condition in conditions]
        axes.plot(places, heights(own), "o-", color="0.3", markersize=3, linewidth=0.7)
    axes.set(ylabel=SHOWN[name].title, xlim=(-0.6, len(conditions) - 0.4), ylim=(0, None))
