"""Does rest sound an alarm? Every recording of rest goes through the keyboard, paused and not.

python -m benchmarks.alarms [PARADIGM...]
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from app.engine.amplifier import QUALITY_SECONDS
from app.engine.messages import Status
from app.writing.requests import CallForHelp
from benchmarks.harness import each, isolated
from benchmarks.support.gallery import speller_in
from benchmarks.support.recordings import recording
from benchmarks.support.sittings import adapting
from calibration.acquisition.quality import assess
from calibration.recordings.reading import read_continuous
from decoders.stopping.rule import LISTENING_SECONDS, Rule
from paradigms import load_paradigm

FOLDERS = "rest", "awake", "lines"
LEAD_SECONDS = 0.5


def at_rest(path, name, is_paused):
    """The keyboard's priors, pages and questions act on the decoder, as they do live."""
    whole = read_continuous(path)
    rate = whole.sample_rate
    eeg = whole.eeg[0]
    like = replace(whole, onset=round(LEAD_SECONDS * rate), paradigm=name)
    selector = adapting(load_paradigm(name), like, rule=Rule(cued=False), learn=False).selector
    speller = speller_in("en", name)
    speller.paused = is_paused
    now = round(LISTENING_SECONDS * rate)
    selector.observe(eeg[:, :now])
    found = Counter(minutes=(eeg.shape[1] - now) / rate / 60)
    waited_seconds = None
    while now + selector.checkpoints[-1] <= eeg.shape[1]:
        prior = speller.prior()
        prior = None if prior is None else prior.clip(min=1e-12)
        trial = eeg[:, now : now + selector.checkpoints[-1]]
        decision = selector.decide(trial, prior, waited_seconds)
        if decision.target is None:
            speller.undecided()
        else:
            speller.select(decision.target)
            found["selections"] += 1
            found["first steps"] += speller.question == "help"
        found["calls"] += speller.take_requests().count(CallForHelp())
        waited_seconds = None if decision.target is None else selector.gap_seconds
        now += selector.decoder.samples(decision.window_seconds)
        now += round((selector.gap_seconds - LEAD_SECONDS) * rate)
    return found


def seconds_with_no_signal(path):
    """The longest time for which no electrode was usable."""
    whole = read_continuous(path)
    samples = round(QUALITY_SECONDS * whole.sample_rate)
    longest = running = 0
    for first in range(0, whole.eeg.shape[-1] - samples, samples):
        eeg = whole.eeg[0, :, first : first + samples].astype(float)
        status = Status(True, tuple(assess(eeg, whole.channels, whole.sample_rate)))
        running = 0 if status.has_signal else running + QUALITY_SECONDS
        longest = max(longest, running)
    return longest


def main():
    paths = [path for name in FOLDERS for path in sorted(recording(f"data/{name}").glob("*.edf"))]
    print(f"No usable electrode for {np.max(each(seconds_with_no_signal, paths)):g} s at most.")
    counts = "minutes", "selections", "first steps", "calls"
    for name in sys.argv[1:] or ("jfpm40", "jfpm12", "jfpm4"):
        for is_paused in (False, True):
            jobs = [(path, name, is_paused) for path in paths]
            found = sum(each(lambda job: at_rest(*job), jobs), Counter())
            figures = ", ".join(f"{round(found[count])} {count}" for count in counts)
            print(f"{name}, {'paused' if is_paused else 'not paused'}: {figures}", flush=True)


if __name__ == "__main__":
    with isolated():
        main()
