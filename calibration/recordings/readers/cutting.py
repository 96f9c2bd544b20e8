"""From a recording or its epochs to trials: which channels, which unit, which stretches."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.channel import Channel, one_for_each
from calibration.acquisition.labels import ELECTRODE, channel_row, renamed, renamings
from calibration.acquisition.montage import Montage, make_montage
from calibration.acquisition.timeline import LEAD_SECONDS, Timeline
from calibration.limits import MAX_UNPACKED_BYTES
from calibration.recordings.readers.advice import needing_markers
from calibration.recordings.readers.markers import NoSuchMarker, meanings
from calibration.recordings.readers.onsets import (
    LACKING,
    PlannedTrial,
    file_target,
    plan_trials,
    spoils,
)
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.own_exports import with_own_notes
from calibration.recordings.readers.time_axis import TimeAxis
from calibration.recordings.readers.triggers import labels_of, markers_of
from calibration.recordings.readers.values import Epochs, FileTrials, Marker, Recording
from calibration.store.trials_file import paradigm_of
from decoders import Trials
from decoders.signal.preprocessing import latency_samples
from decoders.trials import IDLE, repetitions
from paradigms import Paradigm, SpellerError

SHORTEST_UNCUT_SECONDS = 15
UNIT_NAMES = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}
MOST_NAMED = 20
# Channels and their unit are judged by so much of a recording, or by so many epochs.
JUDGED_SECONDS = 30
JUDGED_EPOCHS = 8
SHORTEST_EPOCH_SECONDS = 0.2
# The note of trials that are pieces of longer stretches of flicker.
PIECES = "pieces"


def cut(recording: Recording, options: ImportOptions) -> FileTrials:
    """Each target's repetitions are the blocks. The pieces of one repetition share its block."""
    markers = markers_of(recording, options)
    if options.label_column:
        markers += filter(spoils, recording.markers)
    with _advising(markers, options) as paradigm:
        plan = plan_trials(markers, recording.time_axis, options, paradigm)
    first_onset = np.nan_to_num(plan.trials[0].time)
    montage = _montage_of(recording, options, first_onset - 1, plan.columns)
    time_axis, values = _present(recording, montage)
    rate = time_axis.rate
    lead = round(LEAD_SECONDS * rate)
    samples = lead + latency_samples(rate) + round(plan.seconds * rate)
    if 4 * len(plan.trials) * len(montage.used) * samples > MAX_UNPACKED_BYTES:
        raise SpellerError(f"{len(plan.trials)} such trials are over the limit. Check --markers.")
    eeg = dict(_trials_at(plan.trials, time_axis, values, samples, montage))
    planned = [
        trial if index in eeg else trial._replace(fault=trial.fault or LACKING)
        for index, trial in enumerate(plan.trials)
    ]
    losses = [*time_axis.losses(), *_left_out(planned)]
    if not eeg:
        raise SpellerError(
            f"No marker is followed by {plan.seconds:g} s of unbroken EEG. Check --window and "
            f"--after. {' '.join(losses)}"
        )
    kept = [trial for trial in planned if not trial.fault]
    targets = np.array([trial.target for trial in kept])
    _, run_starts, run_of_trial = np.unique(
        [trial.run for trial in kept], return_index=True, return_inverse=True
    )
    trials = Trials(
        eeg=np.array(list(eeg.values())),
        target=targets,
        block=_blocks(targets[run_starts])[run_of_trial],
        sample_rate=rate,
        onset=lead,
        channels=montage.names,
        paradigm=paradigm.name,
        definition=paradigm,
    )
    remarks = [*recording.remarks, *time_axis.remarks, *plan.remarks, *losses]
    left_out = tuple(number for number, trial in enumerate(planned, 1) if trial.fault)
    found = replace(_file_trials(trials, montage, remarks), left_out=left_out)
    if len(run_starts) < len(kept):
        found = _in_pieces(found, paradigm, options)
    return with_own_notes(found, markers)


def uncut(recording: Recording, options: ImportOptions) -> Trials:
    """All the samples, one after the other, as one idle trial of no paradigm."""
    rate = recording.time_axis.rate
    count = len(recording.values)
    if count < SHORTEST_UNCUT_SECONDS * rate:
        raise SpellerError(
            f"It holds {count / rate:.1f} s of EEG. Give {SHORTEST_UNCUT_SECONDS} s or more."
        )
    montage = _montage_of(recording, replace(options, onsets=None), 0, set())
    time_axis, values = _present(recording, montage)
    eeg = np.vstack([part for _, part in time_axis.filled(values)]).T * montage.microvolts_of_used
    return Trials(eeg[np.newaxis], np.array([IDLE]), np.zeros(1, int), rate, 0, montage.names, "")


