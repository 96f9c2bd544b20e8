"""Templates matched against a growing trial, at every delay and over every stretch."""

from copy import copy
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decoders.evidence import Evidence, Filtered, Follower, Odds, StretchSums
from decoders.signal.alpha import Spindles
from decoders.signal.electrodes import precision_of
from decoders.signal.linalg import scatter, single
from decoders.signal.preprocessing import Preprocessing
from decoders.signal.recent_noise import RecentNoise, run_up
from decoders.transfer_plus.doubt import widened
from decoders.transfer_plus.response import Response
from paradigms.arrays import Array

# The delays that are tried reach three refreshes of a 60 Hz screen either way.
FURTHEST_SECONDS = 0.05
# Half of this step turns a line at 30 Hz by a sixteenth of its cycle, which costs little.
DELAY_STEP_SECONDS = 0.004
# Attention makes a trial's response weaker or stronger than the average that was learned. Its
# gain is normal around the usual one, with this share of it as its deviation. It has a floor,
# since no response is rest.
GAIN_SPREAD = 0.3
WEAKEST_GAIN = 0.3
# Noise whose size has changed by more since the calibration is in other units, or at another gain.
SMALLEST_NOISE = 0.25
LARGEST_NOISE = 8
# So many of the best matches are worked out first, to rule the others out.
FIRST_TRIED = 4


