"""From a file that is cut into epochs already to trials: their labels, onset and channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.acquisition.channel import Channel
from calibration.acquisition.labels import channel_row
from calibration.acquisition.roles import Role
from calibration.recordings.readers.advice import advising
from calibration.recordings.readers.channels import choose_in_epochs
from calibration.recordings.readers.finishing import blocks_of, file_trials, left_out_in_words
from calibration.recordings.readers.markers import Meant, NoSuchMarker, meanings, plain_pairs
from calibration.recordings.readers.onsets import CLASHING, LACKING, file_target
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.values import ColumnUse, Epochs, FileTrials, Marker
from calibration.store.trials_file import paradigm_of
from decoders import Trials
from decoders.epochs import names_at_time_zero
from decoders.signal.preprocessing import latency_samples
from paradigms import Paradigm, SpellerError

SHORTEST_SECONDS = 0.2
UNLABELLED = "have no marker of a target"
NOT_AT_ZERO = (
    "No event at time 0 names a target, so each epoch is labelled by another event within it. "
    "The trials still begin at time 0, or --after it."
)


def labelled(epochs: Epochs, options: ImportOptions) -> FileTrials:
    if options.split_seconds or options.label_column:
        raise SpellerError("It is cut into trials already. Leave --split and --label-column out.")
    # An epoch's number serves as the time of its markers.
    every = [
        Marker(number, event.name)
        for number, events in enumerate(epochs.events)
        for event in events
    ]
    with advising(every, options) as paradigm:
        meant, remarks = _meant(epochs, every, options, paradigm)
    targets: list[set[int]] = [set() for _ in epochs.events]
    for marker, target in meant:
        targets[int(marker.time)].add(target)
    faults = [_fault(own, values) for own, values in zip(targets, epochs.values, strict=True)]
    left_out = left_out_in_words(faults, [f"trial {number + 1}" for number in range(len(faults))])
    kept = [number for number, fault in enumerate(faults) if not fault]
    if not kept:
        raise SpellerError(" ".join([*left_out, "Check --markers and --axes."]))
    rate = epochs.rate
    onset = epochs.onset + round(options.after_seconds * rate)
    if not 0 <= onset < epochs.values.shape[-1] - SHORTEST_SECONDS * rate:
        raise SpellerError(
            f"The flicker would begin at sample {onset} of epochs with {epochs.values.shape[-1]}, "
            "so they do not hold its beginning. Check --axes, --onset and --after."
        )
    stop = None
    if options.window_seconds:
        stop = onset + latency_samples(rate) + round(options.window_seconds * rate)
    choice = choose_in_epochs(epochs, kept, options)
    eeg = epochs.values[:, list(choice.montage.used), :stop][kept]
    kept_targets = np.array([min(targets[number]) for number in kept])
    trials = Trials(
        eeg=eeg * choice.montage.microvolts_of_used.astype(np.result_type(eeg, 1.0)),
        target=kept_targets,
        block=blocks_of(kept_targets) if epochs.blocks is None else epochs.blocks[kept],
        sample_rate=rate,
        onset=onset,
        channels=choice.montage.names,
        paradigm=paradigm.name,
        definition=paradigm,
    )
    unused = Counter(every) - Counter(marker for marker, _ in meant)
    return file_trials(trials, choice, faults, list(unused.elements()), remarks + left_out)


def revised(found: FileTrials, options: ImportOptions) -> FileTrials:
    """Trials that need no options, under those that were given all the same."""
    trials = found.trials
    columns = found.columns or [ColumnUse(name, Role.ELECTRODE, name) for name in trials.channels]
    relabels = options.markers or options.target or options.label_column
    cuts = options.window_seconds or options.after_seconds or options.split_seconds
    if relabels or cuts or options.labels or options.units:
        again = _labelled_again(trials, options)
        stored_as = {
            old: new.stored_as for old, new in zip(trials.channels, again.columns, strict=True)
        }
        remarks = found.remarks + again.remarks
        found = replace(
            found, trials=again.trials, unit=again.unit, left_out=again.left_out, remarks=remarks
        )
    elif options.channels:
        rows = dict.fromkeys(channel_row(name, trials.channels) for name in options.channels)
        names = [trials.channels[row] for row in rows]
        stored_as = {name: name for name in names}
        found = replace(found, trials=trials.with_channels(names))
    else:
        return replace(found, columns=columns)
    columns = [each._replace(stored_as=stored_as.get(each.stored_as or "")) for each in columns]
    return replace(found, columns=columns)


def _labelled_again(trials: Trials, options: ImportOptions) -> FileTrials:
    """As epochs whose markers are their targets' numbers."""
    texts = [str(target) for target in trials.target]
    described = [Channel(name, "uV") for name in trials.channels]
    epochs = Epochs.with_labels(
        trials.eeg, trials.sample_rate, trials.onset, texts, described, trials.block
    )
    options = replace(
        options,
        paradigm=paradigm_of(trials, options.paradigm),
        markers=options.markers or tuple(f"{text}={text}" for text in set(texts)),
        channels=options.channels or tuple(str(row + 1) for row in range(len(described))),
        onsets=None,
    )
    return labelled(epochs, options)


def _meant(
    epochs: Epochs, every: Sequence[Marker], options: ImportOptions, paradigm: Paradigm
) -> tuple[Meant, list[str]]:
    """The markers that label the epochs, with their targets; and any remarks."""
    if options.target is not None:
        target = file_target(options.target, paradigm)
        return [
            (Marker(number, options.target), target) for number in range(len(epochs.events))
        ], []
    at_zero = [
        Marker(number, name)
        for number, events in enumerate(epochs.events)
        for name in names_at_time_zero(events, epochs.rate)
    ]
    pairs = options.markers or _evident_pairs(
        {marker.text for marker in at_zero}, options, paradigm
    )
    try:
        return meanings(at_zero, pairs, paradigm)
    except NoSuchMarker:
        # A target that only a neighbouring trial's event names must not change how all are read.
        if any(_fits(at_zero, pair, paradigm) for pair in pairs):
            raise
    meant, remarks = meanings(every, pairs, paradigm)
    return meant, [NOT_AT_ZERO, *remarks]


def _fits(markers: Sequence[Marker], pair: str, paradigm: Paradigm) -> bool:
    try:
        meanings(markers, [pair], paradigm)
    except NoSuchMarker:
        return False
    return True


def _evident_pairs(texts: set[str], options: ImportOptions, paradigm: Paradigm) -> list[str]:
    """For labels that need no --markers. Whole numbers from 1 could be codes, and do need them."""
    target_numbers = {str(target) for target in range(-1, len(paradigm.targets))}
    if "0" in texts and texts <= target_numbers:
        return [f"{text}={text}" for text in texts]
    could_be_codes = all(text.isdecimal() for text in texts)
    return [] if could_be_codes and not options.events else plain_pairs(texts, paradigm)


def _fault(targets: set[int], values: np.ndarray) -> str:
    if not targets:
        return UNLABELLED
    if len(targets) > 1:
        return CLASHING
    return "" if np.isfinite(values).any() else LACKING
