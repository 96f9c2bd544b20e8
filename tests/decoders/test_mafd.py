import numpy as np
from scipy.signal import hilbert

from decoders.mafd import POLES, basis, decompose
from paradigms import load_paradigm
from tests.support.synthetic import simulated_trials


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
