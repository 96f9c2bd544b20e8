"""How well each electrode is doing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

GOOD = "good"
UNUSABLE = ("no signal", "flat", "railed")
NOISY_MICROVOLTS = 75.0
ARTEFACT_MICROVOLTS = 100.0
# An artefact also peaks at so many times the channel's median swing.
ARTEFACT_RATIO = 15
# An input that stands still further from zero than this is at the amplifier's limit.
RAILED_MICROVOLTS = 1000
# Free EEG touches its largest and smallest value once. A railed channel does so this often.
RAILED_SHARE = 0.3
# Two electrodes that gel has joined differ by less than this share of their size.
BRIDGED_SHARE = 0.02
# Multiples of the median electrode's size.
FLAT_RATIO = 0.01
NOISY_RATIO = 5
# A multiple of the electrode's own size.
HUM_RATIO = 10


@dataclass(frozen=True)
class Electrode:
    """`microvolts` is the RMS from 5 to 45 Hz.

    `state` is "good", "noisy", "mains hum", "bridged", or one of those that are `UNUSABLE`.
    """

    name: str
    state: str
    microvolts: float


@dataclass(frozen=True, eq=False)
class Scope:
    """(channel, sample) `traces` in microvolts, and (channel, frequency) power in dB of µV²/Hz."""

    traces: NDArray[np.float64]
    hz: NDArray[np.float64]
    decibels: NDArray[np.float64]

    @classmethod
    def of(cls, eeg: NDArray[np.float64], sample_rate: float) -> "Scope":
        """The mains stay in, since hum is the plainest sign of a bad contact."""
        eeg = signal.detrend(np.nan_to_num(eeg, posinf=0, neginf=0))
        hz, power = signal.welch(eeg, sample_rate, nperseg=min(eeg.shape[-1], round(sample_rate)))
        traces = eeg[:, :: max(1, int(sample_rate // 250))]
        shown = hz <= 70
        return cls(traces, hz[shown], 10 * np.log10(power[:, shown] + 1e-9))


def assess(eeg: NDArray[np.float64], names: tuple[str, ...], sample_rate: float) -> list[Electrode]:
    """From a second or more of (channel, sample) EEG in microvolts."""
    finite = np.isfinite(eeg).all(axis=1)
    eeg = np.where(np.expand_dims(finite, 1), eeg, 0)
    window = signal.windows.hann(eeg.shape[-1])
    spectrum = np.fft.rfft(signal.detrend(eeg) * window) * np.sqrt(
        2 / len(window) / (window @ window)
    )
    hz = np.fft.rfftfreq(len(window), 1 / sample_rate)
    band = spectrum[:, (hz >= 5) & (hz <= 45)]
    size = np.linalg.norm(band, axis=1)
    hum = np.linalg.norm(spectrum[:, (np.abs(hz - 50) < 2) | (np.abs(hz - 60) < 2)], axis=1)
    products = (band @ band.conj().T).real
    apart = np.sqrt((size[:, np.newaxis] ** 2 + size**2 - 2 * products).clip(min=0))
    np.fill_diagonal(apart, np.inf)
    at_limit = (eeg == eeg.max(axis=1, keepdims=True)) | (eeg == eeg.min(axis=1, keepdims=True))
    usual = np.median(size)
    is_railed = at_limit.mean(axis=1) > RAILED_SHARE
    is_still = (np.ptp(eeg, axis=1) == 0) & (np.abs(eeg[:, 0]) < RAILED_MICROVOLTS)
    is_faint = (size < FLAT_RATIO * usual) & ~is_railed
    # The first that holds is the electrode's state.
    tests = {
        "no signal": ~finite,
        "flat": is_still | is_faint,
        "railed": is_railed,
        "bridged": apart.min(axis=1) < BRIDGED_SHARE * size,
        "noisy": (size > NOISY_MICROVOLTS) | (size > NOISY_RATIO * usual),
        "mains hum": hum > HUM_RATIO * size,
    }
    states = [
        next((state for state in tests if tests[state][row]), GOOD) for row in range(len(eeg))
    ]
    return list(map(Electrode, names, states, size.tolist()))


def has_artefact(
    trial: NDArray[np.float64], before: NDArray[np.float64], sample_rate: float
) -> bool:
    """Whether (channel, sample) EEG swings far beyond anything usual in the EEG `before` it."""
    sections = signal.butter(2, (3, 40), "bandpass", fs=sample_rate, output="sos")
    both = np.nan_to_num(np.concatenate([before, trial], axis=1), posinf=0, neginf=0)
    banded = np.abs(signal.sosfilt(sections, both - both[:, :1]))
    usual = np.median(banded, axis=1)
    peak = banded[:, before.shape[1] :].max(axis=1)
    return bool(((peak > ARTEFACT_RATIO * usual) & (peak > ARTEFACT_MICROVOLTS)).any())
