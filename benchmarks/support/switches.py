"""The decoder's mechanisms and tuned constants, and how to change each for a while."""

import contextlib
import sys
from unittest.mock import patch

import numpy as np

from calibration.training import learning
from decoders import frequencies
from decoders.signal import alpha, detection, electrodes, noise, recent_noise
from decoders.stopping import gaze, history, interference, pace, schedule, strength, tracking
from decoders.transfer_plus import doubt, lines, matched_filter, remainder, response_model

NO_LIMIT = 1e9

# These were chosen by trying values on recordings. The others were set by reasoning.
TUNED = [
    (noise, "MEMORY_SECONDS"),
    (noise, "NOISE_FLOOR"),
    (recent_noise, "RECENT_SECONDS"),
    (recent_noise, "PRIOR_SAMPLES"),
    (electrodes, "ARTEFACT_POWER"),
    (detection, "RESPONSE_STRENGTHS"),
    (frequencies, "MOST_DIRECTION_LOG_PRIOR"),
    (lines, "KERNEL_SECONDS"),
    (remainder, "EXPECTED_POWER"),
    (doubt, "OTHER_ERRORS"),
    (doubt, "LEAST_OVERLAP"),
    (frequencies, "WANDER_HZ"),
    (interference, "FAINT_CLARITY"),
    (alpha, "SPINDLE_CHANCE"),
    (alpha, "ALPHA_STEADINESS"),
    (history, "BEGINS_WRITING"),
    (tracking, "LIKELIHOOD_POWER"),
    (schedule, "READY_SHARE"),
    (learning, "FEWEST_SECONDS"),
]


def _onset_alone(*arguments, fit=lines.shared_templates):
    templates = fit(*arguments)
    templates[:-1] = templates[-1]
    return templates


def _no_filter(spectra, points, lags, *_):
    return np.eye(lags, dtype=np.float32)[0]


# Each mechanism, as the (owner, name, value) that switches it off.
MECHANISMS = {
    "whitening in time": (noise, "MEMORY_SECONDS", 0.0),
    "recent background": (recent_noise, "PRIOR_SAMPLES", NO_LIMIT),
    "recent spectrum": (recent_noise, "_flattening", _no_filter),
    "artefact weights": (electrodes, "ARTEFACT_POWER", NO_LIMIT),
    "noisy electrode": (electrodes, "NOISY_RATIO", NO_LIMIT),
    "learned direction": (frequencies, "MOST_DIRECTION_LOG_PRIOR", 1 / NO_LIMIT),
    "shared kernels": (lines, "shared_templates", _onset_alone),
    "deviations": (lines, "deviations", lambda *_: 0),
    "remainder": (remainder, "remainder", lambda *_: 0),
    "key below": (response_model, "NEIGHBOUR_LINES", 0),
    "clock ratio": (lines, "clock_ratio", lambda *_: 1.0),
    "mixed channels of sources": (matched_filter.MatchedFilter, "full_score", lambda *_: None),
    "delays": (matched_filter, "FURTHEST_SECONDS", 0.0),
    "spindles": (alpha, "SPINDLE_CHANCE", 1 / NO_LIMIT),
    "mimicry": (frequencies, "alpha_share", np.zeros_like),
    "glances": (gaze, "AWAY_SHARE", 1 - 1 / NO_LIMIT),
    "rest lasts": (history, "BEGINS_WRITING", 1 - history.STOPS_WRITING),
    "gaze stays": (history, "GAZE_STAYS", 0.0),
    "phase across trials": (frequencies.FrequencyEvidence, "remember", lambda *_: None),
    "tracking": (tracking.Tracking, "update", lambda *_: None),
    "strength": (strength.Strength, "update", lambda *_: None),
    "pace": (pace.Pace, "observe", lambda *_: None),
    "learning": (learning, "FEWEST_SELECTIONS", NO_LIMIT),
    "relabelling": (learning, "RELABELLED_TRIALS", ()),
}


@contextlib.contextmanager
def changed(owner, name, value):
    """Also in the modules that have imported that name from its owner."""
    usual = getattr(owner, name)
    users = [
        module
        for path, module in list(sys.modules.items())
        if path.startswith(("decoders.", "calibration.")) and vars(module).get(name) is usual
    ]
    with contextlib.ExitStack() as stack:
        for each in {owner, *users}:
            stack.enter_context(patch.object(each, name, value))
        yield


def without(mechanism):
    return changed(*MECHANISMS[mechanism])


def scaled(constant, factor):
    owner = next(owner for owner, name in TUNED if name == constant)
    return changed(owner, constant, factor * getattr(owner, constant))
