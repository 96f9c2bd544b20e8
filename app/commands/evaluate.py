"""`evaluate`: accuracy and ITR by decoder, window and number of training blocks."""

import contextlib
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from app.commands.common import Result, given_paradigm, progress, require_free, table, warn
from calibration.cohort import Member, read_cohort
from calibration.export.epoched import write_table
from calibration.store.files import staged
from decoders import Trials, make_decoder
from decoders.base import LATENCY_SECONDS, NotEnoughCalibration
from decoders.evaluation import Outcome, block_folds, cross_validate
from decoders.registry import decoder_class, default_decoder
from decoders.selector import DEFAULT_CONFIDENCE, LONGEST_SECONDS, Rule
from paradigms import Paradigm, SpellerError

COLUMNS = (
    "decoder",
    "window",
    "train_blocks",
    "accuracy",
    "itr",
    "people",
    "seconds",
    "idle_selected",
)
USE_SOURCES = ("transfer", "transfer+", "fb-tcnn", "tcnn")


def run(options: Namespace) -> Result:
    for path in filter(None, (options.csv, options.plot)):
        require_free(path, options.overwrite)
    if options.plot and options.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise SpellerError(f"Cannot draw {options.plot}. End its name in .png, .svg or .pdf.")
    for name in options.decoder or ():
        decoder_class(name)
    paradigm, people, sources = read_cohort(
        options.files, options.sources, given_paradigm(options), warn
    )
    windows = list(
        dict.fromkeys(options.window or [paradigm.code_seconds or _usual_window(people)])
    )
    confidence, longest = (
        options.confidence or DEFAULT_CONFIDENCE,
        paradigm.code_seconds or LONGEST_SECONDS,
    )
    rules = [Rule(window, confidence, longest) for window in windows]
    tasks = [
        (name, blocks, person)
        for name in dict.fromkeys(options.decoder or [default_decoder(paradigm)])
        for blocks in dict.fromkeys(options.train_blocks or [_usual_blocks(name, people, windows)])
        for person in people
    ]
    calls = [
        joblib.delayed(_evaluate)(
            name,
            paradigm,
            person.trials,
            person.others(sources) * (name in USE_SOURCES),
            blocks,
            rules,
        )
        for name, blocks, person in tasks
    ]
    found: dict[tuple[str, Any, int], dict[str, Outcome]] = defaultdict(dict)
    reasons = []
    with _workers(options, len(calls)) as parallel, progress("Evaluating", len(calls)) as advance:
        for (name, blocks, person), outcomes in zip(tasks, parallel(calls), strict=True):
            if isinstance(outcomes, str):
                reasons.append(f"{name} with --train-blocks {blocks}: {outcomes}")
            else:
                for window, outcome in zip(windows, outcomes, strict=True):
                    found[name, window or "dynamic", blocks][person.name] = outcome
            advance()
    if not found:
        raise SpellerError(reasons[0])
    for reason in dict.fromkeys(reasons):
        warn(f"Left out {reason}")
    rows = [_row(*key, outcomes) for key, outcomes in found.items()]
    _write_files(rows, options.csv, options.plot)
    return Result({"paradigm": paradigm.name, "results": rows}, _in_words(rows))


def _usual_window(people: Sequence[Member]) -> float:
    """A second, or as many tenths of one as the shortest trials hold."""
    held = min((p.trials.eeg.shape[-1] - p.trials.onset) / p.trials.sample_rate for p in people)
    return float(np.clip(np.floor(10 * (held - LATENCY_SECONDS) + 0.05) / 10, 0.1, 1))


def _usual_blocks(name: str, people: Sequence[Member], windows: Sequence[float | None]) -> int:
    """All but the tested block, unless nothing would be learned from them."""
    learns = name == "transfer+" or decoder_class(name).needs_calibration or None in windows
    return min(len(np.unique(person.trials.block)) for person in people) - 1 if learns else 0


def _evaluate(
    name: str,
    paradigm: Paradigm,
    trials: Trials,
    sources: list[Trials],
    blocks: int,
    rules: list[Rule],
) -> list[Outcome] | str:
    """One person's outcomes, or why there are too few trials for them."""
    decoder = make_decoder(
        name,
        paradigm,
        trials.sample_rate,
        channels=trials.channels,
        onset=trials.onset,
        sources=sources,
    )
    try:
        return cross_validate(decoder, trials, block_folds(trials, blocks), rules)
    except NotEnoughCalibration as error:
        return str(error)


@contextlib.contextmanager
def _workers(options: Namespace, tasks: int) -> Iterator[Any]:
    if not options.scheduler:
        yield joblib.Parallel(min(tasks, options.jobs or joblib.cpu_count()), return_as="generator")
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise SpellerError(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(options.scheduler, timeout=5)
    except (OSError, ValueError) as error:
        raise SpellerError(
            f'No Dask scheduler answers at "{options.scheduler}". Start one, or leave --scheduler '
            "out."
        ) from error
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=30):
        yield joblib.Parallel(-1, return_as="generator")


def _row(name: str, window: Any, blocks: int, outcomes: dict[str, Outcome]) -> dict[str, Any]:
    """Each figure is worked out for each person, and then averaged."""
    people = list(outcomes.values())
    idle = [o.idle_selected for o in people if o.idle_selected is not None and window == "dynamic"]
    return {
        "decoder": name,
        "window": window,
        "train_blocks": blocks,
        "accuracy": float(np.mean([outcome.accuracy for outcome in people])),
        "itr": float(np.mean([outcome.itr for outcome in people])),
        "people": len(people),
        "seconds": float(np.mean([outcome.mean_seconds for outcome in people])),
        "idle_selected": float(np.mean(idle)) if idle else None,
        "accuracy_by_person": {person: outcome.accuracy for person, outcome in outcomes.items()},
    }


def _write_files(rows: list[dict[str, Any]], csv: Path | None, plot: Path | None) -> None:
    if csv:
        with staged(csv) as draft:
            write_table(draft, COLUMNS, [[row[name] for name in COLUMNS] for row in rows])
    if plot:
        from app.report.figures import performance

        with staged(plot) as draft:
            performance(rows).savefig(draft, dpi=150)


def _in_words(rows: list[dict[str, Any]]) -> str:
    lines = [
        [
            row["decoder"],
            f"dynamic, {row['seconds']:.2f} s"
            if row["window"] == "dynamic"
            else f"{row['window']:g} s",
            *(row["train_blocks"], f"{row['accuracy']:.1%}", f"{row['itr']:.1f}", row["people"]),
            "" if row["idle_selected"] is None else f"{row['idle_selected']:.1%}",
        ]
        for row in rows
    ]
    idle = "idle selected" if any(line[-1] for line in lines) else ""
    return table(
        ("decoder", "window", "train blocks", "accuracy", "bit/min", "people", idle), lines
    )