def labelled(epochs: Epochs, options: ImportOptions) -> FileTrials:
    """Epochs are cut already, and need only their targets and channels."""
    if options.split_seconds or options.label_column:
        raise SpellerError("It is cut into trials already. Leave --split and --label-column out.")
    rate = epochs.rate
    markers = [Marker(n, text) for n, text in enumerate(epochs.texts)]
    with _advising(markers, options) as paradigm:
        targets, remarks = _targets_of(markers, options, paradigm)
    present = np.isfinite(epochs.values).any(axis=(1, 2))
    kept = np.flatnonzero(present & [target is not None for target in targets])
    onset = epochs.onset + round(options.after_seconds * rate)
    if not kept.size or not 0 <= onset < epochs.values.shape[-1] - SHORTEST_EPOCH_SECONDS * rate:
        raise SpellerError("No epoch holds EEG after the onset. Check --axes, --onset and --after.")
    stop = None
    if options.window_seconds:
        stop = onset + latency_samples(rate) + round(options.window_seconds * rate)
    some = epochs.values[kept[:JUDGED_EPOCHS]].astype(float)
    montage = _montage(
        rate, epochs.described, np.hstack(np.nan_to_num(some - some[..., :1])), options
    )
    eeg = epochs.values[:, list(montage.used), :stop][kept]
    eeg = eeg * montage.microvolts_of_used.astype(np.result_type(eeg, 1.0))
    target = np.array([targets[index] for index in kept])
    block = _blocks(target) if epochs.blocks is None else epochs.blocks[kept]
    trials = Trials(eeg, target, block, rate, onset, montage.names, paradigm.name, paradigm)
    return _file_trials(trials, montage, remarks)


def revised(found: FileTrials, options: ImportOptions) -> FileTrials:
    """Trials that need no options, under those that were given all the same."""
    trials = found.trials
    asked = (options.markers, options.labels, options.units, options.target)
    cuts = (
        options.window_seconds,
        options.after_seconds,
        options.split_seconds,
        options.label_column,
    )
    if not any((*asked, *cuts)):
        rows = dict.fromkeys(channel_row(name, trials.channels) for name in options.channels)
        names = [trials.channels[row] for row in rows]
        return replace(found, trials=trials.with_channels(names)) if names else found
    paradigm = paradigm_of(trials, options.paradigm)
    described = [Channel(name, "uV") for name in trials.channels]
    texts = [*map(str, trials.target)]
    epochs = Epochs(trials.eeg, trials.sample_rate, trials.onset, described, texts, trials.block)
    markers = options.markers or tuple(f"{text}={text}" for text in set(texts))
    every = options.channels or tuple(str(row + 1) for row in range(len(described)))
    again = labelled(
        epochs, replace(options, paradigm=paradigm, markers=markers, channels=every, onsets=None)
    )
    return replace(found, trials=again.trials, unit=again.unit)


def _blocks(targets: NDArray[np.integer]) -> NDArray[np.integer]:
    """Each target's repetitions. Idle trials are spread over those, and open no block."""
    blocks = repetitions(targets)
    idle = targets == IDLE
    count = blocks[~idle].max(initial=0) + 1
    blocks[idle] = blocks[idle] * count // max(count, idle.sum())
    return blocks


@contextlib.contextmanager
def _advising(markers: Sequence[Marker], options: ImportOptions) -> Iterator[Paradigm]:
    """Gives the paradigm. If that or the markers' meaning is missing, the error suggests them."""
    if options.paradigm is None:
        cause = "It does not say what flickered. Pass --frequencies or --paradigm"
        if options.target is None:
            cause += ", and --markers TEXT=TARGET for each marker that begins a target's flicker"
        raise needing_markers(f"{cause}.", markers, options)
    try:
        yield options.paradigm
    except NoSuchMarker as error:
        raise needing_markers(str(error), markers, options) from error


def _targets_of(
    markers: Sequence[Marker], options: ImportOptions, paradigm: Paradigm
) -> tuple[list[int | None], list[str]]:
    """The target of each epoch's marker, if it has one; and any remarks."""
    if options.target is not None:
        return [file_target(options.target, paradigm)] * len(markers), []
    texts = {marker.text for marker in markers}
    pairs = options.markers
    # Numbers are taken as targets only where they cannot be counting from 1.
    if not pairs and "0" in texts and texts <= {*map(str, range(-1, len(paradigm.targets)))}:
        pairs = tuple(f"{text}={text}" for text in texts)
    meant, remarks = meanings(markers, pairs, paradigm)
    targets: dict[Marker, int] = {}
    for marker, target in meant:
        if targets.setdefault(marker, target) != target:
            raise SpellerError(f"The marker {marker.text!r} fits two targets. Give longer texts.")
    return [targets.get(marker) for marker in markers], remarks


