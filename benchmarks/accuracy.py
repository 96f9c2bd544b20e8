"""Accuracy on real recordings, beside the published or reference figures.

python -m benchmarks.accuracy [table plot stopping sequences others mafd tcnn]
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import each, run_parts
from benchmarks.support.recordings import recording, six_people, spliced_sequences
from calibration import read_trials
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import block_folds
from decoders import make_decoder
from decoders.registry import decoder_class
from decoders.stopping.rule import Rule, can_stop_early
from paradigms import load_paradigm
from paradigms.loading import paradigm_from_table

JFPM12 = load_paradigm("jfpm12")
# SSVEPAnalysisToolbox 0.0.5 under the same folds, at 0.5 s and 1 s, for 1, 2 and 4 blocks.
TOOLBOX = {
    "ms-ecca": "70.3 77.5 84.2 | 91.9 92.5 95.6",
    "etrca": "     74.4 87.2 |      90.6 95.8",
    "tdca": "     70.0 84.7 |      88.6 96.1",
}


def decoder_for(name, person, paradigm=JFPM12, sources=()):
    options = {"onset": person.onset, "channels": person.channels, "sources": sources}
    return make_decoder(name, paradigm, person.sample_rate, **options)


def outcomes(name, people, blocks, rules, sources=False, paradigm=JFPM12):
    """For each rule, each person's outcome."""

    def one(index):
        person, others = people[index], (people[:index] + people[index + 1 :]) * sources
        return cross_validate(
            decoder_for(name, person, paradigm, others), person, block_folds(person, blocks), rules
        )

    return list(zip(*each(one, range(len(people))), strict=True))


def mean(found, figure="accuracy"):
    return np.mean([getattr(outcome, figure) for outcome in found]) * (
        1 if figure in ("itr", "mean_seconds") else 100
    )


def table():
    """Percent correct at 0.5 s and at 1 s, for 0, 1, 2 and 4 blocks."""
    people = six_people("nakanishi")
    rows = [("fbcca", [0], False), ("ecca", [1, 2, 4], False), ("ms-ecca", [1, 2, 4], False)]
    rows += [(name, [2, 4], False) for name in ("etrca", "tdca")]
    rows += [("transfer", [1, 2, 4], sources) for sources in (False, True)]
    rows += [("transfer+", [1, 2, 4], False), ("transfer+", [0, 1, 2, 4], True)]
    for name, counts, sources in rows:
        found = {n: outcomes(name, people, n, [Rule(0.5), Rule(1.0)], sources) for n in counts}
        cells = [
            " ".join(f"{mean(found[n][w]):4.1f}" if n in found else "    " for n in (0, 1, 2, 4))
            for w in (0, 1)
        ]
        toolbox = f"   toolbox: {TOOLBOX[name]}" if name in TOOLBOX else ""
        print(f"{name + ', 5 sources' * sources:22}{' | '.join(cells)}{toolbox}")
    person, paradigm = (
        read_trials(recording("data/openvep/p1.npz")),
        load_paradigm(recording("paradigms/phase32.toml")),
    )
    for name in ("ms-ecca", "etrca", "transfer+"):
        (found,) = outcomes(name, [person], 4, [Rule(1.0)], paradigm=paradigm)
        print(f"OpenVEP, 1 s, {name}: {mean(found):.1f}")


