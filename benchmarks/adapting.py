"""Real EEG in shuffled order through all that spelling adapts, as `evaluate --in-order` runs it.

python -m benchmarks.adapting [start delays misfits windows idle sittings]
"""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.harness import each, run_parts
from calibration import read_trials
from decoders.stopping.rule import Rule
from decoders.trials import IDLE, joined
from paradigms import load_paradigm
from tests.support.recordings import recording, six_people
from tests.support.sittings import (
    as_calibrated,
    delayed,
    in_turn,
    mislabelled,
    shuffled,
    with_channels_permuted,
    with_rest,
)

JFPM12 = load_paradigm("jfpm12")
FAULTS = {
    "mislabelled": mislabelled,
    "31 ms off": partial(delayed, seconds=0.031),
    "channels permuted": with_channels_permuted,
}


def report(name, sitting, people, shuffles=1):
    """`sitting` takes a person, the other people and a seed, and gives an outcome."""

    def one(index):
        others = people[index + 1 :] + people[:index]
        return [
            sitting(people[index], others, seed) for seed in range(index, index + 10 * shuffles, 10)
        ]

    found = each(one, range(len(people)))

    def by_person(figure):
        return np.array([np.mean([getattr(o, figure) or 0 for o in own]) for own in found])

    right, idle = 100 * by_person("accuracy"), 100 * by_person("idle_selected").mean()
    print(
        f"{name}: {right.mean():.1f} % correct (worst person {right.min():.1f}), "
        f"{100 * by_person('wrong').mean():.1f} % wrong, {by_person('mean_seconds').mean():.2f} s"
        + (f", {idle:.1f} % of idle trials select" if IDLE in found[0][0].watched else ""),
        flush=True,
    )


def later(person, seed, blocks=2):
    """The trials that a profile of so many blocks leaves."""
    return shuffled(person.select(person.block >= blocks), seed)


def from_nothing(person, _, seed):
    return in_turn(JFPM12, shuffled(person, seed))


def resting(person, _, seed):
    return in_turn(JFPM12, with_rest(shuffled(person, seed), JFPM12))


def with_sources(person, others, seed):
    return in_turn(JFPM12, shuffled(person, seed), [], others)


def calibrated(person, _, seed, blocks=2, seconds=0.0, first=0):
    trials = delayed(later(person, seed, blocks), seconds, first)
    return in_turn(JFPM12, trials, [as_calibrated(person, blocks)])


def start():
    """A new user."""
    people = six_people("nakanishi")
    report("from nothing", from_nothing, people, 3)
    report("from nothing, every third trial rest", resting, people, 3)
    report("five sources", with_sources, people)
    report("one block", partial(calibrated, blocks=1), people)


def delays():
    """A profile of two blocks, on a rig whose delay has changed since."""
    people = six_people("nakanishi")
    for ms in (0, 8, -8, 16, -16, 31, -31):
        report(f"{ms:+} ms", partial(calibrated, seconds=ms / 1000), people)
    report("16 ms in mid-run", partial(calibrated, seconds=0.016, first=18), people)


def misfits(rule=None):
    """Help that does not fit, on the last three blocks."""

    def helped(profile=lambda *_: [], sources=lambda *_: []):
        return lambda me, others, seed: in_turn(
            JFPM12, later(me, seed), profile(me, others), sources(others), rule=rule
        )

    people = six_people("nakanishi")
    report("no help", helped(), people)
    report("another person's profile", helped(lambda _, o: [as_calibrated(o[0])]), people)
    report("one source", helped(sources=lambda others: others[:1]), people)
    for name, fault in FAULTS.items():
        report(f"profile, {name}", helped(lambda me, _, f=fault: [f(as_calibrated(me))]), people)
        report(f"sources, {name}", helped(sources=lambda o, f=fault: [*map(f, o)]), people)


def windows():
    """The same, with a fixed window of 1.5 s."""
    misfits(Rule(1.5))


def watched(person, _, seed, idle=2):
    """Trials of the third block stand for idle ones in which a key was watched."""
    extra = as_calibrated(shuffled(person, seed), 3)
    extra = extra.select(np.flatnonzero(extra.block == 2)[:2])
    extra = replace(extra, target=np.full(2, IDLE))
    profile = joined([as_calibrated(person), extra][: 1 + bool(idle)])
    return in_turn(JFPM12, later(person, seed, 3), [profile])


def idle():
    """Idle trials: watched ones in a calibration, and real ones while spelling."""
    people, leds = six_people("nakanishi"), load_paradigm(recording("paradigms/led3.toml"))
    report("no idle trials in the profile", partial(watched, idle=0), people)
    report("two watched ones", watched, people)
    for learn in (False, True):
        report(
            f"exoskeleton from nothing, {'with' if learn else 'without'} learning",
            lambda me, _, seed, learn=learn: in_turn(leds, shuffled(me, seed), learn=learn),
            six_people("exoskeleton"),
        )


def sittings():
    """The second sitting of `openvep`, whose flicker has other colours, at 1 s."""
    paradigm = load_paradigm(recording("paradigms/phase32.toml"))
    first, second = (
        read_trials(recording(f"data/{n}/p1.npz")) for n in ("openvep", "openvep_blue")
    )
    found = each(lambda days: in_turn(paradigm, second, days, rule=Rule(1.0)), ([first], []))
    for name, outcome in zip(("the first as its profile", "no profile"), found, strict=True):
        last = (outcome.chosen == outcome.watched)[-64:].mean()
        print(f"{name}: {outcome.accuracy:.1%} correct, {last:.1%} in the last block")


if __name__ == "__main__":
    run_parts(start, delays, misfits, windows, idle, sittings)
