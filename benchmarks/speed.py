"""Speed on one thread, against SSVEPAnalysisToolbox in the same run.

python -m benchmarks.speed [decisions starting]

The EEG is simulated, 9 channels at 250 Hz.
TOOLBOX_PYTHON names the Python of a scratch environment that has SSVEPAnalysisToolbox==0.0.5.
"""

import json
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import median_ms, run_parts
from benchmarks.support.synthetic import simulated_blocks, simulated_trials
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, Person
from calibration.training.setup import Setup
from calibration.training.trainer import Trainer
from decoders import make_decoder
from decoders.signal.references import sinusoids
from paradigms import load_paradigm

JFPM40 = load_paradigm("jfpm40")


def person(seed, blocks=2):
    return simulated_blocks(JFPM40, blocks, seed=seed, response=2)


def toolbox_seconds(folder):
    """It is given trials that are filtered already, while our times include the filtering."""
    if "TOOLBOX_PYTHON" not in os.environ:
        print("TOOLBOX_PYTHON is not set, so the toolbox is left out.")
        return {}
    bank, trials = make_decoder("fbcca", JFPM40, 250).bank, person(0)
    hz = JFPM40.frequencies * np.arange(1, 6)
    np.savez(
        path := folder / "toolbox.npz",
        banded=np.moveaxis(bank(trials.eeg)[..., 160:410], 0, 1),
        targets=trials.target,
        weights=bank.weights,
        references=sinusoids(hz, 0 * hz, np.arange(250) / 250, 250),
    )
    command = [os.environ["TOOLBOX_PYTHON"], Path(__file__).with_name("toolbox_times.py"), path]
    return json.loads(subprocess.check_output(command))


def decisions():
    """One predict: 40 targets, 1 s, 5 bands, 5 sources; for pdcca+, 160 targets, 4 s, 6 bands."""
    with tempfile.TemporaryDirectory() as folder:
        toolbox = toolbox_seconds(Path(folder))
    own, sources = person(0), [person(seed) for seed in range(1, 6)]
    for name in ("fbcca", "etrca", "tdca", "transfer", "transfer+", "pdcca+"):
        paradigm, seconds = (load_paradigm("mfsc160"), 4) if name == "pdcca+" else (JFPM40, 1)
        decoder = make_decoder(name, paradigm, 250, onset=125, sources=sources)
        if decoder.learns():
            decoder.fit(own.eeg, own.target)
        eeg = simulated_trials(paradigm, [7], seconds, response=2).eeg
        ms = median_ms(partial(decoder.predict, eeg[..., : decoder.samples(seconds)]), 200)
        print(f"{name}: {ms:.2f} ms")
        # The toolbox has no transfer+. Its eTRCA is what people use in that place.
        if (rival := "etrca" if name == "transfer+" else name) in toolbox:
            print(f"  the toolbox's {rival} takes {1000 * toolbox[rival] / ms:.0f} times as long")


def starting():
    """From the data folder to the first trial, with a profile of 2 blocks and 50 sources."""
    with tempfile.TemporaryDirectory() as folder:
        data = DataFolder(Path(folder))
        for seed in range(51):
            trials = person(seed)
            Person.named(data, f"s{seed}").add(CALIBRATED, "run", trials, {})
        setup = Setup(JFPM40, 60.0, 0.0, "s0", sample_rate=250.0, onset=125)
        for which in ("first", "second"):
            began = time.perf_counter()
            basis = Trainer.from_folder(data, setup, print).train(trials.channels).basis
            print(f"the {which} start: {time.perf_counter() - began:.1f} s, from {basis}")


if __name__ == "__main__":
    run_parts(decisions, starting)
