"""The work that `speed.py` times, written so that release 1.0 can do it too.

It reads a case from each line of its input, and answers with a line of JSON.
"""

import json
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

from calibration import read_trials
from calibration.store.folder import DataFolder
from decoders import make_decoder
from paradigms import load_paradigm

IS_FIRST_RELEASE = Path("decoders/selector.py").exists()
if IS_FIRST_RELEASE:
    from app.engine.training import Trainer

    from app.engine.messages import Setup
else:
    from calibration.training.setup import Setup
    from calibration.training.trainer import Trainer

FOLDER = Path(sys.argv[1])


@cache
def trials(name):
    return read_trials(FOLDER / f"{name}.npz")


@cache
def fitted(name, calibration="profile", source_count=5):
    sources = [trials(f"source{number}") for number in range(source_count)]
    paradigm = load_paradigm("mfsc160" if name == "pdcca+" else "jfpm40")
    decoder = make_decoder(name, paradigm, 250, onset=125, sources=sources)
    own = calibration and name != "pdcca+" and trials(calibration)
    return decoder.fit(own.eeg, own.target) if own else decoder


def predict(name):
    """The median seconds of one call, and the choices."""
    decoder = fitted(name)
    tested, seconds = (trials("sequences"), 4) if name == "pdcca+" else (trials("tested"), 1)
    spans, choices = [], []
    for eeg in tested.eeg[:, np.newaxis, :, : decoder.samples(seconds)]:
        began = time.perf_counter()
        choices.append(int(decoder.predict(eeg)[0]))
        spans.append(time.perf_counter() - began)
    return np.median(spans), choices


def start():
    """From the data folder to a selector that is ready for the first trial."""
    data, paradigm = DataFolder(FOLDER / "data"), load_paradigm("jfpm40")
    channels, began = trials("profile").channels, time.perf_counter()
    if IS_FIRST_RELEASE:
        trainer = Trainer(data, Setup(paradigm, 60.0, 0.0, "person"), 250.0, 125, False, print)
    else:
        setup = Setup(paradigm, 60.0, 0.0, "person", sample_rate=250.0, onset=125)
        trainer = Trainer.from_folder(data, setup, print)
    basis = trainer.train(channels).basis
    return time.perf_counter() - began, basis


def command(*words):
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-m", "app", *words, "--json"])
    return time.perf_counter() - began, json.loads(output)


CASES = {case.__name__: case for case in (predict, start, command)}
for line in sys.stdin:
    name, *arguments = json.loads(line)
    seconds, result = CASES[name](*arguments)
    print(json.dumps([float(seconds), result]), flush=True)
