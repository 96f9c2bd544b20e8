"""Source subjects on a classifier's own targets."""

from dataclasses import replace

import numpy as np

from decoders.trials import Trials
from paradigms import Paradigm, SpellerError, load_paradigm
from paradigms.matching import same_targets


def source_on(paradigm: Paradigm, source: Trials, whole: Paradigm | None) -> Trials:
    """The source's trials of the paradigm's targets, matched by their flicker and renumbered.

    `whole` is the paradigm that the user named, of which this one may be a part.
    """
    if not isinstance(source, Trials):
        raise SpellerError(
            f"A source is a {type(source).__name__}. Give a list of Trials, as from "
            "calibration.read_trials, or pass everybody's trials to fit with groups."
        )
    if source.definition:
        theirs = source.definition
    elif whole and whole.name == source.paradigm:
        theirs = whole
    else:
        theirs = load_paradigm(source.paradigm)
    # (their target, our target)
    matches = same_targets(theirs, paradigm)
    if (matches.sum(axis=0) != 1).any():
        raise SpellerError(
            f'A source was recorded on "{theirs.name}", whose flicker differs from that of these '
            "trials. Leave it out."
        )
    source = source.select(np.isin(source.target, np.nonzero(matches)[0]))
    return replace(source, target=matches.argmax(axis=1)[source.target])
