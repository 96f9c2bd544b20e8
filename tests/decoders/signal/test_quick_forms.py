"""Each quick form, against the same thing written the slow and obvious way."""

import numpy as np
import pytest
import scipy
from scipy import signal

from decoders.signal.alpha import (
    ALPHA_STEADINESS,
    SPINDLE_CHANCE,
    SPINDLE_HZ,
    Spindles,
    alpha_share,
)
from decoders.signal.detection import (
    RESPONSE_STRENGTHS,
    Detector,
    _log_kummer,
    log_mean_over_directions,
)
from decoders.signal.electrodes import mended, precision_of, roughness
from decoders.signal.filters import FilterBank
from decoders.signal.linalg import gram, largest_root, largest_root_bounds
from decoders.signal.noise import Autoregression
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.references import sinusoids
from paradigms import load_paradigm


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize(("samples", "start"), [(13, 0), (410, 160), (1924, 33), (2500, 160)])
def test_the_filter_bank_is_scipys_filter_forwards_and_backwards(samples, start):
    eeg, pad = noise(3, 9, samples), min(62, samples - 1)
    padded = np.pad(eeg, ((0, 0), (0, 0), (pad, pad)), "reflect")
    for band, found in enumerate(FilterBank(250, 5, 8, 16)(eeg, start), 1):
        sections = signal.cheby1(2, 0.5, (8 * band, 90), "bandpass", fs=250, output="sos")
        expected = signal.sosfilt(sections, signal.sosfilt(sections, padded)[..., ::-1])[..., ::-1]
        assert np.allclose(found, expected[..., pad + start : -pad], atol=1e-10)


@pytest.mark.parametrize("samples", [50, 700])
def test_the_lagged_covariance_is_a_mean_over_samples(samples):
    eeg = noise(2, 3, samples).cumsum(axis=-1)
    stacked = [trial[:, t - np.arange(33)].T.ravel() for trial in eeg for t in range(32, samples)]
    expected = np.mean([np.outer(row, row) for row in stacked], axis=0)
    found, count = Autoregression(Preprocessing(load_paradigm("jfpm4"), 250, 125)).covariance(eeg)
    assert np.allclose(found, expected) and count == len(stacked)


def test_sinusoids_are_sines_and_cosines_that_the_rate_can_carry():
    time = 0.3 + np.arange(1001) / 250
    waves = sinusoids(np.array([9.25, 130]), np.array([1.0, 0]), time, 250)
    angle = 2 * np.pi * 9.25 * time + 1
    assert np.allclose(waves, [np.sin(angle), np.cos(angle), 0 * time, 0 * time], atol=1e-10)


@pytest.mark.parametrize("size", [0, 1e-4, 0.02, 0.2])
def test_the_bounds_hold_the_largest_singular_value(size):
    matrices = (size * noise(500, 9, 10)).astype(np.float32)
    exact = np.linalg.svd(matrices.astype(float), compute_uv=False)[:, 0]
    lower, upper = largest_root_bounds(gram(matrices))
    assert np.allclose(largest_root(gram(matrices)), exact, atol=1e-6)
    assert (lower <= exact + 1e-6).all() and (exact <= upper + 1e-6).all()
    assert (upper - lower <= 0.2 * exact + 0.01).all()


@pytest.mark.parametrize("gains", [[0, 0, 0, 0], [5.0], [1, 2, 9], [0, 0, 0, 0, 0, 1, 3, 8]])
def test_the_mean_over_directions_agrees_with_sampling(gains):
    points = noise(400_000, len(gains)) ** 2
    sampled = np.log(np.mean(np.exp(points @ gains / points.sum(axis=1))))
    found = log_mean_over_directions(np.sum(gains), np.dot(gains, gains), len(gains))
    assert found == pytest.approx(sampled, abs=0.2)


def detected(waves, rate, eeg, firsts):
    """(stretch, target) log-odds of the stretches from these samples on, in any direction."""
    detector = Detector(waves, rate)
    products = np.array([detector.products(eeg[:, first:], first) for first in firsts])
    return detector.log_odds(products, firsts, eeg.shape[-1], np.zeros(len(eeg)))


def test_the_detector_is_a_ratio_of_gaussian_likelihoods():
    """On one channel there is one direction, so eq. 3 has a closed form."""
    time, hz = np.arange(200) / 100, np.array([[9.0, 18], [11, 22]])
    waves, strengths = sinusoids(hz, 0 * hz, time, 100), RESPONSE_STRENGTHS
    eeg = noise(1, 200) + 0.4 * waves[1, 0]

    def log_odds(rows, stretch):
        covariances = [np.eye(len(stretch)) + s * rows.T @ rows / 100 for s in strengths]
        misfits = [
            stretch @ np.linalg.solve(c, stretch) + np.linalg.slogdet(c)[1] for c in covariances
        ]
        return np.log(np.mean(np.exp((stretch @ stretch - np.array(misfits)) / 2)))

    expected = [[log_odds(rows[:, first:], eeg[0, first:]) for rows in waves] for first in (0, 170)]
    found = detected(waves, 100, eeg, [0, 170])
    assert np.allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("size", [0, 0.5])
def test_a_spindle_has_the_odds_of_a_lone_line(size):
    time = np.arange(400) / 200
    eeg = noise(5, 400) + size * np.outer([1, -1, 0.5, 0, 0], np.sin(2 * np.pi * 10.4 * time + 1))
    spindles = Spindles(200)
    early, late = (
        spindles.products(part / ALPHA_STEADINESS**0.5) for part in np.split(eeg, [150], axis=1)
    )
    found = spindles.log_odds(np.array([early + late, late]), np.array([400, 250]))
    waves, shares = (
        sinusoids(SPINDLE_HZ[:, np.newaxis], np.zeros(1), time, 200),
        alpha_share(SPINDLE_HZ),
    )
    lines = detected(waves, 200, eeg, [0, 150])
    expected = np.log(1 - SPINDLE_CHANCE + SPINDLE_CHANCE * np.exp(lines) @ shares / shares.sum())
    assert np.allclose(found, expected, atol=0.5)


def test_only_an_electrode_that_has_grown_noisy_is_mended():
    shared, own = np.split(noise(12, 2000), 2)
    eeg = shared[0] + 0.2 * own
    precision, noisy = precision_of(roughness(eeg)), eeg.copy()
    noisy[2] += 2 * shared[1]
    assert np.array_equal(mended(eeg, precision)[0], eeg)
    better, kept = mended(noisy, precision)
    assert np.flatnonzero(kept < 1).tolist() == [2]
    assert np.std(better[2] - eeg[2]) < 0.2 * np.std(noisy[2] - eeg[2])


@pytest.mark.parametrize("channels", [9, 256, 512])
def test_the_cost_of_an_unknown_direction_is_its_integral_for_any_number_of_channels(channels):
    peaks, costs = _log_kummer(channels)
    # The squared length of a unit vector without its first element has a beta distribution.
    edges = np.geomspace(1e-9, 1, 400_001)
    lengths = (edges[1:] + edges[:-1]) / 2
    log_weights = scipy.stats.beta.logpdf(lengths, (channels - 1) / 2, 0.5) + np.log(np.diff(edges))
    slow = [scipy.special.logsumexp(log_weights - peak * lengths) for peak in peaks[::-20]]
    assert costs[::-20] == pytest.approx(slow, abs=0.2)
