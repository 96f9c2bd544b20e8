"""A recorded person: their trial for the key that is looked at, locked to the onset marker."""

from collections import Counter

import numpy as np

from decoders import Trials
from decoders.signal.noise import without_lines
from decoders.signal.references import sinusoids
from decoders.trials import IDLE
from paradigms import Paradigm
from paradigms.arrays import Array

# A step between two pieces of EEG dies away with this time constant.
JOIN_SECONDS = 0.02
# One key's trial fades into another's over this long.
FADE_SECONDS = 0.05
# The response outlasts the flicker by the visual latency, and a little more.
OUTLASTING_SECONDS = 0.25
# The response that is taken out has these harmonics, and their images in the screen's refresh.
HARMONICS = np.arange(1, 5)
REFRESH_HZ = 60


class ReplayedBrain:
    """Calibration takes each key's trials from the first block on; spelling from the last back.

    Spelling never takes a trial that calibration has used, while any other is left. When
    the gaze moves during flicker, a trial of the new key takes over at the same time since onset.
    """

    def __init__(self, trials: Trials, paradigm: Paradigm | None) -> None:
        self.channels = trials.channels
        self.sample_rate = trials.sample_rate
        self.gaze: int | None = None
        self._trials = trials.whole().select(np.argsort(trials.block, kind="stable"))
        eeg = np.nan_to_num(self._trials.eeg[..., trials.onset :].astype(float))
        self._offset = eeg.mean(axis=(0, 2))[:, np.newaxis]
        self._eeg = eeg - self._offset
        self._rest = self._resting(self._eeg, paradigm)
        # How many of each key's trials have been played.
        self._calibrated: Counter[int] = Counter()
        self._spelled: Counter[int] = Counter()
        self._playing: int | None = None
        self._played_gaze: int | None = None
        # When the gaze last moved, and the trial that played until then.
        self._fading: tuple[float, int | None] | None = None
        self._onset = 0.0
        self._ends_at = -np.inf
        self._calibrating = False
        self._rest_position = 0
        # The last sample, the piece that it came from, and what is left of the step to that piece.
        self._last: Array | None = None
        self._source: object = None
        self._join = np.zeros(len(self.channels))

    def begin(self, onset_time: float, calibrating: bool) -> int | None:
        """Start the trial for the key under the gaze, and return its index, if there is one."""
        self._onset = onset_time
        self._ends_at = np.inf
        self._calibrating = calibrating
        self._playing = self._next_trial()
        self._fading = None
        return self._playing

    def end(self, time: float) -> None:
        """The flicker has stopped at that time."""
        self._ends_at = time + OUTLASTING_SECONDS

    def samples(self, times: Array) -> Array:
        """(channel, sample). Where the source changes, the step between the two is eased away."""
        if self.gaze != self._played_gaze and self._ends_at == np.inf:
            self._fading = times[0], self._playing
            self._playing = self._next_trial()
        values = np.empty((len(self.channels), len(times)))
        for column, time in enumerate(times):
            values[:, column] = self._joined_sample(time)
        return values + self._offset

    def _joined_sample(self, time: float) -> Array:
        self._rest_position += 1
        source, value = self._sample(time, self._playing)
        moved_at, earlier_trial = self._fading or (-np.inf, None)
        faded = (time - moved_at) / FADE_SECONDS
        if faded < 1:
            # Equal power: the two trials' noise is independent.
            _, earlier = self._sample(time, earlier_trial)
            value = np.sin(faded * np.pi / 2) * value + np.cos(faded * np.pi / 2) * earlier
        elif source != self._source and self._last is not None:
            self._join = self._last - value
        self._join = self._join * max(0, 1 - 1 / (JOIN_SECONDS * self.sample_rate))
        self._source = source
        self._last = value + self._join
        return self._last

    def _next_trial(self) -> int | None:
        self._played_gaze = self.gaze
        target = IDLE if self.gaze is None else self.gaze
        own = np.flatnonzero(self._trials.target == target)
        if not own.size:
            return None
        if self._calibrating:
            self._calibrated[target] += 1
            return int(own[(self._calibrated[target] - 1) % len(own)])
        unused = own[min(self._calibrated[target], len(own) - 1) :]
        self._spelled[target] += 1
        return int(unused[-1 - (self._spelled[target] - 1) % len(unused)])

    def _sample(self, time: float, trial: int | None) -> tuple[object, Array]:
        """A name for the piece of EEG that plays at that time, and its (channel,) sample."""
        index = round((time - self._onset) * self.sample_rate)
        if trial is not None and time < self._ends_at and 0 <= index < self._eeg.shape[-1]:
            return (self._onset, trial), self._eeg[trial, :, index]
        piece, index = divmod(self._rest_position, self._rest.shape[-1])
        return piece, self._rest[piece % len(self._rest), :, index]

    def _resting(self, eeg: Array, paradigm: Paradigm | None) -> Array:
        """What plays between trials: the idle ones, or else the others less their response."""
        targets = self._trials.target
        if (targets == IDLE).any():
            return eeg[targets == IDLE]
        if paradigm:
            hz = paradigm.frequencies[..., np.newaxis] * HARMONICS
            hz = hz.reshape(len(paradigm.targets), -1)
            hz = np.concatenate([hz, REFRESH_HZ - hz], axis=1)
            time = np.arange(eeg.shape[-1]) / self.sample_rate
            waves = sinusoids(hz, np.zeros_like(hz), time, self.sample_rate)
            # A real response wanders in size and phase, so a slow change is taken out too.
            eeg = without_lines(eeg, targets, np.concatenate([waves, waves * time], axis=1))
        return eeg[..., ::-1]
