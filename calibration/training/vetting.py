"""Checking stored trials against their own EEG, before they are believed."""

import numpy as np

from calibration.labels.odds import some_watched
from calibration.training.factory import DecoderFactory
from decoders import Decoder, Trials
from decoders.abilities import LearnsOnline
from decoders.evidence import PROFILE
from decoders.registry import default_decoder
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from decoders.trials import IDLE, recorded_lengths

# A day is moved only if it fits this many times better so.
MOVED_ODDS = 20.0


def _default_decoder(trials: Trials | None, factory: DecoderFactory) -> Decoder:
    decoder = factory.make(default_decoder(factory.paradigm))
    return decoder.learn(trials, None) if isinstance(decoder, LearnsOnline) else decoder


def was_watched(idle: Trials, cued: Trials | None, factory: DecoderFactory) -> bool:
    """Whether a key was watched in an idle trial, judged by the `cued` trials before it."""
    decoder = _default_decoder(cued, factory)
    seconds = (idle.eeg.shape[-1] - decoder.first_sample) / decoder.sample_rate
    selector = Selector(decoder, Rule(longest_seconds=seconds))
    if cued:
        selector = selector.calibrate(cued)
    return selector.decide(idle.eeg[0]).target is not None


def on_one_time_axis(days: list[Trials], factory: DecoderFactory) -> list[Trials]:
    """Each day's trials moved to the delay of the last day, by their fit to the fullest day."""
    paradigm = factory.paradigm
    if len(days) < 2 or paradigm.coding != "single" or not paradigm.phase_locked:
        return days
    fullest = max(days, key=lambda day: recorded_lengths(day.eeg[day.target != IDLE]).sum())
    decoder = _default_decoder(fullest, factory)
    evidence = decoder.evidence().get(PROFILE)
    if evidence is None:
        return days

    def delay_of(day: Trials) -> float:
        fit = np.where(evidence.delays_seconds == 0, np.log(MOVED_ODDS), 0.0)
        for eeg, target in some_watched(day, decoder.samples(0.1)):
            odds = evidence.follower()(decoder.filtered(eeg)).keys[0, :, target]
            fit = fit + np.logaddexp(odds, 0)
        return float(evidence.delays_seconds[fit.argmax()])

    delays = [0.0 if day is fullest else delay_of(day) for day in days]
    return [day.advanced(delay - delays[-1]) for day, delay in zip(days, delays, strict=True)]
