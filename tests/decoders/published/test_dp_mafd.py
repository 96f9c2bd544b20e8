import numpy as np
from scipy.signal import hilbert

from benchmarks.support.synthetic import simulated_trials
from decoders import make_decoder
from decoders.published.dp_mafd import POLES, basis, common_levels, decompose
from paradigms import load_paradigm


def test_the_basis_is_orthonormal():
    poles = np.random.default_rng(0).choice(POLES, 50)
    functions = basis(poles, np.exp(2j * np.pi * np.arange(8192) / 8192))
    assert np.allclose(functions @ functions.conj().T / 8192, np.eye(50), atol=1e-8)


def test_the_residual_falls_at_each_level():
    paradigm, targets = load_paradigm("jfpm12"), [0, 4, 8, 11]
    eeg = simulated_trials(paradigm, targets).eeg[:, 6:, 160:]
    analytic, time = hilbert(eeg), np.arange(eeg.shape[-1]) / 250
    circle = np.exp(
        1j * (2 * np.pi * paradigm.frequencies[targets] * time + paradigm.phases[targets])
    )
    poles, coefficients = decompose(analytic, circle)
    parts = np.array(
        [a[..., np.newaxis] * basis(poles, z) for a, z in zip(coefficients, circle, strict=True)]
    )
    energy = (np.abs(analytic[:, :, np.newaxis] - np.cumsum(parts, axis=2)) ** 2).sum(axis=(0, 3))
    assert (poles[:, 0] == 0).all() and (np.diff(energy, axis=1) < 0).all()


def slow_levels(sizes):
    """Eqs. 18 and 19 for one channel's (target, level) magnitudes, with the paper's constants.

    A level is taken while every target is still short of its share of the energy.
    """
    chosen = []
    for n in range(sizes.shape[1]):
        if any(sum(a[:n] ** 2) >= 0.9 * sum(a**2) for a in sizes):
            break
        q1, q3 = np.percentile(sizes[:, n], [25, 75])
        outside = [a for a in sizes[:, n] if not q1 - 1.5 * (q3 - q1) <= a <= q3 + 1.5 * (q3 - q1)]
        if len(outside) < 0.2 * len(sizes):
            chosen.append(n)
    return chosen


def slow_basis(poles, n, theta):
    """Eq. 3."""
    z = np.exp(1j * theta)
    function = np.sqrt(1 - abs(poles[n]) ** 2) / (1 - poles[n].conjugate() * z)
    for a in poles[:n]:
        function = function * (z - a) / (1 - a.conjugate() * z)
    return function


def test_the_common_levels_are_those_of_the_equations():
    coefficients = np.random.default_rng(0).standard_t(3, (5, 6, 30)) * 0.97 ** np.arange(30)
    found = [np.flatnonzero(row).tolist() for row in common_levels(coefficients)]
    assert found == [slow_levels(np.abs(coefficients[:, c])) for c in range(6)]
    assert any(levels != list(range(len(levels))) for levels in found), "eq. 19 never applied"


def test_the_constructed_templates_are_those_of_the_equations():
    paradigm, known = load_paradigm("jfpm12"), [1, 3, 5, 6, 8, 10]
    trials = simulated_trials(paradigm, known, 1, response=12).with_channels(["O1", "Oz"])
    decoder = make_decoder("dp-mafd", paradigm, 250, onset=125).fit(trials.eeg, trials.target)
    averages = decoder.bank.window(decoder.cleaned(trials.eeg), 160)[0]
    hz, time = paradigm.frequencies[:, 0], np.arange(averages.shape[-1]) / 250
    theta = 2 * np.pi * np.outer(hz, time) + paradigm.phases
    poles, coefficients = decompose(hilbert(averages), np.exp(1j * theta[known]))
    for q in set(range(12)) - set(known):
        j = min(range(6), key=lambda j, q=q: abs(hz[known[j]] - hz[q]))  # eq. 20
        for c in range(2):
            levels = slow_levels(np.abs(coefficients[:, c]))
            parts = [coefficients[j, c, n] * slow_basis(poles[c], n, theta[q]) for n in levels]
            assert np.allclose(decoder.templates_[0, q, c], sum(parts).real)  # eq. 21
            assert decoder.templates_[0, q, c].std() > 1
