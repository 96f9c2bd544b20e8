"""One person's trials through a decoder and a stopping rule, fold by fold."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from calibration.evaluation.folds import Fold
from calibration.evaluation.outcome import Outcome
from calibration.evaluation.overlap import shared_stretches
from decoders.base import Decoder, NotEnoughCalibration
from decoders.signal.preprocessing import LATENCY_SECONDS, SHORTEST_WINDOW_SECONDS, latency_samples
from decoders.stopping.rule import CALIBRATION_SECONDS, Decision, Rule, can_stop_early
from decoders.stopping.selector import Selector
from decoders.trials import Trials
from paradigms import SpellerError


def within_trials(rule: Rule, trials: Trials, latency_seconds: float = LATENCY_SECONDS) -> Rule:
    """The rule, ending no later than the trials do."""
    rate = trials.sample_rate
    samples = trials.eeg.shape[-1] - trials.onset - latency_samples(rate, latency_seconds)
    if round((rule.window_seconds or SHORTEST_WINDOW_SECONDS) * rate) > samples:
        raise SpellerError(
            f"The trials hold {samples / rate:.2f} s after the visual latency, less than the "
            f"window of {rule.window_seconds or SHORTEST_WINDOW_SECONDS:g} s. Use a shorter window."
        )
    return replace(rule, longest_seconds=min(rule.longest_seconds, samples / rate))


def cross_validate(
    decoder: Decoder, trials: Trials, folds: Iterable[Fold], rules: Sequence[Rule]
) -> list[Outcome]:
    """One outcome for each rule. The decoder sees no sample after a decision.

    It is trained on no trial that shares any EEG with a tested one.
    """
    rules = [within_trials(rule, trials, decoder.latency_seconds) for rule in rules]
    decided_by_rule: list[list[tuple[int, Decision]]] = [[] for _ in rules]
    shared = shared_stretches([trials])
    # The labels are the truth here, also where the speller gave them.
    trials = replace(trials, certainty=None, arrival_seconds=None)
    for offered, testing in folds:
        training = offered & ~shared[testing].any(axis=0)
        fitted_seconds = None
        for rule, decided in zip(rules, decided_by_rule, strict=True):
            # What a rule trains on must not depend on which other rules were asked for.
            seconds = max(CALIBRATION_SECONDS, rule.window_seconds or 0)
            calibration = trials.select(training).cut(decoder.samples(seconds))
            if seconds != fitted_seconds and (offered.any() or not decoder.is_fitted):
                decoder.fit(calibration.eeg, calibration.target)
                decoder.start_uncalibrated(len(trials.channels))
                fitted_seconds = seconds
            if rule.window_seconds is None and not can_stop_early(decoder):
                raise NotEnoughCalibration(
                    f"{decoder.name} cannot tell targets that differ in phase alone, so dynamic "
                    "stopping cannot be used. Give a window in seconds."
                )
            selector = Selector(decoder, rule).calibrate(calibration)
            for eeg, watched in zip(trials.eeg[testing], trials.target[testing], strict=True):
                decided.append((watched, selector.decide(eeg)))
    return [Outcome.of(decided, len(decoder.paradigm.targets)) for decided in decided_by_rule]
