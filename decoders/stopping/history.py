"""What the trials so far say of the next one: is the person writing, and where is the gaze?"""

from collections.abc import Mapping

import numpy as np

from decoders.stopping.posterior import Posterior, Prior, SearchTime
from paradigms.arrays import Array

# From one trial to the next, someone who is writing stops this often.
STOPS_WRITING = 0.15
# And someone at rest begins this often. The lower it is, the more a first key takes.
BEGINS_WRITING = 0.03
# After a trial that chose nothing, a writer's gaze stays where it was this often.
GAZE_STAYS = 0.9


class History:
    """A Markov chain over the trials, with the states of writing and of rest.

    It keeps the last trial's posterior: of rest, and of each key if none was typed. It also counts
    the `trials`, and those of them that were rest, by their posteriors.
    """

    def __init__(self, targets: int) -> None:
        self.trials = 0.0
        self._rest_trials = 0.0
        self._untyped_keys = np.zeros(targets)
        # The chain begins at its long-run share of rest.
        self._rest = STOPS_WRITING / (STOPS_WRITING + BEGINS_WRITING)

    @property
    def was_undecided(self) -> bool:
        return bool(self._untyped_keys.any())

    def add(self, posterior: Posterior, typed: bool) -> None:
        """A trial has ended with this posterior."""
        self._untyped_keys = np.zeros_like(posterior.keys) if typed else posterior.keys
        self._rest = posterior.rest
        self._rest_trials += posterior.rest
        self.trials += 1

    def cued_prior(self, keys: Array) -> Prior:
        """Cues are independent, so rest has its share so far, and at least that of one key."""
        share_so_far = self._rest_trials / (self.trials + 1)
        return Prior(keys, max(share_so_far, 1 / (len(keys) + 1)))

    def continuous_prior(self, keys: Array) -> Prior:
        """Under flicker that never pauses, rest goes on from one trial into the next."""
        return Prior(keys, self._next_rest())

    def writing_prior(self, keys: Array, search_time: SearchTime) -> Prior:
        """In free spelling the gaze may also stay on a key, so a faint response adds up.

        With r' and p'_k the last posteriors of rest and of an untyped key (docs/methods.md,
        eq. 10):

            s_k = GAZE_STAYS (1 - STOPS_WRITING) p'_k
            (1 - sum s) r = (1 - BEGINS_WRITING) r' + STOPS_WRITING (1 - r')
        """
        stayed = GAZE_STAYS * (1 - STOPS_WRITING) * self._untyped_keys
        return Prior(keys, self._next_rest() / (1 - stayed.sum()), search_time, stayed)

    def arrays(self) -> dict[str, Array]:
        return {
            "left": np.append(self._untyped_keys, self._rest),
            "counts": np.array([self._rest_trials, self.trials]),
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._untyped_keys = arrays["left"][:-1]
        self._rest = float(arrays["left"][-1])
        self._rest_trials, self.trials = arrays["counts"].tolist()

    def _next_rest(self) -> float:
        return self._rest * (1 - BEGINS_WRITING) + (1 - self._rest) * STOPS_WRITING
