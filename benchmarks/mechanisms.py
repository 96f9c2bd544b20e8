"""Whether each mechanism helps in the simulated situation that it is there for, over several seeds.

python -m benchmarks.mechanisms

A scenario takes a seed and gives a cost, of which less is better. Each is run with and without a
mechanism on the same EEG. It needs no recordings; `benchmarks.ablation` does the same on real EEG.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from app.participant.visual import Light, Physiology, SimulatedBrain
from benchmarks.harness import each, run_parts
from benchmarks.support import sittings, whole_day
from benchmarks.support.sittings import adapting, in_turn, shuffled
from benchmarks.support.switches import MECHANISMS, without
from benchmarks.support.synthetic import simulated_blocks
from benchmarks.support.writer import write
from decoders import make_decoder
from decoders.signal.references import sinusoids
from decoders.stopping.rule import Rule
from paradigms import load_paradigm
from paradigms.subsets import keys_below

SEEDS = range(5)
JFPM12 = load_paradigm("jfpm12")
# Of a simulated trial: the time of its samples, and the one at which the response begins.
TIME = np.arange(662) / 250
RESPONSE_BEGINS = 158


@cache
def blocks(seed, response=3, seconds=2.0):
    return simulated_blocks(JFPM12, 4, seconds=seconds, response=response, alpha=10, seed=seed)


@cache
def background(seed):
    brain = SimulatedBrain(Physiology(alpha=20, seed=seed), 250, Light())
    return brain.samples(np.arange(250 * 70) / 250), 250, brain.channels


def seconds_for_a_key(outcome):
    """A wrong key costs two more selections."""
    return outcome.mean_seconds / max(outcome.accuracy - outcome.wrong, 0.01)


def calibrated(person, spoil=None, keys=range(12)):
    """The cost of two blocks, which may be spoiled, after two of those keys for calibration."""
    profile = person.select((person.block < 2) & np.isin(person.target, keys))
    today = person.select(person.block >= 2)
    if spoil:
        today = spoil(today)
    return seconds_for_a_key(in_turn(JFPM12, today, [profile], learn=False))


def with_waves(seed, waves):
    """A faint responder, with these (target, sample) microvolts added to the response."""
    person = blocks(seed, response=1.5)
    pattern = np.linspace(0.3, 1, len(person.channels))[:, np.newaxis]
    eeg = person.eeg.copy()
    eeg[..., RESPONSE_BEGINS:] += pattern * waves[person.target, np.newaxis, :-RESPONSE_BEGINS]
    return replace(person, eeg=eeg)


def fundamentals(phases):
    return sinusoids(JFPM12.frequencies, phases, TIME, 250)[:, 0]


def faint_with_alpha(seed):
    return calibrated(blocks(seed))


def few_keys_calibrated(seed):
    return calibrated(blocks(seed, 4), keys=[3, 1, 10, 8])


def own_phases(seed):
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (12, 1))
    return calibrated(with_waves(seed, 4 * fundamentals(phases)))


def own_waveforms(seed):
    noise = np.random.default_rng(seed).normal(size=(12, len(TIME)))
    return calibrated(with_waves(seed, 3 * fundamentals(JFPM12.phases) + 0.5 * noise))


def strong_lower_field(seed):
    waves = fundamentals(JFPM12.phases)
    below = keys_below(JFPM12)
    of_key_below = np.where(below[:, np.newaxis] >= 0, waves[below], 0)
    return calibrated(with_waves(seed, 3 * waves + 4 * of_key_below))


def slow_screen(seed):
    return calibrated(replace(blocks(seed), sample_rate=250 * 0.992).resampled(250))


def muscle(seed):
    return calibrated(blocks(seed, 4), sittings.with_muscle)


def spikes(seed):
    return calibrated(blocks(seed, 4), sittings.with_spikes)


def noisy_electrode(seed):
    return calibrated(blocks(seed, 4), sittings.with_noisy_electrode)


def later_response(seed):
    return calibrated(blocks(seed), partial(sittings.delayed, seconds=0.024))


def weaker_response(seed):
    """Today's response has half the size of the calibration's."""
    profile = blocks(seed, 6).select(blocks(seed, 6).block < 2)
    today = blocks(seed).select(blocks(seed).block >= 2)
    return seconds_for_a_key(in_turn(JFPM12, today, [profile], learn=False))


def another_scalp(seed):
    """The share of trials that are wrong, with a source subject alone."""
    person = sittings.with_channels_permuted(blocks(seed, 4))
    sources = [blocks(seed + 1, 6)]
    decoder = make_decoder(
        "transfer+", JFPM12, 250, onset=125, channels=person.channels, sources=sources
    )
    return np.mean(decoder.predict(person.eeg[..., : decoder.samples(1.0)]) != person.target)


def without_calibration(seed):
    return seconds_for_a_key(in_turn(JFPM12, shuffled(blocks(seed, 2.5), seed)))


def fixed_window(seed):
    """The share of trials that are wrong, with no calibration."""
    return in_turn(JFPM12, shuffled(blocks(seed, 2.5), seed), rule=Rule(1.0)).wrong


def without_learning(seed):
    trials = shuffled(blocks(seed, 4), seed).select(slice(24))
    return seconds_for_a_key(in_turn(JFPM12, trials, learn=False))


def searching(seed):
    person = blocks(seed, 6, seconds=4.0)
    rule = Rule(longest_seconds=3.8, cued=False)
    adaptation = adapting(JFPM12, person, [sittings.as_calibrated(person)], rule=rule, learn=False)
    return 60 / max(write(adaptation, person.select(person.block >= 2), 0.7, 20).net_speed, 1)


def rest(seed):
    """The most that any trial believed in a key."""
    person = whole_day.Person(*background(seed), JFPM12, whole_day.ALWAYS)
    selector = whole_day.prepared(person).selector
    selector.observe(person.eeg[:, :250])
    trials = (person.trial(onset, selector.checkpoints[-1]) for onset in range(2, 64, 5))
    return max(selector.decide(eeg).label.certainty for eeg in trials)


def spindles(seed):
    """The share of trials that type, when an alpha rhythm sets in where the response lies."""
    rule = Rule(longest_seconds=1.5, cued=False)
    selector = adapting(JFPM12, blocks(seed), [blocks(seed)], rule=rule).selector
    random = np.random.default_rng(seed)
    lines = sinusoids(random.normal(10.2, 0.5, (24, 1)), random.uniform(0, 7, (24, 1)), TIME, 250)
    alpha = np.where(TIME > 0.5, lines[:, :1], 0)
    pattern = whole_day.Person(*background(seed), JFPM12).pattern[:, np.newaxis]
    eeg = blocks(seed, response=0).eeg[:24] + 2 * pattern * alpha
    return np.mean([selector.decide(trial).target is not None for trial in eeg])


def faint_writer(seed):
    person = whole_day.Person(*background(seed), JFPM12, microvolts=1.5, seed=seed)
    rule = Rule(longest_seconds=1.2, cued=False)
    day = whole_day.spell(person, whole_day.prepared(person, rule=rule))
    return day.seconds[-1] / max(day.right - day.wrong, 0.5)


# Each scenario, and the mechanisms that are there for it.
SCENARIOS = {
    faint_with_alpha: ["whitening in time"],
    few_keys_calibrated: ["shared kernels"],
    own_phases: ["deviations"],
    own_waveforms: ["remainder"],
    strong_lower_field: ["key below"],
    slow_screen: ["clock ratio"],
    muscle: ["recent spectrum", "recent background"],
    spikes: ["artefact weights"],
    noisy_electrode: ["noisy electrode"],
    later_response: ["delays", "tracking"],
    weaker_response: ["strength"],
    another_scalp: ["mixed channels of sources"],
    without_calibration: ["learning"],
    fixed_window: ["relabelling"],
    without_learning: ["learned direction"],
    searching: ["glances", "pace"],
    rest: ["mimicry", "rest lasts"],
    spindles: ["spindles"],
    faint_writer: ["gaze stays", "phase across trials"],
}


def cost_without(mechanism, scenario, seed):
    with without(mechanism):
        return scenario(seed)


def comparisons():
    """Each scenario's mean cost over the seeds, and its change without a mechanism."""
    assert {name for names in SCENARIOS.values() for name in names} == set(MECHANISMS)
    print("| Mechanism | Scenario | Cost | Change without | Error | Seeds that do worse without |")
    print("|---|---|---|---|---|---|")
    for scenario, served in SCENARIOS.items():
        usual = np.array(each(scenario, SEEDS))
        for mechanism in served:
            changes = each(partial(cost_without, mechanism, scenario), SEEDS) - usual
            error = changes.std(ddof=1) / len(changes) ** 0.5
            figures = f"{usual.mean():.3f} | {changes.mean():+.3f} | {error:.3f}"
            worse = f"{np.sum(changes > 0)} of {len(changes)}"
            print(f"| {mechanism} | {scenario.__name__} | {figures} | {worse} |", flush=True)


if __name__ == "__main__":
    # Workers find the scenarios by their module's name, which must not be __main__.
    from benchmarks import mechanisms

    run_parts(mechanisms.comparisons)
