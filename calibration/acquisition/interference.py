"""Naming the steady lines in EEG without flicker, so that their source can be looked for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from decoders.signal.noise import Autoregression
from decoders.signal.preprocessing import LATENCY_SECONDS, Preprocessing
from decoders.signal.steady_lines import STRONG_CLARITY, across_channels, find_lines
from paradigms import load_paradigm

# The longer, the fainter a line that is told from noise.
SHORTEST_SECONDS = 4.0
LISTENING_SECONDS = 15.0
LOWEST_HZ = 6.0
ABOVE_ALPHA_HZ = 14.0
# A line that is named must be real, so this is higher than for one that is taken out.
CLARITY = 4.0


def steady_lines_hz(eeg: NDArray[np.float64], sample_rate: float) -> list[float]:
    """In (channel, sample) EEG; the mains are not among them."""
    if eeg.shape[-1] < SHORTEST_SECONDS * sample_rate:
        return []
    steps = Preprocessing(
        load_paradigm("jfpm40"), sample_rate, round(LATENCY_SECONDS * sample_rate)
    )
    noise = Autoregression(steps)
    eeg = noise.high_passed(steps.cleaned(eeg[np.newaxis])[0])
    in_time = noise.whitener(*noise.covariance(eeg), len(eeg))
    lines = find_lines([eeg], in_time, steps.rate, LOWEST_HZ, CLARITY)
    lines += find_lines([eeg], across_channels(eeg), steps.rate, LOWEST_HZ, STRONG_CLARITY)
    lines += find_lines([eeg], across_channels(eeg), steps.rate, ABOVE_ALPHA_HZ, CLARITY)
    return sorted({round(float(line.hz), 1) for line in lines})


def steady_lines_in_words(lines_hz: Sequence[float]) -> str:
    return (
        f"The EEG has steady lines at {', '.join(f'{hz:g}' for hz in lines_hz)} Hz. The speller "
        "takes them out. They come from the amplifier, or from a device near it or its cables."
    )
