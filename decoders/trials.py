"""One person's labelled EEG trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy
from numpy.typing import NDArray

from paradigms import Paradigm

# The target of a trial in which no key was watched.
IDLE = -1
# The fields of `Trials` whose first axis is the trial.
BY_TRIAL = ("eeg", "target", "block", "certainty", "arrival_seconds")
# The usual length of a calibration trial. One with less than this share of it was cut short.
USUAL_SECONDS = 2
WHOLE_SHARE = 0.75
# Rates are converted by a ratio of whole numbers up to this, which bounds the filter's length.
LARGEST_DENOMINATOR = 1000


def recorded_lengths(eeg: NDArray[np.floating]) -> NDArray[np.integer]:
    """Of (trial, channel, sample) trials, where one that ended early is filled up with NaN."""
    is_recorded = np.isfinite(eeg).any(axis=1)
    filled_up = is_recorded[:, ::-1].argmax(axis=1)
    return eeg.shape[-1] - filled_up


@dataclass(frozen=True, eq=False)
class Trials:
    """`eeg` is unfiltered, (trial, channel, sample), in microvolts; flicker began at `onset`.

    `target` is -1 for an idle trial. `paradigm` is a name; `definition` is the whole table, when
    the trials came with one. Trials that were labelled by the speller and not by a cue also have
    a `certainty` of the label, from 0 to 1, and the `arrival_seconds` of the gaze after the onset.
    `target` and `block` are (trial,). `refresh_hz` is the screen's, if their file said it.

    >>> target, block = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])
    >>> trials = Trials(np.zeros((4, 2, 500)), target, block, 250.0, 0, ("O1", "O2"), "jfpm4")
    >>> trials.select(trials.block == 1).with_channels(["O2"]).eeg.shape
    (2, 1, 500)
    """

    eeg: NDArray[np.floating]
    target: NDArray[np.integer]
    block: NDArray[np.integer]
    sample_rate: float
    onset: int
    channels: tuple[str, ...]
    paradigm: str
    definition: Paradigm | None = None
    certainty: NDArray[np.floating] | None = None
    arrival_seconds: NDArray[np.floating] | None = None
    refresh_hz: float | None = None

    def __len__(self) -> int:
        return len(self.target)

    def select(self, which: NDArray[np.bool_] | NDArray[np.integer] | slice) -> "Trials":
        """The trials that a mask, a list of numbers or a slice picks."""
        fields = {name: getattr(self, name) for name in BY_TRIAL}
        return replace(self, **{name: v[which] for name, v in fields.items() if v is not None})

    def guessed(self) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        """`certainty` and `arrival_seconds`, which for cued trials are 1 and 0."""
        return (
            np.ones(len(self)) if self.certainty is None else self.certainty,
            np.zeros(len(self)) if self.arrival_seconds is None else self.arrival_seconds,
        )

    def advanced(self, delays_seconds: NDArray[np.floating] | float) -> "Trials":
        """Each trial moved earlier by its delay, so that all responses keep the same time."""
        delays = np.round(np.broadcast_to(delays_seconds, len(self)) * self.sample_rate).astype(int)
        if not delays.any():
            return self
        samples = self.eeg.shape[-1]
        eeg = np.full_like(self.eeg, np.nan)
        for index, delay in enumerate(delays):
            taken = np.arange(delay, min(samples, samples + delay)).clip(min=0)
            eeg[index, :, : len(taken)] = self.eeg[index][:, taken]
        return replace(self, eeg=eeg[..., : recorded_lengths(eeg).max()])

    def cut(self, samples: int) -> "Trials":
        """The first so many samples of each trial."""
        return replace(self, eeg=self.eeg[..., :samples])

    def whole(self) -> "Trials":
        """Trials of one length: those well under two seconds are dropped, unless all are."""
        lengths = recorded_lengths(self.eeg)
        usual = min(lengths.max(), self.onset + USUAL_SECONDS * self.sample_rate)
        kept = lengths >= WHOLE_SHARE * usual
        return self.select(kept).cut(lengths[kept].min())

    def with_onset(self, onset: int) -> "Trials":
        """The trials with that many samples before the onset, repeating the first if need be."""
        missing = max(0, onset - self.onset)
        eeg = np.pad(self.eeg, ((0, 0), (0, 0), (missing, 0)), mode="edge")
        return replace(self, eeg=eeg[..., self.onset + missing - onset :], onset=onset)

    def with_channels(self, names: Sequence[str]) -> "Trials":
        """The named channels, in that order. Case does not count."""
        known = [name.lower() for name in self.channels]
        rows = [known.index(name.lower()) for name in names]
        return replace(self, eeg=self.eeg[:, rows], channels=tuple(names))

    def resampled(self, sample_rate: float) -> "Trials":
        """The trials at another rate, with the onset still on a sample."""
        ratio = Fraction(sample_rate / self.sample_rate).limit_denominator(LARGEST_DENOMINATOR)
        if ratio == 1:
            return replace(self, sample_rate=sample_rate)
        lengths = recorded_lengths(self.eeg)
        if (lengths < self.eeg.shape[-1]).any():
            # The filling would spread into the EEG, so each length is resampled by itself.
            ends = np.unique(lengths)
            parts = [self.select(lengths == end).cut(end).resampled(sample_rate) for end in ends]
            return replace(joined(parts), block=self.block[np.argsort(lengths, kind="stable")])
        up, down = ratio.as_integer_ratio()
        # The filter's gain at 0 Hz ripples, which would turn an electrode's offset into a tone.
        offset = self.eeg.mean(axis=-1, keepdims=True)
        # An onset at a multiple of `down` falls on a sample at the new rate too.
        padding = -self.onset % down
        padded = np.pad(self.eeg - offset, ((0, 0), (0, 0), (padding, 0)), mode="edge")
        eeg = scipy.signal.resample_poly(padded, up, down, axis=-1, padtype="edge") + offset
        onset = self.onset * up // down
        start = (self.onset + padding) * up // down - onset
        return replace(self, eeg=eeg[..., start:], sample_rate=sample_rate, onset=onset)

    def belongs_to(self, paradigm: Paradigm) -> bool:
        """Whether these trials were recorded under that paradigm's flicker."""
        if self.definition is not None:
            return self.definition.same_flicker(paradigm)
        return self.paradigm == paradigm.name


