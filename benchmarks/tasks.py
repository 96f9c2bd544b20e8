"""What the scorecard measures. Each task takes one person's number, and gives named figures.

A name ends in its unit. The EEG is real unless the task says that it is simulated.
"""

import time
from dataclasses import replace
from functools import cache, partial

import numpy as np

from app.participant.eyes import Sight
from benchmarks.accuracy import decoder_for
from benchmarks.forty_keys import awake, lines, population, stretched
from benchmarks.harness import median_ms
from benchmarks.support import sittings, whole_day
from benchmarks.support.recordings import recording, resting, spliced_sequences
from benchmarks.support.sittings import adapting, as_calibrated, delayed, in_turn, shuffled
from benchmarks.support.synthetic import simulated_blocks, simulated_trials
from benchmarks.support.writer import write
from calibration import read_trials
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import block_folds
from decoders.stopping.rule import Rule
from decoders.trials import IDLE
from paradigms import load_paradigm

JFPM12, JFPM40 = load_paradigm("jfpm12"), load_paradigm("jfpm40")
FREE = Rule(cued=False)


@cache
def person_of(data_set, number):
    return read_trials(recording(f"data/{data_set}/p{number}.npz"))


def with_others(number):
    others = [person_of("nakanishi", other) for other in range(1, 7) if other != number]
    return person_of("nakanishi", number), others


def lab_paradigm(name):
    return load_paradigm(recording(f"paradigms/{name}.toml"))


def folded(name, person, blocks, rules, paradigm=JFPM12, sources=()):
    decoder = decoder_for(name, person, paradigm, sources)
    return cross_validate(decoder, person, block_folds(person, blocks), rules)


def figures(label, *outcomes, shown=("right", "wrong", "window")):
    """The means over the outcomes."""
    each = {
        "right": ("%", lambda outcome: 100 * outcome.accuracy),
        "wrong": ("%", lambda outcome: 100 * outcome.wrong),
        "window": ("s", lambda outcome: outcome.mean_seconds),
        "idle typed": ("%", lambda outcome: 100 * outcome.idle_selected),
    }
    names = [*shown, *["idle typed"] * (IDLE in outcomes[0].watched)]
    return {f"{label}: {n}, {each[n][0]}": np.mean([*map(each[n][1], outcomes)]) for n in names}


right = partial(figures, shown=("right",))


def calibrated(number):
    """Cross-validation by blocks, at 0.5 s and with dynamic stopping."""
    person, others = with_others(number)
    found = {}
    for blocks in (0, 1, 2, 4):
        rules = [Rule(0.5), *[Rule()] * (blocks == 2)]
        fixed, *dynamic = folded("transfer+", person, blocks, rules, sources=others)
        found |= right(f"0.5 s, 5 sources, blocks {blocks}", fixed)
        found |= figures("dynamic, 5 sources, blocks 2", *dynamic) if dynamic else {}
    return found | right("0.5 s, blocks 1", *folded("transfer+", person, 1, [Rule(0.5)]))


def in_order(number):
    """Shuffled trials through all that spelling learns."""
    person, others = with_others(number)
    orders = [shuffled(person, seed) for seed in (number, number + 10, number + 20)]
    later = shuffled(person.select(person.block >= 1), number)
    fixed = [in_turn(JFPM12, order, rule=Rule(1.5)) for order in orders]
    return {
        **figures("from nothing", *(in_turn(JFPM12, order) for order in orders)),
        **right("from nothing, fixed 1.5 s", *fixed),
        **figures("from 5 sources", in_turn(JFPM12, orders[0], [], others)),
        **figures("from 1 block", in_turn(JFPM12, later, [as_calibrated(person, 1)])),
    }


def changed(number):
    """A profile of two blocks that no longer fits."""
    person, others = with_others(number)
    later, profile = shuffled(person.select(person.block >= 2), number), as_calibrated(person)
    moved = [delayed(later, ms / 1000) for ms in (8, -16, 31, -31)] + [delayed(later, 0.016, 18)]
    misfits = as_calibrated(others[0]), sittings.with_channels_permuted(profile)
    return {
        **figures("changed delay", *(in_turn(JFPM12, each, [profile]) for each in moved)),
        **figures("misfit profile", *(in_turn(JFPM12, later, [each]) for each in misfits)),
    }


