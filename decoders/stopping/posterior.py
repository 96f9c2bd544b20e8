"""One trial under way: all the evidence, joined into a posterior over what the person is doing.

The states are: the gaze has settled on key k, it is still searching, or the person is at rest.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from decoders.evidence import Evidence, Filtered, Odds
from decoders.signal.alpha import mimicked_log_odds
from decoders.signal.linalg import log_sum
from decoders.stopping.gaze import GazeSearch
from decoders.stopping.tracking import LIKELIHOOD_POWER, Tracking
from paradigms.arrays import Array

# To save time, a model with under this share of the leading weight is updated only so often, and
# before a decision.
MINOR_SHARE = 0.5
MINOR_EVERY_SECONDS = 0.5
# Differences of windows are off by less than this.
ROUNDING_SECONDS = 1e-3
# Stands for a probability of 0, whose logarithm is not finite.
NEVER = 1e-30

# Where the states lie along the last axis of a track's masses.
KEYS = slice(-2)
SEARCHING = -2
REST = -1


class SearchTime(NamedTuple):
    """The (time,) chance that the eyes have `found` their key by those `seconds` of the window."""

    seconds: Array
    found: Array


class Prior(NamedTuple):
    """What is expected before the EEG.

    `stayed` (target,) is the chance that the gaze is still on a key from the trial before.
    Otherwise the person is at `rest` with that chance, or else means one of the (target,) `keys`
    and finds it after a `search_time`. That is None in a cued trial, which has no search.
    """

    keys: Array
    rest: float
    search_time: SearchTime | None = None
    stayed: Array = np.zeros(1)


class Posterior(NamedTuple):
    """The probabilities that the gaze has settled on each of the `keys`, or is at `rest`.

    What is left is that it is still searching. `leader` is the evidence model that holds most.
    """

    keys: Array
    rest: float
    leader: str


class ModelTrack:
    """The trial as one evidence model sees it.

    `log_weights` (delay,) are the log prior of this model at each delay. `log_masses`
    (delay, target + 2) are the logarithms of prior times likelihood: for each key, for searching,
    and for rest. `times` are the seconds at which the steps so far began, and then the present.
    """

    def __init__(self, evidence: Evidence, log_weights: Array, prior: Prior) -> None:
        self.evidence = evidence
        self.log_weights = log_weights
        self.times = [0.0]
        self._prior = prior
        delays = len(log_weights)
        cued = prior.search_time is None
        self._follow = evidence.follower(cued)
        self._search = None if cued else GazeSearch(prior.keys, delays)
        # (stretch + 1, delay): log alpha, the likelihood of a search until the start of each
        # stretch, and until now. A cued trial keeps its one stretch, with nothing searched.
        self._log_searched = np.zeros((2 if cued else 1, delays))
        expected = np.log([*prior.keys * (1 - prior.rest), NEVER, prior.rest])
        self.log_masses = np.tile(expected, (delays, 1))

    def step(self, trial: Filtered, seconds: float) -> None:
        """Bring the masses up to the trial's step j, which ends at `seconds`.

        With pi the keys' prior, r that of rest, s that of having stayed, a(i) = (1 - sum s) q(i)
        that of a search that ends at step i, and R the likelihood of rest (docs/methods.md, eq. 9):

            key_k     = s_k exp l'_k(0, j) + (1 - r) pi_k sum_i a(i) alpha(i) exp l_k(i, j)
            searching = (1 - r) a(later) alpha(j)
            rest      = r [sum_i a(i) alpha(i) R(i, j) + a(later) alpha(j)]
        """
        prior = self._prior
        odds = self._follow(trial)
        self._odds = odds
        self.times.append(seconds)
        if self._search:
            until_now = self._search.step(seconds, odds.keys)
            self._log_searched = np.vstack([self._log_searched, until_now])
        arrivals = self._arrival_prior() * (1 - prior.stayed.sum())

        self.log_masses[:, KEYS] = self._log_settled(odds, arrivals)

        arrives_later = arrivals[-1] * (1 - prior.rest)
        self.log_masses[:, SEARCHING] = self._log_searched[-1] + np.log(arrives_later)

        log_resting = np.log(arrivals) + np.append(self._rest_odds(odds), 0)
        log_rested = self._log_searched + log_resting[:, np.newaxis]
        self.log_masses[:, REST] = log_sum(log_rested, axis=0) + np.log(prior.rest)

        # Each model has its own background, so they are compared by what they add to rest.
        self.log_masses -= log_sum(log_resting) - np.log(arrivals.sum())

    @property
    def over_delays(self) -> Array:
        """The (target + 2,) log masses, weighted and summed over the delays."""
        return log_sum(self.log_masses.T + self.log_weights, axis=1)

    @property
    def log_likelihood(self) -> Array:
        """(delay,): of the trial so far, whatever the state."""
        return log_sum(self.log_masses, axis=1)

    @property
    def step_middles(self) -> Array:
        """(step,) seconds. An arrival before a step's middle counts as one at its start."""
        return np.convolve(self.times, [0.5, 0.5], "valid")

    def arrival_likelihood(self, target: int) -> Array:
        """(stretch + 1,): of an arrival on `target` at the start of each stretch, or later."""
        logs = self._log_searched + self.log_weights
        logs[:-1] += self._odds.keys[..., target] + np.log(self._prior.keys[target])
        return np.exp(log_sum(logs, axis=1) - log_sum(logs))

    def arrival_seconds(self, target: int) -> float:
        """When the eyes reached `target`: the posterior median, given that they have."""
        return self.times[self._arrival_step(target)]

    def likeliest_template(self) -> tuple[Array, float] | None:
        """Its match and energy, since the arrival and at its likeliest delay, and its posterior.

        All are by this model alone. None from a model without templates.
        """
        if self._odds.match_and_energy is None:
            return None
        log_masses = self.over_delays
        target = int(log_masses[KEYS].argmax())
        delay = np.argmax(self.log_masses[:, target] + self.log_weights)
        match_and_energy = self._odds.match_and_energy[self._arrival_step(target), :, delay, target]
        return match_and_energy, float(np.exp(log_masses[target] - log_sum(log_masses)))

    def _arrival_step(self, target: int) -> int:
        posterior = self.arrival_likelihood(target) * self._arrival_prior()
        by_step = np.cumsum(posterior[:-1])
        return int(np.searchsorted(by_step, by_step[-1] / 2))

    def _log_settled(self, odds: Odds, arrivals: Array) -> Array:
        """(delay, target): the first line of eq. 9."""
        prior = self._prior
        on_key = np.log(np.outer(arrivals[:-1], (1 - prior.rest) * prior.keys))
        stayed = np.log(prior.stayed.clip(min=NEVER)) + odds.in_phase
        on_key[0] = np.logaddexp(on_key[0], stayed)
        by_stretch = self._log_searched[:-1, :, np.newaxis] + odds.keys + on_key[:, np.newaxis]
        return log_sum(by_stretch, axis=0)

    def _rest_odds(self, odds: Odds) -> Array:
        """(stretch,) log R of eq. 7. Alpha keeps its frequency, as the gaze keeps its key."""
        if not self.evidence.mimicry.any():
            return odds.rest
        chances = (self._prior.keys + self._prior.stayed) * self.evidence.mimicry
        return np.logaddexp(odds.rest, mimicked_log_odds(odds.keys[:, 0], chances))

    def _arrival_prior(self) -> Array:
        """(stretch + 1,) q: of an arrival at the start of each stretch, or later."""
        search_time = self._prior.search_time
        if search_time is None:
            return np.array([1, NEVER])
        found = np.interp(self.step_middles, search_time.seconds, search_time.found)
        return np.diff([0, *found, 1]).clip(min=NEVER)


