"""One trial under way: all the evidence, joined into a posterior (docs/methods.md, eq. 9)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from decoders.evidence import Evidence, Filtered
from decoders.signal.linalg import Array, log_sum
from decoders.stopping.gaze import Gaze, Paths
from decoders.stopping.tracking import Tracking

# Evidence with less weight than this is brought up to date only so often, and before a decision.
MINOR_WEIGHT, MINOR_EVERY_SECONDS = 0.1, 0.5
# In a fixed window: the share of a slower score, and how far one trial moves weights and delay.
FULL_SCORE_SHARE, MODEL_TEMPER, DELAY_TEMPER = 0.7, 0.3, 0.5
# A delay is believed from this probability on. A rival has this share of the log-odds.
BELIEVED_DELAY, RIVAL_SHARE = 0.005, 0.5
NEVER = 1e-30
# Alpha that mimics a key earns this share of the key's log-odds.
MIMICKED = 0.8


@dataclass(frozen=True)
class Prior:
    """What is expected before the EEG: each of the `keys` if any is meant, or else `rest`.

    `found_by` is the chance that the eyes have their key by each of `seconds`; None if it is cued.
    `stayed` is each key's chance that they are still on it from the trial before.
    """

    keys: Array
    rest: float
    seconds: Array | None = None
    found_by: Array | None = None
    stayed: Array | None = None


@dataclass(frozen=True)
class Posterior:
    """The probabilities that the gaze is on each of the `keys`, is `searching`, or is at `rest`.

    `leader` is the evidence model that holds most of it.
    """

    keys: Array
    searching: float
    rest: float
    leader: str

    @property
    def target(self) -> int:
        return int(self.keys.argmax())


class Track:
    """The trial as one evidence model sees it. `weights` are its (delay,) log prior.

    `masses` (delay, target + 2) are the logarithms of prior times likelihood: for each key, for
    searching, and for rest.
    """

    def __init__(self, evidence: Evidence, weights: Array, prior: Prior) -> None:
        self.evidence, self.weights, self._prior = evidence, weights, prior
        self._gaze = None if prior.found_by is None else Gaze(prior.keys, len(weights))
        self._follow, self.times = evidence.follower(), [0.0]
        before = np.log([*prior.keys * (1 - prior.rest), NEVER, prior.rest])
        self.masses = np.tile(before, (len(weights), 1))

    def step(self, trial: Filtered, seconds: float) -> None:
        (odds, rest), prior = self._follow(trial), self._prior
        self.times.append(seconds)
        if self.evidence.mimicry.any():
            mimicked = np.log(prior.keys * self.evidence.mimicry + NEVER) + MIMICKED * odds[:, 0]
            rest = np.logaddexp(rest, log_sum(mimicked, axis=1))
        if self._gaze:
            self._paths = paths = self._gaze.step(seconds, odds)
        else:
            nothing = np.zeros((1, odds.shape[1]))
            self._paths = paths = Paths(odds[:1], nothing, nothing[0])
        chances = self._chances()
        on_key = np.outer(chances[:-1], (1 - prior.rest) * prior.keys)
        if prior.stayed is not None:
            chances, on_key = (each * (1 - prior.stayed.sum()) for each in (chances, on_key))
            on_key[0] += prior.stayed
        self.masses[:, :-2] = log_sum(paths.settled + np.log(on_key)[:, np.newaxis], axis=0)
        self.masses[:, -2] = paths.searching + np.log(chances[-1] * (1 - prior.rest))
        resting = np.log(chances) + np.append(rest[: len(chances) - 1], 0)
        unsettled = np.vstack([paths.resting, paths.searching])
        self.masses[:, -1] = log_sum(unsettled + resting[:, None], axis=0) + np.log(prior.rest)
        # Each model has its own background, so they are compared by what they add to rest.
        self.masses -= log_sum(resting) - np.log(chances.sum())

    @property
    def middles(self) -> Array:
        """An arrival counts for the step that begins nearest to it."""
        return np.convolve(self.times, [0.5, 0.5], "valid")

    def arrivals(self, target: int) -> Array:
        """The likelihood of an arrival on `target` at the start of each step, or later."""
        settled = self._paths.settled[..., target] + np.log(self._prior.keys[target])
        fits = log_sum(np.vstack([settled, self._paths.searching]) + self.weights, axis=1)
        return np.exp(fits - fits.max())

    def arrival_seconds(self, target: int) -> float:
        """The median, given that the eyes have arrived."""
        by_step = np.cumsum((self.arrivals(target) * self._chances())[:-1])
        return self.times[int(np.searchsorted(by_step, by_step[-1] / 2))]

    def has_rival(self, target: int) -> bool:
        """Whether `target` needs a jump in the delay, while another fits nearly as well without.

        Over a short stretch, a neighbour in frequency and phase looks like the key itself, delayed.
        """
        believed = self.weights - log_sum(self.weights) > np.log(BELIEVED_DELAY)
        odds = self.masses[:, :-2] - self.masses[:, -1:] + np.log(len(self._prior.keys))
        steady = odds[believed].max(axis=0)
        return steady.argmax() != target and steady.max() > RIVAL_SHARE * odds[:, target].max()

    def _chances(self) -> Array:
        """Of an arrival at the start of each step so far, or later."""
        seconds, found_by = self._prior.seconds, self._prior.found_by
        if seconds is None or found_by is None:
            return np.array([1, NEVER])
        return np.diff([0, *np.interp(self.middles, seconds, found_by), 1]).clip(min=NEVER)


class Trial:
    def __init__(self, evidence: Mapping[str, Evidence], tracking: Tracking, prior: Prior) -> None:
        self._prior, self._weights = prior, tracking.weights()
        self.tracks = {
            name: Track(evidence[name], np.log(weight * tracking.delay_belief(name)), prior)
            for name, weight in self._weights.items()
        }

    def step(self, trial: Filtered, seconds: float, thorough: bool = True) -> Posterior:
        """The trial has grown to a window of that many seconds."""
        for name, track in self.tracks.items():
            behind = seconds - track.times[-1]
            minor = self._weights[name] < MINOR_WEIGHT and behind < MINOR_EVERY_SECONDS - 1e-3
            if behind and (thorough or not minor):
                track.step(trial, seconds)
        masses = self._masses(self.tracks)
        shares = np.exp(masses - log_sum(masses))
        *_, searching, rest = joined = shares.sum(axis=0)
        leader = list(self.tracks)[shares.sum(axis=1).argmax()]
        return Posterior(joined[:-2], float(searching), float(rest), leader)

    def fits(self) -> dict[str, Array]:
        """For each evidence model, the (delay,) log-likelihood of the trial."""
        return {name: log_sum(track.masses, axis=1) for name, track in self.tracks.items()}

    def odds_without(self, name: str) -> Array:
        """(target,) log-odds against rest by the other evidence models, before the prior."""
        joined, prior = (
            log_sum(self._masses(n for n in self.tracks if n != name), axis=0),
            self._prior,
        )
        expected = prior.keys * (1 - prior.rest) / prior.rest
        return joined[:-2] - np.logaddexp(*joined[-2:]) - np.log(expected)

    def pooled_scores(self, trial: Filtered) -> Array:
        """(target,) scores at the end of a fixed window.

        One trial that a model explains by the wrong key must not decide alone, so this is a pool
        of log-odds and not a mixture (eq. 14).
        """
        shares, scores = [], []
        for track, masses in zip(self.tracks.values(), self._masses(self.tracks), strict=True):
            weight = log_sum(track.weights)
            odds = masses[:-2] - weight
            shares.append(weight + MODEL_TEMPER * log_sum(odds))
            delays = track.weights + DELAY_TEMPER * log_sum(track.masses, axis=1)
            cued, delay = (
                self._prior.found_by is None,
                track.evidence.delays_seconds[delays.argmax()],
            )
            if cued and (full := track.evidence.full_score(trial, delay)) is not None:
                odds += FULL_SCORE_SHARE * (full + np.log(self._prior.keys) - odds)
            scores.append(odds)
        return np.exp(np.array(shares) - max(shares)) @ scores

    def _masses(self, names: Iterable[str]) -> Array:
        """(model, target + 2), over all delays."""
        tracks = [self.tracks[name] for name in names]
        return np.array([log_sum(t.masses + t.weights[:, np.newaxis], axis=0) for t in tracks])
