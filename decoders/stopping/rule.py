"""What the user asks of the stopping rule, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from decoders.abilities import Network, joins_frequencies
from decoders.base import Decoder
from decoders.published.cca import FilterBankCCA
from paradigms.arrays import Array

# Counts up whenever the same EEG could be decided differently. Sessions record it.
RULE_VERSION = 4
# What was added since this version is stored with a decoder, so one selector serves them all.
OLDEST_SERVED_VERSION = 3
DEFAULT_CONFIDENCE = 0.95
# A trial with no key by then is ended, and its evidence is carried to the next.
LONGEST_SECONDS = 4.0
# The pause between trials, where the person's pace does not set it.
GAP_SECONDS = 0.8
# Free spelling begins once so much EEG without flicker has shown the background and its lines.
LISTENING_SECONDS = 7.0
# The window of a calibration trial.
CALIBRATION_SECONDS = 2.0


@dataclass(frozen=True)
class Rule:
    """When to stop: at `window_seconds` if given, else once a key has probability `confidence`.

    `continuous` is for flicker that has no onset. `cued` says that the eyes are on the key at the
    onset; otherwise the rule waits for them.

    In a fixed window, `by_score` says whether the decoder's own score chooses the key, or the
    evidence models together. With None the score does, except in a fitted decoder that learns
    online.

    With `alone`, the decoder's own score picks every key, whatever `by_score` says. Under dynamic
    stopping, the evidence models then only decide whether and when a key is picked.
    """

    window_seconds: float | None = None
    confidence: float = DEFAULT_CONFIDENCE
    longest_seconds: float = LONGEST_SECONDS
    continuous: bool = False
    cued: bool = True
    by_score: bool | None = None
    version: int = RULE_VERSION
    alone: bool = False


@dataclass(frozen=True)
class Label:
    """What learning needs of a trial, also of one that selected nothing.

    `target` is the likeliest key, with its posterior as `certainty`, and the gaze reached it at
    `arrival_seconds`. `delays_seconds` are by evidence model. `first_odds` (target,) are the
    log-odds by every model but today's, which would only confirm its own labels.
    """

    target: int
    certainty: float
    arrival_seconds: float
    delays_seconds: Mapping[str, float]
    first_odds: Array


@dataclass(frozen=True)
class Decision:
    """`target` is None when nothing convinced; `probability` is None with a fixed window.

    `evidence` says what decided the key:

    - the decoder's name, such as "dp-mafd": its own highest score;
    - "calibration-free": the detector of the keys' frequencies, which uses no fit of the decoder;
    - "profile": the decoder's own odds, from what it was fitted on;
    - "sources" or "today": templates from source subjects, or from this session's selections.

    Where several of the last four were joined, it is the one with the largest share, and that is
    also what it names if nothing was chosen. `delay_seconds` is the response's delay against that
    model's templates, if it tracks one.
    `responded` says that some key was watched, with the confidence that a selection takes.
    """

    target: int | None
    probability: float | None
    window_seconds: float
    evidence: str | None = None
    delay_seconds: float | None = None
    responded: bool = False
    label: Label | None = field(default=None, compare=False)


def has_odds(decoder: Decoder) -> bool:
    """The calibration-free evidence is the CCA family's own. Others must give their `log_odds`."""
    return isinstance(decoder, FilterBankCCA) or type(decoder).log_odds is not Decoder.log_odds


def can_stop_early(decoder: Decoder) -> bool:
    """False for a decoder that is blind to phase among targets that differ in nothing else."""
    frequencies = decoder.paradigm.frequencies
    if len(np.unique(frequencies, axis=0)) == len(frequencies):
        return True
    has_templates = decoder.is_fitted and not isinstance(decoder, Network)
    return has_templates or joins_frequencies(decoder)