class RunningPosterior:
    """The `tracks` of one trial, by the name of each evidence model, and their mixture."""

    def __init__(self, evidence: Mapping[str, Evidence], tracking: Tracking, prior: Prior) -> None:
        self._weights = tracking.weights
        self._prior = prior
        self.tracks = {
            name: ModelTrack(evidence[name], np.log(weight * tracking.delays[name]), prior)
            for name, weight in self._weights.items()
        }

    def step(self, trial: Filtered, seconds: float, thorough: bool = True) -> Posterior:
        """The trial has grown to that window. Unless `thorough`, minor models may lag behind."""
        for name, track in self.tracks.items():
            behind_seconds = seconds - track.times[-1]
            if behind_seconds and (thorough or not self._may_lag(name, behind_seconds)):
                track.step(trial, seconds)
        log_masses = np.array([track.over_delays for track in self.tracks.values()])
        shares = np.exp(log_masses - log_sum(log_masses))
        by_state = shares.sum(axis=0)
        leader = list(self.tracks)[shares.sum(axis=1).argmax()]
        return Posterior(by_state[KEYS], float(by_state[REST]), leader)

    def log_likelihoods(self) -> dict[str, Array]:
        """For each evidence model, the (delay,) log-likelihood of the trial."""
        return {name: track.log_likelihood for name, track in self.tracks.items()}

    def odds_without(self, left_out: str) -> Array:
        """(target,) log-odds against no key by the other evidence models, before the prior."""
        others = [track.over_delays for name, track in self.tracks.items() if name != left_out]
        log_masses = log_sum(np.array(others), axis=0)
        no_key = np.logaddexp(log_masses[SEARCHING], log_masses[REST])
        prior_odds = self._prior.keys * (1 - self._prior.rest) / self._prior.rest
        return log_masses[KEYS] - no_key - np.log(prior_odds)

    def pooled_scores(self, trial: Filtered) -> tuple[Array, str]:
        """(target,) scores at the end of a fixed window, and the model that weighs most in them.

        A model that explains one trial by the wrong key must not decide alone, so the log-odds l
        are averaged, and not the probabilities. With w a model's weight, and L the sum of exp l
        over the keys (docs/methods.md, eq. 13):

            score_k = sum over the models of w L^0.5 l_k
        """
        log_shares = []
        scores = []
        for track in self.tracks.values():
            log_weight = log_sum(track.log_weights)
            odds = track.over_delays[KEYS] - log_weight
            log_shares.append(log_weight + LIKELIHOOD_POWER * log_sum(odds))
            full = self._full_score(track, trial)
            scores.append(odds if full is None else full + np.log(self._prior.keys))
        shares = np.exp(np.array(log_shares) - max(log_shares))
        leader = list(self.tracks)[shares.argmax()]
        return shares @ scores, leader

    def _full_score(self, track: ModelTrack, trial: Filtered) -> Array | None:
        """At the likeliest delay. It reads the whole window, so it serves only a cued trial."""
        if self._prior.search_time is not None:
            return None
        by_delay = track.log_weights + LIKELIHOOD_POWER * track.log_likelihood
        return track.evidence.full_score(trial, track.evidence.delays_seconds[by_delay.argmax()])

    def _may_lag(self, name: str, behind_seconds: float) -> bool:
        is_minor = self._weights[name] < MINOR_SHARE * max(self._weights.values())
        return is_minor and behind_seconds < MINOR_EVERY_SECONDS - ROUNDING_SECONDS
