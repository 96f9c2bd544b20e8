"""The search that made the code table of `mfsc160`.

The table is this project's own, not Chen 2021's. It is stored in `data/mfsc160.toml`, because
recordings depend on it and it must never change.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

SYMBOLS = 8
SLOTS = 4
SYMBOL_HZ = 8.0 + np.arange(SYMBOLS)
SYMBOL_PHASE_PI = np.arange(SYMBOLS) % 4 / 2
SAMPLE_RATE_HZ = 250
WINDOWS_SECONDS = np.linspace(0.4, 1.0, 7)
# The cost of a pair of words is exp(STEEPNESS * (its similarity - the greatest) + LOG_WORST_COST).
STEEPNESS = 400
LOG_WORST_COST = 24


def candidate_words() -> NDArray[np.int64]:
    """The 512 words whose symbols sum to 0 mod 8. Any two differ in at least two slots."""
    words = np.array(list(product(range(SYMBOLS), repeat=SLOTS)))
    return words[words.sum(axis=1) % SYMBOLS == 0]


def similarity(words: NDArray[np.int64]) -> NDArray[np.float64]:
    """(word, word): how well pdCCA's reference for one word fits the response to another.

    The two share one free phase, so this is the size of their complex inner product. Whole slots
    of different symbols are orthogonal, so the mean is over the slot windows 0.4 to 1 s.
    """
    fits = []
    for seconds in WINDOWS_SECONDS:
        time = np.arange(round(seconds * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
        waves = np.exp(1j * np.pi * (2 * SYMBOL_HZ[:, None] * time + SYMBOL_PHASE_PI[:, None]))
        inner = waves @ waves.conj().T / len(time)
        fits.append(np.abs(inner[words[:, None], words[None, :]].mean(axis=-1)))
    return np.mean(fits, axis=0)


def design_codes(count: int = 160) -> NDArray[np.int64]:
    """(code, slot) symbols, chosen so that the most alike pair is as unlike as the search finds."""
    words = candidate_words()
    alike = similarity(words).round(4)
    np.fill_diagonal(alike, 0)
    # A steep cost lets the worst pair dominate. Whole numbers make ties break alike everywhere.
    cost = np.round(np.exp(STEEPNESS * (alike - alike.max()) + LOG_WORST_COST)).astype(np.int64)
    kept = np.ones(len(words), dtype=bool)
    # Drop the most crowded word until enough are left, and then swap words while that helps.
    while kept.sum() > count:
        kept[np.argmax(np.where(kept, cost @ kept, -1))] = False
    while True:
        crowding = cost @ kept
        inside = np.flatnonzero(kept)
        outside = np.flatnonzero(~kept)
        gain = crowding[inside, None] - crowding[outside] + cost[np.ix_(inside, outside)]
        leaving, entering = np.unravel_index(gain.argmax(), gain.shape)
        if gain[leaving, entering] <= 0:
            return words[kept]
        kept[inside[leaving]] = False
        kept[outside[entering]] = True
