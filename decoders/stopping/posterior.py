"""One trial under way: all the evidence, joined into a posterior (docs/methods.md, eq. 9)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from decoders.evidence import Evidence, Filtered
from decoders.signal.alpha import mimicked_log_odds
from decoders.signal.linalg import log_sum
from decoders.stopping.gaze import GazeSearch
from decoders.stopping.tracking import TEMPER, Tracking
from paradigms.arrays import Array

# Evidence with under half the leader's weight is updated only so often, and before a decision.
MINOR_EVERY_SECONDS = 0.5
NEVER = 1e-30
# The states, along the last axis of a track's masses.
KEYS, SEARCHING, REST = slice(-2), -2, -1


class Prior(NamedTuple):
    """What is expected before the EEG: each of the `keys` if any is meant, or else `rest`.

    `found_by` is (2, time): seconds, and the chance that the eyes have their key by then. It is
    None for a cued trial. `stayed` is each key's chance that they are on it from the trial before.
    """

    keys: Array
    rest: float
    found_by: Array | None = None
    stayed: Array = np.zeros(1)


class Posterior(NamedTuple):
    """The probabilities that the gaze has settled on each of the `keys`, or is at `rest`.

    What is left is that it is still searching. `leader` is the evidence model that holds most.
    """

    keys: Array
    rest: float
    leader: str


class ModelTrack:
    """The trial as one evidence model sees it. `weights` are its (delay,) log prior.

    `masses` (delay, target + 2) are the logarithms of prior times likelihood: for each key, for
    searching, and for rest.
    """

    def __init__(self, evidence: Evidence, weights: Array, prior: Prior) -> None:
        self.evidence, self.weights, self._prior = evidence, weights, prior
        self._search = None if prior.found_by is None else GazeSearch(prior.keys, len(weights))
        self._follow, self.times = evidence.follower(cued=not self._search), [0.0]
        # (step + 1, delay): the likelihood of a search until the start of each step, and until now.
        self._searched = np.zeros((1 if self._search else 2, len(weights)))
        before = np.log([*prior.keys * (1 - prior.rest), NEVER, prior.rest])
        self.masses = np.tile(before, (len(weights), 1))

    def step(self, trial: Filtered, seconds: float) -> None:
        """The three lines of eq. 9, in which `arrivals` is (1 - S) q(i)."""
        (self._odds, spindles, in_phase), prior = self._follow(trial), self._prior
        self.times.append(seconds)
        if self._search:
            self._searched = np.vstack([self._searched, self._search.step(seconds, self._odds)])
        arrivals = self._arrival_prior() * (1 - prior.stayed.sum())

        on_key = np.log(np.outer(arrivals[:-1], (1 - prior.rest) * prior.keys))
        on_key[0] = np.logaddexp(on_key[0], np.log(prior.stayed.clip(min=NEVER)) + in_phase)
        settled = self._searched[:-1, :, np.newaxis] + self._odds + on_key[:, np.newaxis]
        self.masses[:, KEYS] = log_sum(settled, axis=0)

        self.masses[:, SEARCHING] = self._searched[-1] + np.log(arrivals[-1] * (1 - prior.rest))

        resting = np.log(arrivals) + np.append(self._rest_odds(spindles), 0)
        rested = self._searched + resting[:, np.newaxis]
        self.masses[:, REST] = log_sum(rested, axis=0) + np.log(prior.rest)
        # Each model has its own background, so they are compared by what they add to rest.
        self.masses -= log_sum(resting) - np.log(arrivals.sum())

    def _rest_odds(self, spindles: Array) -> Array:
        """(stretch,) log R of eq. 7. Alpha keeps its frequency, as the gaze keeps its key."""
        if not self.evidence.mimicry.any():
            return spindles
        chances = (self._prior.keys + self._prior.stayed) * self.evidence.mimicry
        return np.logaddexp(spindles, mimicked_log_odds(self._odds[:, 0], chances))

    @property
    def over_delays(self) -> Array:
        """The (target + 2,) masses, weighted and summed over the delays."""
        return log_sum(self.masses.T + self.weights, axis=1)

    @property
    def middles(self) -> Array:
        """An arrival counts for the step that begins nearest to it."""
        return np.convolve(self.times, [0.5, 0.5], "valid")

    def arrival_likelihood(self, target: int) -> Array:
        """Of an arrival on `target` at the start of each step, or later."""
        fits = self._searched + self.weights
        fits[:-1] += self._odds[..., target] + np.log(self._prior.keys[target])
        return np.exp(log_sum(fits, axis=1) - log_sum(fits))

    def arrival_seconds(self, target: int) -> float:
        """The median, given that the eyes have arrived."""
        by_step = np.cumsum((self.arrival_likelihood(target) * self._arrival_prior())[:-1])
        return self.times[int(np.searchsorted(by_step, by_step[-1] / 2))]

    def _arrival_prior(self) -> Array:
        """Of an arrival at the start of each step so far, or later."""
        if self._prior.found_by is None:
            return np.array([1, NEVER])
        return np.diff([0, *np.interp(self.middles, *self._prior.found_by), 1]).clip(min=NEVER)


class RunningPosterior:
    def __init__(self, evidence: Mapping[str, Evidence], tracking: Tracking, prior: Prior) -> None:
        self._weights, self._prior = tracking.weights, prior
        self.tracks = {
            name: ModelTrack(evidence[name], np.log(weight * tracking.delays[name]), prior)
            for name, weight in self._weights.items()
        }

    def step(self, trial: Filtered, seconds: float, thorough: bool = True) -> Posterior:
        """The trial has grown to a window of that many seconds."""
        most = max(self._weights.values())
        for name, track in self.tracks.items():
            behind = seconds - track.times[-1]
            minor = self._weights[name] < most / 2 and behind < MINOR_EVERY_SECONDS - 1e-3
            if behind and (thorough or not minor):
                track.step(trial, seconds)
        masses = np.array([track.over_delays for track in self.tracks.values()])
        shares = np.exp(masses - log_sum(masses))
        joined, leader = shares.sum(axis=0), list(self.tracks)[shares.sum(axis=1).argmax()]
        return Posterior(joined[KEYS], float(joined[REST]), leader)

    def fits(self) -> dict[str, Array]:
        """For each evidence model, the (delay,) log-likelihood of the trial."""
        return {name: log_sum(track.masses, axis=1) for name, track in self.tracks.items()}

    def odds_without(self, name: str) -> Array:
        """(target,) log-odds against rest by the other evidence models, before the prior."""
        others = [track.over_delays for other, track in self.tracks.items() if other != name]
        masses, prior = log_sum(np.array(others), axis=0), self._prior
        expected = prior.keys * (1 - prior.rest) / prior.rest
        return masses[KEYS] - np.logaddexp(masses[SEARCHING], masses[REST]) - np.log(expected)

    def pooled_scores(self, trial: Filtered) -> tuple[Array, str]:
        """(target,) scores at the end of a fixed window (eq. 13), and the model that weighs most.

        A model that explains one trial by the wrong key must not decide alone, so their log-odds
        are pooled and not mixed.
        """
        shares, scores = [], []
        for track in self.tracks.values():
            weight = log_sum(track.weights)
            odds = track.over_delays[KEYS] - weight
            shares.append(weight + TEMPER * log_sum(odds))
            delays = track.weights + TEMPER * log_sum(track.masses, axis=1)
            delay = track.evidence.delays_seconds[delays.argmax()]
            full = (
                None
                if self._prior.found_by is not None
                else track.evidence.full_score(trial, delay)
            )
            scores.append(odds if full is None else full + np.log(self._prior.keys))
        leader = list(self.tracks)[np.argmax(shares)]
        return np.exp(np.array(shares) - max(shares)) @ scores, leader