class MatchedFilter(Evidence):
    """The odds that whitened EEG Z holds a key's template, at some gain g.

    With o the onset response, and S_k = T_k - o the key's own part, the *match* is <S_k, Z - o> and
    the *energy* is <S_k, S_k>. For the trial moved by each delay (docs/methods.md, eq. 5):

        l_k = log integral of p(g) exp(g match - g^2 energy / 2) dg

    The templates begin at sample `first` of a cleaned trial. `rows` are the channels that they
    have, if they are other people's. Such templates give the response's size only relative to the
    noise.
    """

    def __init__(
        self,
        response: Response,
        first: int,
        preprocessing: Preprocessing,
        rows: Array | None = None,
    ) -> None:
        rate = preprocessing.rate
        self._response = response
        self._first = first
        self._stop = first + response.templates.shape[-1]
        self._rate = rate
        self._rows = rows
        self._usual_gain = 1.0
        self._hz = single(preprocessing.paradigm.frequencies[:, 0])
        self._precision = precision_of(response.roughness)

        step = max(1, round(DELAY_STEP_SECONDS * rate))
        # The furthest delay, and all of them, in samples.
        self._reach = step * round(FURTHEST_SECONDS * rate / step)
        self._delays = np.arange(-self._reach, self._reach + 1, step)
        self.delays_seconds = self._delays / rate

        # (channel, target + 1, sample): each S_k, and then o. Silence goes before them for the
        # filter's run-up, and on both sides for the delays.
        parts = response.templates.copy()
        parts[:-1] -= parts[-1]
        self._silence_before = run_up(rate) + self._reach
        silence = (0, 0), (0, 0), (self._silence_before, self._reach)
        self._parts = single(np.pad(parts.swapaxes(0, 1), silence))

    def at_gain(self, gain: float) -> Evidence:
        scaled = copy(self)
        scaled._usual_gain = max(gain, WEAKEST_GAIN)
        return scaled

    def follower(self, cued: bool = True) -> Follower:
        """Match and energy are sums over samples, so each step adds only those of its own."""
        done = self._first
        spindles = Spindles(self._rate)
        key_sums = StretchSums(cued)
        spindle_sums = StretchSums(cued)
        sample_counts = StretchSums(cued)

        def follow(trial: Filtered) -> Odds:
            nonlocal done
            eeg = self._covered(trial)
            white, products = self._new_products(eeg, done)
            done = max(done, eeg.shape[-1])
            samples = sample_counts.add(np.array(white.shape[-1]))
            match_and_energy = key_sums.add(products)
            match, energy = match_and_energy.swapaxes(0, 1)
            odds = _over_gains(match, energy, self._usual_gain)
            if self._response.doubts is not None:
                energy = energy * self._usual_gain**2
                odds = widened(odds, energy, self._response.doubts, self._hz, samples / self._rate)
            rest = spindles.log_odds(spindle_sums.add(spindles.products(white)), samples)
            return Odds(odds, rest, match_and_energy=match_and_energy)

        return follow

    def at_no_delay(self, trial: Filtered, only_best: bool = False) -> Array:
        """(target,) log-odds of a whole trial by eq. 5, for a decoder that tracks no delay.

        The match is quick to find for all targets, and the energy is not. With `only_best`, a
        target whose match rules it out gets a bound that lies below the best target's odds.
        """
        noise = self._recent_noise(self._covered(trial), self._first)
        samples = noise.white.shape[-1]
        parts = self._parts[..., self._silence_before : self._silence_before + samples]
        size = np.float32(self._size(noise))
        weights = noise.weights**2
        onset = size * noise.filtered_from_silence(parts[:, -1:])[:, 0]
        without_onset = noise.white * noise.weights - onset * weights
        match = size * np.matvec(parts[:, :-1], noise.adjoint(without_onset)).sum(axis=0)

        def exact_odds(targets: Array) -> Array:
            keys = size * noise.filtered_from_silence(parts[:, targets])
            return _over_gains(match[targets], np.sum(keys**2, axis=0) @ weights)

        if not only_best:
            return exact_odds(np.arange(len(match)))
        # The odds fall as the energy rises, so the least possible energy bounds them from above.
        least_share = (size * noise.least_gain) ** 2 * weights.min()
        odds = _over_gains(match, least_share * self._unfiltered_energies[:, samples - 1])
        likeliest = np.argsort(match)[-FIRST_TRIED:]
        odds[likeliest] = exact_odds(likeliest)
        rivals = np.flatnonzero(odds > odds[likeliest].max())
        if rivals.size:
            odds[rivals] = exact_odds(rivals)
        return odds

    def full_score(self, trial: Filtered, delay_seconds: float) -> Array | None:
        """Other people's response lies elsewhere on the scalp, so its c channels are mixed anew.

        The entries of the mixture M are normal around the identity, with a variance of 1 / c
        (docs/methods.md, eq. 6):

            l_k = log integral of p(M) exp(<M S_k, Z - o> - |M S_k|^2 / 2) dM
        """
        if self._rows is None:
            return None
        delay = round(delay_seconds * self._rate)
        late = max(0, delay)
        early = max(0, -delay)
        eeg = trial.high_passed[self._rows, : self._stop - early]
        noise = self._recent_noise(eeg, self._first + late)
        parts = self._filtered_parts(noise, self._reach + early, noise.white.shape[-1])
        keys = parts[:, :-1].swapaxes(0, 1).astype(float)
        without_onset = noise.white - parts[:, -1]
        # With the posterior precision P of a row of M, and B = P times its mean, the log-odds
        # are (tr B'P^-1 B - c^2 - c log |P / c|) / 2.
        channels = len(eeg)
        precision = channels * np.eye(channels) + scatter(keys)
        cross = channels * np.eye(channels) + scatter(keys, without_onset)
        fit = np.sum(cross * np.linalg.solve(precision, cross), axis=(1, 2)) - channels**2
        return (fit - channels * np.linalg.slogdet(precision / channels)[1]) / 2

    def _covered(self, trial: Filtered) -> Array:
        """The channels and samples of the high-passed trial that the templates have."""
        eeg = trial.high_passed[:, : self._stop]
        return eeg if self._rows is None else eeg[self._rows]

    def _recent_noise(self, eeg: Array, first: int) -> RecentNoise:
        return RecentNoise(self._response.whitener, eeg, first, self._rate, self._precision)

    def _new_products(self, eeg: Array, first: int) -> tuple[Array, Array]:
        """The EEG from sample `first` on, whitened, and its (2, delay, target) match and energy."""
        if eeg.shape[-1] <= first:
            # The trial has outlasted the templates.
            return eeg[:, :0], np.zeros((2, len(self._delays), len(self._hz)), np.float32)
        noise = self._recent_noise(eeg, first)
        samples = noise.white.shape[-1] + 2 * self._reach
        parts = self._filtered_parts(noise, first - self._first, samples)
        keys = parts[:, :-1]
        onset = parts[:, -1]
        weights = self._at_each_delay(noise.weights**2)
        white = self._at_each_delay(noise.white * noise.weights)
        match = scatter(white - onset[:, np.newaxis] * weights, keys).sum(axis=0)
        energy = scatter(weights, np.einsum("cts,cts->ts", keys, keys))
        return noise.white, np.array([match, energy])

    def _filtered_parts(self, noise: RecentNoise, first: int, samples: int) -> Array:
        """So many samples of the parts, as they would lie in `noise.white`.

        A `first` of 0 lies the furthest delay before the templates' beginning.
        """
        parts = noise.filtered(self._parts[..., first : first + run_up(self._rate) + samples])
        size = self._size(noise)
        return parts if size == 1 else parts * np.float32(size)

    @cached_property
    def _unfiltered_energies(self) -> Array:
        """(target, sample): of each S_k, up to and with that sample."""
        keys = self._parts[:, :-1, self._silence_before :]
        return np.cumsum(np.sum(keys**2, axis=0), axis=-1)

    def _size(self, noise: RecentNoise) -> float:
        """The factor on the templates. They follow the noise if their own unit does not hold."""
        is_own = self._rows is None
        if is_own and SMALLEST_NOISE < noise.size < LARGEST_NOISE:
            return 1.0
        return noise.size

    def _at_each_delay(self, values: Array) -> Array:
        """(..., delay, sample): (..., sample) values moved onto the templates' time, with zeros."""
        count = values.shape[-1]
        reach = self._reach
        padded = np.zeros((*values.shape[:-1], count + 4 * reach), np.float32)
        padded[..., 2 * reach : 2 * reach + count] = values
        return sliding_window_view(padded, count + 2 * reach, axis=-1)[..., self._delays + reach, :]


def _over_gains(match: Array, energy: Array, usual: float = 1.0) -> Array:
    """The integral of eq. 5, by Laplace's method around the likeliest gain."""
    spread = GAIN_SPREAD * usual
    precision = energy + spread**-2
    gain = ((match + usual * spread**-2) / precision).clip(min=WEAKEST_GAIN)
    penalty = ((gain - usual) / spread) ** 2 + np.log(precision * spread**2)
    return gain * match - (gain**2 * energy + penalty) / 2