def joined(parts: Sequence[Trials]) -> Trials:
    """Trials of one rate, onset and montage as one set, with the blocks numbered in turn."""
    samples = max(part.eeg.shape[-1] for part in parts)
    eeg = []
    blocks = []
    first_block = 0
    for part in parts:
        filling = ((0, 0), (0, 0), (0, samples - part.eeg.shape[-1]))
        eeg.append(np.pad(part.eeg, filling, constant_values=np.nan))
        distinct, numbers = np.unique(part.block, return_inverse=True)
        blocks.append(first_block + numbers)
        first_block += len(distinct)
    targets = np.concatenate([part.target for part in parts])
    whole = replace(parts[0], eeg=np.concatenate(eeg), target=targets, block=np.concatenate(blocks))
    if all(part.certainty is None for part in parts):
        return whole
    certainty, arrival = np.concatenate([part.guessed() for part in parts], axis=1)
    return replace(whole, certainty=certainty, arrival_seconds=arrival)


def repetitions(targets: NDArray[np.integer]) -> NDArray[np.integer]:
    """How often each trial's target came before, which serves as a block where there are none."""
    return np.array([np.sum(targets[:index] == target) for index, target in enumerate(targets)])


def matching_sources(
    sources: Sequence[Trials], channels: Sequence[str] | None, count: int
) -> tuple[list[int], list[Trials]]:
    """The rows of a montage that bring in the most source EEG, and those sources on those rows.

    Channels match by name. A montage without names matches the sources of its own size.
    """
    sources = [source for source in sources if (source.target != IDLE).any()]
    if channels is None:
        return list(range(count)), [source for source in sources if len(source.channels) == count]
    own = [name.lower() for name in channels]
    shared = [set(own) & {name.lower() for name in source.channels} for source in sources]

    def channels_brought_in(names: set[str]) -> int:
        return len(names) * sum(names <= theirs for theirs in shared)

    best = max(shared, key=channels_brought_in, default=set())
    rows = [row for row, name in enumerate(own) if name in best]
    if not rows:
        return [], []
    matching = [source for source, theirs in zip(sources, shared, strict=True) if best <= theirs]
    return rows, [source.with_channels([own[row] for row in rows]) for source in matching]
