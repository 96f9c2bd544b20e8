"""From a continuous recording to trials: the electrodes' samples at each planned time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calibration.acquisition.montage import Montage
from calibration.acquisition.timeline import LEAD_SECONDS, Timeline
from calibration.limits import MAX_UNPACKED_BYTES
from calibration.recordings.readers.advice import advising
from calibration.recordings.readers.channels import choose_in_recording
from calibration.recordings.readers.finishing import blocks_of, file_trials, left_out_in_words
from calibration.recordings.readers.onsets import (
    LACKING,
    PlannedTrial,
    plan_trials,
    spoils,
)
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.readers.own_exports import with_own_notes
from calibration.recordings.readers.time_axis import TimeAxis
from calibration.recordings.readers.triggers import markers_of
from calibration.recordings.readers.values import FileTrials, Recording
from decoders import Trials
from decoders.signal.preprocessing import latency_samples
from decoders.trials import IDLE
from paradigms import Paradigm, SpellerError

SHORTEST_UNCUT_SECONDS = 15
# The note of trials that are pieces of longer stretches of flicker.
PIECES = "pieces"


def cut(recording: Recording, options: ImportOptions) -> FileTrials:
    """Each target's repetitions are the blocks. The pieces of one repetition share its block."""
    markers = markers_of(recording, options)
    if options.label_column:
        markers += filter(spoils, recording.markers)
    with advising(markers, options) as paradigm:
        plan = plan_trials(markers, recording.time_axis, options, paradigm)
    first_onset = np.nan_to_num(plan.trials[0].time)
    choice = choose_in_recording(recording, options, first_onset - 1, plan.columns)
    montage = choice.montage
    time_axis, values = _present(recording, montage)
    rate = time_axis.rate
    lead = round(LEAD_SECONDS * rate)
    samples = lead + latency_samples(rate) + round(plan.seconds * rate)
    if 4 * len(plan.trials) * len(montage.used) * samples > MAX_UNPACKED_BYTES:
        raise SpellerError(f"{len(plan.trials)} such trials are over the limit. Check --markers.")
    eeg = dict(_trials_at(plan.trials, time_axis, values, samples, montage))
    faults = [
        "" if index in eeg else trial.fault or LACKING for index, trial in enumerate(plan.trials)
    ]
    names = [
        f"trial {number} at {trial.time:.1f} s" if np.isfinite(trial.time) else "one of no time"
        for number, trial in enumerate(plan.trials, 1)
    ]
    losses = [*time_axis.losses(), *left_out_in_words(faults, names)]
    if not eeg:
        raise SpellerError(
            f"No marker is followed by {plan.seconds:g} s of unbroken EEG. Check --window and "
            f"--after. {' '.join(losses)}"
        )
    kept = [plan.trials[index] for index in eeg]
    targets = np.array([trial.target for trial in kept])
    _, run_starts, run_of_trial = np.unique(
        [trial.run for trial in kept], return_index=True, return_inverse=True
    )
    trials = Trials(
        eeg=np.array(list(eeg.values())),
        target=targets,
        block=blocks_of(targets[run_starts])[run_of_trial],
        sample_rate=rate,
        onset=lead,
        channels=montage.names,
        paradigm=paradigm.name,
        definition=paradigm,
    )
    remarks = [*recording.remarks, *time_axis.remarks, *plan.remarks, *losses]
    found = file_trials(trials, choice, faults, plan.unused, remarks)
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
    montage = choose_in_recording(recording, replace(options, onsets=None), 0, set()).montage
    time_axis, values = _present(recording, montage)
    eeg = np.vstack([part for _, part in time_axis.filled(values)]).T * montage.microvolts_of_used
    return Trials(eeg[np.newaxis], np.array([IDLE]), np.zeros(1, int), rate, 0, montage.names, "")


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


def _in_pieces(found: FileTrials, paradigm: Paradigm, options: ImportOptions) -> FileTrials:
    cycles = paradigm.frequencies * (options.split_seconds or 0)
    if not paradigm.phase_locked or np.allclose(cycles, cycles.round(), atol=0.02):
        return replace(found, notes={PIECES: True})
    remark = (
        f'The pieces do not begin at the phases of "{paradigm.name}", so they are no source for '
        "it. Pass --frequencies, or a --split that holds whole cycles of every target."
    )
    return replace(found, notes={PIECES: True, "locked": False}, remarks=[*found.remarks, remark])