def artefacts(number):
    """Spikes on every electrode, and bursts of muscle noise, after a clean profile."""
    person, _ = with_others(number)
    later, found = shuffled(person.select(person.block >= 2), number), {}
    for spoil in (sittings.with_spikes, sittings.with_muscle, sittings.with_noisy_electrode):
        label = spoil.__name__.removeprefix("with_").replace("_", " ")
        found |= figures(label, in_turn(JFPM12, spoil(later), [as_calibrated(person)]))
    return found


def written_figures(label, written):
    return {
        f"{label}: right, %": 100 * written.meant,
        f"{label}: net keys, /min": written.net_speed,
    }


def writers(number):
    """Eyes that search. Trials are played more than once, so only the pace is learned."""
    person, found = person_of("nakanishi", number), {}
    spelled, rule = person.select(person.block >= 2), replace(FREE, longest_seconds=3.8)
    for median in (0.5, 1.2, 2.0):
        adaptation = adapting(JFPM12, person, [as_calibrated(person)], rule=rule, learn=False)
        found |= written_figures(f"search of {median} s", write(adaptation, spelled, median, 100))
    return found


def practised(number):
    """The participant of `demo`, who reads the completions. Simulated, from nothing."""
    found = {}
    for name, blocks, selections in (("jfpm40", 2, 40), ("mfsc160", 1, 40)):
        paradigm = load_paradigm(name)
        trials = simulated_blocks(paradigm, blocks, seconds=4.0, seed=number)
        sights = [Sight(len(paradigm.targets), range(3))]
        written = write(
            adapting(paradigm, trials, rule=FREE), trials, 0.5, selections, 1, number, sights
        )
        found |= written_figures(f"simulated {name}", written)
    return found


def exoskeleton(number):
    """LEDs without phases, and real idle trials."""
    person, leds = person_of("exoskeleton", number), lab_paradigm("led3")
    return {
        **figures("exoskeleton, blocks 1", *folded("transfer+", person, 1, [Rule()], leds)),
        **figures("exoskeleton, fbcca", *folded("fbcca", person, 0, [Rule()], leds)),
        **figures("exoskeleton from nothing", in_turn(leds, shuffled(person, number))),
    }


def sequences(number):
    """Every fourth of 160 codes, spliced from single-frequency responses."""
    person = spliced_sequences(person_of("nakanishi", number))
    return figures(
        "spliced sequences", in_turn(person.definition, shuffled(person).select(np.s_[::4]))
    )


def labs(number):
    """Other labs' paradigms, with dynamic stopping. Two of them have a second person."""
    found = {}
    for data_set, table, name, blocks, people in (
        ("psk", "psk8", "pdcca+", 0, 1),
        ("motion", "motion5", "pdcca+", 0, 1),
        ("slow", "slow4", "fbcca", 0, 2),
        ("muse", "muse2", "transfer+", 3, 2),
    ):
        if number <= people:
            person, paradigm = person_of(data_set, number), lab_paradigm(table)
            rule = Rule(longest_seconds=paradigm.code_seconds or 4)
            found |= figures(data_set, *folded(name, person, blocks, [rule], paradigm))
    person, paradigm = person_of("openvep", 1), lab_paradigm("phase32")
    if number == 1:
        return found | right("openvep, 1 s", *folded("transfer+", person, 4, [Rule(1.0)], paradigm))
    second = in_turn(paradigm, person_of("openvep_blue", 1), [person], rule=Rule(1.0))
    return found | right("openvep, another sitting, 1 s", second)


def resting_person(number, paradigm=JFPM40, closed=whole_day.NEVER, backwards=False):
    person = whole_day.Person(*resting(number), paradigm, closed, seed=number - 1)
    # The added noise turns round too, or a profile would know it by heart.
    person.eeg = person.eeg[:, ::-1] if backwards else person.eeg
    return person


