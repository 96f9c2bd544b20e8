"""Wong's equations written out the slow way: references and trials really joined in time."""

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks, simulated_trials
from decoders import make_decoder
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import load_paradigm

RATE = 250.0


def cca(x, y):
    """Eq. 2, for (sample, variable) matrices."""
    bases = [np.linalg.qr(m - m.mean(axis=0))[0] for m in (x, y)]
    return np.linalg.svd(bases[0].T @ bases[1], compute_uv=False)[0]


def gamma(f, p, samples):
    angle = 2 * np.pi * f * np.arange(samples) / RATE + p
    return np.column_stack([np.sin(angle), np.cos(angle)])


def reference(f, p, samples, harmonics):
    """Eq. 3."""
    return np.hstack([gamma(h * f, h * p, samples) for h in range(1, harmonics + 1)])


def slow_sequence(x, f, p, used):
    slots = [x[250 * j : 250 * j + used] for j in range(4) if 250 * j < len(x)]
    references = [reference(f[j], p[j], len(slot), 5) for j, slot in enumerate(slots)]
    joined = cca(np.vstack(slots), np.vstack(references))  # eqs. 5, 6
    return joined, [cca(slot, y) for slot, y in zip(slots, references, strict=True)]


def slow_pair(x, f, p, coding):
    n, harmonics = len(x), 3 if coding == "dual" else 1
    blocks = [
        reference(*wave, n, harmonics) for wave in ((f[0], p[0]), (f[1], p[1]), (sum(f), sum(p)))
    ]
    plain = [reference(hz, 0, n, harmonics) for hz in (f[0], f[1], sum(f))]  # eq. 10
    if coding == "dual":
        for a, b in ((0, 1), (1, 0)):
            blocks.append(
                np.hstack([gamma(h * f[a] + f[b], h * p[a] + p[b], n) for h in (1, 2, 3)])
            )
            plain += [gamma(h * f[a] + f[b], 0, n) for h in (2, 3)]  # eq. 7
    joined = cca(np.vstack([x] * len(blocks)), np.vstack(blocks))  # eqs. 8, 9, 11, 12
    return joined, [cca(x, np.hstack(plain))]


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize(
    ("name", "seconds", "slot_window", "bands"),
    [
        ("mfsc160", 4, None, 6),
        ("mfsc160", 2.5, None, 6),
        ("mfsc160", 4, 0.6, 6),
        ("dual40", 1.3, None, 6),
        ("am6", 1.7, None, 3),
    ],
)
def test_the_batched_form_equals_the_equations(name, seconds, slot_window, bands, zero_phase):
    paradigm, options = load_paradigm(name), {"onset": 125, "slot_window_seconds": slot_window}
    plus = make_decoder("pdcca+", paradigm, RATE, zero_phase=zero_phase, **options)
    eeg = simulated_trials(paradigm, [3], 4).eeg[..., : plus.samples(seconds)]
    banded = plus.bank(plus.cleaned(eeg)[0])[..., 125 + 35 :]
    weights, some = (
        np.arange(1, bands + 1) ** -1.25 + 0.25,
        slice(None, None, 1 + len(paradigm.targets) // 20),
    )
    joined, plain = [], []
    for f, p in zip(
        paradigm.frequencies[some], paradigm.phases[some] * (not zero_phase), strict=True
    ):
        if name == "mfsc160":
            found = [
                slow_sequence(band.T, f, p, round(250 * (slot_window or 1))) for band in banded
            ]
        else:
            found = [slow_pair(band.T, f, p, paradigm.coding) for band in banded]
        joined.append(weights @ [rho for rho, _ in found])
        plain.append(np.linalg.norm(weights @ [r for _, r in found]))

    def scores(decoder, **more):
        return make_decoder(decoder, paradigm, RATE, **options, **more).decision_function(eeg)[
            0, some
        ]

    assert scores("pdcca", zero_phase=zero_phase) == pytest.approx(joined, abs=1e-6)
    assert scores("fbcca") == pytest.approx(plain, abs=1e-6)
    both = np.array(joined) + np.array(plain) / (4 if name == "mfsc160" else 1)
    assert plus.decision_function(eeg)[0, some] == pytest.approx(both, abs=1e-6)


def test_only_phase_tells_the_am_twins_apart():
    paradigm = load_paradigm("am6")
    trials = simulated_blocks(paradigm, 4)
    accuracy = {
        name: np.mean(
            make_decoder(name, paradigm, RATE, onset=125).predict(trials.eeg) == trials.target
        )
        for name in ("pdcca+", "fbcca")
    }
    assert accuracy == {"pdcca+": 1.0, "fbcca": 0.5}


@pytest.mark.parametrize("name", ["dual40", "mfsc160", "am6"])
def test_dynamic_stopping_types_what_the_published_score_picks(name):
    paradigm = load_paradigm(name)
    trials = simulated_trials(paradigm, [1, 4], 4, response=12)
    decoder = make_decoder("pdcca+", paradigm, RATE, onset=125)
    typed = [Selector(decoder, Rule()).decide(eeg).target for eeg in trials.eeg]
    assert typed == decoder.predict(trials.eeg).tolist() == [1, 4]


@pytest.mark.parametrize("name", ["fbcca", "pdcca", "pdcca+"])
@pytest.mark.parametrize(("paradigm", "samples"), [("mfsc160", 400), ("dual40", 200), ("am6", 200)])
def test_predict_picks_the_first_of_the_highest_scores(name, paradigm, samples):
    """Sequences that begin alike tie, and so do twins under plain CCA."""
    decoder = make_decoder(name, load_paradigm(paradigm), 250)
    eeg = np.random.default_rng(0).normal(size=(20, 4, samples))
    assert np.array_equal(decoder.predict(eeg), decoder.decision_function(eeg).argmax(axis=1))