def _present(recording: Recording, montage: Montage) -> tuple[TimeAxis, NDArray]:
    """The used channels, and last any that times the onsets. A row with no number is a lost one."""
    edges = [] if montage.onsets is None else [montage.onsets]
    values = recording.values[:, [*montage.used, *edges]]
    present = np.isfinite(values[:, : len(montage.used)]).any(axis=1)
    if not present.any():
        raise SpellerError(f"{', '.join(montage.names)} hold no number. Pass other --channels.")
    return recording.time_axis.only(present), values if present.all() else values[present]


def _trials_at(
    planned: Sequence[PlannedTrial],
    time_axis: TimeAxis,
    values: NDArray,
    samples: int,
    montage: Montage,
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """The index and the (channel, sample) microvolts of each trial that crosses no break."""
    starts = np.array([np.nan if trial.fault else trial.time for trial in planned])
    electrodes = len(montage.used)
    onset_row = None if montage.onsets is None else electrodes
    period = time_axis.period
    for times, unbroken in time_axis.filled(values):
        timeline = Timeline(time_axis.rate, unbroken, times, onset_row)
        for index in np.flatnonzero((starts > times[0] - period / 2) & (starts < times[-1])):
            # Rounding must not put an onset before the first sample.
            trial = timeline.trial(max(starts[index], times[0] + period / 1000), samples)
            if trial is not None:
                microvolts = trial[:electrodes] * montage.microvolts_of_used
                yield int(index), microvolts.astype(np.float32)


def _left_out(planned: Sequence[PlannedTrial]) -> Iterator[str]:
    """A sentence for each fault."""
    for fault in dict.fromkeys(trial.fault for trial in planned if trial.fault):
        names = [
            f"trial {number} at {trial.time:.1f} s" if np.isfinite(trial.time) else "one of no time"
            for number, trial in enumerate(planned, 1)
            if trial.fault == fault
        ]
        some = ", ".join(names[:MOST_NAMED])
        if len(names) > MOST_NAMED:
            some += ", and so on"
        yield f"{len(names)} of {len(planned)} trials {fault} and are left out: {some}."


def _in_pieces(found: FileTrials, paradigm: Paradigm, options: ImportOptions) -> FileTrials:
    cycles = paradigm.frequencies * (options.split_seconds or 0)
    if not paradigm.phase_locked or np.allclose(cycles, cycles.round(), atol=0.02):
        return replace(found, notes={PIECES: True})
    remark = (
        f'The pieces do not begin at the phases of "{paradigm.name}", so they are no source for '
        "it. Pass --frequencies, or a --split that holds whole cycles of every target."
    )
    return replace(found, notes={PIECES: True, "locked": False}, remarks=[*found.remarks, remark])


def _montage_of(
    recording: Recording, options: ImportOptions, since: float, not_eeg: set[str]
) -> Montage:
    """Judged by the samples from the time `since`."""
    rate = recording.time_axis.rate
    times = recording.time_axis.times
    first = max(0, min(int(np.searchsorted(times, since)), len(times) - round(2 * rate)))
    some = recording.values[first : first + round(JUDGED_SECONDS * rate)].T.astype(float)
    rows = one_for_each(recording.described, len(some))
    described = [
        (label, unit, "misc" if name in not_eeg else kind)
        for name, (label, unit, kind) in zip(labels_of(recording), rows, strict=False)
    ]
    return _montage(rate, described, some, options)


def _montage(
    rate: float,
    described: Sequence[tuple[str, str, str]],
    some: NDArray[np.float64],
    options: ImportOptions,
) -> Montage:
    """An unnamed channel that never changes is an input with nothing on it."""
    described = renamed(described, len(some), {})
    names = renamings(options.labels, [label for label, _, _ in described])
    flat = np.ptp(np.nan_to_num(some, posinf=0, neginf=0), axis=1) == 0
    described = [
        (label, unit, "misc" if still and not ELECTRODE.fullmatch(label) else kind)
        for (label, unit, kind), still in zip(
            renamed(described, len(some), names), flat, strict=True
        )
    ]
    montage = make_montage("the file", rate, described, some, options.channels, options.units)
    return montage.timed_by(options.onsets) if options.onsets else montage


def _file_trials(trials: Trials, montage: Montage, remarks: list[str]) -> FileTrials:
    if not montage.units_known:
        size = f"{montage.microvolts:g} µV"
        remarks.append(f"One unit is taken as {size}, by amplitude; --units overrides that.")
    if broken := int(np.sum(_partly_missing(trials))):
        remarks.append(f"In {broken} trials, some channel is not a number.")
    unit = UNIT_NAMES.get(montage.microvolts, f"{montage.microvolts:g} µV")
    return FileTrials(trials, remarks=remarks, unit=unit)


def _partly_missing(trials: Trials) -> NDArray[np.bool_]:
    """A trial that ended early lacks all of its channels there."""
    known = np.isfinite(trials.eeg[..., trials.onset :])
    return (known.any(axis=1) & ~known.all(axis=1)).any(axis=1)