def plot():
    """Accuracy against data length, with one block and with two, as docs/accuracy.png."""
    people, figure = six_people("nakanishi"), Figure((9.5, 4.2), layout="constrained")
    fixed = [Rule(seconds) for seconds in (0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.25, 1.5)]
    dynamic = [Rule(confidence=confidence) for confidence in (0.5, 0.8, 0.95, 0.99, 0.999)]
    others = ["tdca", "etrca", "ms-ecca", "transfer", "ecca", "fbcca"]

    def draw(axes, found, label, **style):
        points = [(mean(each, "mean_seconds"), mean(each)) for each in found]
        axes.plot(*zip(*points, strict=True), label=label, markersize=4, **style)

    for blocks, axes in enumerate(figure.subplots(1, 2, sharey=True), 1):
        ours = outcomes("transfer+", people, blocks, fixed + dynamic)
        black = {"color": "black", "marker": "o"}
        draw(axes, ours[len(fixed) :], "transfer+, dynamic stopping", linewidth=2.5, **black)
        draw(axes, ours[: len(fixed)], "transfer+", linestyle="--", **black)
        for number, name in enumerate(others):
            if blocks >= getattr(decoder_class(name), "trials_per_target", 0):
                found = outcomes(name, people, blocks, fixed, sources=name == "transfer")
                draw(axes, found, name, color=f"C{number}", marker="sD^v<>"[number])
        title = "One calibration block" if blocks == 1 else "Two blocks"
        axes.set(title=title, xlabel="Mean data length (s)", ylim=(0, 101))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel("Accuracy (%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "accuracy.png", dpi=110)


def stopping():
    """Dynamic stopping against the best fixed window, with 2 blocks and 5 sources."""
    windows = np.arange(2, 11) / 10
    dynamic, *fixed = outcomes(
        "transfer+", six_people("nakanishi"), 2, [Rule(), *map(Rule, windows)], True
    )
    best = int(np.argmax([mean(found, "itr") for found in fixed]))
    print(
        f"dynamic: {mean(dynamic):.1f} %, {mean(dynamic, 'mean_seconds'):.2f} s, "
        f"{mean(dynamic, 'itr'):.1f} bit/min"
    )
    print(
        f"best fixed: {mean(fixed[best]):.1f} %, {windows[best]} s, "
        f"{mean(fixed[best], 'itr'):.1f} bit/min"
    )
    stated = np.concatenate([outcome.probability for outcome in dynamic])
    right = np.concatenate([outcome.chosen == outcome.watched for outcome in dynamic])
    print(f"selections: stated {np.nanmean(stated):.3f}, correct {right[stated > 0].mean():.3f}")


def sequences():
    """160 codes spliced from real single-frequency responses, 4 s."""
    people = [spliced_sequences(person) for person in six_people("nakanishi")]
    for name in ("fbcca", "pdcca0", "pdcca0+", "pdcca", "pdcca+"):
        (found,) = outcomes(name, people, 0, [Rule(4.0)], paradigm=people[0].definition)
        print(f"{name}: {mean(found):.1f} %")


def mafd():
    """4 of 12 targets calibrated with 4 blocks; tested on the other 8, at 1 s."""

    def one(person):
        known, right = np.isin(person.target, [3, 1, 10, 8]), []
        for training, testing in block_folds(person, 4):
            for name in ("fbcca", "dp-mafd", "transfer+"):
                decoder, test = decoder_for(name, person), person.select(testing & ~known)
                decoder.fit(
                    person.eeg[training & known, :, : decoder.samples(2)],
                    person.target[training & known],
                )
                right.append(
                    np.mean(decoder.predict(test.eeg[..., : decoder.samples(1)]) == test.target)
                )
        return np.reshape(right, (5, 3)).mean(axis=0)

    print(
        "fbcca, dp-mafd, transfer+:",
        (100 * np.mean(each(one, six_people("nakanishi")), axis=0)).round(1),
    )


def tcnn():
    """Four targets, 0.2 s windows at random positions of the last block, trained on the rest."""
    kept, whole = [0, 1, 2, 11], JFPM12.to_table()
    paradigm = paradigm_from_table(
        whole | {"targets": [whole["targets"][target] for target in kept]}
    )

    def one(person):
        person = person.select(np.isin(person.target, kept))
        targets, last = np.searchsorted(kept, person.target), person.block == 4
        # Each window has the latency's 35 samples before it, in which the causal filter settles.
        firsts = np.random.default_rng(0).integers(0, 1025 - 86, 100)
        windows = np.concatenate([person.eeg[last, :, first : first + 86] for first in firsts])
        decoders = [
            decoder_for(name, person, paradigm).fit(person.eeg[~last], targets[~last])
            for name in ("cca", "tcnn", "fb-tcnn")
        ]
        return [
            np.mean(decoder.predict(windows) == np.tile(targets[last], 100)) for decoder in decoders
        ]

    print(
        "cca, tcnn, fb-tcnn:", (100 * np.mean(each(one, six_people("nakanishi")), axis=0)).round(1)
    )


def others():
    """Other labs' paradigms, with the whole trial and with dynamic stopping."""
    rows = [("psk", "psk8", 1, 8.0, 0, ["pdcca+", "fbcca"])]
    rows += [("motion", "motion5", 1, 3.5, 0, ["pdcca+", "fbcca"])]
    rows += [
        ("slow", "slow4", 2, 3.5, 0, ["fbcca"]),
        ("muse", "muse2", 2, 2.0, 3, ["transfer+", "cca"]),
    ]
    for folder, table, count, seconds, blocks, names in rows:
        paradigm = load_paradigm(recording(f"paradigms/{table}.toml"))
        people = [read_trials(recording(f"data/{folder}/p{n + 1}.npz")) for n in range(count)]
        for name in names:
            stops = can_stop_early(decoder_for(name, people[0], paradigm))
            rules = [Rule(seconds), *[Rule(longest_seconds=paradigm.code_seconds or 4)] * stops]
            fixed, *dynamic = outcomes(name, people, blocks, rules, paradigm=paradigm)
            cells = [f"{seconds} s: {', '.join(f'{each.accuracy:.1%}' for each in fixed)}"]
            cells += [
                f"dynamic: {mean(found):.1f} %, {mean(found, 'wrong'):.1f} % wrong, "
                f"{mean(found, 'mean_seconds'):.2f} s"
                for found in dynamic
            ]
            print(f"{folder}, {name}, {blocks} blocks:", "; ".join(cells))


if __name__ == "__main__":
    run_parts(table, plot, stopping, sequences, others, mafd, tcnn)
