"""`evaluate`: accuracy and ITR by decoder, window and number of training blocks."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import numpy as np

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
    CohortOptions,
    Member,
    read_cohort,
    read_profile,
    read_resting,
)
from calibration.evaluation.experiment import (
    Limits,
    at_rest,
    cross_validated,
    in_order,
)
from calibration.evaluation.outcome import Outcome
from calibration.recordings.readers.onsets import WINDOW_SECONDS
from decoders.abilities import LearnsOnline, UsesSources
from decoders.registry import decoder_class, default_decoder
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.stopping.rule import DEFAULT_CONFIDENCE, LONGEST_SECONDS, Rule
from paradigms import Paradigm, SpellerError
from paradigms.subsets import spread_targets

ONE_FOLD = (
    "Each target was watched only once, and its pieces stay in one fold, so nothing is trained. "
    "Record each target twice to test training."
)
FLATTERED = (
    "Pieces of one stretch could not stay in one fold, so they train the test of others. "
    "That flatters a trained decoder: record each target twice or more."
)


@dataclass(frozen=True)
class EvaluateOptions:
    reading: FileFlags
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


def run(parsed: Namespace) -> Result:
    options = frozen(EvaluateOptions, parsed)
    _require_sense(options)
    paradigm, people, sources, profile = _cohort(options)
    adapting = at_rest if options.rest else in_order if options.in_order else None
    channels = _channels(names(options.reading.channels), people[0])
    limits = Limits(options.targets, options.draw_sources, options.seed, channels, options.bands)
    usual = None if adapting else paradigm.code_seconds or _usual_window(people)
    windows = list(dict.fromkeys(options.window or [usual]))
    confidence = options.confidence or DEFAULT_CONFIDENCE
    rules = [Rule(each, confidence, paradigm.code_seconds or LONGEST_SECONDS) for each in windows]
    sources = [source for source in sources if not any(map(source.is_same, profile))]
    tasks = []
    calls = []
    remarks = []
    for asked in dict.fromkeys(options.decoder or [None]):
        name = asked or default_decoder(paradigm)
        tested, doubts = _in_folds(people, name, options)
        remarks += doubts
        if adapting:
            counts = [sum(len(np.unique(each.trials.block)) for each in profile)]
        else:
            counts = [*(options.train_blocks or ())] or [_usual_blocks(name, tested, windows)]
        for blocks, person in product(dict.fromkeys(counts), tested):
            others = person.others(sources) * issubclass(decoder_class(name), UsesSources)
            if adapting:
                experiment = partial(adapting, asked, paradigm, person, others, profile)
            else:
                experiment = partial(cross_validated, name, paradigm, person, others, blocks)
            tasks.append((name, blocks, person))
            calls.append(joblib.delayed(_attempt)(experiment, rules, limits))
    found: dict[tuple[str, Any, int], dict[str, Outcome]] = defaultdict(dict)
    left_out: dict[tuple[str, str], list[str]] = defaultdict(list)
    with (
        workers(len(calls), options.jobs, options.scheduler) as parallel,
        progress("Evaluating", len(calls)) as advance,
    ):
        for (name, blocks, person), (outcomes, said) in zip(tasks, parallel(calls), strict=True):
            remarks += [f"{person.name}: {text}" for text in said]
            for window, outcome in zip(windows, outcomes, strict=True):
                if isinstance(outcome, str):
                    row = f"{name} at {window or 'dynamic'} with --train-blocks {blocks}"
                    left_out[row, outcome].append(person.name)
                else:
                    found[name, window or "dynamic", blocks][person.name] = outcome
            advance()
    reasons = [f"{row}, for {', '.join(who)}: {why}" for (row, why), who in left_out.items()]
    if not found:
        raise SpellerError("\n".join(reasons))
    for remark in dict.fromkeys([*remarks, *(f"Left out {reason}" for reason in reasons)]):
        warn(remark)
    if options.rest:
        minutes = {p.name: p.trials.eeg.shape[-1] / p.trials.sample_rate / 60 for p in people}
        rows = [
            {"decoder": name, "window": window, "train_blocks": blocks}
            | rest.figures_of(outcomes, minutes)
            for (name, window, blocks), outcomes in found.items()
        ]
        if options.csv:
            rest.write_csv(rows, options.csv)
        return Result({"paradigm": paradigm.name, "results": rows}, rest.in_words(rows))
    rows = []
    for (name, window, blocks), outcomes in found.items():
        count = None if options.in_order else limits.calibrated_targets(name, paradigm)
        known = spread_targets(paradigm, count) if count else None
        rows.append(
            {"decoder": name, "window": window, "train_blocks": blocks, "calibrated_targets": count}
            | figures_of(outcomes, window == "dynamic", options.gap)
            | accuracy_by_calibration(outcomes, known)
        )
    write_files(rows, [[*each.values()] for each in found.values()], options.csv, options.plot)
    return Result({"paradigm": paradigm.name, "results": rows}, in_words(rows))


def _cohort(options: EvaluateOptions) -> tuple[Paradigm, list[Member], list[Member], list[Member]]:
    """The paradigm, the people to test, the sources, and the profile."""
    given = options.reading
    files = options.reading.given_files()
    longest = max(filter(None, options.window or ()), default=0)
    with progress("Reading", len(files)) as advance, advising("evaluate", given, *_flags(options)):
        import_options = replace(
            given.import_options(),
            least_seconds=longest * (longest > WINDOW_SECONDS),
            advance=advance,
        )
        suffixes = frozenset(path.suffix.lower() for path in given.paths())
        reading = CohortOptions(import_options, suffixes, given.subject, given.as_labelled)
        if not options.rest:
            paradigm, people, sources = read_cohort(
                files, options.sources, reading, warn, merge=not options.in_order
            )
        elif import_options.paradigm is None:
            raise SpellerError(
                "A recording of rest does not say which keys to try. Pass --paradigm."
            )
        else:
            paradigm = import_options.paradigm
            people, sources = read_resting(given.paths(), options.sources, paradigm, reading, warn)
        profile = read_profile(options.profile or (), paradigm, people, reading, warn)
    return paradigm, people, sources, profile


def _channels(given: tuple[str, ...], first: Member) -> tuple[str, ...] | None:
    """The files were read with these. Where they are numbers, the sources need their names."""
    known = {name.lower() for name in first.trials.channels}
    return (given or None) if known >= {name.lower() for name in given} else first.trials.channels


def _flags(options: EvaluateOptions) -> list[str]:
    """Those that say what is evaluated, for a command line that is suggested."""
    words = ["--rest"] * options.rest + ["--in-order"] * options.in_order
    for name in ("decoder", "window", "train_blocks", "profile", "sources"):
        if (values := getattr(options, name)) is not None:
            words += [f"--{name.replace('_', '-')}"]
            words += ["dynamic" if value is None else str(value) for value in values]
    return words


def _in_folds(
    people: Sequence[Member], name: str, options: EvaluateOptions
) -> tuple[list[Member], list[str]]:
    """Pieces of one stretch stay in one fold, unless training is needed and there is no other."""
    kind = decoder_class(name)
    tested = []
    remarks = []
    trained = any(options.train_blocks or [kind.needs_calibration])
    for person in people:
        if person.is_in_pieces and kind.learns():
            if options.in_order:
                remarks += [f"{person.name}: {FLATTERED}"] * issubclass(kind, LearnsOnline)
            elif trained and not person.repeats_every_target:
                remarks.append(f"{person.name}: {FLATTERED}")
                person = person.with_pieces_apart()
            elif len(np.unique(person.trials.block)) == 1:
                remarks.append(f"{person.name}: {ONE_FOLD}")
        tested.append(person)
    return tested, remarks


def _require_sense(options: EvaluateOptions) -> None:
    for path in filter(None, (options.csv, options.plot)):
        require_free(path, options.overwrite)
    if options.plot and options.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise SpellerError(f"Cannot draw {options.plot}. End its name in .png, .svg or .pdf.")
    for name in options.decoder or ():
        decoder_class(name)
    adapting = "--rest" if options.rest else "--in-order" if options.in_order else None
    if options.profile and not adapting:
        raise SpellerError("--profile is the calibration for --in-order or --rest. Pass one.")
    if options.rest and options.plot:
        raise SpellerError("--rest gives counts, and no curve to draw. Leave --plot out.")
    if adapting and (options.train_blocks or options.targets):
        raise SpellerError(
            f"{adapting} tests every trial, so --train-blocks and --targets do not apply. "
            "Give the calibration as --profile."
        )


def _usual_window(people: Sequence[Member]) -> float:
    """A second, or as many tenths of one as the shortest trials hold."""
    held = min((p.trials.eeg.shape[-1] - p.trials.onset) / p.trials.sample_rate for p in people)
    return float(np.clip(np.floor(10 * (held - LATENCY_SECONDS) + 0.05) / 10, 0.1, 1))


def _usual_blocks(name: str, people: Sequence[Member], windows: Sequence[float | None]) -> int:
    """All but the tested block, unless nothing would be learned from them."""
    learns = decoder_class(name).learns() or None in windows
    counts = [len(np.unique(person.trials.block)) for person in people]
    # Someone with a single block is left out, and does not take the others' training away.
    return min([count for count in counts if count > 1] or counts) - 1 if learns else 0


def _attempt(
    experiment: Callable[..., list[Outcome]], rules: Sequence[Rule], limits: Limits
) -> tuple[list[Outcome | str], list[str]]:
    """For each rule, one person's outcome or why there is none; and any remarks."""
    said: list[str] = []
    try:
        return [*experiment(rules, limits, said.append)], said
    except SpellerError as error:
        if len(rules) == 1:
            return [str(error)], said
    return [_attempt(experiment, [rule], limits)[0][0] for rule in rules], said
