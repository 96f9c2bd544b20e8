"""Decoders, windows and amounts of training, compared over a cohort."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from calibration.evaluation.cohort import Cohort, Member
from calibration.evaluation.experiment import Limits, at_rest, cross_validated, in_order
from calibration.evaluation.outcome import Outcome
from decoders import Trials
from decoders.abilities import LearnsOnline, UsesSources
from decoders.registry import decoder_class, default_decoder
from decoders.signal.preprocessing import LATENCY_SECONDS
from decoders.stopping.rule import LONGEST_SECONDS, Rule
from paradigms import Paradigm, SpellerError

ONE_FOLD = (
    "Each target was watched only once, and its pieces stay in one fold, so nothing is trained. "
    "Record each target twice to test training."
)
FLATTERED = (
    "Pieces of one stretch could not stay in one fold, so they train the test of others. "
    "That flatters a trained decoder: record each target twice or more."
)


class Procedure(Enum):
    CROSS_VALIDATION = "cross-validation"
    IN_ORDER = "in order"
    AT_REST = "at rest"


@dataclass(frozen=True)
class Comparison:
    """What is to be compared. A window of None is dynamic stopping. What is empty is as usual."""

    procedure: Procedure
    decoders: tuple[str, ...]
    windows: tuple[float | None, ...]
    train_blocks: tuple[int, ...]
    confidence: float
    limits: Limits


class Contender(NamedTuple):
    """One row of the results."""

    decoder: str
    window: float | None
    train_blocks: int


class Attempt(NamedTuple):
    """For each of a task's rules, the outcome or why there is none; and any remarks."""

    outcomes: list[Outcome | str]
    remarks: list[str]


@dataclass(frozen=True)
class Evaluation:
    """One person with one decoder, at every window. It can run in another process.

    With no `asked` decoder, spelling chooses its own, as it does live.
    """

    procedure: Procedure
    asked: str | None
    paradigm: Paradigm
    person: Member
    sources: list[Trials]
    profile: list[Member]
    train_blocks: int
    rules: list[Rule]
    limits: Limits

    @property
    def decoder(self) -> str:
        return self.asked or default_decoder(self.paradigm)

    def attempt(self) -> Attempt:
        remarks: list[str] = []
        together = self._try(self.rules, remarks.append)
        if len(self.rules) == 1 or not isinstance(together[0], str):
            return Attempt(together, remarks)
        # The fault may lie with one of the windows alone.
        singly = [self._try([rule], lambda _: None)[0] for rule in self.rules]
        return Attempt(singly, remarks)

    def _try(self, rules: list[Rule], notify: Callable[[str], None]) -> list[Outcome | str]:
        try:
            return [*self._outcomes(rules, notify)]
        except SpellerError as error:
            return [str(error)]

    def _outcomes(self, rules: list[Rule], notify: Callable[[str], None]) -> list[Outcome]:
        if self.procedure is Procedure.CROSS_VALIDATION:
            return cross_validated(
                self.decoder,
                self.paradigm,
                self.person,
                self.sources,
                self.train_blocks,
                rules,
                self.limits,
                notify,
            )
        adapting = at_rest if self.procedure is Procedure.AT_REST else in_order
        return adapting(
            self.asked,
            self.paradigm,
            self.person,
            self.sources,
            self.profile,
            rules,
            self.limits,
            notify,
        )


@dataclass(frozen=True)
class Findings:
    """Each condition's `outcomes` by person, and a line on who was `left_out` of it."""

    outcomes: dict[Contender, dict[str, Outcome]]
    left_out: list[str]
    remarks: list[str]


