"""Free spelling on a controlled clock: gap, trial, decision and learning, with no window."""

from collections.abc import Callable, Iterator

from calibration.training.adaptation import Adaptation
from decoders.stopping.rule import Decision
from paradigms.arrays import Array

# From the last sample of a trial to its feedback on the screen.
FEEDBACK_SECONDS = 0.03


def rehearse(
    adaptation: Adaptation,
    eeg_from: Callable[[float, int], Array],
    start_seconds: float,
    end_seconds: float,
) -> Iterator[tuple[float, Decision]]:
    """The time and the decision of each trial that can end in time, with all that it learns.

    `eeg_from` gives so many (channel, sample) samples of the trial whose onset is at that time.
    A selection can be deleted before the next trial is asked for.
    """
    now = start_seconds
    selected = False
    number = 0
    while True:
        decoder = adaptation.selector.decoder
        gap = adaptation.selector.gap_seconds
        onset = now + gap
        samples = adaptation.selector.checkpoints[-1]
        if onset + (samples - decoder.onset) / decoder.sample_rate > end_seconds:
            return
        decision = adaptation.classify(number, eeg_from(onset, samples), gap if selected else None)
        now = onset + decoder.latency_seconds + decision.window_seconds + FEEDBACK_SECONDS
        yield now, decision
        adaptation.learn_if_due()
        selected = decision.target is not None
        number = number + 1
