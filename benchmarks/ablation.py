"""What each mechanism of the decoder and of the stopping rule buys, and how much constants matter.

python -m benchmarks.ablation [mechanisms] [constants]

It prints the tables of docs/methods.md, from short forms of the scorecard's tasks on the six people
of each set who are for development. A change comes with its standard error over those people.
"""

from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.forty_keys import stretched
from benchmarks.harness import each, run_parts
from benchmarks.support import sittings, whole_day
from benchmarks.support.sittings import adapting, as_calibrated, delayed, in_turn, shuffled
from benchmarks.support.switches import MECHANISMS, TUNED, scaled, without
from benchmarks.support.writer import write
from benchmarks.tasks import (
    FREE,
    JFPM12,
    JFPM40,
    SIX,
    figures,
    folded,
    lab_paradigm,
    person_of,
    resting_person,
    right,
    with_others,
    written_figures,
)
from decoders.stopping.rule import Rule


def two_blocks(number):
    fixed, dynamic = folded("transfer+", person_of("nakanishi", number), 2, [Rule(0.5), Rule()])
    return right("2 blocks, 0.5 s", fixed) | figures("2 blocks", dynamic, shown=["window"])


def sources(number, blocks=0):
    person, others = with_others(number)
    outcome = folded("transfer+", person, blocks, [Rule(0.5)], sources=others)
    return right("1 block and " * blocks + "sources, 0.5 s", *outcome)


def fixed_window(number):
    order = shuffled(person_of("nakanishi", number), number)
    return right("no calibration, 1.5 s", in_turn(JFPM12, order, rule=Rule(1.5)))


def from_nothing(number):
    outcome = in_turn(JFPM12, shuffled(person_of("nakanishi", number), number))
    return figures("no calibration", outcome, shown=["right", "window"])


def one_block(number):
    person = person_of("nakanishi", number)
    later = shuffled(person.select(person.block >= 1), number)
    outcome = in_turn(JFPM12, later, [as_calibrated(person, 1)])
    return figures("1 block", outcome, shown=["right", "window"])


def spoiled(label, spoil, number):
    person = person_of("nakanishi", number)
    later = spoil(shuffled(person.select(person.block >= 2), number))
    outcome = in_turn(JFPM12, later, [as_calibrated(person)])
    return figures(label, outcome, shown=["right", "window"])


muscle = partial(spoiled, "muscle", sittings.with_muscle)
spikes = partial(spoiled, "spikes", sittings.with_spikes)
electrode = partial(spoiled, "loose electrode", partial(sittings.with_noisy_electrode, size=20))
late = partial(spoiled, "delay of 16 ms", lambda trials: delayed(trials, 0.016))


def leds(number):
    person = person_of("exoskeleton", number)
    outcome = folded("transfer+", person, 1, [Rule()], lab_paradigm("led3"))
    return figures("exoskeleton", *outcome, shown=["right", "window"])


def forty_keys(number):
    found = stretched(number, counts=[40])
    shown = "right, %", "wrong, %"
    return {f"40 keys: {name}": found[f"stretched, 40 keys, cued: {name}"] for name in shown}


def writer(number):
    person, rule = person_of("nakanishi", number), replace(FREE, longest_seconds=3.8)
    adaptation = adapting(JFPM12, person, [as_calibrated(person)], rule=rule, learn=False)
    written = write(adaptation, person.select(person.block >= 2), 0.5, 40)
    return written_figures("search of 0.5 s", written)


def rest(number):
    day = whole_day.spell(resting_person(number, JFPM40, whole_day.ALWAYS), start_seconds=1.0)
    return {"rest: false keys, /10 min": 600 * day.false / day.seconds[-1]}


def eyes_close(number):
    day = whole_day.spell(resting_person(number, closed=(69, np.inf)))
    return {"eyes close: false keys, /10 min": 600 * day.false / (day.seconds[-1] - 68)}


def faint(number):
    day = whole_day.spell(resting_person(number))
    return {"faint writer: net, keys": day.right - day.wrong}


# Each mechanism's equation, and the task that it is there for.
SERVES = {
    "whitening in time": ("1", two_blocks),
    "recent background": ("2", rest),
    "recent spectrum": ("2", muscle),
    "artefact weights": ("2", spikes),
    "noisy electrode": ("15", electrode),
    "learned direction": ("3", leds),
    "shared kernels": ("4", two_blocks),
    "deviations": ("4", sources),
    "remainder": ("4", two_blocks),
    "key below": ("4", partial(sources, blocks=1)),
    "clock ratio": ("4", two_blocks),
    "mixed channels of sources": ("6", sources),
    "delays": ("5", late),
    "spindles": ("7", eyes_close),
    "mimicry": ("7", rest),
    "glances": ("8", writer),
    "rest lasts": ("10", rest),
    "gaze stays": ("10", faint),
    "phase across trials": ("3a", faint),
    "tracking": ("11", late),
    "strength": ("11a", forty_keys),
    "pace": ("12", writer),
    "learning": ("4", from_nothing),
    "relabelling": ("14", fixed_window),
}
# Those of the README.
HEADLINES = (from_nothing, one_block, rest)


def measured(task, change=nullcontext):
    """{figure: (person,) values}."""

    def one(number):
        with change():
            return task(number)

    found = each(one, SIX)
    return {name: np.array([person[name] for person in found]) for name in found[0]}


usual = cache(measured)


def number_of(name, value, sign=""):
    return f"{value:{sign}.{2 if name.endswith(', s') else 1}f}"


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def mechanisms():
    """Each mechanism switched off, on the task that it is there for."""
    row("Mechanism (eq.)", "Figure", "With", "Change without", "Error")
    row(*["---"] * 5)
    for mechanism in MECHANISMS:
        equation, task = SERVES[mechanism]
        label = f"{mechanism.capitalize()} ({equation})"
        for name, values in measured(task, partial(without, mechanism)).items():
            before = usual(task)[name]
            error = np.std(values - before, ddof=1) / len(values) ** 0.5
            change = number_of(name, np.mean(values - before), "+")
            row(label, name, number_of(name, before.mean()), change, number_of(name, error))
            label = ""


def constants():
    """Each tuned constant halved and doubled: the change in each headline figure."""
    before = {name: values for task in HEADLINES for name, values in usual(task).items()}
    row("Constant", "Value", *before)
    row(*["---"] * (2 + len(before)))
    row("As they are", "", *(number_of(name, values.mean()) for name, values in before.items()))
    for owner, constant in TUNED:
        changes = {name: [] for name in before}
        for factor in (0.5, 2):
            for task in HEADLINES:
                for name, values in measured(task, partial(scaled, constant, factor)).items():
                    changes[name].append(number_of(name, np.mean(values - before[name]), "+"))
        place = f"`{owner.__name__.rpartition('.')[2]}.{constant}`"
        value = ", ".join(f"{each:g}" for each in np.ravel(getattr(owner, constant)))
        row(place, value, *(" / ".join(pair) for pair in changes.values()))


if __name__ == "__main__":
    run_parts(mechanisms, constants)