def plan_tasks(cohort: Cohort, comparison: Comparison) -> tuple[list[Evaluation], list[str]]:
    """The tasks, and any doubts about what they will show."""
    rules = _rules(cohort, comparison)
    strangers = [
        source for source in cohort.sources if not any(map(source.is_same, cohort.profile))
    ]
    tasks = []
    doubts = []
    for asked in dict.fromkeys(comparison.decoders or [None]):
        name = asked or default_decoder(cohort.paradigm)
        sources = strangers if issubclass(decoder_class(name), UsesSources) else []
        people, own_doubts = _in_folds(cohort.people, name, comparison)
        doubts += own_doubts
        if comparison.procedure is Procedure.CROSS_VALIDATION:
            block_counts = comparison.train_blocks or (_usual_blocks(name, people, rules),)
        else:
            block_counts = (sum(member.blocks for member in cohort.profile),)
        for blocks in dict.fromkeys(block_counts):
            for person in people:
                task = Evaluation(
                    procedure=comparison.procedure,
                    asked=asked,
                    paradigm=cohort.paradigm,
                    person=person,
                    sources=person.others(sources),
                    profile=cohort.profile,
                    train_blocks=blocks,
                    rules=rules,
                    limits=comparison.limits,
                )
                tasks.append(task)
    return tasks, doubts


def gather(tasks: Sequence[Evaluation], attempts: Iterable[Attempt]) -> Findings:
    outcomes: dict[Contender, dict[str, Outcome]] = defaultdict(dict)
    people_by_fault: dict[tuple[Contender, str], list[str]] = defaultdict(list)
    remarks = []
    for task, attempt in zip(tasks, attempts, strict=True):
        remarks += [f"{task.person.name}: {text}" for text in attempt.remarks]
        for rule, outcome in zip(task.rules, attempt.outcomes, strict=True):
            condition = Contender(task.decoder, rule.window_seconds, task.train_blocks)
            if isinstance(outcome, str):
                people_by_fault[condition, outcome].append(task.person.name)
            else:
                outcomes[condition][task.person.name] = outcome
    left_out = [
        f"{condition.decoder} at {condition.window or 'dynamic'} with --train-blocks "
        f"{condition.train_blocks}, for {', '.join(people)}: {fault}"
        for (condition, fault), people in people_by_fault.items()
    ]
    return Findings(dict(outcomes), left_out, remarks)


def _rules(cohort: Cohort, comparison: Comparison) -> list[Rule]:
    code_seconds = cohort.paradigm.code_seconds
    if comparison.windows:
        windows = list(dict.fromkeys(comparison.windows))
    elif comparison.procedure is Procedure.CROSS_VALIDATION:
        windows = [code_seconds or _usual_window(cohort.people)]
    else:
        windows = [None]
    return [
        Rule(window, comparison.confidence, code_seconds or LONGEST_SECONDS) for window in windows
    ]


def _usual_window(people: Sequence[Member]) -> float:
    """A second, or as many tenths of one as the shortest trials hold."""
    shortest = min(person.trial_seconds for person in people)
    tenths = np.floor(10 * (shortest - LATENCY_SECONDS) + 0.05)
    return float(np.clip(tenths / 10, 0.1, 1))


def _usual_blocks(name: str, people: Sequence[Member], rules: Sequence[Rule]) -> int:
    """All but the tested block, unless nothing would be learned from them."""
    stops_dynamically = any(rule.window_seconds is None for rule in rules)
    if not decoder_class(name).learns() and not stops_dynamically:
        return 0
    # Someone with a single block is left out, and does not take the others' training away.
    return min((person.blocks for person in people if person.blocks > 1), default=1) - 1


def _in_folds(
    people: Sequence[Member], name: str, comparison: Comparison
) -> tuple[list[Member], list[str]]:
    """Pieces of one stretch stay in one fold, unless training is needed and there is no other."""
    kind = decoder_class(name)
    is_trained = any(comparison.train_blocks) if comparison.train_blocks else kind.needs_calibration
    tested = []
    doubts = []
    for person in people:
        if person.is_in_pieces and kind.learns():
            if comparison.procedure is Procedure.IN_ORDER:
                if issubclass(kind, LearnsOnline):
                    doubts.append(f"{person.name}: {FLATTERED}")
            elif is_trained and not person.repeats_every_target:
                doubts.append(f"{person.name}: {FLATTERED}")
                person = person.with_pieces_apart()
            elif person.blocks == 1:
                doubts.append(f"{person.name}: {ONE_FOLD}")
        tested.append(person)
    return tested, doubts