def _false(label, day, minutes):
    return {f"{label}: false keys, /10 min": 10 * day.false / minutes}


def rest(number):
    """Closed eyes from the first second. A profile or sources have a modelled response."""
    found, others = {}, [1 + (number + step) % 6 + 6 * (number > 6) for step in range(3)]
    for name, help in [(name, "") for name in ("jfpm40", "jfpm12", "dual40", "mfsc160")] + [
        ("jfpm40", "profile"),
        ("jfpm40", "sources"),
    ]:
        person = resting_person(number, load_paradigm(name), whole_day.ALWAYS)
        profile = [resting_person(number, backwards=True).block()] if help == "profile" else []
        sources = [resting_person(other).block() for other in others if help == "sources"]
        day = whole_day.spell(person, whole_day.prepared(person, profile, sources), 1.0)
        found |= _false(f"rest, {name} {help}".strip(), day, day.seconds[-1] / 60)
    return found


def faint(number):
    """Writing with 2 microvolts, from nothing."""
    day = whole_day.spell(resting_person(number))
    late = day.between(day.seconds[-1] - 60, np.inf)
    return {
        "faint writer: right, keys": day.right,
        "faint writer: wrong, keys": day.wrong,
        "faint writer: net in the last minute, keys": late.right - late.wrong,
    }


def tire(number):
    """The eyes close after a minute of writing: for good, or for 50 s."""
    day = whole_day.spell(resting_person(number, closed=(69, np.inf)))
    found = _false("eyes close", day, (day.seconds[-1] - 68) / 60)
    day = whole_day.spell(resting_person(number, closed=(69, 119)))
    after = day.between(119, np.inf)
    typed = [119, *after.seconds[after.typed != IDLE], after.seconds[-1]]
    spans = np.diff(typed)
    return found | {
        "eyes open again: first key is later by, s": spans[0]
        - np.median(spans[1:-1] if len(spans) > 2 else 0),
        "eyes open again: right, keys": after.right,
        "eyes open again: wrong, keys": after.wrong,
    }


def step(_):
    """One step on 40 targets and 9 channels of simulated EEG, as the mean of five in a row."""
    people = [simulated_blocks(JFPM40, 2, seed=seed, response=2) for seed in range(6)]
    trials, found = simulated_trials(JFPM40, [7], 4.1, response=2), {}
    for label, profile, sources in (
        ("profile, 5 sources", people[:1], people[1:]),
        ("profile", people[:1], []),
        ("nothing", [], []),
    ):
        # It is never convinced, and goes on past the steps that are timed.
        rule = replace(FREE, confidence=2, longest_seconds=4.1)
        selector, spans = adapting(JFPM40, trials, profile, sources, rule).selector, []
        selector.observe(np.hstack(people[0].eeg[:4]))
        for _ in range(12):
            selector.begin(waited_seconds=0.8)
            for samples in selector.checkpoints[:-1]:
                began = time.perf_counter()
                selector.classify(trials.eeg[0, :, :samples])
                spans.append(time.perf_counter() - began)
        spans = 1000 * np.median(np.reshape(spans, (12, -1)), axis=0)
        found[f"step at 0.5 s, {label}: time, ms"] = spans[:5].mean()
        found[f"step at 4 s, {label}: time, ms"] = spans[-5:].mean()
    decoder = decoder_for("transfer+", trials, JFPM40, people[1:]).fit(
        people[0].eeg, people[0].target
    )
    second = trials.eeg[..., : decoder.samples(1.0)]
    return found | {"predict at 1 s: time, ms": median_ms(partial(decoder.predict, second), 200)}


SIX, TWELVE = range(1, 7), range(1, 13)
# Each task, and the numbers of its people.
TASKS = {
    **dict.fromkeys((calibrated, in_order, changed, artefacts, writers), SIX),
    practised: range(1, 4),
    **dict.fromkeys((exoskeleton, sequences), SIX),
    labs: range(1, 3),
    **dict.fromkeys((rest, faint, tire), TWELVE),
    population: range(1, 31),
    stretched: SIX,
    awake: range(1, 4),
    lines: TWELVE,
    step: [1],
}
