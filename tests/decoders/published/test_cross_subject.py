"""Zhang's equations written out the slow way."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from benchmarks.support.synthetic import simulated_blocks
from decoders import make_decoder
from paradigms import load_paradigm

PARADIGM = load_paradigm("jfpm4")


def zero_mean(x):
    return x - x.mean(axis=-1, keepdims=True)


def corr(a, b):
    return np.corrcoef(zero_mean(a).ravel(), zero_mean(b).ravel())[0, 1]


def reference(f, samples):
    t = np.arange(1, samples + 1) / 250
    return zero_mean(
        np.array([wave(2 * np.pi * h * f * t) for h in (1, 2, 3) for wave in (np.sin, np.cos)])
    )


def filters(trials, y):
    """Eqs. 2 to 13."""
    mean, channels = trials.mean(axis=0), trials.shape[1]
    c11 = sum(
        (a @ b.T for j, a in enumerate(trials) for h, b in enumerate(trials) if j != h),
        np.zeros((channels,) * 2),
    )
    c12, c13, c23 = sum(x @ mean.T for x in trials), sum(x @ y.T for x in trials), mean @ y.T
    c = np.block([[c11, c12, c13], [c12.T, mean @ mean.T, c23], [c13.T, c23.T, y @ y.T]])
    q = linalg.block_diag(np.hstack(trials) @ np.hstack(trials).T, mean @ mean.T, y @ y.T)
    return np.split(linalg.eigh(c, q)[1][:, -1], [channels, 2 * channels])


def slow_features(x, own, sources):
    """Eqs. 14 to 27 for one band. Each person is a list of each target's trials."""
    n, ys = x.shape[-1], [reference(f, own[0].shape[-1]) for f in PARADIGM.frequencies[:, 0]]
    scores = []
    for i, trials in enumerate(own):
        r, d = np.zeros((2, len(sources))), np.zeros((2, len(sources)))
        for s, source in enumerate(sources):
            _, v, z = map(np.array, zip(*map(filters, source, ys), strict=True))
            for kind, template in enumerate((v @ source[i].mean(axis=0), z @ ys[i])):
                mapping = np.mean([np.linalg.inv(t @ t.T) @ t @ template.T for t in trials], axis=0)
                r[kind, s] = corr(mapping.T @ x, template[:, :n])
                d[kind, s] = sum(corr(mapping.T @ t, template) for t in trials)
        u, v, z = filters(trials, ys[i])
        rho = [corr(u @ x, (v @ trials.mean(axis=0))[:n]), corr(u @ x, (z @ ys[i])[:n])]
        rho += list((r * d / d.sum(axis=1, keepdims=True)).sum(axis=1)) if sources else []
        scores.append(sum(np.sign(rho) * np.square(rho)))
    return np.array(scores)


@pytest.mark.parametrize("blocks", [1, 3])
@pytest.mark.parametrize("source_count", [0, 2])
def test_the_decoder_equals_the_equations(blocks, source_count):
    person = simulated_blocks(PARADIGM, blocks + 1, seconds=1.2, response=2)
    others = [simulated_blocks(PARADIGM, 2, seconds=1.2, seed=seed) for seed in (1, 2)]
    sources = [others[0], others[1].with_channels(["O1", "Oz", "O2"])][:source_count]
    decoder = make_decoder(
        "transfer", PARADIGM, 250, onset=125, sources=sources, bands=3, harmonics=3
    )
    training, test = (
        person.select(person.block < blocks),
        person.eeg[-1:, :, : decoder.samples(0.7)],
    )
    decoder.fit(training.eeg, training.target)

    def banded(eeg, band):
        return zero_mean(decoder.bank(decoder.cleaned(eeg))[band, ..., 160:])

    def grouped(trials, band):
        return [banded(trials.eeg, band)[trials.target == target] for target in range(4)]

    expected = sum(
        ((band + 1) ** -1.25 + 0.25)
        * slow_features(
            banded(test, band)[0], grouped(training, band), [grouped(s, band) for s in sources]
        )
        for band in range(3)
    )
    assert decoder.decision_function(test)[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["transfer", "transfer+"])
def test_sources_of_another_rate_count_and_those_of_another_paradigm_do_not(name):
    person, source = (
        simulated_blocks(PARADIGM, 1),
        simulated_blocks(PARADIGM, 2, sample_rate=512.0, seed=1),
    )
    foreign = replace(source, paradigm="other", definition=None)

    def scores(sources):
        decoder = make_decoder(
            name, PARADIGM, 250, onset=125, channels=person.channels, sources=sources
        )
        own = person.select(slice(0 if name == "transfer+" else None))
        return decoder.fit(own.eeg, own.target).decision_function(person.eeg)

    assert np.array_equal(scores([foreign]), scores([]))
    assert not np.allclose(scores([source]), scores([]))
