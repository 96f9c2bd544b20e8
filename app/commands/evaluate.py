"""`evaluate`: accuracy and ITR by decoder, window and number of training blocks."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import joblib

from app.argument_types import names
from app.options.files import FileFlags
from app.options.freezing import frozen
from app.options.likely import advising
from app.paths import require_free
from app.report import rest
from app.report.evaluation import accuracy_by_calibration, figures_of, in_words, write_files
from app.terminal import Result, progress, warn
from app.workers import workers
from calibration.evaluation.cohort import (
    Cohort,
    CohortOptions,
    Member,
    read_cohort,
    read_profile,
    read_resting,
)
from calibration.evaluation.comparison import (
    Attempt,
    Comparison,
    Contender,
    Evaluation,
    Findings,
    Procedure,
    gather,
    plan_tasks,
)
from calibration.evaluation.experiment import (
    Limits,
)
from calibration.recordings.readers.onsets import WINDOW_SECONDS
from decoders.registry import decoder_class
from decoders.stopping.rule import DEFAULT_CONFIDENCE
from paradigms import Paradigm, SpellerError
from paradigms.subsets import spread_targets


@dataclass(frozen=True)
class EvaluateOptions:
    decoder: tuple[str, ...] | None
    window: tuple[float | None, ...] | None
    train_blocks: tuple[int, ...] | None
    in_order: bool
    rest: bool
    profile: tuple[Path, ...] | None
    sources: tuple[Path, ...] | None
    confidence: float | None
    gap: float
    csv: Path | None
    plot: Path | None
    overwrite: bool
    jobs: int | None
    scheduler: str | None
    targets: int | None
    draw_sources: int | None
    seed: int
    bands: int | None

    @property
    def procedure(self) -> Procedure:
        if self.rest:
            return Procedure.AT_REST
        return Procedure.IN_ORDER if self.in_order else Procedure.CROSS_VALIDATION


def run(parsed: Namespace) -> Result:
    options = frozen(EvaluateOptions, parsed)
    flags = FileFlags.of(parsed)
    _require_sense(options)
    cohort = _cohort(options, flags)
    comparison = _comparison(options, flags, cohort)
    tasks, doubts = plan_tasks(cohort, comparison)
    findings = gather(tasks, _attempts(tasks, options))
    if not findings.outcomes:
        raise SpellerError("\n".join(findings.left_out))
    left_out = [f"Left out {line}" for line in findings.left_out]
    for remark in dict.fromkeys([*doubts, *findings.remarks, *left_out]):
        warn(remark)
    if options.rest:
        return _rest_result(findings, cohort, options)
    return _accuracy_result(findings, cohort.paradigm, comparison.limits, options)


def _cohort(options: EvaluateOptions, flags: FileFlags) -> Cohort:
    files = flags.given_files()
    with progress("Reading", len(files)) as advance, advising("evaluate", flags, *_typed(options)):
        import_options = replace(flags.import_options(), advance=advance)
        longest_window = max(filter(None, options.window or ()), default=0)
        if longest_window > WINDOW_SECONDS:
            import_options = replace(import_options, least_seconds=longest_window)
        suffixes = frozenset(path.suffix.lower() for path in flags.paths())
        reading = CohortOptions(import_options, suffixes, flags.subject, flags.as_labelled)
        paradigm = import_options.paradigm
        if not options.rest:
            cohort = read_cohort(files, options.sources, reading, warn, merge=not options.in_order)
        elif paradigm:
            cohort = read_resting(flags.paths(), options.sources, paradigm, reading, warn)
        else:
            raise SpellerError(
                "A recording of rest does not say which keys to try. Pass --paradigm."
            )
        profile = read_profile(options.profile or (), cohort.paradigm, cohort.people, reading, warn)
    return replace(cohort, profile=profile)


def _comparison(options: EvaluateOptions, flags: FileFlags, cohort: Cohort) -> Comparison:
    limits = Limits(
        targets=options.targets,
        sources=options.draw_sources,
        seed=options.seed,
        channels=_channel_names(names(flags.reading["channels"]), cohort.people[0]),
        bands=options.bands,
    )
    return Comparison(
        procedure=options.procedure,
        decoders=options.decoder or (),
        windows=options.window or (),
        train_blocks=options.train_blocks or (),
        confidence=options.confidence or DEFAULT_CONFIDENCE,
        limits=limits,
    )


def _attempts(tasks: Sequence[Evaluation], options: EvaluateOptions) -> Iterator[Attempt]:
    with (
        workers(len(tasks), options.jobs, options.scheduler) as parallel,
        progress("Evaluating", len(tasks)) as advance,
    ):
        for attempt in parallel([joblib.delayed(Evaluation.attempt)(task) for task in tasks]):
            yield attempt
            advance()


def _accuracy_result(
    findings: Findings, paradigm: Paradigm, limits: Limits, options: EvaluateOptions
) -> Result:
    rows = []
    for condition, outcomes in findings.outcomes.items():
        count = None if options.in_order else limits.calibrated_targets(condition.decoder, paradigm)
        known = spread_targets(paradigm, count) if count else None
        row = _row_of(condition) | {"calibrated_targets": count}
        row |= figures_of(outcomes, condition.window is None, options.gap)
        rows.append(row | accuracy_by_calibration(outcomes, known))
    outcomes_by_row = [list(outcomes.values()) for outcomes in findings.outcomes.values()]
    write_files(rows, outcomes_by_row, options.csv, options.plot)
    return Result({"paradigm": paradigm.name, "results": rows}, in_words(rows))


def _rest_result(findings: Findings, cohort: Cohort, options: EvaluateOptions) -> Result:
    minutes = {person.name: person.trial_seconds / 60 for person in cohort.people}
    rows = [
        _row_of(condition) | rest.figures_of(outcomes, minutes)
        for condition, outcomes in findings.outcomes.items()
    ]
    if options.csv:
        rest.write_csv(rows, options.csv)
    return Result({"paradigm": cohort.paradigm.name, "results": rows}, rest.in_words(rows))


def _row_of(condition: Contender) -> dict[str, Any]:
    return condition._asdict() | {"window": condition.window or "dynamic"}


def _channel_names(given: tuple[str, ...], first: Member) -> tuple[str, ...] | None:
    """The files were read with these. Where they are numbers, the sources need their names."""
    if not given:
        return None
    known = {name.lower() for name in first.trials.channels}
    are_names = all(name.lower() in known for name in given)
    return given if are_names else first.trials.channels


def _typed(options: EvaluateOptions) -> list[str]:
    """The words that say what is evaluated, for a command line that is suggested."""
    words = []
    if options.rest:
        words.append("--rest")
    if options.in_order:
        words.append("--in-order")
    for name in ("decoder", "window", "train_blocks", "profile", "sources"):
        values = getattr(options, name)
        if values is not None:
            words.append(f"--{name.replace('_', '-')}")
            words += ["dynamic" if value is None else str(value) for value in values]
    return words


def _require_sense(options: EvaluateOptions) -> None:
    for path in filter(None, (options.csv, options.plot)):
        require_free(path, options.overwrite)
    if options.plot and options.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise SpellerError(f"Cannot draw {options.plot}. End its name in .png, .svg or .pdf.")
    for name in options.decoder or ():
        decoder_class(name)
    adapting = options.rest or options.in_order
    if options.profile and not adapting:
        raise SpellerError("--profile is the calibration for --in-order or --rest. Pass one.")
    if options.rest and options.plot:
        raise SpellerError("--rest gives counts, and no curve to draw. Leave --plot out.")
    if adapting and (options.train_blocks or options.targets):
        flag = "--rest" if options.rest else "--in-order"
        raise SpellerError(
            f"{flag} tests every trial, so --train-blocks and --targets do not apply. "
            "Give the calibration as --profile."
        )
